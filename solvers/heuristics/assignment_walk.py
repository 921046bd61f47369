"""Annealing on the array of DCs: reassign a retailer, or exchange two retailers' DCs."""

import numpy as np

from locinv.models.arrays import Floats, Ints
from locinv.models.compiled import kernel
from locinv.models.problem import Design, Problem
from locinv.solvers.heuristics.cooling import Schedule, accepts, count_move
from locinv.solvers.heuristics.landscape import (
    Loads,
    Network,
    Stock,
    add_up,
    copy_genes,
    limit_violation,
    new_loads,
    other_dc,
    penalised,
    stock_cost,
)
from locinv.solvers.heuristics.random_stream import Stream, below, uniform

_MOVES_BETWEEN_RECOUNTS = 4096


class AssignmentWalk:
    """One cooling from a start, as `passes.Pass`. A move prices only the two DCs it touches."""

    slice_size = 250_000

    def __init__(
        self,
        problem: Problem,
        network: Network,
        stock: Stock,
        schedule: Schedule,
        start: Ints,
        stream: Stream,
        *,
        always_new_dc: bool = True,
        swap_across_dcs: bool = True,
    ) -> None:
        self._schedule, self._penalty = schedule, stock.penalty
        self._best = np.array(start, dtype=np.int64).reshape(problem.n_products, -1)
        loads = new_loads(problem)
        state = (self._best.flatten(), self._best.reshape(-1), np.zeros((len(loads.weight), 2)))
        moves = (always_new_dc, swap_across_dcs, stream)
        self._arguments = (network, stock, loads, *state, schedule, *moves)
        if network.has_limits:
            self.slice_size = max(1, self.slice_size // (1 + len(loads.weight) // 50))
        self.evaluations = 1
        self.advance(0)

    def advance(self, evaluations: int) -> None:
        self.evaluations += _walk(*self._arguments, evaluations)

    @property
    def finished(self) -> bool:
        return bool(self._schedule["finished"])

    @property
    def cost(self) -> float:
        return self._schedule["best"] if self._schedule["best"] < self._penalty else np.inf

    def design(self) -> Design:
        return Design(self._best.copy())


@kernel
def _walk(
    network: Network,
    stock: Stock,
    loads: Loads,
    genes: Ints,
    best: Ints,
    prices: Floats,
    schedule: Schedule,
    always_new_dc: bool,
    swap_across_dcs: bool,
    stream: Stream,
    moves: int,
) -> int:
    """Make up to `moves` moves. `prices` holds each stock point's cost and violation."""
    n_dcs, (n_products, n_retailers) = len(network.fixed), network.weight.shape
    cost, violation, n_violated = 0.0, 0.0, 0
    for move in range(moves + 1):
        if move % _MOVES_BETWEEN_RECOUNTS == 0:
            cost, violation, n_violated = _recount(network, stock, loads, genes, prices)
            schedule.current = _value(network, stock, loads, cost, violation, n_violated)
            if schedule.best == np.inf:
                schedule.best = schedule.current
        if move == moves or schedule.finished:
            return move

        p, i = below(stream, n_products), below(stream, n_retailers)
        gene, first = p * n_retailers + i, p * n_dcs
        source, partner = genes[gene], -1
        if uniform(stream) < 0.5:
            across = swap_across_dcs and loads.members[first + source] < n_retailers
            partner = _partner(genes, p * n_retailers, n_retailers, i, across, stream)
            target = genes[p * n_retailers + partner]
        elif always_new_dc:
            target = other_dc(network, gene, source, stream)
        else:
            target = network.choices[gene, below(stream, network.n_choices[gene])]
        old, new = first + source, first + target

        if (
            old != new
            and network.allowed[new, i]
            and (partner < 0 or network.allowed[old, partner])
        ):
            weight, handed = network.weight[p, i], 1
            left = loads.transport[old] - network.transport[old, i]
            joined = loads.transport[new] + network.transport[new, i]
            if partner >= 0:
                weight, handed = weight - network.weight[p, partner], 0
                left += network.transport[old, partner]
                joined -= network.transport[new, partner]
            at_old = stock_cost(stock, old, loads.weight[old] - weight, left)
            at_new = stock_cost(stock, new, loads.weight[new] + weight, joined)
            rise = at_old[0] + at_new[0] - prices[old, 0] - prices[new, 0]
            rise += _hand_over(network, loads, first, source, target, handed)
            worse = at_old[1] + at_new[1] - prices[old, 1] - prices[new, 1]
            more = (at_old[1] > 0) + (at_new[1] > 0) - (prices[old, 1] > 0) - (prices[new, 1] > 0)
            value = _value(network, stock, loads, cost + rise, violation + worse, n_violated + more)
            if accepts(schedule, value, stream):
                schedule.current, cost = value, cost + rise
                violation, n_violated = violation + worse, n_violated + more
                prices[old, 0], prices[old, 1], loads.transport[old] = at_old[0], at_old[1], left
                prices[new, 0], prices[new, 1], loads.transport[new] = at_new[0], at_new[1], joined
                loads.weight[old] -= weight
                loads.weight[new] += weight
                genes[gene] = target
                if partner >= 0:
                    genes[p * n_retailers + partner] = source
            else:
                _hand_over(network, loads, first, target, source, handed)
        if count_move(schedule):
            copy_genes(genes, best)
    return moves


@kernel
def _partner(genes: Ints, first: int, n: int, i: int, across: bool, stream: Stream) -> int:
    while True:
        other = (i + 1 + below(stream, n - 1)) % n
        if not across or genes[first + other] != genes[first + i]:
            return other


@kernel
def _hand_over(
    network: Network, loads: Loads, first: int, source: int, target: int, count: int
) -> float:
    """Move `count` members between two DCs' counts, and return the change in fixed cost."""
    opens = loads.dc_members[target] == 0 and not network.forced_open[target]
    loads.members[first + source] -= count
    loads.members[first + target] += count
    loads.dc_members[source] -= count
    loads.dc_members[target] += count
    closes = loads.dc_members[source] == 0 and not network.forced_open[source]
    return opens * network.fixed[target] - closes * network.fixed[source]


@kernel
def _recount(
    network: Network, stock: Stock, loads: Loads, genes: Ints, prices: Floats
) -> tuple[float, float, int]:
    cost, violation, n_violated = add_up(network, genes, loads), 0.0, 0
    for point in range(len(prices)):
        price = stock_cost(stock, point, loads.weight[point], loads.transport[point])
        prices[point, 0], prices[point, 1] = price
        cost, violation = cost + price[0], violation + price[1]
        n_violated += price[1] > 0
    return cost, violation, n_violated


@kernel
def _value(
    network: Network, stock: Stock, loads: Loads, cost: float, violation: float, n_violated: int
) -> float:
    # The count decides feasibility, since the running sum of violations is rounded.
    violation = max(violation, 1e-300) if n_violated else 0.0
    if network.has_limits:
        violation += limit_violation(network, loads)
    return penalised(cost, violation, stock.penalty)
