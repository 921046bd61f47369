"""What every method returns."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

from locinv.instances.solution import Assignment, Route
from locinv.models.evaluator import StockPointReport
from locinv.solvers.summary import result_html

Status = Literal["optimal", "feasible", "infeasible", "no-solution"]

OPTIMALITY_TOLERANCE = 1e-6
"""A result is optimal when cost − bound is at most this share of the cost."""


class Progress(NamedTuple):
    """The state of a solve at one moment."""

    seconds: float
    cost: float | None
    bound: float | None
    evaluations: int | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best solution of a solve, what was proven about it, and how it was obtained."""

    status: Status
    cost: float | None
    bound: float | None
    seconds: float
    assignment: Assignment | None
    routes: list[Route] | None
    open_dcs: list[str]
    stock_points: list[StockPointReport] = field(repr=False)
    costs: dict[str, float] = field(repr=False)
    method: str
    settings: dict[str, Any] = field(repr=False)
    seed: int
    evaluations: int | None
    """Solutions that a heuristic costed."""
    history: list[Progress] = field(repr=False)
    notes: list[str] = field(repr=False)
    """Things to tell the user, such as why the instance is infeasible."""
    stopped_by: Literal["time-limit", "interrupt"] | None
    instance: str
    model: str
    fingerprint: str = field(repr=False)

    @property
    def gap(self) -> float | None:
        """The certified gap (cost − bound)/cost."""
        if self.cost is None or self.bound is None:
            return None
        return (self.cost - self.bound) / self.cost if self.cost else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The contents of the result's file, which is also a solution file."""
        history = [point._asdict() for point in self.history]
        return {"format": 1, **asdict(self), "history": history, "gap": self.gap}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Result":
        """The inverse of `to_dict`."""
        values = {name: value for name, value in data.items() if name not in ("format", "gap")}
        values["history"] = [Progress(**point) for point in data["history"]]
        values["stock_points"] = [StockPointReport(**point) for point in data["stock_points"]]
        return cls(**values)

    def _repr_html_(self) -> str:
        return result_html(self)
