"""Runs a solver beside the caller, who stays free to stop on time whatever the solver does.

A job is a function `job(send, cancelled, *arguments)`. The child is a plain subprocess, because
the workers of a pool or of Dask may not start `multiprocessing` children.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from locinv.instances.errors import InputError

Send = Callable[[Any], None]
Job = Callable[..., None]

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.3
_BOOTSTRAP = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)


class WorkerError(RuntimeError):
    """The job raised an unexpected error, or its process died."""


def in_thread(
    job: Job, arguments: tuple[Any, ...], should_stop: Callable[[], bool]
) -> Generator[Any, None, None]:
    """The job's messages. A job that is slow to notice `cancelled` is left to end by itself."""
    inbox: SimpleQueue[Any] = SimpleQueue()
    cancelled = threading.Event()
    thread = threading.Thread(target=_work, args=(job, inbox.put, cancelled.is_set, arguments))
    thread.start()
    try:
        yield from _messages(inbox, should_stop)
    finally:
        cancelled.set()
        thread.join(_GRACE_SECONDS)


def in_child(
    job: Job, arguments: tuple[Any, ...], should_stop: Callable[[], bool]
) -> Generator[Any, None, None]:
    """The job's messages. The child, and whatever it started, is ended afterwards."""
    inbox: SimpleQueue[Any] = SimpleQueue()
    request = pickle.dumps(sys.path) + pickle.dumps((job, arguments))
    # The child's own folder keeps a solver's scratch files from outliving a kill.
    with tempfile.TemporaryDirectory(prefix="locinv-", ignore_cleanup_errors=True) as scratch:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOTSTRAP],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "TMPDIR": scratch},
            start_new_session=True,
        )
        relay = threading.Thread(target=_relay, args=(child, request, inbox.put), daemon=True)
        relay.start()
        try:
            yield from _messages(inbox, should_stop)
        finally:
            _end(child.pid)
            relay.join(_GRACE_SECONDS)
            child.wait()
            assert child.stdin
            with suppress(OSError):
                child.stdin.close()


def serve() -> None:
    """The child's main function."""
    channel = os.fdopen(os.dup(1), "wb")
    silence = os.open(os.devnull, os.O_WRONLY)
    os.dup2(silence, 1)
    job, arguments = pickle.load(sys.stdin.buffer)
    os.dup2(silence, 2)
    threading.Thread(target=_end_with_parent, daemon=True).start()

    def send(message: Any) -> None:
        channel.write(pickle.dumps(message))
        channel.flush()

    with suppress(BrokenPipeError):
        _work(job, send, lambda: False, arguments)
    os._exit(0)


def _work(job: Job, send: Send, cancelled: Callable[[], bool], arguments: tuple[Any, ...]) -> None:
    try:
        job(send, cancelled, *arguments)
    except InputError as error:
        send(InputError(str(error)))
    except Exception as error:
        send(WorkerError(f"{type(error).__name__}: {error}"))
    else:
        send(None)


def _messages(inbox: SimpleQueue[Any], should_stop: Callable[[], bool]) -> Any:
    while True:
        stopping = should_stop()
        # What has already arrived is still worth having, but no more than that.
        for _ in range(inbox.qsize() if stopping else 1):
            with suppress(Empty):
                message = inbox.get(timeout=_POLL_SECONDS)
                if message is None:
                    return
                if isinstance(message, Exception):
                    raise message
                yield message
        if stopping:
            return


def _relay(child: subprocess.Popen[bytes], request: bytes, deliver: Send) -> None:
    assert child.stdin
    assert child.stdout
    replies: IO[bytes] = child.stdout
    with replies, suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
        child.stdin.write(request)
        child.stdin.flush()
        while True:
            deliver(pickle.load(replies))
    deliver(WorkerError("its process ended early, perhaps for lack of memory"))


def _end_with_parent() -> None:
    while os.read(0, 1):
        pass
    _end(os.getpid())


def _end(pid: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)
