"""Listing every column that a solution below some cost can use. For one product only."""

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import entry
from locinv.models.problem import Problem
from locinv.models.tables import Tables
from locinv.solvers.exact.price.fixing import set_thresholds
from locinv.solvers.exact.price.knapsack import FREE, IN, set_value
from locinv.solvers.exact.price.node import Node
from locinv.solvers.exact.price.outline import promising_weights
from locinv.solvers.exact.price.partitioning import Choices
from locinv.solvers.exact.price.pricing import Market, Priced, Pricer, knapsack_at

_LARGEST_PROGRAM = 8_000_000
_STEPS_PER_COLUMN = 400


def list_choices(
    pricer: Pricer, node: Node, priced: Priced, ceiling: float, limit: int
) -> Choices | None:
    """The columns of all the node's solutions below `ceiling`; None if more than `limit`."""
    thresholds = set_thresholds(pricer, node, priced, ceiling)
    market = pricer.market(node, priced.prices)
    dcs, members = np.empty(limit, dtype=np.int64), np.empty((limit, node.state.shape[1]), bool)
    count = 0
    for dc in np.flatnonzero(node.heaviest >= 0):
        pricer.checkpoint()
        found = _list_sets(pricer.tables, market, dc, thresholds[dc], members[count:])
        if found < 0:
            return None
        dcs[count : count + found] = dc
        count += found
    return _with_true_costs(pricer.problem, node, dcs[:count], members[:count])


def _with_true_costs(problem: Problem, node: Node, dcs: Ints, members: Bools) -> Choices:
    """Cost the sets without the table, which may only bound them, and add the empty choices."""
    costs: Floats = problem.fixed[dcs]
    for dc in np.unique(dcs):
        sets = members[own := dcs == dc]
        loads = problem.demands[0].loads_of_sets(sets)
        costs[own] += problem.stock_points[0, dc].costs(loads, sets @ problem.transport[0, dc])
    kept = np.isfinite(costs) & members.any(axis=1)
    idle = np.flatnonzero(problem.forced_open & ~node.must_use)
    closed = np.flatnonzero(~node.must_open)
    return Choices(
        dc=np.concatenate([dcs[kept], idle, closed]),
        members=np.pad(members[kept], ((0, len(idle) + len(closed)), (0, 0))),
        opens=np.arange(kept.sum() + len(idle) + len(closed)) < kept.sum() + len(idle),
        cost=np.concatenate([costs[kept], problem.fixed[idle], np.zeros(len(closed))]),
    )


@entry
def _list_sets(tables: Tables, market: Market, point: int, threshold: float, out: Bools) -> int:
    """Write the point's sets below `threshold` to `out` and count them; -1 if too many."""
    sack = knapsack_at(market, point, market.lightest[point], market.heaviest[point])
    low, high = promising_weights(market.outline, sack, threshold)
    n, b, start = len(sack.weight), 1.0, tables.start[tables.first[point] :]
    for total in range(max(low, 1), high + 1):
        for line in range(start[total], start[total + 1]):
            b = min(b, tables.b[line])
    members, core = np.empty(n, dtype=np.bool_), np.empty(n, dtype=np.int64)
    own, depth, weight, value, cheapest = np.empty(n), 0, 0, 0.0, np.inf
    for i in range(n):
        members[i], own[i] = sack.state[i] == IN, b * sack.transport[i] - sack.profit[i]
        weight, value = weight + sack.weight[i] * members[i], value + own[i] * members[i]
        if sack.state[i] == FREE:
            core[depth] = i
            depth += 1
        if sack.state[i] and sack.weight[i] > 0:
            cheapest = min(cheapest, sack.transport[i] / sack.weight[i])
    if high < max(low, weight):
        return 0
    if (depth + 1) * (high + 1) > _LARGEST_PROGRAM:
        return -1

    # ahead[d, w] is at most what deciding core[d:] can add to a set of weight w.
    ahead = np.full((depth + 1, high + 1), np.inf)
    for total in range(low, high + 1):
        for line in range(start[total], start[total + 1]):
            rest = (tables.b[line] - b) * cheapest * total if total else -np.inf
            ahead[depth, total] = min(ahead[depth, total], tables.a[line] + rest)
    for level in range(depth - 1, -1, -1):
        i = core[level]
        for total in range(high + 1):
            ahead[level, total] = ahead[level + 1, total]
        for total in range(high + 1 - sack.weight[i]):
            including = own[i] + ahead[level + 1, total + sack.weight[i]]
            ahead[level, total] = min(ahead[level, total], including)

    count, level = 0, 0
    for _ in range(_STEPS_PER_COLUMN * len(out) + 1):
        if weight <= high and value + ahead[level, weight] < threshold:
            if level < depth:
                level += 1
                continue
            if set_value(tables, sack, members) < threshold:
                if count == len(out):
                    return -1
                for i in range(n):
                    out[count, i] = members[i]
                count += 1
        # Back up to the last retailer that was left out, and take it instead.
        while level > 0 and members[core[level - 1]]:
            level -= 1
            members[core[level]] = False
            weight, value = weight - sack.weight[core[level]], value - own[core[level]]
        if level == 0:
            return count
        i = core[level - 1]
        members[i], weight, value = True, weight + sack.weight[i], value + own[i]
    return -1
