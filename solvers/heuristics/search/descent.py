"""Local search: move a retailer, swap two, or move one and eject another to a third DC."""

from typing import NamedTuple

import numpy as np

from locinv.models.arrays import Bools, Ints
from locinv.models.compiled import lean
from locinv.solvers.heuristics.search.network import Network, cost_change, move, switch_cost

_SWAP_PARTNERS = 6
_EJECTION_PARTNERS = 2


class Agenda(NamedTuple):
    """A stack of the items that may have an improving move."""

    items: Ints
    listed: Bools
    counters: Ints
    """The stack's height, and the number of moves costed so far."""


def empty_agenda(n_items: int) -> Agenda:
    return Agenda(np.zeros(n_items, np.int64), np.zeros(n_items, bool), np.zeros(2, np.int64))


@lean
def wake(agenda: Agenda, item: int) -> None:
    if not agenda.listed[item]:
        agenda.listed[item] = True
        agenda.items[agenda.counters[0]] = item
        agenda.counters[0] += 1


@lean
def move_and_wake(net: Network, agenda: Agenda, item: int, target: int) -> None:
    """Move an item, and look again at the items of both DCs (a few of them, at a large DC)."""
    product = item // net.members.shape[1]
    for dc in (net.home[item], target):
        if dc >= 0:
            point = product * len(net.fixed) + dc
            size = net.size[point]
            for offset in range(min(size, 8)):
                wake(agenda, net.members[point, (item + offset) % size])
    move(net, item, target)
    wake(agenda, item)


@lean
def descend(net: Network, agenda: Agenda, tolerance: float) -> None:
    # The budget guards against cycling on rounding errors, and keeps each call short.
    for _ in range(50 * len(agenda.items)):
        if agenda.counters[0] == 0:
            return
        agenda.counters[0] -= 1
        item = agenda.items[agenda.counters[0]]
        agenda.listed[item] = False
        target, partner, partner_target = _best_move(net, agenda, item, tolerance)
        if target >= 0:
            move_and_wake(net, agenda, item, target)
        if partner >= 0:
            move_and_wake(net, agenda, partner, partner_target)


@lean
def _best_move(net: Network, agenda: Agenda, item: int, tolerance: float) -> tuple[int, int, int]:
    """The item's new DC, and another item that moves with its new DC; -1 for none."""
    n_retailers = net.members.shape[1]
    product, retailer = divmod(item, n_retailers)
    weights, first_item = net.tables.weight[product], product * n_retailers
    source, weight, trial = net.home[item], weights[retailer], np.bool_(False)
    leaving = cost_change(net, product, source, -weight, -net.lane[item, source])
    leaving += switch_cost(net, product, source, np.int64(-1), trial)

    # A far DC is worth a look only if it is much larger than this one, or this one is infeasible.
    own = product * len(net.fixed) + source
    crowded = 2 * net.size[own] if net.cost[own] < net.penalty else -1
    best, choice, rank, costed = -tolerance, (-1, -1, -1), 0, 0
    for dc in net.nearest[item]:
        lane = net.lane[item, dc]
        if lane == np.inf:
            break
        if dc == source:
            continue
        point = product * len(net.fixed) + dc
        if rank >= _SWAP_PARTNERS and net.size[point] <= crowded:
            continue
        change = leaving + cost_change(net, product, dc, weight, lane)
        if net.size[point] == 0:
            change += switch_cost(net, product, dc, np.int64(1), trial)
        costed += 1
        if change < best:
            best, choice = change, (dc, -1, -1)
        rank += net.size[point] > 0
        if rank > _SWAP_PARTNERS:
            continue

        for other in net.members[point, : net.size[point]]:
            its_weight = weights[other - first_item]
            exchange = cost_change(
                net, product, dc, weight - its_weight, lane - net.lane[other, dc]
            )
            costed += 1
            if net.lane[other, source] < np.inf:
                difference = net.lane[other, source] - net.lane[item, source]
                change = exchange + cost_change(
                    net, product, source, its_weight - weight, difference
                )
                if change < best:
                    best, choice = change, (dc, other, source)
            tried = 0
            for third in net.nearest[other]:
                if max(rank - 1, tried) >= _EJECTION_PARTNERS or net.lane[other, third] == np.inf:
                    break
                if third != source and third != dc and net.size[point - dc + third] > 0:
                    tried += 1
                    joining = cost_change(net, product, third, its_weight, net.lane[other, third])
                    if leaving + exchange + joining < best:
                        best, choice = leaving + exchange + joining, (dc, other, third)
            costed += tried
    agenda.counters[1] += costed
    return choice
