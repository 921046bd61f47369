"""A coarse floor under each table, which rules out most weights before any line is read."""

from typing import NamedTuple

import numpy as np

from locinv.models.arrays import Floats, Ints
from locinv.models.compiled import entry, inner
from locinv.models.tables import Tables
from locinv.solvers.exact.price.greedy import sort_by_ratio
from locinv.solvers.exact.price.knapsack import IN, OUT, Knapsack

_BLOCK = 32


class Outline(NamedTuple):
    """Within block j of a point, a ≥ height + slope × (weight − j × block size)."""

    first: Ints
    height: Floats
    slope: Floats
    least_b: Floats


def outline_of(tables: Tables) -> Outline:
    blocks = tables.capacity // _BLOCK + 1
    total = int(blocks.sum())
    outline = Outline(
        np.cumsum(blocks) - blocks, np.full(total, np.inf), np.zeros(total), np.ones(len(blocks))
    )
    _trace(tables, outline)
    return outline


@entry
def _trace(tables: Tables, outline: Outline) -> None:
    for point in range(len(tables.capacity)):
        start = tables.start[tables.first[point] :]
        for left in range(0, tables.capacity[point] + 1, _BLOCK):
            right = min(left + _BLOCK - 1, tables.capacity[point])
            block, slope = outline.first[point] + left // _BLOCK, 0.0
            if start[left] < start[left + 1] and start[right] < start[right + 1]:
                slope = (tables.a[start[right]] - tables.a[start[left]]) / max(right - left, 1)
            outline.slope[block] = slope
            for weight in range(left, right + 1):
                for line in range(start[weight], start[weight + 1]):
                    height = tables.a[line] - slope * (weight - left)
                    outline.height[block] = min(outline.height[block], height)
                    if weight > 0:
                        outline.least_b[point] = min(outline.least_b[point], tables.b[line])


@inner
def promising_weights(outline: Outline, sack: Knapsack, threshold: float) -> tuple[int, int]:
    """A range that holds the weight of every set whose value is below `threshold`."""
    n, b = len(sack.weight), outline.least_b[sack.point]
    ratios, items = np.empty(n), np.empty(n, dtype=np.int64)
    count = sort_by_ratio(sack, sack.state, b, ratios, items)
    weight, value = 0, 0.0
    for i in range(n):
        if sack.state[i] == IN:
            weight += sack.weight[i]
            value += b * sack.transport[i] - sack.profit[i]
        elif sack.state[i] != OUT and sack.weight[i] == 0:
            value += min(b * sack.transport[i] - sack.profit[i], 0.0)

    # Sets that weigh nothing have b = 0, so they are never ruled out here.
    low, high = (0, 0) if weight == sack.lightest == 0 else (sack.heaviest + 1, -1)
    position = 0
    for block in range(max(weight, sack.lightest) // _BLOCK, sack.heaviest // _BLOCK + 1):
        left = block * _BLOCK
        while position < count and weight + sack.weight[items[position]] < left:
            weight += sack.weight[items[position]]
            value += ratios[position] * sack.weight[items[position]]
            position += 1
        if position == count and weight < left:
            break
        # The fractional knapsack is convex in the weight, so it lies above this tangent.
        ratio = ratios[position] if position < count else 0.0
        index = outline.first[sack.point] + block
        floor = outline.height[index] + value + ratio * (left - weight)
        if floor + min(0.0, (outline.slope[index] + ratio) * (_BLOCK - 1)) < threshold:
            low, high = min(low, left), left + _BLOCK - 1
    return max(low, sack.lightest), min(high, sack.heaviest)
