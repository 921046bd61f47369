"""`search` for instances with routes."""

import math

from locinv.models.problem import Problem
from locinv.solvers.heuristics.route_search.annealer import Annealer
from locinv.solvers.heuristics.route_search.race import Race
from locinv.solvers.run import Run, Settings

_GROWTH = 4
_LONGEST_ROUND = 200
"""In first rounds. Past this length, more rounds do better than longer ones."""


def solve(problem: Problem, run: Run) -> None:
    """Without a time limit, two rounds of fixed length; with one, rounds until it is reached."""
    run.settings(Settings)
    run.evaluations = 0
    annealer = Annealer(problem, run)
    race = Race(annealer)
    first = moves = first_round(problem)
    race.round(first)
    if math.isinf(run.time_limit):
        race.round(2 * _GROWTH * first)
        return
    while True:
        moves = min(_GROWTH * moves, _LONGEST_ROUND * first)
        # A round that is cut off while it is hot is wasted, so the last one is made to fit.
        affordable = int(0.95 * run.seconds_left * annealer.moves / run.seconds)
        race.round(max(first, affordable) if affordable < 2 * moves else moves)


def first_round(problem: Problem) -> int:
    """Enough moves for a good plan, within a budget of work: a move's work grows with n."""
    n = problem.n_retailers
    return max(3000, min(20 * n * n, 600 * n, 5_000_000 // n))
