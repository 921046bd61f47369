"""Ruin and recreate under annealing, after Christiaens & Vanden Berghe (2020).

Their string removal and greedy insertion with blinks are extended by the DCs' inventory costs,
and by moves that start a route at another DC or hand a whole route over to one.
"""

import math

import numpy as np

from locinv.models.arrays import Floats, Ints
from locinv.models.compiled import entry
from locinv.models.tables import Tables, point_cost
from locinv.solvers.heuristics.random_stream import Stream, below, uniform
from locinv.solvers.heuristics.route_search.network import DC, LOAD, SIZE, STOPS, Network

# The numbers that `anneal` carries from one slice to the next.
TEMPERATURE, COOLING, PENALTY, BEST_COST = range(4)

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_BLINK = 0.02
_NEW_ROUTE = 0.05
_HAND_OVER = 0.05
_PENALTY_PERIOD = 25


@entry
def _copy(source: Ints, count: int, target: Ints) -> int:
    """Copy the first `count` routes without the empty ones; returns how many are left."""
    kept = 0
    for r in range(count):
        if source[r, SIZE] > 0:
            for column in range(STOPS + source[r, SIZE]):
                target[kept, column] = source[r, column]
            kept += 1
    target[kept, SIZE] = 0
    return kept


@entry
def _dc_cost(net: Network, tables: Tables, k: int, load: int, penalty: float) -> float:
    excess = load - tables.capacity[k]
    if excess > 0 and load > 0:
        return net.full_cost[k] + penalty * (0.1 + excess / net.mean_weight)
    return min(point_cost(tables, k, load, 0.0), net.forbidden)


@entry
def _price(
    net: Network, tables: Tables, plan: Ints, count: int, loads: Ints, penalty: float
) -> tuple[float, bool]:
    """The plan's cost with penalties, and whether a DC is overloaded."""
    arcs, n = net.arcs, len(net.weight)
    cost, routes, overloaded = 0.0, 0, False
    loads[:] = -1
    for r in range(count):
        if plan[r, SIZE] > 0:
            k = plan[r, DC]
            loads[k] = max(loads[k], 0) + plan[r, LOAD]
            routes += 1
            last = n + k
            for column in range(STOPS, STOPS + plan[r, SIZE]):
                cost += arcs[last, plan[r, column]]
                last = plan[r, column]
            cost += arcs[last, n + k]
    for k in range(len(loads)):
        if loads[k] >= 0:
            cost += net.fixed[k] + _dc_cost(net, tables, k, loads[k], penalty)
            overloaded |= loads[k] > tables.capacity[k]
    cost += routes * net.route_cost + max(0, routes - net.vehicles) * net.forbidden
    return cost, overloaded


@entry
def _ruin(
    net: Network, plan: Ints, count: int, route_of: Ints, removed: Ints, stream: Stream
) -> int:
    """Remove a string from each of a few routes near one retailer; returns how many stops."""
    weight, neighbours = net.weight, net.neighbours
    for r in range(count):
        for column in range(STOPS, STOPS + plan[r, SIZE]):
            route_of[plan[r, column]] = r
    longest = min(_LONGEST_STRING, len(weight) / count)
    strings = 1 + int(uniform(stream) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    centre, taken = below(stream, len(weight)), 0
    for rank in range(neighbours.shape[1]):
        r = route_of[neighbours[centre, rank]]
        if r < 0:
            continue
        size, position = plan[r, SIZE], 0
        while plan[r, STOPS + position] != neighbours[centre, rank]:
            position += 1
        length = min(size, 1 + int(uniform(stream) * min(size, longest + 1)))
        spared = 0
        if 1 < length < size and uniform(stream) < 0.5:
            spared = 1 + below(stream, size - length)
        span = length + spared
        earliest = max(0, position - span + 1)
        first = earliest + below(stream, min(position, size - span) - earliest + 1)
        gap = first + 1 + below(stream, length - 1)
        kept = 0
        for position in range(size):
            i = plan[r, STOPS + position]
            route_of[i] = -1
            if first <= position < first + span and not gap <= position < gap + spared:
                removed[taken] = i
                taken += 1
                plan[r, LOAD] -= weight[i]
            else:
                plan[r, STOPS + kept] = i
                kept += 1
        plan[r, SIZE] = kept
        strings -= 1
        if strings == 0:
            break
    return taken


@entry
def _order(net: Network, dcs: Ints, removed: Ints, taken: int, stream: Stream) -> None:
    """Sort at random, heaviest first, farthest first or nearest first."""
    rule, keys = below(stream, 11), np.empty(taken)
    for position in range(taken):
        i = removed[position]
        if rule < 4:
            key = uniform(stream)
        elif rule < 8:
            key = -net.weight[i] * (1 + 0.1 * uniform(stream))
        else:
            key = np.inf
            for k in dcs:
                key = min(key, net.arcs[len(net.weight) + k, i])
            key = key if rule == 10 else -key
        while position > 0 and keys[position - 1] > key:
            keys[position], removed[position] = keys[position - 1], removed[position - 1]
            position -= 1
        keys[position], removed[position] = key, i


@entry
def _recreate(
    net: Network,
    tables: Tables,
    dcs: Ints,
    plan: Ints,
    count: int,
    removed: Ints,
    taken: int,
    loads: Ints,
    penalty: float,
    stream: Stream,
) -> int:
    """Insert each removed retailer where it costs least, with the fixed costs of `dcs` sunk."""
    arcs, n, routes = net.arcs, len(net.weight), 0
    loads[:] = 0
    for r in range(count):
        loads[plan[r, DC]] += plan[r, LOAD]
        routes += plan[r, SIZE] > 0
    rise, paid = np.empty(len(loads)), np.empty(len(loads))
    for k in dcs:
        paid[k] = _dc_cost(net, tables, k, loads[k], penalty)
    _order(net, dcs, removed, taken, stream)
    for turn in range(taken):
        i = removed[turn]
        weight = net.weight[i]
        opening = net.route_cost + (net.forbidden if routes >= net.vehicles else 0.0)
        least, best_dc, best_route, best_column = np.inf, dcs[0], count, STOPS
        for k in dcs:
            rise[k] = _dc_cost(net, tables, k, loads[k] + weight, penalty) - paid[k]
            cost = rise[k] + opening + arcs[n + k, i] + arcs[i, n + k]
            if cost < least:
                least, best_dc = cost, k
        # A route that pays only with several stops would never be started greedily.
        if turn == 0 and routes < net.vehicles and uniform(stream) < _NEW_ROUTE:
            least, best_dc = -np.inf, dcs[below(stream, len(dcs))]
        for r in range(count):
            if plan[r, SIZE] == 0 or plan[r, LOAD] + weight > net.capacity:
                continue
            k, end = plan[r, DC], STOPS + plan[r, SIZE]
            before = n + k
            for column in range(STOPS, end + 1):
                after = plan[r, column] if column < end else n + k
                cost = rise[k] + arcs[before, i] + arcs[i, after] - arcs[before, after]
                if cost < least and uniform(stream) > _BLINK:
                    least, best_dc, best_route, best_column = cost, k, r, column
                before = after
        if best_route == count:
            plan[count, DC], plan[count, SIZE], plan[count, LOAD] = best_dc, 0, 0
            count += 1
            routes += 1
        for column in range(STOPS + plan[best_route, SIZE], best_column, -1):
            plan[best_route, column] = plan[best_route, column - 1]
        plan[best_route, best_column] = i
        plan[best_route, SIZE] += 1
        plan[best_route, LOAD] += weight
        loads[best_dc] += weight
        paid[best_dc] += rise[best_dc]
    return count


@entry
def _hand_over(net: Network, plan: Ints, r: int, k: int, scratch: Ints) -> None:
    """Give route r to DC k, which joins the ring of its stops where that costs least."""
    arcs, depot, size = net.arcs, len(net.weight) + k, plan[r, SIZE]
    least, first = np.inf, 0
    for position in range(size):
        before, after = plan[r, STOPS + (position - 1) % size], plan[r, STOPS + position]
        scratch[position] = after
        cost = arcs[before, depot] + arcs[depot, after] - arcs[before, after]
        if cost < least:
            least, first = cost, position
    for position in range(size):
        plan[r, STOPS + position] = scratch[(first + position) % size]
    plan[r, DC] = k


@entry
def anneal(
    net: Network,
    tables: Tables,
    dcs: Ints,
    current: Ints,
    trial: Ints,
    best: Ints,
    missing: Ints,
    state: Floats,
    moves: int,
    stream: Stream,
) -> None:
    """Insert `missing` into `current`, then make `moves` moves; `best` keeps the best plan."""
    n, m, penalty = len(net.weight), len(net.fixed), state[PENALTY]
    route_of, removed = np.empty(n, np.int64), np.empty(n, np.int64)
    loads = np.empty(m, np.int64)
    count = np.int64(0)
    while current[count, SIZE] > 0:
        count += 1
    count = _recreate(
        net, tables, dcs, current, count, missing, len(missing), loads, penalty, stream
    )
    cost, overloaded = np.inf, False
    for move in range(moves):
        used = _copy(current, count, trial)
        # The first pass only prices the plan as it stands.
        if move > 0:
            hands_over = uniform(stream) < _HAND_OVER
            if hands_over:
                r, other = below(stream, used), below(stream, used)
                k = dcs[below(stream, len(dcs))]
                if trial[other, DC] == k:
                    _hand_over(net, trial, other, trial[r, DC], removed)
                _hand_over(net, trial, r, k, removed)
            if not hands_over or uniform(stream) < 0.5:
                taken = _ruin(net, trial, used, route_of, removed, stream)
                used = _recreate(
                    net, tables, dcs, trial, used, removed, taken, loads, penalty, stream
                )
        new_cost, new_overloaded = _price(net, tables, trial, used, loads, penalty)
        merit = new_cost + new_overloaded * net.forbidden
        if merit < state[BEST_COST]:
            state[BEST_COST] = merit
            _copy(trial, used, best)
        if new_cost <= cost - state[TEMPERATURE] * math.log(1 - uniform(stream)):
            count, cost, overloaded = _copy(trial, used, current), new_cost, new_overloaded
        state[TEMPERATURE] *= state[COOLING]
        if move % _PENALTY_PERIOD == _PENALTY_PERIOD - 1:
            # Keep the walk near the edge of the DCs' capacities, where tight plans lie.
            penalty *= 1.25 if overloaded else 0.9
            penalty = min(max(penalty, state[TEMPERATURE]), 10 * net.forbidden)
            cost, overloaded = _price(net, tables, current, count, loads, penalty)
    state[PENALTY] = penalty
