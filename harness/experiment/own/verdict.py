"""Judging a solution that the user's method hands in."""

from collections.abc import Sequence

from locinv.harness.experiment.task import Outcome, Task
from locinv.instances.errors import InputError
from locinv.instances.solution_files import read_solution
from locinv.models.decisions import assignment_by_id, routes_by_id, to_design
from locinv.models.evaluator import evaluate_design
from locinv.models.problem import Design, Problem
from locinv.solvers.result import OPTIMALITY_TOLERANCE, Progress, Result

DEFAULT_TIME_LIMIT = 60.0


def patience(time_limit: float) -> float:
    """How long a run may take before it counts as hung."""
    return 1.1 * time_limit + 5


def claim_is_right(claimed: float, cost: float) -> bool:
    """True within the tolerance of a proof, or where the cost was rounded to cents or finer."""
    is_rounded = any(claimed == round(cost, digits) for digits in range(2, 7))
    return is_rounded or abs(claimed - cost) <= OPTIMALITY_TOLERANCE * cost


def judge_file(task: Task, problem: Problem, path: str, seconds: float | None) -> Outcome:
    try:
        solution = read_solution(path)
        design = to_design(problem, solution)
    except InputError as error:
        return Outcome(task, "bad-output", seconds=seconds, message=str(error))
    return judge(task, problem, design, seconds, solution.cost)


def judge(
    task: Task,
    problem: Problem,
    design: Design,
    seconds: float | None,
    claimed: float | None,
    history: Sequence[Progress] = (),
    evaluations: int | None = None,
    *,
    timed_out: bool = False,
) -> Outcome:
    """`seconds` is None where nobody timed the run."""
    evaluation = evaluate_design(problem, design)
    if (cost := evaluation.cost) is None:
        first, *others = evaluation.violations
        message = first + (f"; and {len(others)} more" if others else "")
        return Outcome(task, "infeasible-solution", None, seconds, message, claimed)

    # Only what is handed in counts, even if the run had seen better.
    steps = [step for step in history if (step.cost or 0.0) >= cost * (1 - 1e-9)]
    if seconds is not None and not (steps and (steps[-1].cost or 0.0) <= cost * (1 + 1e-9)):
        steps.append(Progress(seconds, cost, None, evaluations))
    result = Result(
        status="feasible",
        cost=cost,
        bound=None,
        seconds=seconds or 0.0,
        assignment=assignment_by_id(problem, design),
        routes=routes_by_id(problem, design),
        open_dcs=evaluation.open_dcs,
        stock_points=evaluation.stock_points,
        costs=evaluation.costs,
        method=task.name,
        settings={},
        seed=task.seed,
        evaluations=evaluations,
        history=steps,
        notes=[],
        stopped_by="time-limit" if timed_out else None,
        instance=task.instance.name,
        model=task.instance.model,
        fingerprint=task.instance.fingerprint(),
    )
    if claimed is None or claim_is_right(claimed, cost):
        return Outcome(task, "feasible", result, seconds, claimed_cost=claimed)
    message = f"it claims {claimed:,.10g}, but the solution costs {cost:,.10g}"
    return Outcome(task, "misreported", result, seconds, message, claimed)
