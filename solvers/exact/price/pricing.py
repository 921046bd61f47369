"""The Lagrangian relaxation: prices on retailers give a valid bound and each DC's best column."""

import time
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import entry, inner
from locinv.models.problem import Problem
from locinv.models.tables import Tables
from locinv.solvers.exact.price.best_set import best_set
from locinv.solvers.exact.price.knapsack import Knapsack, States, set_value
from locinv.solvers.exact.price.node import Node
from locinv.solvers.exact.price.outline import Outline, outline_of, promising_weights
from locinv.solvers.run import Run

_WORTH_THREADS = 0.003
_SLICE_SECONDS = 0.2


class Market(NamedTuple):
    """All stock points' pricing problems at one node and one set of prices."""

    outline: Outline
    weight: Ints
    transport: Floats
    profit: Floats
    state: States
    lightest: Ints
    heaviest: Ints


@dataclass(frozen=True)
class Priced:
    """The relaxation's optimum at some prices."""

    prices: Floats
    bound: float
    members: Bools
    """Each stock point's best set."""
    set_value: Floats
    """That set's cost less its retailers' prices; inf where there is no set."""
    point_value: Floats
    """What the stock point adds to the bound if its DC is open."""
    dc_value: Floats
    is_open: Bools
    is_used: Bools


@inner
def knapsack_at(market: Market, point: int, lightest: int, heaviest: int) -> Knapsack:
    product = point * len(market.weight) // len(market.state)
    return Knapsack(
        point,
        market.weight[product],
        market.transport[point],
        market.profit[point],
        market.state[point],
        lightest,
        heaviest,
    )


@entry
def _price_points(
    points: Ints, tables: Tables, market: Market, slack: float, members: Bools, values: Floats
) -> None:
    """`members` comes in as a guess for each point, and goes out as its best set."""
    for point in points:
        sack = knapsack_at(market, point, market.lightest[point], market.heaviest[point])
        guess = set_value(tables, sack, members[point])
        low, high = promising_weights(market.outline, sack, guess)
        sack = knapsack_at(market, point, low, high)
        values[point] = best_set(tables, sack, guess, slack, np.bool_(False), members[point])


class Pricer:
    def __init__(
        self, problem: Problem, tables: Tables, run: Run, pool: Executor, threads: int
    ) -> None:
        self.problem, self.tables, self.checkpoint = problem, tables, run.checkpoint
        self._pool, self._threads = pool, threads
        self.n_points = len(tables.capacity)
        self.transport = problem.transport.reshape(self.n_points, -1)
        demand = np.repeat(problem.demand, problem.n_dcs, axis=0)
        self._linear_cost = tables.slope[:, None] * demand
        self._guesses = np.zeros(self.transport.shape, dtype=bool)
        self._seconds_per_point: dict[Any, float] = {}
        self._outline = outline_of(tables)

    def split(self, prices: Floats) -> tuple[Floats, Floats]:
        """Retailers' prices by product, and the charge for counting towards each `max_dcs`."""
        n_products = self.problem.n_products
        return prices[:-n_products].reshape(n_products, -1), prices[-n_products:]

    def slack(self, prices: Floats) -> float:
        """Far above the rounding error of a set's value, and far below the optimality tolerance."""
        return 1e-10 * float(np.abs(prices).sum()) / self.n_points

    def market(self, node: Node, prices: Floats) -> Market:
        profit = np.repeat(self.split(prices)[0], self.problem.n_dcs, axis=0) - self._linear_cost
        return Market(
            self._outline,
            self.tables.weight,
            self.transport,
            profit,
            node.state,
            node.lightest,
            node.heaviest,
        )

    def for_points(self, kernel: Any, points: Ints, *arguments: Any) -> None:
        """Call a kernel on the points, in slices that keep the clock, on all cores if it pays."""
        done = 0
        while done < len(points):
            self.checkpoint()
            each = self._seconds_per_point.get(kernel, _SLICE_SECONDS)
            part = points[done : done + self._threads * (1 + int(_SLICE_SECONDS / each))]
            ways = self._threads if each * len(part) > _WORTH_THREADS else 1
            shares = [part[way::ways].copy() for way in range(ways)]
            began = time.perf_counter()
            others = [self._pool.submit(kernel, share, *arguments) for share in shares[1:]]
            kernel(shares[0], *arguments)
            for other in others:
                other.result()
            elapsed = (time.perf_counter() - began) * ways
            self._seconds_per_point[kernel] = max(elapsed / len(part), 1e-9)
            done += len(part)

    def price(self, node: Node, prices: Floats) -> Priced:
        """Any prices give a valid bound, as long as the `max_dcs` charges are not negative."""
        problem, shape = self.problem, (self.problem.n_products, self.problem.n_dcs)
        values, slack = np.full(self.n_points, np.inf), self.slack(prices)
        points, market = np.flatnonzero(node.heaviest >= 0), self.market(node, prices)
        self.for_points(_price_points, points, self.tables, market, slack, self._guesses, values)

        retailer_prices, charges = self.split(prices)
        if_used = values - slack + self.use_charge(prices)
        point_value = np.where(node.must_use, if_used, np.minimum(if_used, 0))
        dc_value = problem.fixed + point_value.reshape(shape).sum(axis=0)
        if problem.limit_counts_eligible:
            dc_value += charges @ problem.eligible
        is_open = cheapest_opening(node, dc_value)
        bound = retailer_prices.sum() - charges @ problem.max_dcs + dc_value[is_open].sum()
        is_used = np.tile(is_open, shape[0]) & (node.must_use | (if_used < 0))
        members = self._guesses.copy()
        return Priced(
            prices, float(bound), members, values, point_value, dc_value, is_open, is_used
        )

    def use_charge(self, prices: Floats) -> Floats:
        """By stock point, the `max_dcs` charge that falls on using it rather than on its DC."""
        charges = self.split(prices)[1] * (not self.problem.limit_counts_eligible)
        return np.repeat(charges, self.problem.n_dcs)

    def column_costs(self, priced: Priced, points: Ints) -> Floats:
        """The table cost of the points' best sets."""
        prices = self.split(priced.prices)[0][points // self.problem.n_dcs]
        return priced.set_value[points] + (prices * priced.members[points]).sum(axis=1)

    def subgradient(self, priced: Priced) -> Floats:
        problem = self.problem
        used = priced.is_used.reshape(problem.n_products, problem.n_dcs)
        served = (priced.members.reshape(*used.shape, -1) & used[:, :, None]).sum(axis=1)
        counted = problem.eligible & priced.is_open if problem.limit_counts_eligible else used
        return np.concatenate([1.0 - served.ravel(), counted.sum(axis=1) - problem.max_dcs])


def cheapest_opening(node: Node, dc_value: Floats) -> Bools:
    """The DCs to open for the least total value, within the node's limits on their number."""
    optional = np.flatnonzero(node.may_open & ~node.must_open)
    optional = optional[np.argsort(dc_value[optional], kind="stable")]
    forced = int(node.must_open.sum())
    wanted = np.count_nonzero(dc_value[optional] < 0)
    is_open = node.must_open.copy()
    is_open[optional[: min(max(wanted, node.fewest_open - forced), node.most_open - forced)]] = True
    return is_open
