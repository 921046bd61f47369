"""`search`: rounds of annealed kicks and descents, each longer than the last."""

import time

import numpy as np
from pydantic import PositiveInt

from locinv.models.arrays import Floats, Ints
from locinv.models.cells import count_policy_values
from locinv.models.problem import Design, Problem
from locinv.models.tables import Tables, estimating_tables
from locinv.solvers.heuristics.random_stream import new_stream
from locinv.solvers.heuristics.search.descent import empty_agenda
from locinv.solvers.heuristics.search.kicks import anneal
from locinv.solvers.heuristics.search.network import empty_network
from locinv.solvers.run import Run, Settings

_SLOW_TABLES = 50_000_000
_KICKS_PER_SLICE = 50
_SECONDS_BETWEEN_OFFERS = 0.25


class SearchSettings(Settings):
    kicks: PositiveInt | None = None
    """When to stop. By default at the time limit, or without one after a few seconds' worth."""


def solve(problem: Problem, run: Run) -> None:
    settings = run.settings(SearchSettings)
    searcher = Searcher(problem, search_tables(problem, run), run)
    budget = settings.kicks or (20_000 if run.time_limit == np.inf else np.inf)
    length = 500
    try:
        while budget > 0:
            searcher.improve(int(min(length, budget)))
            budget -= length
            length = min(2 * length, 300 * problem.demand.size + 500)
    finally:
        run.evaluations = searcher.moves_costed


def search_tables(problem: Problem, run: Run) -> Tables:
    """Where these take seconds to build, rough ones first give the run a solution."""
    if count_policy_values(problem) > _SLOW_TABLES:
        Searcher(problem, estimating_tables(problem, run.checkpoint, coarser=5), run).improve(0)
    return estimating_tables(problem, run.checkpoint)


class Searcher:
    """Improves solutions and offers them to the run."""

    def __init__(self, problem: Problem, tables: Tables, run: Run) -> None:
        self._run, self._shape = run, problem.demand.shape
        self._net = empty_network(problem, tables)
        self._agenda = empty_agenda(problem.demand.size)
        self._stream = new_stream(run.seed)
        self._kept = np.full((3, problem.demand.size), -1)
        self._best = self._offered = np.inf
        self._slice = max(1, min(_KICKS_PER_SLICE, 4_000_000 // problem.allowed.size))
        # What a retailer loses at its next best DCs sets the scale of a small setback.
        cheapest = np.sort(self._net.lane, axis=1)[:, :3]
        regrets = np.where(np.isfinite(cheapest), cheapest - cheapest[:, :1], 0).max(axis=1)
        self._regret = float(np.median(regrets))
        if run.design:
            self.improve(0, run.design.assignment)

    @property
    def moves_costed(self) -> int:
        return int(self._agenda.counters[1])

    def improve(self, kicks: int, start: Ints | None = None, heat: float = 1.0) -> None:
        """Anneal from `start`, where -1 leaves a retailer to be placed, or else from the best."""
        self._run.checkpoint()
        self._kept[1] = self._kept[0] if start is None else start.ravel()
        self._anneal(np.zeros(0))
        self._offer()
        per_item = min(self._best, self._run.cost) / self._kept.shape[1]
        hottest = 0.8 * heat * np.clip(self._regret, 1e-3 * per_item, 0.1 * per_item)
        if self._run.design is None:
            # Hot enough to cross from one way of breaking the limits to another.
            hottest = 2 * self._net.penalty
        temperatures = hottest * np.geomspace(1, 0.15, kicks)
        offered_at = time.perf_counter()
        for first in range(0, kicks, self._slice):
            if self._run.should_stop():
                break
            self._anneal(temperatures[first : first + self._slice])
            if time.perf_counter() - offered_at > _SECONDS_BETWEEN_OFFERS:
                self._offer()
                offered_at = time.perf_counter()
        self._offer()

    def _anneal(self, temperatures: Floats) -> None:
        self._best = anneal(
            self._net, self._agenda, self._stream, temperatures, self._kept, self._best
        )

    def _offer(self) -> None:
        if self._best < self._offered:
            self._offered = self._best
            self._run.offer(Design(self._kept[0].reshape(self._shape).copy()))
