"""Runs a paper's heuristic in slices: reports, restarts, and a way out of infeasibility."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Protocol

import numpy as np
from pydantic import Field

from locinv.instances.errors import InputError
from locinv.models.decisions import design_from_tours
from locinv.models.problem import Design
from locinv.solvers.heuristics.assignment_walk import AssignmentWalk
from locinv.solvers.heuristics.cooling import new_schedule
from locinv.solvers.heuristics.landscape import Stock, network_of, tabulated_stock
from locinv.solvers.heuristics.random_stream import new_stream
from locinv.solvers.heuristics.signed_string import (
    StringWalk,
    decode,
    dummy_zeros,
    random_string,
    roads_of,
)
from locinv.solvers.heuristics.starts import random_assignments
from locinv.solvers.run import Run, Settings, StopSolveError

Count = Annotated[int, Field(ge=1, le=10**15)]
Share = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[int, Field(ge=2, le=10_000)]
Pressure = Annotated[float, Field(ge=0, le=500)]

_FIRST_SLICE = 200
_RESCUE_TRIES = 40
RESCUE_NOTE = (
    "the paper's method ended without a feasible solution, so it ran again from one that a "
    "hotter annealing found"
)


class PaperSettings(Settings):
    restart: bool = False
    """Start afresh each time the stopping rule fires, until the time limit."""


class Pass(Protocol):
    """A heuristic from one start to its stopping rule."""

    evaluations: int
    slice_size: int
    """Evaluations that take a few hundredths of a second."""

    @property
    def finished(self) -> bool: ...

    @property
    def cost(self) -> float:
        """The best so far, as the tables have it; inf until one is feasible."""

    def advance(self, evaluations: int) -> None: ...

    def design(self) -> Design: ...


class Driver:
    """What the passes of one solve share."""

    def __init__(self, run: Run, settings: PaperSettings) -> None:
        if settings.restart and run.time_limit == math.inf:
            raise InputError(f"{run.method}: restart needs a time limit")
        self.run, self.problem, self._restart = run, run.problem, settings.restart
        self.network = network_of(run.problem)
        self.stream, self.generator = new_stream(run.seed), np.random.default_rng(run.seed)
        self._offered = math.inf
        self._evaluations = run.evaluations = 0

    @cached_property
    def stock(self) -> Stock:
        try:
            return tabulated_stock(self.problem, self.run.checkpoint)
        except StopSolveError:
            self.run.offer(self._random_design())
            raise

    def _random_design(self) -> Design:
        problem = self.problem
        if problem.fleet:
            string = random_string(problem, self.generator, dummy_zeros(problem))
            return design_from_tours(problem, decode(roads_of(problem), string))
        genes = random_assignments(problem, self.generator, 1)
        return Design(genes.reshape(problem.n_products, -1))

    def drive(self, new_pass: Callable[[Design | None], Pass]) -> None:
        """`new_pass` takes the solution to start from, or None for a random start."""
        self._follow(new_pass(self.run.design))
        if self.run.design is None and self._rescue():
            self.run.notes.append(RESCUE_NOTE)
            self._follow(new_pass(self.run.design))
        while self._restart:
            self._follow(new_pass(None))
        if self.run.design is None:
            self.run.notes.append("no feasible solution was found; `exact` can tell if one exists")

    def _follow(self, search: Pass, until_feasible: bool = False) -> None:
        """Slices are counted in evaluations, so that the clock decides only when to stop."""
        before = self._evaluations
        while True:
            self._evaluations = self.run.evaluations = before + search.evaluations
            if search.cost < self._offered and self.run.offer(search.design()) < math.inf:
                self._offered = search.cost
            if search.finished and not self._restart:
                return
            self.run.checkpoint()
            if search.finished or (until_feasible and self.run.design):
                return
            search.advance(min(max(self._evaluations // 2, _FIRST_SLICE), search.slice_size))

    def _rescue(self) -> bool:
        """Anneal at the penalty's scale, where the papers' temperatures only ever descend."""
        problem, stock = self.problem, self.stock
        size = problem.n_products * problem.n_retailers
        for attempt in range(_RESCUE_TRIES):
            # Most tries are short, since under `max_dcs` the DCs first drawn matter most.
            moves = (20 + size) * (1 + attempt if attempt % 8 == 7 else 2)
            schedule = new_schedule(stock.penalty / 2, stock.penalty / 2000, 0.9, moves, moves)
            walk: Pass
            if problem.fleet:
                string = random_string(problem, self.generator, attempt % 2 * size)
                walk = StringWalk(problem, stock, schedule, string, self.stream)
            else:
                genes = random_assignments(problem, self.generator, 1)
                walk = AssignmentWalk(problem, self.network, stock, schedule, genes, self.stream)
            self._follow(walk, until_feasible=True)
            if self.run.design:
                return True
        return False
