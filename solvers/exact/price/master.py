"""The restricted master LP. It only suggests prices and branches: no bound rests on it."""

from dataclasses import dataclass

import highspy
import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.problem import Problem
from locinv.solvers.exact.price.knapsack import IN, OUT
from locinv.solvers.exact.price.node import Node

_PRIMAL, _DUAL = 4, 1
_COLUMNS_PER_ROW = 8


@dataclass(frozen=True)
class Relaxed:
    """An optimum of the master."""

    value: float
    prices: Floats
    point_prices: Floats
    """A column helps if its cost, less its retailers' prices, is below this."""
    box: tuple[Floats, float]
    """The centre and radius that held the prices."""
    outside_box: float
    """How far the cover rows are violated, because the prices press against their box."""
    opened: Floats
    shares: Floats
    points: Ints
    weights: Ints
    members: Bools
    """The last four describe the columns in use."""

    def assigned(self, n_points: int) -> Floats:
        """Stock point × retailer: the share served."""
        shares = np.zeros((n_points, self.members.shape[1]))
        np.add.at(shares, self.points, self.shares[:, None] * self.members)
        return shares


class Master:
    """Rows: each retailer is covered once, a stock point is used only as far as its DC is open,
    `max_dcs` holds for each product, and the number of open DCs is in range.

    Two slack columns on each cover row hold its price within a box, which steadies the prices.
    """

    def __init__(self, problem: Problem, weight: Ints, cost_scale: float, ceiling: float) -> None:
        self._problem, self._weight, self._scale = problem, weight, 1e5 / cost_scale
        self._n_cover = problem.n_products * problem.n_retailers
        self._n_points = problem.n_products * problem.n_dcs
        self._first_limit = self._n_cover + self._n_points
        self._count_row = self._first_limit + problem.n_products
        self._first_box = problem.n_dcs + 1
        self._first_set = self._first_box + 2 * self._n_cover

        self._points: Ints = np.zeros(0, dtype=np.int64)
        self._weights: Ints = np.zeros(0, dtype=np.int64)
        self._members: Bools = np.zeros((0, problem.n_retailers), dtype=bool)
        self._last_used: Ints = np.zeros(0, dtype=np.int64)
        self._known: set[tuple[int, bytes]] = set()
        self._strategy = _DUAL
        self._solves = 0
        self._box = np.zeros(self._n_cover), 0.0

        self._lp = highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off", "solver": "simplex"}.items():
            self._lp.setOptionValue(option, value)
        self._add_rows_and_fixed_columns(ceiling)

    def _add_rows_and_fixed_columns(self, ceiling: float) -> None:
        problem, covers = self._problem, np.ones(self._n_cover)
        lower = np.concatenate([covers, np.full(self._count_row + 1 - self._n_cover, -np.inf)])
        upper = np.concatenate([covers, np.zeros(self._n_points), problem.max_dcs, [np.inf]])
        self._lp.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])
        for k in range(problem.n_dcs):
            links = self._n_cover + k + problem.n_dcs * np.arange(problem.n_products)
            limits = np.flatnonzero(problem.eligible[:, k] & problem.limit_counts_eligible)
            rows = np.concatenate([links, self._first_limit + limits, [self._count_row]])
            values = np.where(rows < self._first_limit, -1.0, 1.0)
            self._lp.addCol(problem.fixed[k] * self._scale, 0, 1, len(rows), rows, values)
        self._lp.addCol(min(ceiling * self._scale, 1e9), 0, np.inf, 1, [self._count_row], [1.0])
        n = 2 * self._n_cover
        rows, signs = np.arange(n) % self._n_cover, np.concatenate([covers, -covers])
        self._lp.addCols(
            n, np.zeros(n), np.zeros(n), np.full(n, np.inf), n, np.arange(n), rows, signs
        )

    def restrict_to(self, node: Node) -> None:
        state = node.state[self._points]
        fits = ~(state == np.where(self._members, np.int8(OUT), np.int8(IN))).any(axis=1)
        fits &= self._weights >= node.lightest[self._points]
        fits &= self._weights <= node.heaviest[self._points]
        n, n_dcs = len(fits), self._problem.n_dcs
        sets = self._first_set + np.arange(n)
        self._lp.changeColsBounds(n, sets, np.zeros(n), np.where(fits, np.inf, 0.0))
        self._lp.changeColsBounds(
            n_dcs, np.arange(n_dcs), 1.0 * node.must_open, 1.0 * node.may_open
        )
        rows = np.append(self._n_cover + np.arange(self._n_points), self._count_row)
        lower = np.append(np.where(node.must_use, 0.0, -np.inf), node.fewest_open)
        upper = np.append(np.zeros(self._n_points), node.most_open)
        self._lp.changeRowsBounds(len(rows), rows, lower, upper)
        self._strategy = _DUAL

    def set_box(self, centre: Floats, radius: float) -> None:
        self._box = centre, radius
        centre = centre[: self._n_cover]
        costs = np.concatenate([centre + radius, radius - centre]) * self._scale
        self._lp.changeColsCost(len(costs), self._first_box + np.arange(len(costs)), costs)

    def add(self, points: Ints, members: Bools, costs: Floats) -> int:
        """Add the columns that are new, and say how many were."""
        keys = _keys(points, members)
        new = [j for j, key in enumerate(keys) if key not in self._known]
        self._known.update(keys)
        if not new:
            return 0
        points, members, costs, n = points[new], members[new], costs[new], len(new)
        products = points // self._problem.n_dcs
        column, retailer = np.nonzero(members)
        columns = [column, np.arange(n)]
        rows = [products[column] * self._problem.n_retailers + retailer, self._n_cover + points]
        if not self._problem.limit_counts_eligible:
            columns.append(np.arange(n))
            rows.append(self._first_limit + products)
        order = np.argsort(owner := np.concatenate(columns), kind="stable")
        starts = np.searchsorted(owner[order], np.arange(n))
        entries = (len(order), starts, np.concatenate(rows)[order], np.ones(len(order)))
        self._lp.addCols(n, costs * self._scale, np.zeros(n), np.full(n, np.inf), *entries)

        self._points = np.append(self._points, points)
        self._weights = np.append(self._weights, (self._weight[products] * members).sum(axis=1))
        self._members = np.concatenate([self._members, members])
        self._last_used = np.append(self._last_used, np.full(n, self._solves))
        return n

    def solve(self, seconds: float) -> Relaxed | None:
        """None if HiGHS did not finish."""
        self._prune()
        self._solves += 1
        # HiGHS counts its limit over all the runs of one object.
        self._lp.setOptionValue("time_limit", self._lp.getRunTime() + seconds)
        self._lp.setOptionValue("simplex_strategy", self._strategy)
        self._lp.run()
        self._strategy = _PRIMAL
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._lp.getSolution()
        x, duals = np.array(solution.col_value), np.array(solution.row_dual) / self._scale
        used = np.flatnonzero(x[self._first_set :] > 1e-7)
        self._last_used[used] = self._solves
        charges = np.maximum(-duals[self._first_limit : self._count_row], 0)
        return Relaxed(
            value=self._lp.getObjectiveValue() / self._scale,
            prices=np.concatenate([duals[: self._n_cover], charges]),
            point_prices=duals[self._n_cover : self._first_limit],
            box=self._box,
            outside_box=float(x[self._first_box - 1 : self._first_set].sum()),
            opened=x[: self._problem.n_dcs],
            shares=x[self._first_set + used],
            points=self._points[used],
            weights=self._weights[used],
            members=self._members[used],
        )

    def _prune(self) -> None:
        """Drop the columns that have been idle longest; pricing finds them again if needed."""
        limit = 200 + _COLUMNS_PER_ROW * self._count_row
        if len(self._points) <= limit:
            return
        idle = np.ones(len(self._points), dtype=bool)
        idle[np.argsort(self._last_used, kind="stable")[-limit * 2 // 3 :]] = False
        idle[self._last_used >= self._solves] = False
        basic = self._lp.getBasicVariables()[1] if self._lp.getBasis().valid else np.zeros(0, int)
        idle[basic[basic >= self._first_set] - self._first_set] = False
        self._known.difference_update(_keys(self._points[idle], self._members[idle]))
        self._lp.deleteCols(int(idle.sum()), self._first_set + np.flatnonzero(idle))
        self._points, self._weights = self._points[~idle], self._weights[~idle]
        self._members, self._last_used = self._members[~idle], self._last_used[~idle]


def _keys(points: Ints, members: Bools) -> list[tuple[int, bytes]]:
    packed = np.packbits(members, axis=1)
    return [(point, row.tobytes()) for point, row in zip(points.tolist(), packed, strict=True)]
