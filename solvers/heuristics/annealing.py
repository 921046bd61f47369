"""The papers' simulated annealing."""

from typing import Annotated, Any

from pydantic import Field

from locinv.models.problem import Design, Problem
from locinv.solvers.heuristics.assignment_walk import AssignmentWalk
from locinv.solvers.heuristics.cooling import Schedule, new_schedule
from locinv.solvers.heuristics.passes import Count, Driver, PaperSettings, Pass
from locinv.solvers.heuristics.signed_string import StringWalk, dummy_zeros, encode, random_string
from locinv.solvers.heuristics.starts import random_assignments
from locinv.solvers.run import Run


class AnnealingSettings(PaperSettings):
    temperature: Annotated[float, Field(gt=0)]
    final_temperature: Annotated[float, Field(gt=0)] = 0.01
    cooling: Annotated[float, Field(gt=0, lt=1)]
    inner: Count
    """Cool after this many moves in a row without a new best."""
    outer: Count
    """Stop after this many temperatures in a row without a new best."""

    def schedule(self) -> Schedule:
        return new_schedule(
            self.temperature, self.final_temperature, self.cooling, self.inner, self.outer
        )


class AssignmentSettings(AnnealingSettings):
    always_new_dc: bool = True
    """A reassignment never draws the retailer's present DC."""
    swap_across_dcs: bool = False
    """An exchange draws only retailers of different DCs."""


_DISRUPTION = {"temperature": 1200, "cooling": 0.95, "inner": 60, "outer": 25}
_TUNED: dict[str, dict[str, Any]] = {
    "backorder": {"temperature": 950, "cooling": 0.95, "inner": 150, "outer": 300}
    | {"always_new_dc": False},
    "lost-sales": {"temperature": 1100, "cooling": 0.99, "inner": 60, "outer": 15},
    "disruption": _DISRUPTION | {"swap_across_dcs": True},
    # That paper has no SA. The other reorder-point paper's stands in.
    "perishable": _DISRUPTION | {"swap_across_dcs": True},
    "routing": {"temperature": 1300, "cooling": 0.95, "inner": 60, "outer": 30},
}


def solve(problem: Problem, run: Run) -> None:
    (_anneal_routes if problem.fleet else _anneal_assignment)(problem, run)


def _anneal_assignment(problem: Problem, run: Run) -> None:
    settings = run.settings(AssignmentSettings, **_TUNED[problem.instance.model])
    driver = Driver(run, settings)

    def new_pass(start: Design | None) -> Pass:
        return AssignmentWalk(
            problem,
            driver.network,
            driver.stock,
            settings.schedule(),
            start.assignment if start else random_assignments(problem, driver.generator, 1),
            driver.stream,
            always_new_dc=settings.always_new_dc,
            swap_across_dcs=settings.swap_across_dcs,
        )

    driver.drive(new_pass)


def _anneal_routes(problem: Problem, run: Run) -> None:
    settings = run.settings(AnnealingSettings, **_TUNED[problem.instance.model])
    driver = Driver(run, settings)

    def new_pass(start: Design | None) -> Pass:
        string = (
            encode(problem, start.tours)
            if start
            else random_string(problem, driver.generator, dummy_zeros(problem))
        )
        return StringWalk(problem, driver.stock, settings.schedule(), string, driver.stream)

    driver.drive(new_pass)
