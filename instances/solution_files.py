"""Reading and writing solution files."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from locinv.instances.atomic import write_text
from locinv.instances.solution import Solution, as_solution


def read_solution(path: str | PathLike[str]) -> Solution:
    return as_solution(json.loads(Path(path).read_bytes()), str(path))


def write_solution(solution: Any, path: str | PathLike[str]) -> None:
    if isinstance(solution, Solution):
        points = [
            {"dc": dc, "product": product, "policy": dict(policy)}
            for (dc, product), policy in solution.policies.items()
        ]
        data = {"assignment": solution.assignment, "routes": solution.routes}
        solution = data | {"stock_points": points, "cost": solution.cost}
    write_text(path, json.dumps(solution.to_dict() if hasattr(solution, "to_dict") else solution))
