"""Child processes that cannot outlive this one, even if it is killed outright."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

# The guard leads the child's process group and waits on a pipe that only we hold. However we
# end, the pipe closes, and the guard takes down the group: the child and whatever it started.
_GUARD = """
import os, shutil, sys
os.read(0, 1)
for folder in sys.argv[1:]:
    shutil.rmtree(folder, ignore_errors=True)
os.killpg(0, 9)
"""


class Guarded:
    """A `subprocess.Popen` in `process`, out of reach of Ctrl-C. `scratch` goes if we die."""

    def __init__(self, arguments: Sequence[str], scratch: str = "", **options: Any) -> None:
        self._lock = threading.Lock()
        self._guard = None
        if os.name == "posix":
            guard = [sys.executable, "-I", "-S", "-c", _GUARD, *filter(None, [scratch])]
            self._guard = subprocess.Popen(
                guard, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0
            )
            options["process_group"] = self._guard.pid
        try:
            self.process = subprocess.Popen(arguments, **options)
        except BaseException:
            self._end_group()
            raise

    def end(self) -> int:
        """Kill the child and its descendants, from any thread, and return its exit status."""
        with self._lock:
            self._end_group()
            self.process.kill()
            return self.process.wait()

    def _end_group(self) -> None:
        if self._guard:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            self._guard.communicate()
            self._guard = None


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
