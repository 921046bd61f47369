"""One run of an experiment, and what came of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from locinv.instances.schema import Instance
from locinv.solvers.result import Result


class OwnMethod(ABC):
    """A method of the user's."""

    is_isolated = True
    """Whether it runs in a process apart, as whatever may crash or hang must."""

    @abstractmethod
    def run(self, task: "Task", watch: Callable[[float | None], None]) -> "Outcome":
        """`watch(seconds)` has this process killed after that long, and `watch(None)` spares it."""

    @abstractmethod
    def identity(self) -> str:
        """Text that changes whenever the method's answers could."""

    @abstractmethod
    def __str__(self) -> str:
        """What the method is, for the report."""


@dataclass(frozen=True, eq=False)
class Task:
    """Instance × method × settings × seed."""

    instance: Instance
    method: str | OwnMethod
    seed: int = field(default=0, kw_only=True)
    time_limit: float | None = field(default=None, kw_only=True)
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    label: str = field(default="", kw_only=True)
    """The method's name in tables, if not `method`."""
    tags: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    """Further columns for runs.csv."""
    reference: bool = field(default=False, kw_only=True)
    """Only the optimum matters: a saved proof for the same data answers, whatever its limit."""

    @property
    def name(self) -> str:
        return self.label or str(self.method)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`status` is the result's, or says what went wrong; `message` then has the details.

    What can go wrong: refused (say, too large to enumerate), crashed, timeout, bad-output,
    infeasible-solution, and misreported, where the solution stands at its true cost.
    """

    task: Task
    status: str
    result: Result | None = None
    seconds: float | None = None
    message: str = ""
    claimed_cost: float | None = None

    @property
    def cost(self) -> float | None:
        return self.result.cost if self.result else None

    @property
    def bound(self) -> float | None:
        return self.result.bound if self.result else None

    def to_dict(self) -> dict[str, Any]:
        """Everything but the task."""
        return {
            "status": self.status,
            "seconds": self.seconds,
            "message": self.message,
            "claimed_cost": self.claimed_cost,
            "result": self.result.to_dict() if self.result else None,
        }

    @classmethod
    def from_dict(cls, task: Task, data: Mapping[str, Any]) -> "Outcome":
        result = Result.from_dict(data["result"]) if data.get("result") else None
        details = data["seconds"], data["message"], data.get("claimed_cost")
        return cls(task, data["status"], result, *details)
