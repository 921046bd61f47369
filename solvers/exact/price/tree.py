"""The branch-and-price search, best bound first."""

import heapq
from concurrent.futures import Executor
from itertools import count

import numpy as np

from locinv.models.arrays import Floats
from locinv.models.problem import Design, Problem
from locinv.models.tables import Tables
from locinv.solvers.exact.price.bounding import Bounder, env, DBG
from locinv.solvers.exact.price.branching import any_split, assigned_shares, ranked_splits
from locinv.solvers.exact.price.fixing import fix_by_reduced_cost
from locinv.solvers.exact.price.knapsack import FREE, IN
from locinv.solvers.exact.price.master import Master, Relaxed
from locinv.solvers.exact.price.node import Node
from locinv.solvers.exact.price.pricing import Pricer
from locinv.solvers.heuristics.search.driver import Searcher
from locinv.solvers.run import Run


class Tree:
    def __init__(self, pricer: Pricer, searcher: Searcher, run: Run) -> None:
        self._problem, self._tables = pricer.problem, pricer.tables
        self._pricer, self._searcher, self._run = pricer, searcher, run
        self._ceiling = _cost_ceiling(self._problem, self._tables)
        self._typical_cost = min(run.cost, self._ceiling)
        self._master = Master(self._problem, self._tables.weight, self._typical_cost, self._ceiling)
        self._bounder = Bounder(pricer, self._master, run, self._cutoff)
        self._open: list[tuple[float, int, Node]] = []
        self._ticket = count()
        self._discarded = np.inf
        """The least bound of any part of the search that has been dropped."""
        self.nodes = 0

    def _cutoff(self) -> float:
        return min(self._run.cutoff, self._ceiling)

    def search(self) -> None:
        root = Node.root(self._problem, self._tables)
        if root.propagate(self._problem):
            self._warm_up(root)
            self._push(root)
        while self._open and not self._run.is_closed:
            self._explore(heapq.heappop(self._open)[2])
            self._report()
        self._report()

    def _report(self) -> None:
        bound = min(self._open[0][0] if self._open else np.inf, self._discarded, self._run.cost)
        self._run.raise_bound(np.inf if bound >= self._ceiling else bound)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._ticket), node))

    def _warm_up(self, root: Node) -> None:
        root.prices[: self._problem.demand.size] = _first_prices(self._problem, self._run)
        for steps in (env("V1",100), env("V2",200)):
            _, shares = self._bounder.ascend(root, int(steps), self._typical_cost)
            if root.bound < self._cutoff():
                self._round(shares, 300)
            if DBG: print("warm", root.bound, self._run.cost, self._run.seconds)

    def _round(self, shares: Floats, kicks: int) -> None:
        """Start the local search from a fractional solution."""
        by_product = shares.reshape(self._problem.allowed.shape)
        start = np.where(by_product.max(axis=1) > 0.3, by_product.argmax(axis=1), -1)
        self._searcher.improve(kicks, start, heat=0.3)

    def _is_dropped(self, node: Node) -> bool:
        if node.bound >= self._cutoff():
            self._discarded = min(self._discarded, node.bound)
            return True
        if not node.propagate(self._problem):
            return True
        if (node.state == FREE).any():
            return False
        self._offer(node.state == IN)
        return True

    def _offer(self, shares: np.ndarray) -> None:
        self._run.offer(Design(shares.reshape(self._problem.allowed.shape).argmax(axis=1)))

    def _explore(self, node: Node) -> None:
        self.nodes += 1
        before=node.bound; s0=self._master.solves
        relaxed, settled = None, False
        while not self._is_dropped(node):
            if settled:
                self._branch(node, relaxed)
                break
            priced, relaxed, settled = self._bounder.generate_columns(node, int(env("RND",40)))
            if relaxed is not None and node.bound < self._cutoff():
                self._use_master_solution(node, relaxed)
            if node.bound < self._cutoff():
                self._discarded = min(self._discarded, self._cutoff())
                fix_by_reduced_cost(self._pricer, node, priced, self._cutoff())
        if DBG and (self.nodes<30 or self.nodes%50==0): print(f"n{self.nodes} d{node.depth} open {len(self._open)} {before:.1f}->{node.bound:.1f} ub {self._run.cost:.1f} its {self._master.solves-s0} free {(node.state==FREE).sum()} t {self._run.seconds:.1f}", getattr(self,'last',''))

    def _use_master_solution(self, node: Node, relaxed: Relaxed) -> None:
        shares = assigned_shares(node, relaxed)
        if relaxed.outside_box < 1e-6 and ((shares < 1e-4) | (shares > 1 - 1e-4)).all():
            self._offer(shares)
        self._round(shares, int(env("KICK",30)))

    def _branch(self, node: Node, relaxed: Relaxed | None) -> None:
        splits = ranked_splits(self._problem, self._tables.weight, node, relaxed) if relaxed else []
        preference = assigned_shares(node, relaxed) if relaxed else np.zeros(node.state.shape)
        split = next((s for s in splits if s.divides(node)), None) or any_split(node, preference)
        self.last=split
        for child in split.children(node):
            self._push(child)


def _cost_ceiling(problem: Problem, tables: Tables) -> float:
    """More than the table cost of any solution, so that a bound this high proves infeasibility."""
    lines = tables.a.max(initial=0) * len(tables.capacity)
    per_retailer = problem.transport.max(axis=1) + tables.slope.max() * problem.demand
    return 2 * float(problem.fixed.sum() + lines + per_retailer.sum()) + 1


def _first_prices(problem: Problem, run: Run) -> Floats:
    """The best solution's cost, shared among retailers by their demand."""
    if run.design is None or problem.demand.sum() == 0:
        return np.zeros(problem.demand.size)
    return (run.cost * problem.demand / problem.demand.sum()).ravel()
