"""The search tree, lowest bound first."""

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np

from locinv.models.arrays import Floats
from locinv.solvers.exact.routing import branching, cuts
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.incumbents import Incumbents
from locinv.solvers.exact.routing.load_costs import LoadCosts
from locinv.solvers.exact.routing.master import Mix, NumericalError
from locinv.solvers.exact.routing.node import Node
from locinv.solvers.exact.routing.pricing import Pricing
from locinv.solvers.exact.routing.relaxation import Relaxation
from locinv.solvers.exact.routing.rows import Row
from locinv.solvers.run import Run

_WORTH_A_LOAD_SPLIT = 0.2
_WORTH_MORE_CUTS = 0.02
"""Both are shares of the gap that is left at the node."""
_MOST_TRIPLES = 150


class Tree:
    def __init__(self, run: Run, graph: Graph, load_costs: LoadCosts, found: Incumbents) -> None:
        self._run, self._graph, self._load_costs, self._found = run, graph, load_costs, found
        self._pricing = Pricing(graph, run.checkpoint)
        self._waiting: list[tuple[float, int, Node]] = []
        self._order = count()
        self._settled = math.inf
        """The lowest bound of any part that has left the tree."""

    def without_useless_dcs(self, node: Node, bound_if_open: Floats) -> Node:
        useless = (bound_if_open >= self._run.cutoff) & ~node.must_open
        self._settle(bound_if_open[useless].min(initial=math.inf))
        return node.closing(useless)

    def search(self, root: Node, most_nodes: float) -> None:
        self._push(root)
        while self._waiting and most_nodes > 0 and not self._run.is_closed:
            self._run.checkpoint()
            node = heapq.heappop(self._waiting)[-1]
            if node.bound >= self._run.cutoff:
                self._settle(node.bound)
            else:
                self._process(node)
                most_nodes -= 1
            self._report(math.inf)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._waiting, (node.bound, -next(self._order), node))

    def _settle(self, bound: float) -> None:
        self._settled = min(self._settled, bound)

    def _report(self, current: float) -> None:
        waiting = self._waiting[0][0] if self._waiting else math.inf
        self._run.raise_bound(min(current, waiting, self._settled))

    def _after_round(self, bound: float) -> None:
        self._report(bound)
        self._found.keep_searching()

    def _process(self, node: Node) -> None:
        graph, run = self._graph, self._run
        best = graph.routes_from(run.design.tours if run.design else [])
        node = replace(node, routes=np.vstack([node.routes, best])).tightened(graph)
        relaxation = Relaxation(
            graph, self._load_costs, self._pricing, node, run, self._after_round
        )
        try:
            children = self._bound_and_branch(node, relaxation)
        except NumericalError:
            nothing = Mix(graph.routes_from([]), np.zeros(0), np.zeros(0), np.zeros(0), 0.0)
            children = branching.on_any_assignment(node, nothing, graph)
        if children is None:
            self._settle(relaxation.bound)
        for child in children or ():
            self._push(replace(child, bound=relaxation.bound))

    def _bound_and_branch(self, node: Node, relaxation: Relaxation) -> branching.Children:
        graph, master, previous = self._graph, relaxation.master, -math.inf
        while mix := self._solve(relaxation):
            # Thousands of nodes may wait, so their columns are kept small.
            routes = master.routes.astype(np.min_scalar_type(max(graph.n, graph.m)))
            node = replace(node, rows=tuple(master.rows), routes=routes)
            node = self.without_useless_dcs(node, relaxation.bound_if_open)
            gap = min(self._run.cutoff - relaxation.bound, relaxation.bound or 1.0)
            is_rising = relaxation.value - previous > _WORTH_MORE_CUTS * gap
            previous = relaxation.value
            children = branching.on_open_dcs(node, mix) or branching.on_load(
                node, mix, self._load_costs, _WORTH_A_LOAD_SPLIT * gap
            )
            if is_rising and self._strengthen(relaxation, mix, is_located=not children):
                continue
            children = children or branching.on_routes(node, mix, graph, master, gap)
            if children or not self._forbid_cycles(relaxation, mix):
                return (
                    children
                    or branching.on_load(node, mix, self._load_costs, gap / (4 * graph.m))
                    or branching.on_any_assignment(node, mix, graph)
                )
        return None

    def _solve(self, relaxation: Relaxation) -> Mix | None:
        """The relaxation's solution, or None if the node is closed."""
        relaxation.converge()
        if relaxation.is_closed:
            return None
        mix = relaxation.master.mix()
        self._found.round_off(mix)
        relaxation.master.trim_routes(relaxation.kept_routes)
        relaxation.master.trim_cuts()
        return None if relaxation.is_closed else mix

    def _strengthen(self, relaxation: Relaxation, mix: Mix, *, is_located: bool) -> bool:
        graph, master = self._graph, relaxation.master
        rows: list[Row] = cuts.linking_cuts(graph, mix)
        if is_located or not graph.has_short_routes:
            rows += cuts.capacity_cuts(graph, mix)
        may_grow = is_located and not self._pricing.is_strained
        if may_grow and self._forbid_cycles(relaxation, mix):
            may_grow = False
            if not rows:
                return True
        if may_grow and len(rows) < 10 and master.arrays.counts_pairs.sum() < _MOST_TRIPLES:
            rows += cuts.triple_cuts(graph, mix)
        if rows:
            master.add_rows(rows)
        return bool(rows)

    def _forbid_cycles(self, relaxation: Relaxation, mix: Mix) -> bool:
        if not self._graph.has_cycle(mix.routes).any():
            return False
        self._pricing.forbid_cycles(mix.routes)
        relaxation.master.drop_routes(self._graph.has_cycle(relaxation.master.routes))
        return True
