"""A solution as its file states it: decisions by id."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

Policy = Mapping[str, Any]
Assignment = dict[str, Any]
"""Retailer → DC, or retailer → product → DC where the instance has products."""


class Route(TypedDict):
    dc: str
    stops: list[str]


@dataclass(frozen=True)
class Solution:
    """Decisions from anywhere. Policies left out are chosen optimally.

    `policies` is keyed by (DC, product), with None for the product where there are none.
    `cost` is what the author claims; nothing relies on it.
    """

    assignment: Assignment
    routes: list[Route] | None = None
    policies: dict[tuple[str, str | None], Policy] = field(default_factory=dict)
    cost: float | None = None
    source: str = field(default="solution", compare=False)


def as_solution(given: Any, source: str = "solution") -> Solution:
    """Take a `Solution`, a result, the contents of a solution file or a bare assignment."""
    if isinstance(given, Solution):
        return given
    data = given.to_dict() if hasattr(given, "to_dict") else given
    if "assignment" not in data:
        return Solution(dict(data), source=source)
    policies = {
        (point["dc"], point.get("product")): point["policy"]
        for point in data.get("stock_points", ())
        if point.get("policy")
    }
    return Solution(data["assignment"], data.get("routes"), policies, data.get("cost"), source)
