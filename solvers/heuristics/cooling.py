"""The annealing loop's bookkeeping, which all four papers with an SA share."""

import math
from typing import Any

import numpy as np

from locinv.models.compiled import kernel
from locinv.solvers.heuristics.random_stream import Stream, uniform

Schedule = Any
"""A record of `_SCHEDULE`."""

_SCHEDULE = np.dtype(
    [(name, float) for name in ("temperature", "final_temperature", "cooling", "current", "best")]
    + [(name, np.int64) for name in ("inner", "outer", "idle_moves", "idle_temperatures")]
    + [("improved", bool), ("finished", bool)],
    align=True,
)

# Running sums drift, and a return to the best solution must not pass for a better one.
_DRIFT = 1e-11


def new_schedule(
    temperature: float, final_temperature: float, cooling: float, inner: int, outer: int
) -> Schedule:
    values = (temperature, final_temperature, cooling, math.inf, math.inf, inner, outer)
    return np.array([(*values, 0, 0, False, False)], dtype=_SCHEDULE)[0]


@kernel
def accepts(schedule: Schedule, value: float, stream: Stream) -> bool:
    """The Metropolis rule."""
    rise = (value - schedule.current) / schedule.temperature
    return rise <= 0 or (rise < 40 and uniform(stream) < math.exp(-rise))


@kernel
def count_move(schedule: Schedule) -> bool:
    """Cool or finish where that is due, and say whether the current solution is a new best."""
    if schedule.current < schedule.best - _DRIFT * abs(schedule.best):
        schedule.best, schedule.idle_moves, schedule.improved = schedule.current, 0, True
        return True
    schedule.idle_moves += 1
    if schedule.idle_moves >= schedule.inner:
        schedule.temperature *= schedule.cooling
        schedule.idle_temperatures = 0 if schedule.improved else schedule.idle_temperatures + 1
        schedule.idle_moves, schedule.improved = 0, False
        schedule.finished = (
            schedule.idle_temperatures >= schedule.outer
            or schedule.temperature < schedule.final_temperature
        )
    return False
