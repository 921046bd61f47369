"""Processes that carry out tasks, so that a crash or a hang costs one run and no more.

They are started afresh rather than through `multiprocessing`, which would run the user's script
again. Tasks travel by cloudpickle, which carries functions from notebooks and scripts.
"""

import json
import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import cloudpickle

from locinv.harness.experiment.execution import describe_error, execute
from locinv.harness.experiment.processes import Guarded, describe_exit
from locinv.harness.experiment.task import Task
from locinv.instances.errors import InputError

Reply = tuple[str, Any]
"""("outcome", its contents), ("error", an InputError's text) or ("lost", why there is none)."""

_START = f"""
import json, sys
sys.path[:] = json.loads(sys.argv.pop())
from {__name__} import serve
serve()
"""
_KILLED_FROM_OUTSIDE = (-9, -15)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_loading_task = threading.Event()


def pack(task: Task) -> bytes:
    if _loading_task.is_set():
        # Otherwise each worker would start another, without end.
        raise InputError(
            "importing your module starts an experiment; "
            'put that under `if __name__ == "__main__":`'
        )
    try:
        return cloudpickle.dumps(replace(task, tags={}))
    except Exception as error:
        raise InputError(
            f"{task.name}: cannot send it to a worker process ({error}); "
            "open files, locks and the like must be created inside the function"
        ) from error


class Crew:
    """As many worker processes as there are threads calling `run`."""

    def __init__(self, search_path: list[str], one_core: bool) -> None:
        self._search_path, self._one_core = search_path, one_core
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()
        self._is_closed = False

    def run(self, packed_task: bytes) -> Reply:
        reply, status = self._attempt(packed_task)
        # A second chance, in case it was the machine or a person that killed the worker.
        return self._attempt(packed_task)[0] if status in _KILLED_FROM_OUTSIDE else reply

    def _attempt(self, packed_task: bytes) -> tuple[Reply, int | None]:
        with self._lock:
            if self._is_closed:
                return ("lost", "the experiment was stopped"), None
            worker = self._idle.pop() if self._idle else _Worker(self._search_path, self._one_core)
            self._all.add(worker)
        reply, status = worker.run(packed_task)
        with self._lock:
            if worker.is_alive:
                self._idle.append(worker)
            else:
                self._all.discard(worker)
        return reply, status

    def dismiss_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._all.discard(worker := self._idle.pop())
                worker.close()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in self._all:
                worker.kill()
        self.dismiss_idle()


class _Worker:
    def __init__(self, search_path: list[str], one_core: bool) -> None:
        self._child = Guarded(
            [sys.executable, "-P", "-c", _START, json.dumps(search_path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**(_ONE_THREAD if one_core else {}), **os.environ},
        )
        process = self._child.process
        assert process.stdin
        assert process.stdout
        self._requests, self._replies = process.stdin, process.stdout
        self._one_core = one_core
        self._alarm: threading.Timer | None = None
        self._timed_out = False
        self.is_alive = True

    def run(self, packed_task: bytes) -> tuple[Reply, int | None]:
        """The reply, and the exit status if the process died of anything but our alarm."""
        began = time.perf_counter()
        try:
            _send(self._requests, (packed_task, self._one_core))
            while (reply := pickle.load(self._replies))[0] == "watch":
                self._set_alarm(reply[1])
                began = time.perf_counter()
            return reply, None
        except (OSError, EOFError, pickle.UnpicklingError):
            return self._death(time.perf_counter() - began)
        finally:
            self._set_alarm(None)

    def _death(self, seconds: float) -> tuple[Reply, int | None]:
        with suppress(subprocess.TimeoutExpired):
            self._child.process.wait(2)
        status = self.close()
        if self._timed_out:
            return _failure("timeout", f"still running after {seconds:.1f} s", seconds), None
        return _failure("crashed", f"the process {describe_exit(status)}", seconds), status

    def _set_alarm(self, seconds: float | None) -> None:
        if self._alarm:
            self._alarm.cancel()
        if seconds is not None:
            self._alarm = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self._time_out)
            self._alarm.daemon = True
            self._alarm.start()

    def _time_out(self) -> None:
        self._timed_out = True
        self.kill()

    def kill(self) -> int:
        self.is_alive = False
        return self._child.end()

    def close(self) -> int:
        status = self.kill()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        return status


def _failure(status: str, message: str, seconds: float) -> Reply:
    return "outcome", {"status": status, "message": message, "seconds": seconds}


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """The worker's side. What users' code prints goes to standard error, and it reads nothing."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if hasattr(os, "register_at_fork"):
        # A forked child holding the pipe open would hide this process's death.
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, replies.fileno()))
    with suppress(EOFError, BrokenPipeError):
        while True:
            packed_task, one_core = pickle.load(requests)
            _send(replies, _answer(packed_task, one_core, replies))


def _answer(packed_task: bytes, one_core: bool, replies: IO[bytes]) -> Reply:
    _loading_task.set()
    try:
        task = pickle.loads(packed_task)
    except Exception as error:
        return "error", f"a worker cannot load the code that it was sent: {describe_error(error)}"
    finally:
        _loading_task.clear()
    try:
        outcome = execute(task, one_core=one_core, watch=lambda s: _send(replies, ("watch", s)))
    except InputError as error:
        return "error", str(error)
    return "outcome", outcome.to_dict()
