"""The jobs behind `minlp`. Each sends ("design", …), ("bound", …) and ("note", …)."""

import logging
import math
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from locinv.instances.errors import InputError
from locinv.instances.schema import Instance
from locinv.models.formulations.export import write_nl
from locinv.models.formulations.frame import read_design
from locinv.models.formulations.minlp import minlp_model
from locinv.models.problem import Problem
from locinv.solvers.exact.mip_worker import Send

GLOBAL_SOLVERS = ("baron", "gurobi_direct_minlp")
"""The Pyomo solvers whose bound we take. Its SCIP links would run without `_SCIP_SETTINGS`."""

_NO_PROOF = f"only a global solver proves anything: scip, {', '.join(GLOBAL_SOLVERS)}"
_OBJECTIVE_SIZE = 2.0**15
_SAFE_SIZES = (2.0**10, 2.0**20)
_BOUND_MARGIN = 1e-4
_ROUNDS = 4
_SCIP_SETTINGS = {
    "numerics/feastol": 1e-7,
    # Probing substitutes variables by their slightly relaxed bounds, after which an equation
    # can cut off the optimum.
    "propagating/probing/maxprerounds": 0,
}


@dataclass(frozen=True)
class Task:
    instance: Instance
    solver: str
    likely_cost: float
    gap: float
    seconds: float
    issued: float = field(default_factory=time.time)

    @property
    def scale(self) -> float:
        return 2.0 ** round(math.log2(_OBJECTIVE_SIZE / self.likely_cost))

    def build(self) -> tuple[Problem, Any]:
        problem = Problem(self.instance)
        return problem, minlp_model(problem, self.scale)

    def unscaled(self, bound: float) -> float:
        return (bound - _BOUND_MARGIN) / self.scale


def run_scip(send: Send, _: Any, task: Task) -> None:
    """Through SCIP's own interface, which reports as it goes, so that a kill loses nothing."""
    for _ in range(_ROUNDS):
        size = _scip_search(send, task)
        if size is None or size <= 0 or _SAFE_SIZES[0] <= size <= _SAFE_SIZES[1]:
            return
        task = replace(task, likely_cost=size / task.scale)


def _scip_search(send: Send, task: Task) -> float | None:
    """One search at one scale. Returns the size that the scaled objective turned out to have."""
    import pyscipopt

    problem, model = task.build()
    scip = pyscipopt.Model()
    scip.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        variables = write_nl(model, Path(folder, "model.nl"))
        scip.readProblem(str(Path(folder, "model.nl")))
    twins = {id(variables[v.name]): v for v in scip.getVars() if v.name in variables}

    def report_design(*_: Any) -> None:
        best = scip.getBestSol()
        send(("design", read_design(model, problem, lambda v: best[twins[id(v)]])))

    def report_bound(*_: Any) -> None:
        if 0 <= scip.getDualbound() <= _SAFE_SIZES[1]:
            send(("bound", task.unscaled(scip.getDualbound())))

    events = pyscipopt.SCIP_EVENTTYPE
    scip.attachEventHandlerCallback(report_design, [events.BESTSOLFOUND], name="designs")
    scip.attachEventHandlerCallback(report_bound, [events.DUALBOUNDIMPROVED], name="bounds")
    scip.setParams({**_SCIP_SETTINGS, "limits/gap": task.gap, "limits/dual": _SAFE_SIZES[1]})
    scip.optimizeNogil()
    if scip.getStatus() == "infeasible":
        send(("bound", math.inf))
        return None
    if scip.getNSols():
        report_design()
    report_bound()
    return scip.getDualbound()


def run_pyomo_solver(send: Send, _: Any, task: Task) -> None:
    solver = _available(task.solver)
    problem, model = task.build()
    # The solver must finish before the kill, since its answer comes only at its end.
    seconds = 0.85 * (task.seconds - (time.time() - task.issued))
    limit = {"timelimit": max(seconds, 0.01)} if math.isfinite(seconds) else {}
    try:
        results = solver.solve(model, load_solutions=False, **limit)
    except Exception as error:
        if limit and time.time() - task.issued > 0.8 * task.seconds:
            send(("note", f"{task.solver} gave no answer within the time limit"))
            return
        cause = f"{type(error).__name__}: {error}"[:300]
        raise InputError(f"the solver {task.solver!r} cannot solve the minlp: {cause}") from error
    if len(results.solution):
        results.solver.status = pyo.SolverStatus.ok
        model.solutions.load_from(results)
        send(("design", read_design(model, problem, lambda v: v.value or 0.0)))

    ending, bound = results.solver.termination_condition, results.problem.lower_bound
    if task.solver not in GLOBAL_SOLVERS:
        send(("note", f"{task.solver} ended with '{ending}'; {_NO_PROOF}"))
    elif ending == pyo.TerminationCondition.infeasible:
        send(("bound", math.inf))
    elif isinstance(bound, int | float) and 0 <= bound <= _SAFE_SIZES[1]:
        send(("bound", task.unscaled(bound)))


def _available(name: str) -> Any:
    # Pyomo logs a traceback for a name that it does not know.
    logging.disable(logging.WARNING)
    try:
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    except Exception as error:
        raise InputError(f"Pyomo cannot start the solver {name!r}: {error}") from error
    finally:
        logging.disable(logging.NOTSET)
    raise InputError(
        f"Pyomo finds no solver {name!r}; put its program on the PATH or install its Python "
        'package, or use the default, SCIP: pip install ".[scip]"'
    )
