"""The cheapest route through every set of retailers, by Held and Karp's recursion."""

from collections.abc import Callable

import numpy as np

from locinv.models.arrays import Floats
from locinv.models.problem import Problem, Tour


class CheapestTours:
    """A set is a bit mask of retailers. `cost[mask, dc]` is inf where no route is possible."""

    def __init__(self, problem: Problem, checkpoint: Callable[[], None] = lambda: None) -> None:
        assert problem.fleet
        n, fleet = problem.n_retailers, problem.fleet
        self._between, self._home = fleet.arcs[:n, :n], fleet.arcs[:n, n:].T
        # paths[mask, dc, last] leaves the DC, visits the set and stops at its member `last`.
        self._paths = np.full((1 << n, problem.n_dcs, n), np.inf)
        self.cost: Floats = np.full((1 << n, problem.n_dcs), np.inf)
        for mask in range(1, 1 << n):
            checkpoint()
            stops = members(mask)
            if problem.demands[0].load(stops) > fleet.capacity:
                continue
            if len(stops) == 1:
                self._paths[mask, :, stops[0]] = fleet.arcs[n:, stops[0]]
            else:
                before = self._paths[[mask ^ 1 << last for last in stops]]
                self._paths[mask, :, stops] = (before + self._between.T[stops, None]).min(axis=2)
            self.cost[mask] = (self._paths[mask] + self._home).min(axis=1) + fleet.route_cost
        self.cost[:, problem.forced_closed] = np.inf

    def tour(self, dc: int, mask: int) -> Tour:
        stops: list[int] = []
        while mask:
            onward = self._between[:, stops[0]] if stops else self._home[dc]
            stops.insert(0, int((self._paths[mask, dc] + onward).argmin()))
            mask ^= 1 << stops[0]
        return Tour(dc, tuple(stops))


def members(mask: int) -> list[int]:
    return [i for i in range(mask.bit_length()) if mask >> i & 1]
