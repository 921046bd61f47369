"""One node's linear programme, on HiGHS.

Its rows are: each retailer is visited once; each DC's routes carry the load of its corners; each
DC's corners sum to whether it is open; and the node's own `Row`s.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.node import Node
from locinv.solvers.exact.routing.rows import Row, RowArrays

_SLACK, _CORNER, _ROUTE = range(3)
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_SLICE_SECONDS = 0.5
_IN_USE = 1e-7


class NumericalError(Exception):
    """HiGHS could not solve the programme."""


class Mix(NamedTuple):
    """A solution of the programme."""

    routes: Ints
    shares: Floats
    opened: Floats
    loads: Floats
    slack: float


class Master:
    """Slack columns keep it feasible. Costs are multiplied by `cost_factor`."""

    def __init__(
        self,
        graph: Graph,
        node: Node,
        cost_factor: float,
        slack_cost: float,
        checkpoint: Callable[[], None],
    ) -> None:
        self._graph, self._checkpoint = graph, checkpoint
        self.cost_factor, self.slack_cost = cost_factor, slack_cost
        self.load_unit = float(graph.demand.mean()) or 1.0
        self._highs = highspy.Highs()
        for name, value in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
            self._highs.setOptionValue(name, value)
        self._method = _DUAL_SIMPLEX

        # By column. Corners and slacks are routes without stops, so that one array holds all.
        self._kind, self._routes = np.zeros(0, dtype=np.int64), graph.routes_from([])
        self._cost, self._load = np.zeros(0), np.zeros(0)
        self._known: set[bytes] = set()
        self.rows: list[Row] = []
        self.arrays = RowArrays([], graph.n, graph.m)
        self.first_row = graph.n + 2 * graph.m
        fixed = np.append(np.ones(graph.n), np.zeros(graph.m))
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        self._append_rows(
            np.append(fixed, node.must_open),
            np.append(fixed, np.ones(graph.m)),
            np.zeros((self.first_row, 0)),
        )
        self.add_rows(node.rows)
        self.add_routes(node.routes)

    def add_rows(self, rows: Sequence[Row]) -> None:
        graph = self._graph
        new = RowArrays(rows, graph.n, graph.m)
        values = new.coefficients(self._routes)
        corners = self._kind == _CORNER
        values[corners] = new.opens[self._routes[corners, 0]]
        self.rows += rows
        self.arrays = RowArrays(self.rows, graph.n, graph.m)
        lower, upper = np.array([(row.lower, row.upper) for row in rows], dtype=float).T
        self._append_rows(lower, upper, values.T)

    def _append_rows(self, lower: Floats, upper: Floats, values: Floats) -> None:
        first = len(self.lower)
        self._highs.addRows(len(lower), lower, upper, *_sparse(values))
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        needy = first + np.flatnonzero(lower > 0)
        zeros = np.zeros(len(needy))
        values = needy[:, None] == np.arange(len(self.lower))
        self._append_columns(_SLACK, self._stopless(zeros), zeros, zeros, values * 1.0)
        self._method = _DUAL_SIMPLEX

    def add_routes(self, routes: Ints) -> int:
        """Returns how many were new."""
        graph = self._graph
        routes = routes[self._are_new(routes, np.zeros(len(routes)))]
        loads = graph.loads(routes)
        by_dc = np.eye(graph.m)[routes[:, 0]]
        carried = by_dc * (loads / self.load_unit)[:, None]
        values = [graph.visits(routes), carried, 0 * by_dc, self.arrays.coefficients(routes)]
        zeros = np.zeros(len(routes))
        self._append_columns(_ROUTE, routes, graph.costs(routes), zeros, np.hstack(values))
        return len(routes)

    def add_corners(self, dcs: Ints, loads: Floats, costs: Floats) -> int:
        graph = self._graph
        new = self._are_new(self._stopless(dcs), loads)
        dcs, loads, costs = dcs[new], loads[new], costs[new]
        by_dc = np.eye(graph.m)[dcs]
        carried = by_dc * (loads / self.load_unit)[:, None]
        values = [np.zeros((len(dcs), graph.n)), -carried, by_dc, self.arrays.opens[dcs]]
        costs = costs + graph.fixed[dcs]
        self._append_columns(_CORNER, self._stopless(dcs), costs, loads, np.hstack(values))
        return len(dcs)

    def _stopless(self, dcs: np.ndarray) -> Ints:
        routes = np.full((len(dcs), self._routes.shape[1]), self._graph.n)
        routes[:, 0] = dcs
        return routes

    def _are_new(self, routes: Ints, loads: Floats) -> Bools:
        is_new = np.zeros(len(routes), dtype=bool)
        for position, key in enumerate(_keys(routes, loads)):
            is_new[position] = key not in self._known
            self._known.add(key)
        return is_new

    def _append_columns(
        self, kind: int, routes: Ints, costs: Floats, loads: Floats, values: Floats
    ) -> None:
        count = len(costs)
        if count == 0:
            return
        priced = costs * self.cost_factor + (kind == _SLACK) * self.slack_cost
        self._highs.addCols(
            count, priced, np.zeros(count), np.full(count, np.inf), *_sparse(values)
        )
        self._kind = np.append(self._kind, np.full(count, kind))
        self._routes = np.vstack([self._routes, routes])
        self._cost, self._load = np.append(self._cost, costs), np.append(self._load, loads)

    def reprice(self, cost_factor: float, slack_cost: float) -> None:
        self.cost_factor, self.slack_cost = cost_factor, slack_cost
        costs = self._cost * cost_factor + (self._kind == _SLACK) * slack_cost
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def solve(self) -> float:
        """Returns the optimal value, which steers the search and is never used as a bound."""
        self._optimise(self._method)
        self._method = _PRIMAL_SIMPLEX
        solution = self._highs.getSolution()
        self._shares, self._reduced = np.array(solution.col_value), np.array(solution.col_dual)
        self._activity, duals = np.array(solution.row_value), np.array(solution.row_dual)
        # A dual of the wrong sign, however small, would void the bound.
        self.duals = np.where(np.isinf(np.where(duals > 0, self.lower, self.upper)), 0.0, duals)
        self._value = float(self._highs.getObjectiveValue())
        return self._value

    def _optimise(self, method: int) -> None:
        highs, failures = self._highs, 0
        while failures < 3:
            self._checkpoint()
            highs.setOptionValue("simplex_strategy", method)
            highs.setOptionValue("time_limit", highs.getRunTime() + _SLICE_SECONDS)
            highs.run()
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return
            if status != highspy.HighsModelStatus.kTimeLimit:
                failures += 1
                method = _DUAL_SIMPLEX + _PRIMAL_SIMPLEX - method
                highs.clearSolver()
        raise NumericalError

    def mix(self) -> Mix:
        kind, shares, m = self._kind, self._shares, self._graph.m
        used, corners = (kind == _ROUTE) & (shares > _IN_USE), kind == _CORNER
        dcs = self._routes[corners, 0]
        return Mix(
            self._routes[used],
            shares[used],
            np.bincount(dcs, shares[corners], m).astype(float),
            np.bincount(dcs, (shares * self._load)[corners], m).astype(float),
            float(shares[kind == _SLACK].sum()),
        )

    @property
    def routes(self) -> Ints:
        return self._routes[self._kind == _ROUTE]

    def drop_routes(self, unwanted: Bools) -> None:
        """`unwanted` is a mask over `routes`."""
        self._drop_columns(np.flatnonzero(self._kind == _ROUTE)[unwanted])

    def trim_routes(self, most: int) -> None:
        """Just after a solve, keep the routes in use and up to `most` of the cheapest."""
        columns = np.flatnonzero(self._kind == _ROUTE)
        dearest = columns[np.argsort(self._reduced[columns], kind="stable")[most:]]
        self._drop_columns(np.sort(dearest[self._reduced[dearest] > _IN_USE]))

    def _drop_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))
        self._known -= set(_keys(self._routes[columns], self._load[columns]))
        self._kind, self._routes, self._cost, self._load, self._shares, self._reduced = (
            np.delete(array, columns, axis=0)
            for array in (
                self._kind, self._routes, self._cost, self._load, self._shares, self._reduced
            )
        )  # fmt: skip

    def trim_cuts(self) -> None:
        """Just after a solve, drop the cuts that do not bind."""
        room = np.minimum(self._activity - self.lower, self.upper - self._activity)
        is_cut = np.array([False] * self.first_row + [row.is_cut for row in self.rows])
        kept = ~(is_cut & (room > 1e-3))
        self._highs.deleteRows(int(np.sum(~kept)), np.flatnonzero(~kept).astype(np.int32))
        self.lower, self.upper = self.lower[kept], self.upper[kept]
        self.duals, self._activity = self.duals[kept], self._activity[kept]
        self.rows = [
            row for row, keep in zip(self.rows, kept[self.first_row :], strict=True) if keep
        ]
        self.arrays = RowArrays(self.rows, self._graph.n, self._graph.m)

    def probe(self, down: Row, up: Row) -> tuple[float, float]:
        """The rise with either row, over the present columns only. The rows differ in bounds."""
        highs, row, column = self._highs, len(self.lower), len(self._kind)
        basis = highs.getBasis()
        values = RowArrays([down], self._graph.n, self._graph.m).coefficients(self._routes)
        highs.addRows(1, np.array([down.lower]), np.array([down.upper]), *_sparse(values.T))
        highs.addCol(self.slack_cost, 0.0, np.inf, 1, np.array([row], np.int32), np.ones(1))
        self._optimise(_DUAL_SIMPLEX)
        below = highs.getObjectiveValue()
        highs.changeRowBounds(row, up.lower, up.upper)
        self._optimise(_DUAL_SIMPLEX)
        above = highs.getObjectiveValue()
        highs.deleteRows(1, np.array([row], np.int32))
        highs.deleteCols(1, np.array([column], np.int32))
        highs.setBasis(basis)
        return below - self._value, above - self._value


def _keys(routes: Ints, loads: Floats) -> list[bytes]:
    return [row.tobytes() for row in np.column_stack([routes, loads])]


def _sparse(values: Floats) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    """The vectors in `values` as HiGHS takes them: count, starts, indices and entries."""
    vector, index = np.nonzero(values)
    starts = np.searchsorted(vector, np.arange(len(values)))
    return len(index), starts.astype(np.int32), index.astype(np.int32), values[vector, index]
