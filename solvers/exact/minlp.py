"""`minlp`: the paper's nonlinear model on SCIP or any Pyomo solver, in a child process."""

from contextlib import closing
from importlib.util import find_spec
from itertools import islice

import numpy as np

from locinv.instances.errors import InputError
from locinv.models.formulations.minlp import check_algebraic
from locinv.models.problem import Problem
from locinv.solvers.exact.minlp_solvers import Task, run_pyomo_solver, run_scip
from locinv.solvers.exact.mip_worker import WorkerError, in_child
from locinv.solvers.run import Run, Settings

_POINTS_SAMPLED = 20


class MinlpSettings(Settings):
    solver: str = "scip"


def solve(problem: Problem, run: Run) -> None:
    solver = run.settings(MinlpSettings).solver
    if solver == "scip" and not find_spec("pyscipopt"):
        raise InputError(
            'minlp needs SCIP: run pip install ".[scip]" in the project\'s folder (or pip install '
            "pyscipopt), or name another solver"
        )
    check_algebraic(problem)
    task = Task(problem.instance, solver, _likely_cost(problem), run.gap / 2, run.seconds_left)
    job = run_scip if solver == "scip" else run_pyomo_solver
    try:
        with closing(in_child(job, (task,), run.should_stop)) as messages:
            for kind, value in messages:
                if kind == "design":
                    run.offer(value)
                elif kind == "bound":
                    run.raise_bound(value)
                else:
                    run.notes.append(value)
    except WorkerError as error:
        run.notes.append(f"{solver} failed: {error}")
        return
    if solver == "scip" and not (run.is_closed or run.stopped_by):
        run.notes.append("the data are finer than SCIP's tolerances; try the method 'exact'")


def _likely_cost(problem: Problem) -> float:
    """The optimum's order of magnitude: a cheap DC, and each retailer served on its own."""
    alone = np.full(problem.allowed.shape, np.inf)
    for (p, k), point in islice(problem.stock_points.items(), _POINTS_SAMPLED):
        alone[p, k] = point.costs(problem.demand[p], problem.transport[p, k])
    cheapest = np.where(problem.allowed, alone, np.inf).min(axis=1)
    fixed = max(problem.fixed.min(), problem.fixed[problem.forced_open].sum())
    return float(fixed + cheapest[np.isfinite(cheapest)].sum()) or 1.0
