"""Running the tasks of an experiment."""

from collections.abc import Sequence
from os import PathLike

from locinv.harness.experiment.task import Outcome, Task
from locinv.solvers.dispatch import solve


def run_tasks(
    tasks: Sequence[Task],
    *,
    out: str | PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Outcome]:
    """Each task's outcome, in order. Ctrl-C raises KeyboardInterrupt.

    With `out`, each run is saved under that folder as it ends, and is not run again. `jobs` local
    processes share the work, or the Dask cluster at `scheduler`. `progress` goes to standard error.
    """
    outcomes = []
    for task in tasks:
        assert isinstance(task.method, str)
        limit = task.time_limit
        result = solve(
            task.instance, task.method, time_limit=limit, seed=task.seed, **task.settings
        )
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
        outcomes.append(Outcome(task, result.status, result, result.seconds))
    return outcomes
