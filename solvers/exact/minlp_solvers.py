"""The jobs behind `minlp`. Each sends ("design", …), ("bound", …) and ("note", …)."""

import logging
import math
import tempfile
import time
from dataclasses import dataclass, field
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

GLOBAL_SOLVERS = ("baron", "gurobi_direct_minlp", "scip_direct", "scip_persistent")
"""Besides SCIP itself, the Pyomo solvers whose bound holds for a nonconvex model."""

_OBJECTIVE_SIZE = 2.0**15
_BOUND_MARGIN = 1e-4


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
        bound = scip.getDualbound()
        if not scip.isInfinity(abs(bound)):
            send(("bound", task.unscaled(bound)))

    events = pyscipopt.SCIP_EVENTTYPE
    scip.attachEventHandlerCallback(report_design, [events.BESTSOLFOUND], name="designs")
    scip.attachEventHandlerCallback(report_bound, [events.DUALBOUNDIMPROVED], name="bounds")
    scip.setParams({"limits/gap": task.gap, "numerics/feastol": 1e-7})
    scip.optimizeNogil()
    if scip.getNSols():
        report_design()
    if scip.getStatus() == "infeasible":
        send(("bound", math.inf))
    else:
        report_bound()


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
        send(("note", f"{task.solver} ended with '{ending}'; only a global solver proves anything"))
    elif ending == pyo.TerminationCondition.infeasible:
        send(("bound", math.inf))
    elif isinstance(bound, int | float) and abs(bound) < 1e19:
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
