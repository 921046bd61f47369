"""Perturbations, and the annealing loop that follows each with a descent."""

import numpy as np

from locinv.models.arrays import Floats, Ints
from locinv.models.compiled import entry, lean
from locinv.solvers.heuristics.random_stream import Stream, below, uniform
from locinv.solvers.heuristics.search.descent import Agenda, descend, move_and_wake, wake
from locinv.solvers.heuristics.search.network import (
    Network,
    adopt,
    cost_change,
    switch_cost,
    total_cost,
)

_SHARE_OF_SMALL_KICKS = 0.8


@entry
def anneal(
    net: Network, agenda: Agenda, stream: Stream, temperatures: Floats, kept: Ints, best_cost: float
) -> float:
    """One kick at each temperature. Returns the best cost.

    The rows of `kept` are the best solution, the current one and scratch space. Items that the
    current one leaves without a DC are first given one.
    """
    nobody = np.int64(-1)
    adopt(net, kept[1])
    if _reinsert(net, agenda, stream, nobody, nobody):
        for item in range(len(net.home)):
            wake(agenda, item)
    current, kind = np.inf, 0.0
    for step in range(len(temperatures) + 1):
        if step > 0:
            _kick(net, agenda, stream, kind, kept[2])
        descend(net, agenda, 1e-12 * net.penalty)
        cost = total_cost(net)
        if step == 0 or cost >= best_cost * (1 - 1e-12):
            # A kind of kick that found a new best is tried again.
            kind = (uniform(stream) - _SHARE_OF_SMALL_KICKS) / (1 - _SHARE_OF_SMALL_KICKS)
        if step > 0 and cost > current - temperatures[step - 1] * np.log(1 - uniform(stream)):
            adopt(net, kept[1])
            continue
        current = cost
        for row in range(int(cost >= best_cost * (1 - 1e-12)), 2):
            for item in range(len(net.home)):
                kept[row, item] = net.home[item]
        best_cost = min(best_cost, cost)
    return best_cost


@lean
def _kick(net: Network, agenda: Agenda, stream: Stream, kind: float, scratch: Ints) -> None:
    """Close a DC, open one, do both, trade two DCs' retailers, or displace a few retailers."""
    n_products, n_retailers, nobody = len(net.max_dcs), net.members.shape[1], np.int64(-1)
    item = below(stream, len(net.home))
    product = item // n_retailers
    if kind < 0:
        _displace(net, agenda, stream, item)
        return

    closing = _random_dc(net, stream, product, np.bool_(True))
    if kind < 0.1:
        other = net.home[item] if uniform(stream) < 0.5 else below(stream, len(net.fixed))
        _trade(net, agenda, product, other, closing, scratch)
        return
    opening = nobody if kind < 0.27 else _random_dc(net, stream, product, np.bool_(False))
    if kind > 0.85:
        closing = nobody
    whole_dc = uniform(stream) < 0.7
    # Under a DC limit, the way to another set of DCs one at a time may be infeasible throughout.
    afresh = opening >= 0 and net.max_dcs[product] < len(net.fixed) and uniform(stream) < 0.2
    for affected in range(n_products):
        if not whole_dc and affected != product:
            continue
        point = affected * len(net.fixed) + closing
        while closing >= 0 and net.size[point] > 0:
            move_and_wake(net, agenda, net.members[point, 0], nobody)
        for member in range(affected * n_retailers, (affected + afresh) * n_retailers):
            move_and_wake(net, agenda, member, nobody)
        if opening >= 0:
            _attract(net, agenda, stream, affected, opening)
    _reinsert(net, agenda, stream, closing, opening)


@lean
def _random_dc(net: Network, stream: Stream, product: int, in_use: bool) -> int:
    """A DC that serves the product, or one that does not; -1 if there is none."""
    chosen, seen = -1, 0
    for dc in range(len(net.fixed)):
        point = product * len(net.fixed) + dc
        if (net.size[point] > 0) == in_use and net.tables.capacity[point] >= 0:
            seen += 1
            if below(stream, seen) == 0:
                chosen = dc
    return chosen


@lean
def _displace(net: Network, agenda: Agenda, stream: Stream, item: int) -> None:
    """A chain: each retailer moves to a near DC and pushes one of that DC's retailers on."""
    first_point = item // net.members.shape[1] * len(net.fixed)
    for _ in range(1 + below(stream, 5)):
        target = -1
        for dc in net.nearest[item]:
            if net.lane[item, dc] < np.inf and dc != net.home[item] and net.size[first_point + dc]:
                target = dc
                if uniform(stream) < 0.5:
                    break
        if target < 0:
            return
        point = first_point + target
        pushed = net.members[point, below(stream, net.size[point])]
        move_and_wake(net, agenda, item, target)
        item = pushed


@lean
def _trade(net: Network, agenda: Agenda, product: int, one: int, two: int, scratch: Ints) -> None:
    count = 0
    for dc in (one, two):
        point = product * len(net.fixed) + dc
        for item in net.members[point, : net.size[point] * (one != two)]:
            scratch[count] = item
            count += 1
    for item in scratch[:count]:
        target = one + two - net.home[item]
        if net.lane[item, target] < np.inf:
            move_and_wake(net, agenda, item, target)


@lean
def _attract(net: Network, agenda: Agenda, stream: Stream, product: int, dc: int) -> None:
    """Give a DC up to a usual number of retailers: those whose transport it lowers most."""
    n_retailers = net.members.shape[1]
    like = _random_dc(net, stream, product, np.bool_(True))
    usual = n_retailers if like < 0 else net.size[product * len(net.fixed) + like]
    for _ in range(1 + below(stream, usual) // 2 + usual // 2):
        chosen, best = -1, -np.inf
        for item in range(product * n_retailers, (product + 1) * n_retailers):
            home = net.home[item]
            if home != dc and net.lane[item, dc] < np.inf:
                elsewhere = net.nearest[item, min(2, len(net.fixed) - 1)] if home < 0 else home
                if net.lane[item, elsewhere] - net.lane[item, dc] > best:
                    chosen, best = item, net.lane[item, elsewhere] - net.lane[item, dc]
        if chosen < 0:
            return
        move_and_wake(net, agenda, chosen, dc)


@lean
def _reinsert(net: Network, agenda: Agenda, stream: Stream, closing: int, opening: int) -> bool:
    """Give each item without a DC its cheapest one, avoiding `closing`. True if there were any."""
    n_items, offset, any_placed = len(net.home), below(stream, len(net.home)), False
    for position in range(n_items):
        item = (position + offset) % n_items
        if net.home[item] >= 0:
            continue
        product, retailer = divmod(item, net.members.shape[1])
        chosen, best = net.nearest[item, 0], np.inf
        for dc in range(len(net.fixed)):
            if net.lane[item, dc] < np.inf and dc != closing:
                weight = net.tables.weight[product, retailer]
                change = cost_change(net, product, dc, weight, net.lane[item, dc])
                if dc != opening:
                    change += switch_cost(net, product, dc, np.int64(1), np.bool_(False))
                if change < best:
                    chosen, best = dc, change
        move_and_wake(net, agenda, item, chosen)
        any_placed = True
    return any_placed
