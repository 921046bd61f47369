"""A solution that compiled code changes one retailer at a time, with broken limits penalised.

An item is a product and a retailer: product × n_retailers + retailer.
"""

from typing import NamedTuple

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import lean
from locinv.models.problem import Problem
from locinv.models.tables import Tables, dearest_inventory, feasible_weights, point_cost


class Network(NamedTuple):
    # The data.
    tables: Tables
    lane: Floats
    """Item × DC: the transport cost, or inf where not allowed."""
    nearest: Ints
    """Item × rank: DCs from the cheapest lane to the dearest."""
    fixed: Floats
    counts_dc: Bools
    """Product × DC: whether opening the DC counts towards the product's `max_dcs`."""
    counts_use: bool
    max_dcs: Ints
    feasible_weights: Ints
    """Stock point × (least, greatest)."""
    penalty: float
    penalty_per_weight: Floats
    # The decisions, and sums over them.
    home: Ints
    slot: Ints
    members: Ints
    size: Ints
    weight: Ints
    transport: Floats
    cost: Floats
    dc_size: Ints
    """Items served, plus one where the DC is forced open."""
    counted: Ints


def empty_network(problem: Problem, tables: Tables) -> Network:
    n_points, n_items = len(tables.capacity), problem.demand.size
    lane = np.where(problem.allowed, problem.transport, np.inf).transpose(0, 2, 1)
    lane = np.ascontiguousarray(lane).reshape(n_items, -1)
    counts_dc = problem.eligible & problem.limit_counts_eligible
    transport = problem.transport.sum(axis=2).max()
    penalty = 4 * (dearest_inventory(tables).max() + problem.fixed.max() + transport) or 1.0
    return Network(
        tables=tables,
        lane=lane,
        nearest=np.argsort(lane, axis=1, kind="stable"),
        fixed=problem.fixed,
        counts_dc=counts_dc,
        counts_use=not problem.limit_counts_eligible,
        max_dcs=problem.max_dcs,
        feasible_weights=feasible_weights(tables),
        penalty=float(penalty),
        penalty_per_weight=penalty / np.maximum(tables.weight.mean(axis=1), 1),
        home=np.full(n_items, -1),
        slot=np.zeros(n_items, dtype=np.int64),
        members=np.zeros((n_points, problem.n_retailers), dtype=np.int64),
        size=np.zeros(n_points, dtype=np.int64),
        weight=np.zeros(n_points, dtype=np.int64),
        transport=np.zeros(n_points),
        cost=np.zeros(n_points),
        dc_size=problem.forced_open.astype(np.int64),
        counted=(counts_dc & problem.forced_open).sum(axis=1),
    )


@lean
def penalised_cost(net: Network, product: int, point: int, weight: int, transport: float) -> float:
    cost = point_cost(net.tables, point, weight, transport)
    if cost < np.inf:
        return cost
    excess = max(
        net.feasible_weights[point, 0] - weight, weight - net.feasible_weights[point, 1], 0
    )
    return net.penalty + transport + net.penalty_per_weight[product] * excess


@lean
def cost_change(net: Network, product: int, dc: int, weight: int, transport: float) -> float:
    """The change in a stock point's cost if it gains this weight and transport."""
    point = product * len(net.fixed) + dc
    weight, transport = net.weight[point] + weight, net.transport[point] + transport
    return penalised_cost(net, product, point, weight, transport) - net.cost[point]


@lean
def switch_cost(net: Network, product: int, dc: int, step: int, commit: bool) -> float:
    """The fixed cost and `max_dcs` penalty of a DC gaining (step 1) or losing (-1) an item."""
    n_products, edge = len(net.max_dcs), int(step < 0)
    dc_flips = net.dc_size[dc] == edge
    change = net.fixed[dc] * step * dc_flips
    if net.size[product * len(net.fixed) + dc] == edge:
        for other in range(n_products):
            if (dc_flips and net.counts_dc[other, dc]) or (net.counts_use and other == product):
                if net.counted[other] + 1 - edge > net.max_dcs[other]:
                    change += 4 * net.penalty * step
                net.counted[other] += step * commit
    return change


@lean
def move(net: Network, item: int, target: int) -> float:
    """Give an item to a DC, or to none if `target` is -1. Returns the change in cost."""
    product, retailer = divmod(item, net.members.shape[1])
    change = 0.0
    for dc, step in ((net.home[item], -1), (target, 1)):
        if dc < 0:
            continue
        point = product * len(net.fixed) + dc
        change += switch_cost(net, product, dc, step, np.bool_(True)) - net.cost[point]
        if step > 0:
            net.slot[item] = net.size[point]
            net.members[point, net.size[point]] = item
        else:
            last = net.members[point, net.size[point] - 1]
            net.members[point, net.slot[item]], net.slot[last] = last, net.slot[item]
        net.size[point] += step
        net.dc_size[dc] += step
        net.weight[point] += step * net.tables.weight[product, retailer]
        net.transport[point] += step * net.lane[item, dc]
        if net.size[point] == 0:
            net.transport[point] = 0.0
        net.cost[point] = penalised_cost(
            net, product, point, net.weight[point], net.transport[point]
        )
        change += net.cost[point]
    net.home[item] = target
    return change


@lean
def total_cost(net: Network) -> float:
    total = 0.0
    for cost in net.cost:
        total += cost
    for dc in range(len(net.fixed)):
        total += net.fixed[dc] * (net.dc_size[dc] > 0)
    for product in range(len(net.max_dcs)):
        total += 4 * net.penalty * max(net.counted[product] - net.max_dcs[product], 0)
    return total


@lean
def adopt(net: Network, homes: Ints) -> None:
    for item in range(len(homes)):
        if net.home[item] != homes[item]:
            move(net, item, homes[item])
