"""The papers' genetic algorithm: parents, children and mutants merge, and the best survive."""

import math
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from locinv.instances.errors import InputError
from locinv.models.arrays import Floats, Ints
from locinv.models.compiled import kernel
from locinv.models.problem import Design, Problem
from locinv.solvers.heuristics.landscape import copy_genes
from locinv.solvers.heuristics.passes import Count, Driver, PaperSettings, Pressure, Share, Size
from locinv.solvers.heuristics.population import (
    Genome,
    Population,
    genome_of,
    has_reorder_points,
    mutate,
    set_wheel,
    spin,
    value_of,
)
from locinv.solvers.heuristics.random_stream import Stream, below
from locinv.solvers.run import Run

_NEVER = 2**62


class GeneticSettings(PaperSettings):
    population: Size
    crossover: Share
    """Children a generation, as a share of the population."""
    mutation: Share
    """Mutants a generation, likewise; at least one unless this is 0."""
    stall: Count | None = None
    """Stop after this many generations in a row without a new best."""
    generations: Count | None = None
    selection: Literal["roulette", "tournament"] = "roulette"
    pressure: Pressure = 1
    crossover_points: Annotated[int, Field(ge=1, le=2)] = 1
    search_policies: bool = False


def _tuned(problem: Problem) -> dict[str, Any]:
    lost_sales = {"population": 100, "crossover": 0.75, "mutation": 0.15, "stall": 50}
    by_paper: dict[str, dict[str, Any]] = {
        "backorder": {"population": 140, "crossover": 0.8, "stall": 1000}
        | {"mutation": 1 / problem.n_retailers},
        "lost-sales": lost_sales,
        "disruption": lost_sales | {"stall": 25},
        "perishable": {"population": 150, "crossover": 0.6, "mutation": 0.2, "generations": 300}
        | {"crossover_points": 2, "search_policies": has_reorder_points(problem)},
    }
    return by_paper[problem.instance.model]


def solve(problem: Problem, run: Run) -> None:
    settings = run.settings(GeneticSettings, **_tuned(problem))
    plan = _Plan.of(settings)
    if plan.pairs + plan.mutants == 0:
        raise InputError("ga: with this population, crossover and mutation nothing is ever bred")
    if plan.stall == plan.generations == _NEVER and run.time_limit == math.inf:
        raise InputError("ga: with neither stall nor generations it needs a time limit")
    driver = Driver(run, settings)
    genome = genome_of(driver, settings.search_policies)
    driver.drive(lambda start: _Evolution(driver, genome, start, plan))


class _Plan(NamedTuple):
    size: int
    pairs: int
    mutants: int
    stall: int
    generations: int
    tournament: bool
    pressure: float
    two_points: bool

    @classmethod
    def of(cls, settings: GeneticSettings) -> "_Plan":
        size = settings.population
        return cls(
            size,
            int(size * settings.crossover / 2 + 1e-9),
            max(int(size * settings.mutation + 1e-9), int(settings.mutation > 0)),
            settings.stall or _NEVER,
            settings.generations or _NEVER,
            settings.selection == "tournament",
            float(settings.pressure),
            settings.crossover_points == 2,
        )


class _Evolution(Population):
    def __init__(self, driver: Driver, genome: Genome, start: Design | None, plan: _Plan) -> None:
        self._plan, self._brood = plan, 2 * plan.pairs + plan.mutants
        super().__init__(driver, genome, start, plan.size, self._brood)
        self._ranking = np.argsort(self.values, kind="stable")
        self._scratch = np.zeros((2, plan.size))
        self._generation = self._idle = 0

    @property
    def finished(self) -> bool:
        return self._generation >= self._plan.generations or self._idle >= self._plan.stall

    def advance(self, evaluations: int) -> None:
        wanted = min(-(-evaluations // self._brood), self._plan.generations - self._generation)
        state = (self.members, self.values, self._ranking, *self._scratch, self.stream)
        bred, self._idle = _evolve(self.genome, self._plan, *state, wanted, self._idle)
        self._generation += bred
        self.evaluations += bred * self._brood


@kernel
def _evolve(
    genome: Genome,
    plan: _Plan,
    members: Ints,
    values: Floats,
    ranking: Ints,
    costs: Floats,
    wheel: Floats,
    stream: Stream,
    generations: int,
    idle: int,
) -> tuple[int, int]:
    """`ranking` lists the living rows, best first, and then the rows that offspring overwrite."""
    size, first_mutant = plan.size, plan.size + 2 * plan.pairs
    for generation in range(generations):
        if idle >= plan.stall:
            return generation, idle
        for rank in range(size):
            costs[rank] = values[ranking[rank]]
        set_wheel(costs, plan.pressure, wheel)
        for rank in range(size, len(ranking)):
            if plan.tournament:
                parent = min(below(stream, size), below(stream, size))
            else:
                parent = spin(wheel, stream)
            copy_genes(members[ranking[parent]], members[ranking[rank]])
        for rank in range(size, first_mutant, 2):
            _cross(genome.edges, members[ranking[rank]], members[ranking[rank + 1]], plan, stream)
        for rank in range(size, len(ranking)):
            row = ranking[rank]
            if rank >= first_mutant:
                mutate(genome, members[row], 0.0, stream)
            values[row] = value_of(genome, members[row])
            _admit(ranking, values, rank, size)
        idle = 0 if values[ranking[0]] < costs[0] else idle + 1
    return generations, idle


@kernel
def _cross(edges: Ints, first: Ints, second: Ints, plan: _Plan, stream: Stream) -> None:
    """In a random matrix, exchange the genes after one cut, or between two."""
    matrix = below(stream, len(edges) - 1)
    begin, end = edges[matrix], edges[matrix + 1]
    cuts = end - begin - 1
    cut = below(stream, cuts)
    if plan.two_points and cuts > 1:
        other = (cut + 1 + below(stream, cuts - 1)) % cuts
        cut, end = min(cut, other), begin + 1 + max(cut, other)
    for gene in range(begin + 1 + cut, end):
        first[gene], second[gene] = second[gene], first[gene]


@kernel
def _admit(ranking: Ints, values: Floats, rank: int, size: int) -> None:
    """Let the offspring at `rank` displace the worst living member, if it is better."""
    row, place = ranking[rank], size - 1
    if values[row] < values[ranking[place]]:
        ranking[rank] = ranking[place]
        while place > 0 and values[row] < values[ranking[place - 1]]:
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = row
