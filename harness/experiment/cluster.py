"""Tasks on a Dask cluster. Each of its threads drives a worker process of ours."""

import logging
import sys
import threading
import uuid
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import metadata
from typing import Any

from locinv.harness.experiment.worker import Crew, Reply
from locinv.instances.errors import InputError

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 30

_lock = threading.Lock()
_crews: dict[str, tuple[Crew, threading.Timer]] = {}


def cluster_replies(
    address: str, packed: Mapping[int, bytes], search_path: list[str]
) -> Generator[tuple[int, Reply], None, None]:
    """Each task's number and reply, as they end. Dask repeats the tasks of a worker that dies."""
    experiment, version = uuid.uuid4().hex, metadata.version("locinv")
    with _quiet_client(), _connect(address) as client:
        from distributed import as_completed

        if not client.nthreads():
            print(f"Waiting for a worker: run `dask worker {address}`.", file=sys.stderr)
        numbers = {
            client.submit(_run, task, experiment, version, search_path, pure=False, priority=-n): n
            for n, task in packed.items()
        }
        try:
            for future in as_completed(numbers, loop=client.loop):
                yield numbers[future], _reply(future, address)
        finally:
            if client.status == "running":
                with suppress(Exception):
                    client.cancel(list(numbers))
                    client.run(_dismiss, experiment)


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs a lost connection with a traceback; we report it in a sentence."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        hint = 'run pip install ".[cluster]" in the locinv folder'
        raise InputError(f"a scheduler needs Dask: {hint}") from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _reply(future: Any, address: str) -> Reply:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return "lost", "every Dask worker that tried this run died"
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the cluster at {address} failed: {cause}") from error


def _run(packed_task: bytes, experiment: str, version: str, search_path: list[str]) -> Reply:
    if (here := metadata.version("locinv")) != version:
        return "error", f"a Dask worker has locinv {here}, not {version}"
    with _lock:
        if experiment not in _crews:
            path = list(dict.fromkeys(sys.path + search_path))
            _crews[experiment] = Crew(path, one_core=True), threading.Timer(0, list)
        crew = _crews[experiment][0]
    reply = crew.run(packed_task)
    with _lock:
        if experiment in _crews:
            # A client that is killed cannot dismiss its processes.
            _crews[experiment][1].cancel()
            timer = threading.Timer(_IDLE_SECONDS, crew.dismiss_idle)
            timer.daemon = True
            timer.start()
            _crews[experiment] = crew, timer
    return reply


def _dismiss(experiment: str) -> None:
    with _lock:
        if experiment in _crews:
            crew, timer = _crews.pop(experiment)
            timer.cancel()
            crew.close()
