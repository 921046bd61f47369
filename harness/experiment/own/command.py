"""The user's heuristic as an outside command, run without a shell."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from locinv.harness.experiment.digest import digest, file_digest, module_files
from locinv.harness.experiment.own.verdict import DEFAULT_TIME_LIMIT, judge_file, patience
from locinv.harness.experiment.processes import Guarded, describe_exit
from locinv.harness.experiment.task import Outcome, OwnMethod, Task
from locinv.instances.errors import InputError, suggestion
from locinv.instances.files import write
from locinv.models.problem import Problem

_FIELDS = ("instance", "seed", "time_limit", "solution")
_FIELD = re.compile(r"\{(\w+)\}")
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}
_LOG_TAIL = 2000


class Command(OwnMethod):
    """Words with `{instance}`, `{seed}`, `{time_limit}` and `{solution}`, and any `{setting}`.

    A command with none of the four gets them all, in that order, as its last arguments.
    """

    def __init__(self, command: str | Sequence[Any], settings: Mapping[str, Any]) -> None:
        self._words, self._folder = _split(command), Path.cwd()
        used = {name for word in self._words for name in _FIELD.findall(word)}
        if used.isdisjoint(_FIELDS):
            self._words += [f"{{{name}}}" for name in _FIELDS]
        elif "solution" not in used:
            raise InputError(f"{self}: it needs {{solution}}, the file that it must write")
        for name in sorted(used - {*_FIELDS, *settings}):
            if hint := suggestion(name, [*_FIELDS, *settings]):
                raise InputError(f"{self}: {{{name}}} stands for nothing{hint}")
        if unused := sorted(settings.keys() - (used - set(_FIELDS))):
            raise InputError(f"{self}: no word takes the setting {unused[0]!r}")
        program = shutil.which(self._words[0])
        if program is None:
            raise InputError(f"{self}: {self._words[0]!r} is not a program that can be run")
        self._program = Path(program)

    def __str__(self) -> str:
        return f"command {' '.join(self._words)}"

    def identity(self) -> str:
        """Covers the program, each file that a word names, and Python scripts' own modules."""
        files = [self._program]
        for word in self._words[1:]:
            names = [word, word.partition("=")[2], f"{word}.class"]
            files += [self._folder / name for name in names if os.path.isfile(self._folder / name)]
            files += module_files(word, [self._folder]) if len(word) < 200 else []
        return digest([self._words, [file_digest(f, [f.parent, self._folder]) for f in files]])

    def run(self, task: Task, watch: Callable[[float | None], None]) -> Outcome:
        limit = task.time_limit or DEFAULT_TIME_LIMIT
        with tempfile.TemporaryDirectory(prefix="locinv-", ignore_cleanup_errors=True) as scratch:
            instance, solution, log = (
                os.path.join(scratch, name) for name in ("instance.json", "solution.json", "log")
            )
            write(task.instance.with_inventory(None), instance)
            given = (instance, task.seed, f"{limit:.12g}", solution)
            values = {**task.settings, **dict(zip(_FIELDS, given, strict=True))}
            words = [_FIELD.sub(lambda m: str(values.get(m[1], m[0])), w) for w in self._words]
            try:
                status, seconds = self._execute(words, scratch, log, patience(limit))
            except OSError as error:
                return Outcome(task, "refused", message=f"cannot run {words[0]}: {error.strerror}")

            if status is None:
                outcome = Outcome(task, "timeout", message=f"still running after {seconds:.1f} s")
            elif status:
                outcome = Outcome(
                    task, "crashed", message=f"it {describe_exit(status)}{_tail(log)}"
                )
            elif not os.path.isfile(solution):
                outcome = Outcome(task, "no-solution", message=f"it left no solution{_tail(log)}")
            else:
                outcome = judge_file(task, Problem(task.instance), solution, seconds)
        message = outcome.message.replace(scratch + os.sep, "")
        return replace(outcome, seconds=seconds, message=message)

    def _execute(
        self, words: list[str], scratch: str, log: str, deadline: float
    ) -> tuple[int | None, float]:
        """The exit status, None if the command had to be killed, and the time that it took."""
        with open(log, "wb") as output:
            child = Guarded(
                words,
                scratch,
                cwd=self._folder if self._folder.is_dir() else None,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        began = time.perf_counter()
        # A wait with a time-out polls, which would blur the timing.
        waiter = threading.Thread(target=child.process.wait, daemon=True)
        try:
            waiter.start()
            waiter.join(min(deadline, threading.TIMEOUT_MAX))
            return child.process.returncode, time.perf_counter() - began
        finally:
            child.end()


def _split(command: str | Sequence[Any]) -> list[str]:
    if not isinstance(command, str):
        words = [str(word) for word in command] if isinstance(command, Sequence) else [str(command)]
    else:
        try:
            words = shlex.split(command if os.name == "posix" else command.replace("\\", "\\\\"))
        except ValueError as error:
            raise InputError(f"command {command}: {error}") from error
        if used := _SHELL_WORDS.intersection(words):
            raise InputError(
                f"command {command}: it runs without a shell, so {min(used)} means nothing; "
                "put such steps in a script"
            )
    if not words:
        raise InputError("the command is empty")
    return words


def _tail(log: str) -> str:
    with open(log, "rb") as output:
        output.seek(max(0, os.path.getsize(log) - _LOG_TAIL))
        lines = output.read().decode(errors="replace").strip().splitlines()
    return f": {lines[-1].strip():.300}" if lines else ""
