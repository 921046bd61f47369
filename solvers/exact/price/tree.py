"""The branch-and-price search, best bound first."""

import heapq
from functools import partial
from itertools import count

import numpy as np

from locinv.models.problem import Problem
from locinv.models.tables import Tables
from locinv.solvers.exact.price.bounding import Bounder
from locinv.solvers.exact.price.branching import any_split, ranked_splits, strongest_split
from locinv.solvers.exact.price.finishing import Finisher
from locinv.solvers.exact.price.fixing import fix_by_reduced_cost
from locinv.solvers.exact.price.knapsack import FREE, IN
from locinv.solvers.exact.price.master import Master, Relaxed
from locinv.solvers.exact.price.node import Node
from locinv.solvers.exact.price.pricing import Priced, Pricer
from locinv.solvers.exact.price.rounding import Rounder
from locinv.solvers.heuristics.search.driver import Searcher
from locinv.solvers.run import Run

_ROUNDS_BETWEEN_FIXINGS = 40
_ROOM_WORTH_FIXING = 0.6


class Tree:
    def __init__(self, pricer: Pricer, searcher: Searcher, run: Run) -> None:
        self._problem, self._tables = pricer.problem, pricer.tables
        self._pricer, self._run = pricer, run
        self._ceiling = _cost_ceiling(self._problem, self._tables)
        self._typical_cost = min(run.cost, self._ceiling)
        self._master = Master(self._problem, self._tables.weight, self._typical_cost, self._ceiling)
        self._bounder = Bounder(pricer, self._master, run, self._cutoff)
        self._rounder = Rounder(self._bounder, searcher, run)
        self._finisher = Finisher(pricer, run, self._cutoff)
        self._open: list[tuple[float, int, Node]] = []
        self._ticket = count()
        self._discarded = np.inf
        """The least bound of any part of the search that has been dropped."""

    def _cutoff(self) -> float:
        return min(self._run.cutoff, self._ceiling)

    def search(self) -> None:
        root = Node.root(self._problem, self._tables)
        if root.propagate(self._problem):
            self._warm_up(root)
            self._push(root)
        self._report()
        while self._open and not self._run.is_closed:
            self._explore(heapq.heappop(self._open)[2])
            self._report()

    def _report(self) -> None:
        bound = min(self._open[0][0] if self._open else np.inf, self._discarded, self._run.cost)
        self._run.raise_bound(np.inf if bound >= self._ceiling else bound)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._ticket), node))

    def _warm_up(self, root: Node) -> None:
        n_items = self._problem.demand.size
        self._bounder.guess_prices(root, self._typical_cost)
        # The master's LP is slow on large instances, where more of the cheap steps pay.
        for steps in (30, n_items // 5)[: 1 + (n_items > 500)]:
            shares = self._bounder.ascend(root, steps, self._typical_cost)
            if root.bound < self._cutoff():
                self._rounder.round(shares, n_items)

    def _is_dropped(self, node: Node) -> bool:
        if node.bound >= self._cutoff():
            self._discarded = min(self._discarded, node.bound)
            return True
        if not node.propagate(self._problem):
            return True
        if (node.state == FREE).any():
            return False
        self._rounder.offer(node.state == IN)
        return True

    def _explore(self, node: Node) -> None:
        settled = False
        while not settled:
            if self._is_dropped(node):
                return
            priced, relaxed, settled = self._bounder.generate_columns(node, _ROUNDS_BETWEEN_FIXINGS)
            if relaxed and node.bound < self._cutoff():
                self._rounder.round_master(node, relaxed)
            if settled and node.bound < self._cutoff() and self._try_listing(node, priced, relaxed):
                self._push(node)
                return
            self._fix(node, priced)
        if not self._is_dropped(node):
            self._branch(node, relaxed)

    def _try_listing(self, node: Node, priced: Priced, relaxed: Relaxed | None) -> bool:
        """True if listing columns raised the bound. A better solution first makes lists shorter."""
        if self._finisher.close(node, priced):
            return True
        if relaxed is None or 1e-4 < relaxed.opened.sum() % 1 < 1 - 1e-4:
            return False
        self._rounder.dive_if_due(node, relaxed)
        return node.bound < self._cutoff() and self._finisher.advance(node, priced, relaxed)

    def _fix(self, node: Node, priced: Priced) -> None:
        room = self._cutoff() - node.bound
        if 0 < room < _ROOM_WORTH_FIXING * node.room_when_fixed:
            node.room_when_fixed = room
            self._discarded = min(self._discarded, self._cutoff())
            fix_by_reduced_cost(self._pricer, node, priced, self._cutoff())

    def _branch(self, node: Node, relaxed: Relaxed | None) -> None:
        splits = ranked_splits(self._problem, self._tables.weight, node, relaxed) if relaxed else []
        if relaxed and splits:
            room = self._cutoff() - node.bound
            split = strongest_split(splits, node, partial(self._bounder.estimate, relaxed), room)
        else:
            split = any_split(node, relaxed)
        for child in split.children(node):
            self._push(child)


def _cost_ceiling(problem: Problem, tables: Tables) -> float:
    """More than the table cost of any solution, so that a bound this high proves infeasibility."""
    lines = tables.a.max(initial=0) * len(tables.capacity)
    per_retailer = problem.transport.max(axis=1) + tables.slope.max() * problem.demand
    return 2 * float(problem.fixed.sum() + lines + per_retailer.sum()) + 1
