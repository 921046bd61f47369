"""A dynamic programme over all sets of retailers, for a dozen of them or so.

A set is a bit mask. Its cost is the true one, so decimals and odd inventory models change nothing.
"""

import numpy as np
from numba import njit

from locinv.models.arrays import Floats, Ints
from locinv.models.decisions import design_from_tours
from locinv.models.problem import Problem, Tour
from locinv.solvers.run import Run

_MOST_STEPS = 200_000_000
_MOST_RETAILERS = 14


def is_small(problem: Problem) -> bool:
    n = problem.n_retailers
    return n <= _MOST_RETAILERS and 3**n * problem.n_dcs * _layers(problem) ** 2 <= _MOST_STEPS


def _layers(problem: Problem) -> int:
    """A table has a column for each number of vehicles, or only one if they cannot run out."""
    assert problem.fleet is not None
    vehicles = problem.fleet.vehicles
    return 1 if vehicles is None or vehicles >= problem.n_retailers else vehicles + 1


def solve_by_subsets(problem: Problem, run: Run) -> None:
    n, layers = problem.n_retailers, _layers(problem)
    members = (np.arange(1 << n)[:, None] >> np.arange(n)) & 1
    loads = np.array([problem.demands[0].load(row.nonzero()[0].tolist()) for row in members])
    best = np.full((1 << n, layers), np.inf)
    best[0] = 0.0
    stages = []
    for (_, k), point in problem.stock_points.items():
        run.checkpoint()
        depot = _Depot(problem, k, loads, layers)
        site = problem.fixed[k] + point.costs(loads, np.zeros(len(loads)))
        site[0] *= problem.forced_open[k]
        run.checkpoint()
        best, choice = _combine(depot.routing + site[:, None], best, False)
        stages.append((depot, choice))

    rest, vehicles, optimum = (1 << n) - 1, layers - 1, best[-1, -1]
    if optimum < np.inf:
        tours = []
        for depot, choice in reversed(stages):
            served, used = divmod(int(choice[rest, vehicles]), layers)
            tours += depot.tours(served, used)
            rest, vehicles = rest ^ served, vehicles - used
        run.offer(design_from_tours(problem, tours[::-1]))
    run.raise_bound(optimum)


class _Depot:
    """`routing[set, v]` is the least cost of serving a set from DC k with at most v vehicles."""

    def __init__(self, problem: Problem, k: int, loads: Floats, layers: int) -> None:
        fleet, n = problem.fleet, problem.n_retailers
        assert fleet is not None
        nodes = np.append(np.arange(n), n + k)
        self._k, self._arcs = k, fleet.arcs[nodes][:, nodes].copy()
        self._paths = _shortest_paths(self._arcs)
        length = (self._paths + self._arcs[:n, n]).min(axis=1)
        one_route = np.full((1 << n, layers), np.inf)
        one_route[:, min(1, layers - 1)] = fleet.route_cost + length
        one_route[loads > fleet.capacity] = np.inf
        self.routing, self._choice = _combine(one_route, one_route, True)

    def tours(self, served: int, vehicles: int) -> list[Tour]:
        tours = []
        while served:
            route, used = divmod(int(self._choice[served, vehicles]), self._choice.shape[1])
            served, vehicles = served ^ route, vehicles - used
            stops = [len(self._arcs) - 1]
            while route:
                stops.append(int((self._paths[route] + self._arcs[:-1, stops[-1]]).argmin()))
                route ^= 1 << stops[-1]
            tours.append(Tour(self._k, tuple(stops[:0:-1])))
        return tours


@njit(cache=True, nogil=True)
def _shortest_paths(arcs: Floats) -> Floats:
    """[set, last]: from the DC, which is the last node, through the set (Held & Karp 1962)."""
    n = len(arcs) - 1
    paths = np.empty((1 << n, n))
    for visited in range(1 << n):
        for last in range(n):
            before, least = visited ^ (1 << last), np.inf
            if before == 0:
                least = arcs[n, last]
            elif before < visited:
                for i in range(n):
                    least = min(least, paths[before, i] + arcs[i, last])
            paths[visited, last] = least
    return paths


@njit(cache=True, nogil=True)
def _combine(first: Floats, second: Floats, repeats: bool) -> tuple[Floats, Ints]:
    """The cheapest split of each set and its vehicles between two tables, and `first`'s part.

    With `repeats`, the second table is the result itself, so `first` is used any number of times.
    """
    sets, layers = first.shape
    best, choice = np.empty((sets, layers)), np.empty((sets, layers), np.int64)
    others = best if repeats else second
    for whole in range(sets):
        for vehicles in range(layers):
            least, chosen, part = 0.0 if repeats and whole == 0 else np.inf, 0, whole
            while part > 0 or not repeats:
                for used in range(vehicles + 1):
                    cost = first[part, used] + others[whole ^ part, vehicles - used]
                    if cost < least:
                        least, chosen = cost, part * layers + used
                if part == 0:
                    break
                part = (part - 1) & whole
            best[whole, vehicles], choice[whole, vehicles] = least, chosen
    return best, choice
