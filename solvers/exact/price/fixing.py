"""Reduced-cost fixing: rule out each choice that alone lifts the bound to the cutoff."""

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import entry, inner
from locinv.models.tables import Tables
from locinv.solvers.exact.price.best_set import best_set
from locinv.solvers.exact.price.knapsack import FREE, IN, OUT
from locinv.solvers.exact.price.node import Node
from locinv.solvers.exact.price.outline import promising_weights
from locinv.solvers.exact.price.pricing import Market, Priced, Pricer, knapsack_at


def fix_by_reduced_cost(pricer: Pricer, node: Node, priced: Priced, cutoff: float) -> None:
    """Restrict the node, losing no solution that costs less than `cutoff`."""
    room = cutoff - priced.bound
    thresholds, slack = set_thresholds(pricer, node, priced, cutoff), pricer.slack(priced.prices)
    rise = _rise_if_flipped(node, priced)
    node.may_open &= priced.is_open | (rise < room)
    node.must_open |= priced.is_open & (rise >= room)

    n_products = pricer.problem.n_products
    node.must_use |= np.tile(node.must_open, n_products) & (-priced.point_value >= room)
    points = np.flatnonzero((node.heaviest >= 0) & np.tile(node.may_open, n_products))
    market = pricer.market(node, priced.prices)
    pricer.for_points(
        _probe_points, points, pricer.tables, market, thresholds, slack, node.must_use
    )


def set_thresholds(pricer: Pricer, node: Node, priced: Priced, cutoff: float) -> Floats:
    """By stock point: no solution below `cutoff` uses a set whose value reaches this."""
    opening = np.where(priced.is_open, 0, _rise_if_flipped(node, priced))
    room = np.tile(cutoff - priced.bound - opening, pricer.problem.n_products)
    return (
        priced.point_value + room - pricer.use_charge(priced.prices) + pricer.slack(priced.prices)
    )


def _rise_if_flipped(node: Node, priced: Priced) -> Floats:
    """How much the bound rises if an open DC of the relaxation closes, or a closed one opens."""
    value, optional = priced.dc_value, node.may_open & ~node.must_open
    count = priced.is_open.sum()
    next_in = value[optional & ~priced.is_open].min(initial=np.inf)
    next_out = value[optional & priced.is_open].max(initial=-np.inf)
    if count > node.fewest_open:
        next_in = min(next_in, 0.0)
    if count < node.most_open:
        next_out = max(next_out, 0.0)
    return np.where(optional, np.where(priced.is_open, next_in - value, value - next_out), np.inf)


@entry
def _probe_points(
    points: Ints, tables: Tables, market: Market, thresholds: Floats, slack: float, must_use: Bools
) -> None:
    """Keep only the weights and retailers that occur in a set below the point's threshold."""
    found = np.zeros(market.state.shape[1], dtype=np.bool_)
    for point in points:
        threshold = thresholds[point]
        # Row 0 marks retailers seen outside such a set, row 1 those seen inside one.
        seen = np.zeros((2, len(found)), dtype=np.bool_)
        sack = knapsack_at(market, point, market.lightest[point], market.heaviest[point])
        low, high = promising_weights(market.outline, sack, threshold)
        weight = _witness(tables, market, point, low, high, threshold, slack, found, seen)
        if weight < 0:
            market.heaviest[point] = -1
            continue

        known = weight
        while high - known > known // 16:
            middle = (known + high) // 2 + 1
            heavier = _witness(tables, market, point, middle, high, threshold, slack, found, seen)
            known, high = (heavier, high) if heavier >= 0 else (known, middle - 1)
        known = weight
        while must_use[point] and known - low > known // 16:
            middle = (known + low) // 2
            lighter = _witness(tables, market, point, low, middle, threshold, slack, found, seen)
            known, low = (lighter, low) if lighter >= 0 else (known, middle + 1)
        market.lightest[point], market.heaviest[point] = low, high

        state = market.state[point]
        for i in range(len(state)):
            for inside in range(1 - must_use[point], 2):
                if state[i] == FREE and not seen[inside, i]:
                    state[i] = IN if inside else OUT
                    fits = _witness(tables, market, point, low, high, threshold, slack, found, seen)
                    state[i] = FREE if fits >= 0 else OUT if inside else IN


@inner
def _witness(
    tables: Tables,
    market: Market,
    point: int,
    low: int,
    high: int,
    threshold: float,
    slack: float,
    found: Bools,
    seen: Bools,
) -> int:
    """The weight of some set from `low` to `high` that is below the threshold, or -1."""
    sack = knapsack_at(market, point, low, high)
    if best_set(tables, sack, threshold, slack, np.bool_(True), found) >= threshold:
        return -1
    weight = 0
    for i in range(len(found)):
        seen[int(found[i]), i] = True
        weight += sack.weight[i] * found[i]
    return weight
