"""The best set of retailers for one stock point at given prices, found exactly.

A set with weight W and transport g is worth min(a + b·g) − profit, over the table's lines for W.
For one b this is a knapsack over W, and the knapsack's value is concave in b. So a group of lines
is bounded by a chord between its least and greatest b: first with the knapsack's linear
relaxation, then by dynamic programming over the retailers that the relaxation leaves undecided.
Lines that cannot beat the best set are dropped, and the rest are split until none is left.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import inner, lean
from locinv.models.tables import Tables

OUT, FREE, IN = 0, 1, 2
States = NDArray[np.int8]

_MAX_DEPTH = 80
_CHEAP_PROGRAM = 6_000
_NARROW_SPREAD = 0.12


class Knapsack(NamedTuple):
    """One stock point's pricing problem. Sets must weigh from `lightest` to `heaviest`."""

    point: int
    weight: Ints
    transport: Floats
    profit: Floats
    state: States
    lightest: int
    heaviest: int


@lean
def set_value(tables: Tables, sack: Knapsack, members: Bools) -> float:
    """The value of one set; inf if it breaks a restriction."""
    weight, transport, profit = 0, 0.0, 0.0
    for i in range(len(members)):
        if sack.state[i] == (OUT if members[i] else IN):
            return np.inf
        if members[i]:
            weight += sack.weight[i]
            transport += sack.transport[i]
            profit += sack.profit[i]
    cost = np.inf
    if sack.lightest <= weight <= sack.heaviest:
        cell = tables.first[sack.point] + weight
        for line in range(tables.start[cell], tables.start[cell + 1]):
            cost = min(cost, tables.a[line] + tables.b[line] * transport)
    return cost - profit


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
            _relax(sack, state, ends[side], order, weights[first:end], bounds[side, first:end])
        end, leader = _sift(tables, lines, weights, bounds, first, end, ends, best - slack)
        if end == first:
            continue

        side = int(tables.b[lines[leader]] - ends[0] > ends[1] - tables.b[lines[leader]])
        for overshoot in range(2):
            _fill_greedily(
                sack, state, ends[side], items[side, :count], weights[leader], overshoot, trial
            )
            best = _keep_better(tables, sack, trial, best, chosen)
        _decide_items(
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

        core, settled, reach = _core(sack, state)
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
                _program(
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
                _trace_back(sack, state, core, taken[side], weights[leader] - settled, trial)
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
    _, settled, reach = _core(sack, sack.state)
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


@inner
def _core(sack: Knapsack, state: States) -> tuple[Ints, int, int]:
    """The undecided retailers, the weight of those taken, and the weight of the undecided."""
    core = np.empty(len(state), dtype=np.int64)
    count, settled, reach = 0, 0, 0
    for i in range(len(state)):
        if state[i] == IN:
            settled += sack.weight[i]
        elif state[i] == FREE:
            core[count] = i
            count += 1
            reach += sack.weight[i]
    return core[:count], settled, reach


@lean
def _slope_range(b: Floats, lines: NDArray[np.int32]) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for line in lines:
        least, most = min(least, b[line]), max(most, b[line])
    return least, most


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
def _relax(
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
def _fill_greedily(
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


@lean
def _keep_better(tables: Tables, sack: Knapsack, trial: Bools, best: float, chosen: Bools) -> float:
    value = set_value(tables, sack, trial)
    if value < best:
        for i in range(len(trial)):
            chosen[i] = trial[i]
    return min(value, best)


@inner
def _decide_items(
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
    _, settled, _ = _core(sack, state)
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


@inner
def _program(
    sack: Knapsack,
    state: States,
    core: Ints,
    b: float,
    settled: int,
    weights: NDArray[np.int32],
    taken: Bools,
    bounds: Floats,
) -> None:
    """The exact knapsack value at each of `weights`; `taken` records the choices."""
    width = taken.shape[1]
    value, following = np.full(width, np.inf), np.full(width, np.inf)
    value[0] = 0.0
    for i in range(len(state)):
        if state[i] == IN:
            value[0] += b * sack.transport[i] - sack.profit[i]
    top = 1
    for row in range(len(core)):
        i = core[row]
        own, step = b * sack.transport[i] - sack.profit[i], min(sack.weight[i], width)
        top = min(width, top + step)
        for weight in range(step):
            following[weight], taken[row, weight] = value[weight], False
        without, result, choice = value[step:top], following[step:top], taken[row, step:top]
        for weight in range(top - step):
            including = value[weight] + own
            choice[weight] = including < without[weight]
            result[weight] = including if including < without[weight] else without[weight]
        value, following = following, value
    for position in range(len(weights)):
        weight = weights[position] - settled
        bounds[position] = value[weight] if 0 <= weight < width else np.inf


@lean
def _trace_back(
    sack: Knapsack, state: States, core: Ints, taken: Bools, weight: int, trial: Bools
) -> None:
    for i in range(len(state)):
        trial[i] = state[i] == IN
    for row in range(len(core) - 1, -1, -1):
        if taken[row, weight]:
            trial[core[row]] = True
            weight -= sack.weight[core[row]]
