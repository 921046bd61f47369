"""`minlp`: the paper's nonlinear model on SCIP or any Pyomo solver, in a child process."""

import math
from contextlib import closing
from importlib.util import find_spec

import numpy as np

from locinv.instances.errors import InputError
from locinv.models.formulations.minlp import check_algebraic
from locinv.models.problem import Problem
from locinv.solvers.exact.minlp_solvers import Task, run_pyomo_solver, run_scip
from locinv.solvers.exact.mip_worker import WorkerError, in_child
from locinv.solvers.run import Run, Settings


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


def _likely_cost(problem: Problem) -> float:
    """The optimum's order of magnitude, by which the objective is scaled."""
    total = float(np.median(problem.fixed))
    for p, demand in enumerate(problem.demand):
        points = [point for (of, _), point in problem.stock_points.items() if of == p]
        unit = [
            point.inventory_weight * (point.site.order_cost + point.site.purchase_cost)
            for point in points
        ]
        total += min(unit, default=0.0) * demand.sum()
    cheapest = np.where(problem.allowed, problem.transport, np.inf).min(axis=1).sum()
    return total + float(cheapest) if 0 < total + cheapest < math.inf else 1.0
