"""Annealing on the signed string (Dehghani, Behfar & Jabalameli 2016, section 4-1).

Retailer i is i + 1, DC k is −(k + 1), and a zero ends a route. The string starts with a DC, which
serves the retailers up to the next DC. A route also ends where the next retailer would not fit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import kernel
from locinv.models.decisions import design_from_tours
from locinv.models.problem import Design, Problem, Tour
from locinv.solvers.heuristics.cooling import Schedule, accepts, count_move
from locinv.solvers.heuristics.landscape import Stock, copy_genes, penalised, stock_cost
from locinv.solvers.heuristics.random_stream import Stream, below, uniform


class Roads(NamedTuple):
    arcs: Floats
    weight: Ints
    vehicle_weight: int
    vehicles: int
    route_cost: float
    fixed: Floats
    forced_open: Bools


def roads_of(problem: Problem) -> Roads:
    fleet, demands = problem.fleet, problem.demands[0]
    assert fleet
    return Roads(
        fleet.arcs,
        demands.weights,
        demands.most_weight(fleet.capacity),
        problem.n_retailers if fleet.vehicles is None else min(fleet.vehicles, problem.n_retailers),
        float(fleet.route_cost),
        problem.fixed,
        problem.forced_open,
    )


def dummy_zeros(problem: Problem) -> int:
    """The paper's g: total demand over vehicle capacity, rounded up."""
    assert problem.fleet
    return math.ceil(problem.demands[0].load(range(problem.n_retailers)) / problem.fleet.capacity)


def random_string(problem: Problem, generator: np.random.Generator, zeros: int) -> Ints:
    dcs = -1 - generator.permutation(np.flatnonzero(~problem.forced_closed))
    rest = np.concatenate([dcs[1:], np.arange(problem.n_retailers) + 1, np.zeros(zeros, np.int64)])
    return np.concatenate([dcs[:1], generator.permutation(rest)])


def encode(problem: Problem, tours: Sequence[Tour]) -> Ints:
    """A string for given routes, with more zeros than the paper's g if they need more."""
    string: list[int] = []
    for k in np.flatnonzero(~problem.forced_closed).tolist():
        routes = [[0, *(i + 1 for i in tour.stops)] for tour in tours if tour.dc == k]
        string += [-1 - k, *[symbol for route in routes for symbol in route][1:]]
    return np.array(string + [0] * (dummy_zeros(problem) - string.count(0)), dtype=np.int64)


def decode(roads: Roads, string: Ints) -> list[Tour]:
    routes: list[tuple[int, list[int]]] = []
    dc, room = 0, -1
    for symbol in string.tolist():
        if symbol <= 0:
            dc, room = (-1 - symbol if symbol else dc), -1
            continue
        if roads.weight[symbol - 1] > room:
            routes.append((dc, []))
            room = roads.vehicle_weight
        routes[-1][1].append(symbol - 1)
        room -= roads.weight[symbol - 1]
    return [Tour(dc, tuple(stops)) for dc, stops in routes]


class StringWalk:
    """One cooling from a start, as `passes.Pass`."""

    def __init__(
        self, problem: Problem, stock: Stock, schedule: Schedule, start: Ints, stream: Stream
    ) -> None:
        self._problem, self._stock, self._roads = problem, stock, roads_of(problem)
        self._schedule, self._stream = schedule, stream
        self._strings = np.array([start, start, start], dtype=np.int64)
        self.slice_size = max(1, 8_000_000 // len(start))
        self.evaluations = 1
        schedule["best"] = schedule["current"] = _value(self._roads, stock, self._strings[0])

    def advance(self, evaluations: int) -> None:
        self.evaluations += _walk(
            self._roads, self._stock, *self._strings, self._schedule, self._stream, evaluations
        )

    @property
    def finished(self) -> bool:
        return bool(self._schedule["finished"])

    @property
    def cost(self) -> float:
        return self._schedule["best"] if self._schedule["best"] < self._stock.penalty else np.inf

    def design(self) -> Design:
        return design_from_tours(self._problem, decode(self._roads, self._strings[-1]))


@kernel
def _walk(
    roads: Roads,
    stock: Stock,
    string: Ints,
    neighbour: Ints,
    best: Ints,
    schedule: Schedule,
    stream: Stream,
    moves: int,
) -> int:
    for move in range(moves):
        if schedule.finished:
            return move
        _draw_neighbour(string, neighbour, stream)
        value = _value(roads, stock, neighbour)
        if accepts(schedule, value, stream):
            schedule.current = value
            copy_genes(neighbour, string)
        if count_move(schedule):
            copy_genes(string, best)
    return moves


@kernel
def _draw_neighbour(string: Ints, neighbour: Ints, stream: Stream) -> None:
    """Swap two symbols, or insert one before another; draw again until a DC comes first."""
    while True:
        copy_genes(string, neighbour)
        i = below(stream, len(string))
        j = (i + 1 + below(stream, len(string) - 1)) % len(string)
        if uniform(stream) < 0.5:
            neighbour[i], neighbour[j] = string[j], string[i]
        else:
            step, end = (1, j - 1) if i < j else (-1, j)
            for place in range(i, end, step):
                neighbour[place] = string[place + step]
            neighbour[end] = string[i]
        if neighbour[0] < 0:
            return


@kernel
def _value(roads: Roads, stock: Stock, string: Ints) -> float:
    """The penalised cost. Overloaded DCs, closed arcs and routes beyond the fleet violate."""
    n_retailers = len(roads.weight)
    cost, violation, n_routes = 0.0, 0.0, 0
    depot = last = n_retailers - 1 - string[0]
    load, room, serves = 0, -1, False
    for place in range(1, len(string) + 1):
        symbol = string[place] if place < len(string) else string[0]
        if symbol <= 0 or roads.weight[symbol - 1] > room:
            if last != depot:
                cost, violation = _drive(roads.arcs[last, depot], cost, violation)
                n_routes += 1
            last, room = depot, roads.vehicle_weight
        if symbol > 0:
            cost, violation = _drive(roads.arcs[last, symbol - 1], cost, violation)
            last, serves = symbol - 1, True
            load, room = load + roads.weight[last], room - roads.weight[last]
        elif symbol < 0:
            k = depot - n_retailers
            if serves or roads.forced_open[k]:
                price, excess = stock_cost(stock, k, load, 0.0)
                cost, violation = cost + roads.fixed[k] + price, violation + excess
            depot = last = n_retailers - 1 - symbol
            load, serves = 0, False
    violation += max(n_routes - roads.vehicles, 0)
    return penalised(cost + roads.route_cost * n_routes, violation, stock.penalty)


@kernel
def _drive(arc: float, cost: float, violation: float) -> tuple[float, float]:
    return (cost + arc, violation) if arc < np.inf else (cost, violation + 1.0)
