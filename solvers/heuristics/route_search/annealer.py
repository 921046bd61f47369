"""One annealing run on a given set of DCs, in slices so that it can be stopped."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from locinv.models.decisions import design_from_tours
from locinv.models.problem import Problem, Tour
from locinv.solvers.heuristics.random_stream import new_stream
from locinv.solvers.heuristics.route_search.moves import BEST_COST, anneal
from locinv.solvers.heuristics.route_search.network import (
    build_network,
    empty_plan,
    read_plan,
    typical_detour,
    write_plan,
)
from locinv.solvers.run import Run

_FINAL_HEAT = 0.03
_WORK_PER_SLICE = 1_000_000


class Outcome(NamedTuple):
    """The best plan of a run. Its cost is the search's own, with penalties if it is infeasible."""

    cost: float
    tours: list[Tour]


class Annealer:
    """Offers each new best plan to the run."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.network, self.tables = build_network(problem, run.checkpoint)
        self.stream = new_stream(run.seed)
        self.moves = 0
        self._plans = [empty_plan(self.network) for _ in range(3)]
        self._detour = typical_detour(self.network)
        self._offered = self.network.forbidden

    def improve(
        self, dcs: Collection[int], tours: Sequence[Tour], moves: int, heat: float = 1.0
    ) -> Outcome:
        """Anneal from the `tours` that belong to `dcs`; they may leave retailers out."""
        network, (current, trial, best) = self.network, self._plans
        missing = write_plan(network, [tour for tour in tours if tour.dc in dcs], current)
        usable = np.array(sorted(dcs), dtype=np.int64)
        # Where arcs hardly differ, the loads decide.
        scale = max(self._detour, 1e-5 * self.run.cost if self.run.design else 0.0)
        load_price = network.full_cost / np.maximum(self.tables.capacity, 1) * network.mean_weight
        penalty = 2 * load_price[usable].max() + 20 * scale + network.route_cost + 1e-9
        if self.run.design is None and self.moves:
            # Nothing feasible has been found at the usual price of an overload.
            penalty = max(penalty, min(network.forbidden, penalty * self.moves))
        state = np.array([heat * scale, (_FINAL_HEAT / heat) ** (1 / moves), penalty, math.inf])
        step = max(100, _WORK_PER_SLICE // (len(network.weight) + 20 * len(usable)))
        for done in range(0, moves, step):
            self.run.checkpoint()
            now = min(step, moves - done)
            anneal(
                network, self.tables, usable, current, trial, best, missing, state, now, self.stream
            )
            missing = missing[:0]
            self.moves += now
            if self.run.evaluations is not None:
                self.run.evaluations += now
            if state[BEST_COST] < self._offered * (1 - 1e-12):
                self._offered = state[BEST_COST]
                self.run.offer(design_from_tours(self.problem, read_plan(best)))
        return Outcome(float(state[BEST_COST]), read_plan(best))
