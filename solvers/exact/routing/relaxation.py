"""Column generation at one node. Each bound is computed from the duals, not taken from HiGHS."""

import math
from collections.abc import Callable

import numpy as np

from locinv.models.arrays import Floats
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.load_costs import LoadCosts
from locinv.solvers.exact.routing.master import Master
from locinv.solvers.exact.routing.node import Node
from locinv.solvers.exact.routing.pricing import NEGLIGIBLE, Prices, Pricing
from locinv.solvers.run import Run

_TYPICAL_VALUE = 1e5
"""Costs are scaled to this, so that HiGHS's absolute tolerances suit data in any unit."""
_DEAREST_SLACK = 1e11
_NO_SLACK = 1e-6
_FIRST_CORNERS = 12
_ROUNDING = 1e-13


class Relaxation:
    """`bound` holds for every solution in the node at every moment; inf means there is none."""

    def __init__(
        self,
        graph: Graph,
        load_costs: LoadCosts,
        pricing: Pricing,
        node: Node,
        run: Run,
        on_round: Callable[[float], None],
    ) -> None:
        self._graph, self._pricing, self._node, self._run = graph, pricing, node, run
        self._on_round = on_round
        self.bound, self.value = node.bound, math.inf
        self.bound_if_open: Floats = np.full(graph.m, node.bound)
        """By DC, a bound on the node's solutions that open it."""
        self.kept_routes = 200 + 8 * graph.n
        self._factor = _TYPICAL_VALUE / ((run.cost if run.design else node.bound) or 1.0)
        self.master = Master(graph, node, self._factor, 2 * _TYPICAL_VALUE, run.checkpoint)
        self._envelopes = {}
        for k in np.flatnonzero(node.high >= node.low).tolist():
            loads, costs = envelope = load_costs.envelope(k, node.low[k], node.high[k])
            if len(loads):
                self._envelopes[k] = envelope
                some = np.linspace(0, len(loads) - 1, _FIRST_CORNERS).astype(int)
                some = some[costs[some] * self._factor < _DEAREST_SLACK]
                self.master.add_corners(np.full(len(some), k), loads[some], costs[some])

    @property
    def is_closed(self) -> bool:
        return self.bound >= self._run.cutoff

    def converge(self) -> None:
        """Add columns until none helps and no slack is in use, or the node is closed."""
        master = self.master
        self._generate()
        while not self.is_closed and master.mix().slack > _NO_SLACK:
            slack_cost = 100 * master.slack_cost
            master.reprice(0.0, _TYPICAL_VALUE)
            self._generate()
            master.reprice(self._factor, min(slack_cost, _DEAREST_SLACK))
            self._generate()
            if slack_cost > _DEAREST_SLACK:
                return

    def _generate(self) -> None:
        master = self.master
        while not self.is_closed:
            self.value = master.solve() / self._factor
            if len(master.routes) > 3 * self.kept_routes:
                master.trim_routes(2 * self.kept_routes)
            n, m, duals = self._graph.n, self._graph.m, master.duals
            per_load = duals[n : n + m] / master.load_unit
            visit = duals[:n] + per_load[:, None] * self._graph.demand
            prices = Prices(master.cost_factor, visit, master.arrays, duals[master.first_row :])
            at_best, corners = self._price_corners(prices, per_load)
            for beam in self._pricing.beams:
                routes, saving = self._pricing.price(prices, self._node, beam)
                self._raise_bound(at_best, saving)
                if added := master.add_routes(routes) + corners:
                    break
            self._on_round(self.bound)
            if not added:
                return

    def _price_corners(self, prices: Prices, per_load: Floats) -> tuple[Floats, int]:
        """Each DC's least reduced cost if it is open, and how many corners were added."""
        graph, master = self._graph, self.master
        opening = prices.cost_factor * graph.fixed - prices.rows.opens @ prices.duals
        at_best, new = np.full(graph.m, np.inf), []
        for k, (loads, costs) in self._envelopes.items():
            reduced = opening[k] + prices.cost_factor * costs + per_load[k] * loads
            best = int(reduced.argmin())
            at_best[k] = reduced[best]
            if at_best[k] < master.duals[graph.n + graph.m + k] - NEGLIGIBLE:
                near = np.clip(best + np.array([0, -1, 1, -8, 8, -64, 64]), 0, len(loads) - 1)
                near = near[(near == best) | (costs[near] * self._factor < _DEAREST_SLACK)]
                new.append((np.full(len(near), k), loads[near], costs[near]))
        if not new:
            return at_best, 0
        return at_best, master.add_corners(*map(np.concatenate, zip(*new, strict=True)))

    def _raise_bound(self, at_best: Floats, saving: float) -> None:
        master, n = self.master, self._graph.n
        priced = np.flatnonzero(master.duals)
        priced = priced[(priced < n) | (priced >= master.first_row)]
        duals = master.duals[priced]
        rows = duals * np.where(duals > 0, master.lower[priced], master.upper[priced])
        dcs = np.where(self._node.must_open, at_best, np.minimum(at_best, 0.0))
        terms = np.concatenate([rows, dcs, [saving]])
        if np.isinf(dcs).any():
            self.bound = math.inf
            return
        value = math.fsum(terms) - _ROUNDING * float(np.abs(terms).sum())
        if master.cost_factor == 0:
            # With no costs, every solution is worth 0.
            self.bound = math.inf if value > _NO_SLACK * _TYPICAL_VALUE / 10 else self.bound
            return
        self.bound = max(self.bound, value / self._factor)
        self.bound_if_open = np.maximum(self.bound_if_open, (value + at_best - dcs) / self._factor)
