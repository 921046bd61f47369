"""A hash of the user's code changes with whatever could change its answers, and nothing else."""

import os
import subprocess
import sys

import pytest

from locinv.harness.experiment.digest import digest
from locinv.harness.experiment.own.command import Command

SOURCE = """
import dataclasses, functools, numba, numpy as np
WEIGHTS, NAMES = np.array([1.5]), {"north", "south", "east"}

@functools.cache
def cached(): return 11

@numba.njit
def compiled(): return 12

@dataclasses.dataclass(slots=True)
class Tabu:
    tenure: int = 13
    @property
    def size(self): return 14
    @staticmethod
    def move(): return 15

def make(step):
    def heuristic(trial, rounds=16):
        inner = lambda: cached() + compiled() + Tabu().size + heuristic(trial) + 17
        return inner() * WEIGHTS * step, NAMES
    return heuristic

heuristic = functools.partial(make(18), rounds=19)
"""


def hashed(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return digest(namespace["heuristic"])


@pytest.mark.parametrize("old", ["1.5", "north", *map(str, range(11, 20))])
def test_any_change_shows(old):
    assert hashed(SOURCE.replace(old, old + "1")) != hashed(SOURCE)


def test_it_is_the_same_in_another_session_and_with_other_comments():
    script = f"# new\n{SOURCE}\nfrom {digest.__module__} import digest\nprint(digest(heuristic))"
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == hashed(SOURCE)


def test_helper_modules_count(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "script.py").write_text("import first")
    (tmp_path / "first.py").write_text("from second import x")
    command = Command([sys.executable, tmp_path / "script.py"], {})
    seen = set()
    for text in ("x = 1", "x = 2", "x = 1"):
        (tmp_path / "second.py").write_text(text)
        seen |= {command.identity(), hashed("def heuristic(trial):\n import first")}
    assert len(seen) == 4
