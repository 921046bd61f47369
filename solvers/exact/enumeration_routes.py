"""For `enumerate`: the cheapest way to split each set of retailers into routes."""

import numpy as np

from locinv.models.arrays import Floats, Ints
from locinv.models.formulations.tours import CheapestTours
from locinv.models.problem import Problem, Tour
from locinv.solvers.run import Run


class Routes:
    def __init__(self, problem: Problem, run: Run) -> None:
        assert problem.fleet
        self._tours = CheapestTours(problem, run.checkpoint)
        self._possible = np.flatnonzero(np.isfinite(self._tours.cost).any(axis=1))
        n, limit = problem.n_retailers, problem.fleet.vehicles
        self._vehicles = n if limit is None else min(n, limit)
        self._is_limited = self._vehicles < n
        # cost[mask, dc, v] serves the set with at most v routes.
        self._cost = np.full((1 << n, problem.n_dcs, self._vehicles + 1), np.inf)
        self._cost[0] = 0.0
        for mask in range(1, 1 << n):
            run.checkpoint()
            first = self._first_routes(mask)
            splits = self._tours.cost[first, :, None] + self._cost[mask ^ first, :, :-1]
            self._cost[mask, :, 1:] = splits.min(axis=0, initial=np.inf)
        self.unshared: Floats = self._cost[:, :, -1].T
        """DC × mask, if each DC had the whole fleet."""

    def _first_routes(self, mask: int) -> Ints:
        """The routes within a set that visit its first retailer."""
        return self._possible[(self._possible & ~mask == 0) & (self._possible & mask & -mask > 0)]

    def shared(self, block: Ints) -> Floats:
        """The routing cost of each assignment, given as masks by DC, with one fleet for all."""
        if self._is_limited:
            return self._share(block)[-1][:, -1]
        return np.take_along_axis(self.unshared, block, axis=1).sum(axis=0)

    def _share(self, block: Ints) -> list[Floats]:
        """Entry k is assignment × v: the cost of the DCs before k with at most v routes."""
        stages = [np.zeros((block.shape[1], self._vehicles + 1))]
        for k, masks in enumerate(block):
            own, before = self._cost[masks, k], stages[-1]
            splits = (own[:, : v + 1] + before[:, v::-1] for v in range(self._vehicles + 1))
            stages.append(np.column_stack([split.min(axis=1) for split in splits]))
        return stages

    def tours(self, masks: Ints) -> tuple[Tour, ...]:
        stages, left, tours = self._share(masks[:, None]), self._vehicles, []
        for k, mask in reversed(list(enumerate(masks.tolist()))):
            routes = int((self._cost[mask, k, : left + 1] + stages[k][0, left::-1]).argmin())
            left -= routes
            while mask:
                first, routes = self._first_routes(mask), routes - 1
                splits = self._tours.cost[first, k] + self._cost[mask ^ first, k, routes]
                best = int(first[splits.argmin()])
                tours.append(self._tours.tour(k, best))
                mask ^= best
        return tuple(sorted(tours))
