"""The best set of retailers for one stock point at given prices, found exactly.

A set with weight W and transport g is worth min(a + b·g) − profit, over the table's lines for W.
For one b this is a knapsack over W, and the knapsack's value is concave in b. So a group of lines
is bounded by a chord between its least and greatest b: first with the knapsack's linear
relaxation, then by dynamic programming over the retailers that the relaxation leaves undecided.
Lines that cannot beat the best set are dropped, and the rest are split until none is left.
"""

import numpy as np
from numpy.typing import NDArray

from locinv.models.arrays import Bools, Floats
from locinv.models.compiled import inner, lean
from locinv.models.tables import Tables
from locinv.solvers.exact.price.greedy import decide_items, fill_greedily, relax, sort_by_ratio
from locinv.solvers.exact.price.knapsack import (
    Knapsack,
    set_value,
    undecided,
)
from locinv.solvers.exact.price.program import fill_program, trace_back

_MAX_DEPTH = 80
_CHEAP_PROGRAM = 6_000
_NARROW_SPREAD = 0.12


@inner
def best_set(
    tables: Tables, sack: Knapsack, best: float, slack: float, any_will_do: bool, chosen: Bools
) -> float:
    """Lower `best` to the least value of any set, to within `slack`; that set goes in `chosen`.

    With `any_will_do`, stop at the first set below `best`.
    """
    n = len(sack.weight)
    lines, weights = _lines_in_reach(tables, sack)
    states = np.empty((_MAX_DEPTH, n), dtype=np.int8)
    spans = np.empty((_MAX_DEPTH, 2), dtype=np.int64)
    bounds = np.empty((2, len(lines)))
    ratios, items, trial = np.empty((2, n)), np.empty((2, n), dtype=np.int64), np.empty(n, np.bool_)
    typical = sack.weight.sum() / n
    for i in range(n):
        states[0, i] = sack.state[i]
    spans[0, 0], spans[0, 1] = 0, len(lines)
    depth, entry = int(len(lines) > 0), best

    while depth > 0 and not (any_will_do and best < entry):
        depth -= 1
        first, end, state = spans[depth, 0], spans[depth, 1], states[depth]
        ends = _slope_range(tables.b, lines[first:end])
        sides = 1 if ends[0] == ends[1] else 2
        count = 0
        for side in range(sides):
            count = sort_by_ratio(sack, state, ends[side], ratios[side], items[side])
            order = items[side, :count]
            relax(sack, state, ends[side], order, weights[first:end], bounds[side, first:end])
        end, leader = _sift(tables, lines, weights, bounds, first, end, ends, best - slack)
        if end == first:
            continue

        side = int(tables.b[lines[leader]] - ends[0] > ends[1] - tables.b[lines[leader]])
        for overshoot in range(2):
            fill_greedily(
                sack, state, ends[side], items[side, :count], weights[leader], overshoot, trial
            )
            best = _keep_better(tables, sack, trial, best, chosen)
        decide_items(
            tables,
            sack,
            state,
            ends,
            ratios,
            items,
            count,
            lines[first:end],
            weights[first:end],
            weights[leader],
            best - slack,
        )

        core, settled, reach = undecided(sack, state)
        width = min(weights[end - 1] - settled, reach) + 1
        if width <= 0:
            continue
        wide = (
            weights[end - 1] - weights[first] > typical
            or ends[1] - ends[0] > _NARROW_SPREAD * ends[1]
        )
        if not wide or len(core) * width <= _CHEAP_PROGRAM:
            taken = np.empty((sides, len(core), width), dtype=np.bool_)
            for side in range(sides):
                fill_program(
                    sack,
                    state,
                    core,
                    ends[side],
                    settled,
                    weights[first:end],
                    taken[side],
                    bounds[side, first:end],
                )
            end, leader = _sift(tables, lines, weights, bounds, first, end, ends, best - slack)
            if end == first:
                continue
            for side in range(sides):
                trace_back(sack, state, core, taken[side], weights[leader] - settled, trial)
                best = _keep_better(tables, sack, trial, best, chosen)
            if sides == 1:
                continue
            end, leader = _sift(tables, lines, weights, bounds, first, end, ends, best - slack)
            if end == first:
                continue

        # The half with the most promising line goes on top.
        middle = (first + end + 1) // 2
        halves = (
            ((middle, end), (first, middle))
            if leader < middle
            else ((first, middle), (middle, end))
        )
        for half in halves:
            if half[0] < half[1]:
                spans[depth, 0], spans[depth, 1] = half
                for i in range(n):
                    states[depth, i] = state[i]
                depth += 1
    return best


@inner
def _lines_in_reach(tables: Tables, sack: Knapsack) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The lines for every weight that a set may have, and those weights, lightest first."""
    _, settled, reach = undecided(sack, sack.state)
    low, high = max(sack.lightest, settled), min(sack.heaviest, settled + reach)
    start = tables.start[tables.first[sack.point] :]
    count = start[high + 1] - start[low] if low <= high else 0
    lines, weights = np.empty(count, dtype=np.int32), np.empty(count, dtype=np.int32)
    position = 0
    for weight in range(low, high + 1):
        for line in range(start[weight], start[weight + 1]):
            lines[position], weights[position] = line, weight
            position += 1
    return lines, weights


@lean
def _slope_range(b: Floats, lines: NDArray[np.int32]) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for line in lines:
        least, most = min(least, b[line]), max(most, b[line])
    return least, most


@lean
def _sift(
    tables: Tables,
    lines: NDArray[np.int32],
    weights: NDArray[np.int32],
    bounds: Floats,
    first: int,
    end: int,
    ends: tuple[float, float],
    threshold: float,
) -> tuple[int, int]:
    """Keep the lines whose chord bound is below `threshold`; returns the new end and the best."""
    a, b = tables.a, tables.b
    other = int(ends[1] > ends[0])
    spread = max(ends[1] - ends[0], 1e-300)
    kept, leader, lowest = first, first, np.inf
    for position in range(first, end):
        line, left, right = lines[position], bounds[0, position], bounds[other, position]
        bound = a[line] + left + (right - left) * ((b[line] - ends[0]) / spread)
        if bound < threshold:  # False for the NaN of a weight that no set has
            if bound < lowest:
                leader, lowest = kept, bound
            lines[kept], weights[kept] = line, weights[position]
            bounds[0, kept], bounds[other, kept] = left, right
            kept += 1
    return kept, leader


@lean
def _keep_better(tables: Tables, sack: Knapsack, trial: Bools, best: float, chosen: Bools) -> float:
    value = set_value(tables, sack, trial)
    if value < best:
        for i in range(len(trial)):
            chosen[i] = trial[i]
    return min(value, best)
