"""Running the tasks of an experiment."""

import os
import sys
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from os import PathLike

from locinv.harness.experiment.cluster import cluster_replies
from locinv.harness.experiment.execution import execute
from locinv.harness.experiment.store import Store
from locinv.harness.experiment.task import Outcome, OwnMethod, Task
from locinv.harness.experiment.worker import Crew, Reply, pack
from locinv.harness.report.status import LatestProgress, status_line
from locinv.instances.arguments import require_whole
from locinv.instances.errors import InputError

_Replies = Generator[tuple[int, Reply], None, None]
_INTERIM_PAUSE = 30
"""Interim results take at most one part in this many of the time."""


def run_tasks(
    tasks: Sequence[Task],
    *,
    out: str | PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    interim: Callable[[list[Outcome]], None] | None = None,
) -> list[Outcome]:
    """Each task's outcome, in order. Ctrl-C raises KeyboardInterrupt.

    With `out`, each run is saved under that folder as it ends, and is not run again. `jobs` local
    processes share the work, or the Dask cluster at `scheduler`. `progress` goes to standard error.
    `interim` is shown the outcomes so far, as often as takes little time, and after Ctrl-C.
    """
    require_whole(jobs=(jobs, 1))
    if scheduler is not None and jobs > 1:
        raise InputError("give either jobs or a scheduler: a cluster uses all its workers")
    experiment = _Experiment(list(tasks), out, interim)
    if progress and experiment.outcomes:
        reused = f"{len(experiment.outcomes)} of {len(tasks)} runs"
        print(f"Reusing {reused} saved in {out}.", file=sys.stderr)
    try:
        with status_line(experiment.status, progress):
            experiment.run(jobs, scheduler)
    except KeyboardInterrupt:
        experiment.show_interim()
        if progress and out is not None:
            saved = f"{len(experiment.outcomes)} of {len(tasks)} runs are saved in {out}"
            print(f"Interrupted. {saved}; run it again to resume.", file=sys.stderr)
        raise
    return [experiment.outcomes[number] for number in range(len(tasks))]


class _Experiment:
    def __init__(
        self,
        tasks: list[Task],
        out: str | PathLike[str] | None,
        interim: Callable[[list[Outcome]], None] | None,
    ) -> None:
        self._tasks, self._interim, self._interim_due = tasks, interim, 0.0
        self._trouble = ""
        self._store = None if out is None else Store(out, tasks)
        self._current: tuple[Task, LatestProgress] | None = None
        self.outcomes = {
            number: outcome
            for number in range(len(tasks))
            if self._store and (outcome := self._store.load(number))
        }

    def status(self) -> str:
        text = f"{len(self.outcomes)}/{len(self._tasks)} runs"
        if current := self._current:
            task, latest = current
            text += f"  {task.instance.name}, {task.name}: {latest.text()}"
        return text + self._trouble

    def run(self, jobs: int, scheduler: str | None) -> None:
        waiting = {n: task for n, task in enumerate(self._tasks) if n not in self.outcomes}
        is_parallel = jobs > 1 or scheduler is not None
        packed = {
            number: pack(task)
            for number, task in waiting.items()
            if (task.method.is_isolated if isinstance(task.method, OwnMethod) else is_parallel)
        }
        for number, task in waiting.items():
            if number not in packed:
                self._current = task, (latest := LatestProgress())
                self._finish(number, execute(task, progress=latest))
        self._current = None
        path = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
        if packed and scheduler is None:
            self._collect(_local_replies(jobs, packed, path))
        elif packed and scheduler is not None:
            self._collect(cluster_replies(scheduler, packed, path))

    def _collect(self, replies: _Replies) -> None:
        with closing(replies):
            for number, (kind, content) in replies:
                task = self._tasks[number]
                if kind == "error":
                    raise InputError(content)
                if kind == "lost":
                    self._finish(number, Outcome(task, "crashed", message=content))
                else:
                    self._finish(number, Outcome.from_dict(task, content))

    def _finish(self, number: int, outcome: Outcome) -> None:
        if self._store:
            self._store.save(number, outcome)
        self.outcomes[number] = outcome
        if outcome.message:
            self._trouble = f"  ({outcome.task.name}: {outcome.status}: {outcome.message})"
        if time.monotonic() >= self._interim_due:
            self.show_interim()

    def show_interim(self) -> None:
        if self._interim and self.outcomes:
            began = time.monotonic()
            self._interim([outcome for _, outcome in sorted(self.outcomes.items())])
            self._interim_due = began + _INTERIM_PAUSE * (time.monotonic() - began)


def _local_replies(jobs: int, packed: dict[int, bytes], search_path: list[str]) -> _Replies:
    crew, threads = Crew(search_path, one_core=jobs > 1), ThreadPoolExecutor(jobs)
    try:
        numbers = {threads.submit(crew.run, task): number for number, task in packed.items()}
        for future in as_completed(numbers):
            yield numbers[future], future.result()
    finally:
        crew.close()
        threads.shutdown(cancel_futures=True)
