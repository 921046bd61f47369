"""Chromosomes, and what the GA and the ICA both do with them.

A chromosome is up to three matrices in a row: the DC of each product and retailer and, where
policies are searched, the s and then the Q of each product and DC.
"""

import math
from typing import NamedTuple

import numpy as np

from locinv.instances.errors import InputError
from locinv.models.arrays import Floats, Ints
from locinv.models.compiled import kernel
from locinv.models.inventory.reorder_point import ReorderPoint
from locinv.models.problem import Design, Problem
from locinv.solvers.heuristics.chosen_policies import (
    NO_SITES,
    Sites,
    chosen_cost,
    sites_of,
    untabulated_stock,
)
from locinv.solvers.heuristics.landscape import (
    Loads,
    Network,
    Stock,
    add_up,
    limit_violation,
    new_loads,
    other_dc,
    penalised,
    stock_cost,
)
from locinv.solvers.heuristics.passes import Driver
from locinv.solvers.heuristics.random_stream import Stream, below, uniform
from locinv.solvers.heuristics.starts import random_assignments

_MAX_GENES = 100_000_000


class Genome(NamedTuple):
    network: Network
    stock: Stock
    sites: Sites
    """Empty where each stock point takes its best policy."""
    loads: Loads
    edges: Ints
    """Matrix m is the genes from `edges[m]` up to `edges[m + 1]`."""


def has_reorder_points(problem: Problem) -> bool:
    return type(problem.inventory) is ReorderPoint


def genome_of(driver: Driver, search_policies: bool) -> Genome:
    problem = driver.problem
    sizes = [0, problem.n_products * problem.n_retailers]
    if not search_policies:
        return Genome(driver.network, driver.stock, NO_SITES, new_loads(problem), np.array(sizes))
    if not has_reorder_points(problem):
        raise InputError(f"{driver.run.method}: search_policies needs the built-in (s, Q) policy")
    sites = sites_of(problem)
    edges = np.cumsum([*sizes, len(sites), len(sites)])
    stock = untabulated_stock(problem, sites)
    return Genome(driver.network, stock, sites, new_loads(problem), edges)


class Population:
    """Random chromosomes with their penalised costs, and spare rows to work in."""

    def __init__(
        self, driver: Driver, genome: Genome, start: Design | None, size: int, spare: int
    ) -> None:
        self._problem, self.genome, self.stream = driver.problem, genome, driver.stream
        edges = genome.edges
        if (size + spare) * edges[-1] > _MAX_GENES:
            raise InputError(
                f"{driver.run.method}: {size + spare:,} chromosomes of {edges[-1]:,} genes exceed "
                f"the limit of {_MAX_GENES:,} genes; use a smaller population"
            )
        self.members = np.zeros((size + spare, edges[-1]), dtype=np.int64)
        self.members[:size, : edges[1]] = random_assignments(self._problem, driver.generator, size)
        if len(genome.sites):
            storage = np.maximum(genome.sites["storage"], 1)
            s = driver.generator.integers((storage + 1) // 2, size=(size, len(storage)))
            quantity = driver.generator.integers(s + 1, storage - s + 1)
            self.members[:size, edges[1] :] = np.hstack([s, quantity])
        if start:
            self._put_first(driver, start)
        self.values = np.full(size + spare, np.inf)
        self.values[:size] = [value_of(genome, member) for member in self.members[:size]]
        self.evaluations = size
        self.slice_size = max(1, 4_000_000 // int(edges[-1] + 4 * len(genome.loads.weight)))

    def _put_first(self, driver: Driver, start: Design) -> None:
        problem, edges = self._problem, self.genome.edges
        self.members[0, : edges[1]] = start.assignment.ravel()
        assert driver.run.evaluation
        for report in driver.run.evaluation.stock_points:
            if report.policy and len(self.genome.sites):
                p, k = problem.product_ids.index(report.product), problem.dc_ids.index(report.dc)
                genes = edges[1:3] + p * problem.n_dcs + k
                self.members[0, genes] = report.policy["s"], report.policy["Q"]

    @property
    def cost(self) -> float:
        best = self.values.min()
        return best if best < self.genome.stock.penalty else math.inf

    def design(self) -> Design:
        problem, best = self._problem, self.members[self.values.argmin()]
        matrices = np.split(best.copy(), self.genome.edges[1:-1])
        assignment, *policy = (matrix.reshape(problem.n_products, -1) for matrix in matrices)
        if not policy:
            return Design(assignment)
        used = [(p, k) for p, dcs in enumerate(assignment.tolist()) for k in sorted(set(dcs))]
        policies = {at: {"s": int(policy[0][at]), "Q": int(policy[1][at])} for at in used}
        return Design(assignment, policies=dict(policies))


@kernel
def value_of(genome: Genome, genes: Ints) -> float:
    """A chromosome's penalised cost."""
    network, stock, sites, loads, edges = genome
    cost = add_up(network, genes, loads)
    violation = limit_violation(network, loads) if network.has_limits else 0.0
    for point in range(len(loads.weight)):
        weight, transport = loads.weight[point], loads.transport[point]
        if weight == 0:
            continue
        if len(sites):
            s, quantity = genes[edges[1] + point], genes[edges[2] + point]
            price = chosen_cost(sites[point], s, quantity, weight, transport, stock.typical[point])
        else:
            price = stock_cost(stock, point, weight, transport)
        cost, violation = cost + price[0], violation + price[1]
    return penalised(cost, violation, stock.penalty)


@kernel
def mutate(genome: Genome, genes: Ints, share: float, stream: Stream) -> None:
    """In a random matrix, redraw that share of the genes, at least one, within their ranges."""
    edges = genome.edges
    matrix = below(stream, len(edges) - 1)
    size = edges[matrix + 1] - edges[matrix]
    for _ in range(max(1, math.ceil(share * size - 1e-9))):
        place = below(stream, size)
        if matrix == 0:
            genes[place] = other_dc(genome.network, place, genes[place], stream)
            continue
        storage, s_at, q_at = genome.sites[place].storage, edges[1] + place, edges[2] + place
        if matrix == 1:
            genes[s_at] = below(stream, max(1, min(genes[q_at], storage - genes[q_at] + 1)))
        else:
            genes[q_at] = genes[s_at] + 1 + below(stream, max(1, storage - 2 * genes[s_at]))


@kernel
def set_wheel(costs: Floats, pressure: float, wheel: Floats) -> None:
    """Running sums of the weights exp(−pressure × cost/worst). An infinite cost has none."""
    worst, total = 1e-300, 0.0
    for cost in costs:
        worst = max(worst, cost) if cost < np.inf else worst
    for place in range(len(costs)):
        total += (
            math.exp(-pressure * max(costs[place], 0.0) / worst) if costs[place] < np.inf else 0
        )
        wheel[place] = total


@kernel
def spin(wheel: Floats, stream: Stream) -> int:
    mark, low, high = uniform(stream) * wheel[-1], 0, len(wheel) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if wheel[middle] <= mark else (low, middle)
    return low
