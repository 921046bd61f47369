"""The fractional knapsack: its bound, its greedy sets, and the retailers that it settles."""

import numpy as np
from numpy.typing import NDArray

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import inner, lean
from locinv.models.tables import Tables
from locinv.solvers.exact.price.knapsack import (
    FREE,
    IN,
    OUT,
    Knapsack,
    States,
    undecided,
)


@lean
def sort_by_ratio(sack: Knapsack, state: States, b: float, ratios: Floats, items: Ints) -> int:
    """Sort the undecided retailers that weigh something by value per weight; returns how many."""
    count = 0
    for i in range(len(state)):
        if state[i] == FREE and sack.weight[i] > 0:
            ratios[count] = (b * sack.transport[i] - sack.profit[i]) / sack.weight[i]
            items[count] = i
            count += 1
    # Shell sort: in place, and far quicker to compile than np.argsort.
    for stride in (701, 301, 132, 57, 23, 10, 4, 1):
        for position in range(stride, count):
            ratio, item = ratios[position], items[position]
            while position >= stride and ratios[position - stride] > ratio:
                ratios[position], items[position] = (
                    ratios[position - stride],
                    items[position - stride],
                )
                position -= stride
            ratios[position], items[position] = ratio, item
    return count


@lean
def relax(
    sack: Knapsack, state: States, b: float, order: Ints, weights: NDArray[np.int32], bounds: Floats
) -> None:
    """The fractional knapsack's value at each of the ascending `weights`."""
    weight, value = 0, 0.0
    for i in range(len(state)):
        own = b * sack.transport[i] - sack.profit[i]
        if state[i] == IN or (state[i] == FREE and sack.weight[i] == 0 and own < 0):
            weight += sack.weight[i]
            value += own
    position = 0
    while position < len(weights) and weights[position] <= weight:
        bounds[position] = value if weights[position] == weight else np.inf
        position += 1
    for i in order:
        if position == len(weights):
            return
        own = b * sack.transport[i] - sack.profit[i]
        ratio, full = own / sack.weight[i], weight + sack.weight[i]
        while position < len(weights) and weights[position] <= full:
            bounds[position] = value + ratio * (weights[position] - weight)
            position += 1
        weight, value = full, value + own
    bounds[position:] = np.inf


@lean
def fill_greedily(
    sack: Knapsack, state: States, b: float, order: Ints, target: int, overshoot: int, trial: Bools
) -> None:
    weight = 0
    for i in range(len(state)):
        gains = sack.weight[i] == 0 and b * sack.transport[i] < sack.profit[i]
        trial[i] = state[i] == IN or (state[i] == FREE and gains)
        weight += sack.weight[i] * trial[i]
    for i in order:
        if weight + sack.weight[i] * (1 - overshoot) > target:
            return
        trial[i] = True
        weight += sack.weight[i]


@inner
def decide_items(
    tables: Tables,
    sack: Knapsack,
    state: States,
    ends: tuple[float, float],
    ratios: Floats,
    items: Ints,
    count: int,
    lines: NDArray[np.int32],
    weights: NDArray[np.int32],
    target: int,
    threshold: float,
) -> None:
    """Settle each retailer whose other choice alone would lift every line to `threshold`.

    Weight is priced, at each end of the chord, by the ratio where the greedy fill meets `target`.
    """
    _, settled, _ = undecided(sack, state)
    price, floor = np.zeros(2), np.zeros(2)
    for side in range(2):
        row, weight = side * int(ends[1] > ends[0]), settled
        for position in range(count):
            price[side] = ratios[row, position]
            weight += sack.weight[items[row, position]]
            if weight >= target:
                break
        for i in range(len(state)):
            reduced = ends[side] * sack.transport[i] - sack.profit[i] - price[side] * sack.weight[i]
            if state[i] == IN or (state[i] == FREE and reduced < 0):
                floor[side] += reduced

    lowest, spread = np.inf, max(ends[1] - ends[0], 1e-300)
    for position in range(len(lines)):
        line = lines[position]
        left = floor[0] + price[0] * weights[position]
        right = floor[1] + price[1] * weights[position]
        share = (tables.b[line] - ends[0]) / spread
        lowest = min(lowest, tables.a[line] + left + (right - left) * share)

    room = max(threshold - lowest, 0.0)
    for i in range(len(state)):
        if state[i] == FREE:
            left = ends[0] * sack.transport[i] - sack.profit[i] - price[0] * sack.weight[i]
            right = ends[1] * sack.transport[i] - sack.profit[i] - price[1] * sack.weight[i]
            if min(left, right) > room:
                state[i] = OUT
            elif max(left, right) < -room:
                state[i] = IN
