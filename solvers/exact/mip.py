"""Solves a MILP given as sparse arrays on HiGHS, with valid bounds and a return on time."""

import math
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from locinv.models.arrays import Floats
from locinv.solvers.exact.mip_highs import Arrays, search
from locinv.solvers.exact.mip_worker import WorkerError, in_child, in_thread
from locinv.solvers.run import Run

_ENTRIES_WORTH_A_PROCESS = 60_000
_LARGEST_ENTRY = 2.0**20


@dataclass(frozen=True)
class Mip:
    """Minimise cost·x + offset over row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper.

    `matrix` is any SciPy sparse array. Bounds and `integer` may be scalars; the default is a
    binary program. The objective must be bounded below.
    """

    cost: Floats
    matrix: Any
    row_lower: ArrayLike
    row_upper: ArrayLike
    lower: ArrayLike = 0.0
    upper: ArrayLike = 1.0
    integer: ArrayLike = True
    offset: float = 0.0


@dataclass
class MipResult:
    values: Floats | None = None
    """The best solution, integers rounded. It holds to HiGHS's tolerances only: evaluate it."""
    objective: float = math.inf
    bound: float = -math.inf
    """No solution costs less. At most the cutoff; inf proves that there is no solution."""
    finished: bool = False
    """Whether the search closed its gap, or showed that nothing lies below the cutoff."""


def solve_mip(
    mip: Mip,
    run: Run,
    *,
    start: Floats | None = None,
    cutoff: float = math.inf,
    seconds: float = math.inf,
    gap: float | None = None,
    on_solution: Callable[[Floats], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
    options: Mapping[str, Any] | None = None,
) -> MipResult:
    """Search until the gap closes, `seconds` have passed or `run.should_stop()`.

    Only solutions below `cutoff` are sought: pass `run.cost`, since a finished search then
    reports a bound a hair below it. `gap` defaults to one that closes `run`. The callbacks are
    called in the caller's thread, with each better solution and each higher valid bound.
    Nothing is offered to `run` or proven for it here. `options` are HiGHS's own.
    """
    arrays, result = _arrays(mip), MipResult()
    deadline = run.seconds + seconds
    if gap is None:
        gap = run.gap - 0.9 * min(run.gap, 1e-6)
    settings = {"mip_rel_gap": gap, "random_seed": run.seed % 2**31, **(options or {})}
    job = search if len(arrays.cost) else _check_constant
    worker = in_child if len(arrays.value) > _ENTRIES_WORTH_A_PROCESS else in_thread
    messages = worker(
        job,
        (arrays, None if start is None else np.asarray(start, float), float(cutoff), settings),
        lambda: run.should_stop() or run.seconds >= deadline,
    )
    try:
        with closing(messages):
            for kind, value in messages:
                if kind == "solution":
                    result.values, result.objective = value, float(mip.cost @ value + mip.offset)
                elif kind == "bound":
                    result.bound = value
                else:
                    result.finished = True
                if callback := {"solution": on_solution, "bound": on_bound}.get(kind):
                    callback(value)
    except WorkerError as error:
        run.notes.append(f"HiGHS failed: {error}")
    return result


def _check_constant(send: Any, _: Any, model: Arrays, *unused: Any) -> None:
    """HiGHS calls a model without variables empty, whether or not its rows hold."""
    holds = (model.row_lower <= 0).all() and (model.row_upper >= 0).all()
    if holds:
        send(("solution", np.zeros(0)))
    send(("bound", model.offset if holds else math.inf))
    send(("finished", True))


def _arrays(mip: Mip) -> Arrays:
    matrix = csc_array(mip.matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    n_rows, n_columns = matrix.shape
    largest = np.zeros(n_rows)
    np.maximum.at(largest, matrix.indices, np.abs(matrix.data))
    largest[largest == 0] = 1
    # Powers of two rescale rows of tiny or huge entries without rounding them.
    row_scale = np.exp2(np.round(np.log2(np.clip(largest, 1, _LARGEST_ENTRY) / largest)))

    def spread(values: ArrayLike, size: int, kind: type = float) -> Any:
        return np.broadcast_to(values, size).astype(kind)

    return Arrays(
        cost=spread(mip.cost, n_columns),
        offset=float(mip.offset),
        lower=spread(mip.lower, n_columns),
        upper=spread(mip.upper, n_columns),
        integer=spread(mip.integer, n_columns, bool),
        row_lower=spread(mip.row_lower, n_rows) * row_scale,
        row_upper=spread(mip.row_upper, n_rows) * row_scale,
        start=matrix.indptr.astype(np.int32),
        index=matrix.indices.astype(np.int32),
        value=matrix.data * row_scale[matrix.indices],
    )
