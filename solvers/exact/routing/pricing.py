"""Routes of negative reduced cost, and a bound on what all routes together could save."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.problem import Tour
from locinv.solvers.exact.routing import labels as kernel
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.labels import BITS, COUNT, FOUND, LEVEL, NODE, PARENT, Rules
from locinv.solvers.exact.routing.node import Node
from locinv.solvers.exact.routing.rows import EVERY_DC, RowArrays

NEGLIGIBLE = 1e-6
"""A reduced cost, on the master's scale."""

_NEIGHBOURS = 8
_WORK_PER_SLICE = 20_000_000
_MOST_LABELS = 2_000_000
_MANY_LABELS = 30_000
_ENOUGH_FOUND = 2000


class Prices(NamedTuple):
    """The duals as routes see them."""

    cost_factor: float
    visit: Floats
    """DCs × retailers."""
    rows: RowArrays
    duals: Floats
    """Of `rows`."""


class Pricing:
    def __init__(self, graph: Graph, checkpoint: Callable[[], None]) -> None:
        self._graph, self._checkpoint = graph, checkpoint
        self._size = graph.size
        self._remembers = _neighbourhoods(graph)
        """[j, i]: a path at j still knows that it has been to i."""
        self.is_strained = False
        """Whether the last exact search was so long that the routes' rules must not grow."""

    def forbid_cycles(self, routes: Ints) -> None:
        for _, stops in self._graph.tours_from(routes):
            for position, i in enumerate(stops):
                if i in stops[position + 1 :]:
                    self._remembers[stops[position : stops.index(i, position + 1)], i] = True

    def price(self, prices: Prices, node: Node, *, is_exact: bool) -> tuple[Ints, float]:
        """New routes, and a lower bound on the reduced costs of any solution's routes together."""
        graph, n = self._graph, self._graph.n
        rules, shared = self._rules(prices), _entry_prices(prices, EVERY_DC)
        allowed, capacities = node.allowed, graph.capacities(node.high).tolist()
        dcs = np.flatnonzero(allowed.any(axis=1))
        wanted = max(10, 2 * n // max(1, len(dcs)))
        routes, least_rate, longest = [graph.routes_from([])], 0.0, 0
        for k in dcs.tolist():
            self._checkpoint()
            nodes = np.append(np.arange(n), n + k)
            arcs = graph.arcs[nodes][:, nodes].T.copy()
            closed = np.isinf(arcs) | np.append(~allowed[k], False)[:, None]
            arcs[closed] = 0.0
            arcs[n] += graph.route_cost
            into = prices.cost_factor * arcs - shared - _entry_prices(prices, k)
            into[:n] -= prices.visit[k, :, None]
            into[closed] = np.inf
            found, rate, count = self._search(
                k, rules._replace(capacity=capacities[k]), into, wanted, is_exact
            )
            routes.append(found)
            least_rate, longest = min(least_rate, rate), max(longest, count)
        if is_exact:
            self.is_strained = longest > _MANY_LABELS
        return np.vstack(routes), least_rate * float(self._size.sum())

    def _rules(self, prices: Prices) -> Rules:
        n, rows = self._graph.n, prices.rows
        cuts = np.flatnonzero(rows.counts_pairs & (prices.duals < 0))
        keep = _packed(np.hstack([self._remembers, rows.memory[:n, cuts]]))
        flip = _packed(np.hstack([np.eye(n, dtype=bool), rows.members[:n, cuts]]))
        word, bit = np.divmod(np.arange(n + len(cuts)), BITS)
        toll = np.zeros((keep.shape[1], kernel.TOLL_MODULUS))
        tolls = np.append(np.full(n, np.inf), -prices.duals[cuts])
        toll[word, (1 << bit) % kernel.TOLL_MODULUS] = tolls
        return Rules(self._graph.weight, self._graph.capacity, self._size, keep, flip, toll)

    def _search(
        self, k: int, rules: Rules, into: Floats, wanted: int, is_exact: bool
    ) -> tuple[Ints, float, int]:
        """DC k's best routes, a bound on reduced cost per size, and the number of labels."""
        n, top = self._graph.n, self._graph.levels
        finish = np.empty((top + 1, n + 1))
        kernel.completion_bounds(into, self._size, finish)
        rate = float((finish[1:, n] / np.arange(1, top + 1)).min())
        if rate >= 0:
            return self._graph.routes_from([]), 0.0, 0

        labels = np.zeros((1024, kernel.STATE + rules.keep.shape[1]), dtype=np.int64)
        labels[0, NODE] = n
        costs, starts = np.zeros(len(labels)), np.zeros(top + 2, dtype=np.int64)
        cheapest, cursor = np.full(n, -1), np.array([1, 0, 1, 0])
        while cursor[LEVEL] <= top and cursor[COUNT] < _MOST_LABELS:
            self._checkpoint()
            if cursor[FOUND] > _ENOUGH_FOUND and cursor[COUNT] > _MANY_LABELS:
                break
            if 2 * cursor[COUNT] > len(costs):
                labels = np.vstack([labels, np.empty((3 * len(costs), labels.shape[1]), np.int64)])
                costs = np.append(costs, np.empty(3 * len(costs)))
            kernel.extend(
                rules, into, finish, labels, costs, starts, cheapest, cursor, is_exact,
                _WORK_PER_SLICE,
            )  # fmt: skip

        count = int(cursor[COUNT])
        totals = costs[:count] + into[n, labels[:count, NODE]]
        ends = np.flatnonzero(totals < 0)
        if is_exact and cursor[LEVEL] > top:
            levels = np.searchsorted(starts[: top + 1], ends, side="right") - 1
            rate = float((totals[ends] / levels).min(initial=0.0))
        ends = ends[totals[ends] < -NEGLIGIBLE]
        return self._trace(k, labels, _varied(ends, totals, labels, wanted)), rate, count

    def _trace(self, k: int, labels: Ints, ends: Ints) -> Ints:
        tours = []
        for label in ends.tolist():
            stops = []
            while label:
                stops.append(labels.item(label, NODE))
                label = labels.item(label, PARENT)
            tours.append(Tour(k, tuple(stops[::-1])))
        return self._graph.routes_from(tours)


def _varied(ends: Ints, totals: Floats, labels: Ints, wanted: int) -> Ints:
    """The cheapest routes, with the best one to each last stop first."""
    ends = ends[np.argsort(totals[ends], kind="stable")]
    is_repeat = np.ones(len(ends), dtype=bool)
    is_repeat[np.unique(labels[ends, NODE], return_index=True)[1]] = False
    return ends[np.argsort(is_repeat, kind="stable")[:wanted]]


def _entry_prices(prices: Prices, dc: int) -> Floats | float:
    """To × from: the duals of the rows for `dc` whose set the arc enters."""
    rows = prices.rows
    active = np.flatnonzero((rows.dc == dc) & ~rows.counts_pairs & (prices.duals != 0))
    if len(active) == 0:
        return 0.0
    members = rows.members[:, active]
    return (members * prices.duals[active]) @ (1.0 - members).T


def _packed(bits: Bools) -> Ints:
    padded = np.zeros((len(bits), -(-bits.shape[1] // BITS) * BITS), dtype=np.int64)
    padded[:, : bits.shape[1]] = bits
    return padded.reshape(len(bits), -1, BITS) @ (1 << np.arange(BITS))


def _neighbourhoods(graph: Graph) -> Bools:
    n = graph.n
    if graph.has_short_routes:
        return np.ones((n, n), dtype=bool)
    nearest = np.argsort(graph.arcs[:n, :n] + graph.arcs[:n, :n].T, axis=1, kind="stable")
    remembers = np.eye(n, dtype=bool)
    np.put_along_axis(remembers, nearest[:, :_NEIGHBOURS], True, axis=1)
    return remembers
