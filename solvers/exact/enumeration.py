"""`enumerate`: costs every assignment, as the lost-sales and disruption papers do.

It shares no search logic and no load table with the other exact methods, so it can check them.
"""

import math
from collections.abc import Iterator
from itertools import product, zip_longest
from typing import Any

import numpy as np

from locinv.instances.errors import InputError
from locinv.models.arrays import Floats, Ints
from locinv.models.formulations.tours import members
from locinv.models.problem import Design, Problem
from locinv.solvers.exact.enumeration_routes import Routes
from locinv.solvers.run import Run, Settings

MAX_ASSIGNMENTS = 10**10
MAX_SUBSETS = 2**23
"""Over all stock points."""
MAX_ROUTED_RETAILERS = 13
MAX_SHARED_DCS = 16
"""Where products share the DCs, or a limit counts them, every set of open DCs is tried."""
_BLOCK = 2**16


def solve(problem: Problem, run: Run) -> None:
    run.settings(Settings)
    _check_size(problem)
    enumerate_all(problem, run)


def enumerate_all(problem: Problem, run: Run) -> None:
    products = [_Assignments(problem, p, run) for p in range(problem.n_products)]
    if _shares_dcs(problem):
        least = _search_open_sets(problem, run, products)
    else:
        least = _search_assignments(problem, run, products[0])
    run.raise_bound(least)


def _shares_dcs(problem: Problem) -> bool:
    return problem.n_products > 1 or bool((problem.max_dcs < problem.n_dcs).any())


def _check_size(problem: Problem) -> None:
    choices = problem.allowed.sum(axis=1).tolist()
    subsets = sum(2 ** sum(count > 1 for count in row) for row in choices) * problem.n_dcs
    for what, count, limit in (
        ("assignments", sum(map(math.prod, choices)), MAX_ASSIGNMENTS),
        ("retailer subsets", subsets, MAX_SUBSETS),
        ("retailers on routes", problem.n_retailers * bool(problem.fleet), MAX_ROUTED_RETAILERS),
        ("DCs shared by products", problem.n_dcs * _shares_dcs(problem), MAX_SHARED_DCS),
    ):
        if count > limit:
            size = f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
            raise InputError(
                f"{problem.instance.name}: too large to enumerate: {size} {what}, and the limit "
                f"is {limit:,}; the method 'exact' proves far larger instances"
            )


class _Assignments:
    """One product's assignments, in blocks that differ in the last few retailers only.

    Only retailers with a choice have a bit in a DC's mask, except on routes, where all do.
    """

    def __init__(self, problem: Problem, p: int, run: Run) -> None:
        self._run, self._n_dcs = run, problem.n_dcs
        self._choices = [np.flatnonzero(column) for column in problem.allowed[p].T]
        self._free = [i for i, dcs in enumerate(self._choices) if len(dcs) != 1 or problem.fleet]
        tied = problem.allowed[p].copy()
        tied[:, self._free] = False
        self.costs = np.array(
            [self._subset_costs(problem, p, k, np.flatnonzero(row)) for k, row in enumerate(tied)]
        )
        """DC × mask, without fixed costs."""
        self.is_used = tied.any(axis=1)[:, None] | (np.arange(self.costs.shape[1]) > 0)

        self._tail = np.zeros((self._n_dcs, 1), dtype=np.int64)
        self._n_head = len(self._free)
        while self._n_head and self._tail.size < 4 * _BLOCK:
            self._n_head -= 1
            dcs = self._choices[self._free[self._n_head]]
            bits = (np.arange(self._n_dcs)[:, None] == dcs) << self._n_head
            self._tail = (bits[:, :, None] | self._tail[:, None, :]).reshape(self._n_dcs, -1)

    def _subset_costs(self, problem: Problem, p: int, k: int, tied: Ints) -> Floats:
        costs = np.full(1 << len(self._free), np.inf)
        costs[0] = 0.0
        if (p, k) not in problem.stock_points:
            return costs
        demands, point = problem.demands[p], problem.stock_points[p, k]
        weights, transports = (
            _subset_sums(values[self._free]) + values[tied].sum()
            for values in (demands.weights, problem.transport[p, k])
        )
        # In order of load, sets of equal load fall in one chunk and are priced once.
        order, step = np.argsort(weights), point.chunk_size()
        for first in range(0, len(order), step):
            self._run.checkpoint()
            masks = order[first : first + step]
            if demands.is_exact:
                loads = demands.loads_of(weights[masks])
            else:
                sets = ([*tied, *(self._free[j] for j in members(m))] for m in masks.tolist())
                loads = np.array([demands.load(retailers) for retailers in sets])
            costs[masks] = point.costs(loads, transports[masks])
        return costs

    def blocks(self) -> Iterator[Ints]:
        """Masks as DC × assignment."""
        for dcs in product(*(self._choices[i] for i in self._free[: self._n_head])):
            self._run.checkpoint()
            head = np.zeros((self._n_dcs, 1), dtype=np.int64)
            for bit, k in enumerate(dcs):
                head[k] |= 1 << bit
            if self._tail.size:
                yield head | self._tail

    def assignment(self, masks: Ints) -> Ints:
        chosen = np.array([dcs[0] for dcs in self._choices])
        for k, mask in enumerate(masks.tolist()):
            chosen[[self._free[bit] for bit in members(mask)]] = k
        return chosen


def _subset_sums(values: Any) -> Any:
    sums = np.zeros(1, dtype=values.dtype)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


def _totals(table: Any, block: Ints) -> Any:
    return sum(row.take(masks) for row, masks in zip(table, block, strict=True))


def _search_assignments(problem: Problem, run: Run, assignments: _Assignments) -> float:
    is_open = assignments.is_used | problem.forced_open[:, None]
    costs = assignments.costs + is_open * problem.fixed[:, None]
    routes = Routes(problem, run) if problem.fleet else None
    relaxed = costs + routes.unshared if routes else costs
    least = math.inf
    for block in assignments.blocks():
        totals = _totals(relaxed, block)
        if routes:
            # Sharing the fleet can only cost more, so the others cannot win.
            block = block[:, totals < least]
            totals = _totals(costs, block) + routes.shared(block)
        if totals.min(initial=np.inf) < least:
            least, masks = totals.min(), block[:, totals.argmin()]
            tours = routes.tours(masks) if routes else ()
            run.offer(Design(assignments.assignment(masks)[None], tours))
    return least


class _BestByUsedDcs:
    """One product's cheapest assignment so far for each set of DCs that serve it."""

    def __init__(self, problem: Problem, p: int, assignments: _Assignments) -> None:
        self.assignments = assignments
        self.cost = np.full(1 << problem.n_dcs, np.inf)
        self._masks = np.zeros((problem.n_dcs, len(self.cost)), dtype=np.int64)
        self._bits = assignments.is_used << np.arange(problem.n_dcs)[:, None]
        self._too_many = _subset_sums(np.ones(problem.n_dcs)) > problem.max_dcs[p]

    def update(self, block: Ints) -> bool:
        totals, used = _totals(self.assignments.costs, block), _totals(self._bits, block)
        better = np.flatnonzero((totals < self.cost[used]) & ~self._too_many[used])
        np.minimum.at(self.cost, used[better], totals[better])
        best = better[totals[better] == self.cost[used[better]]]
        self._masks[:, used[best]] = block[:, best]
        return len(best) > 0

    def within(self) -> Floats:
        """For each set of open DCs, the least cost over its subsets."""
        least = self.cost.copy()
        for k in range(len(self._masks)):
            halves = least.reshape(-1, 2, 1 << k)
            np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 1])
        return least

    def assignment_within(self, opened: int) -> Ints:
        inside = np.arange(len(self.cost)) & ~opened == 0
        used = np.where(inside, self.cost, np.inf).argmin()
        return self.assignments.assignment(self._masks[:, used])


def _search_open_sets(problem: Problem, run: Run, products: list[_Assignments]) -> float:
    """Products interact only through the set of open DCs, so each is enumerated on its own."""
    fixed = _subset_sums(problem.fixed)
    fixed[_subset_sums(problem.forced_open.astype(int)) < problem.forced_open.sum()] = np.inf
    if problem.limit_counts_eligible:
        for eligible, limit in zip(problem.eligible, problem.max_dcs, strict=True):
            fixed[_subset_sums(eligible.astype(int)) > limit] = np.inf

    bests = [_BestByUsedDcs(problem, p, assignments) for p, assignments in enumerate(products)]
    least = math.inf
    for blocks in zip_longest(*(assignments.blocks() for assignments in products)):
        pairs = zip(bests, blocks, strict=True)
        if not sum(best.update(block) for best, block in pairs if block is not None):
            continue
        totals = fixed + sum(best.within() for best in bests)
        if totals.min() < least:
            least, opened = totals.min(), int(totals.argmin())
            run.offer(Design(np.array([best.assignment_within(opened) for best in bests])))
    return least
