"""The imperialist competitive algorithm of Seifbarghy & Behroo, section 3-2.

The paper only names the competition between empires. It follows Atashpaz-Gargari & Lucas (2007),
whom the paper cites: the weakest empire loses its weakest colony, and falls when it has none.
"""

import math
from typing import NamedTuple

import numpy as np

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
from locinv.solvers.heuristics.random_stream import Stream, uniform
from locinv.solvers.run import Run

# Two rows after the countries'.
_TRIAL, _BEST = -2, -1


class ImperialistSettings(PaperSettings):
    countries: Size = 200
    empires: Count = 20
    pressure: Pressure = 1
    """The paper's α."""
    assimilation: Share = 0.3
    """β: the share of each row that a colony takes from its imperialist."""
    revolution: Share = 0.1
    """The chance that a colony revolts."""
    revolution_share: Share = 0.04
    """μ: the share of a matrix that a revolution redraws."""
    colony_weight: Share = 0.2
    """ζ: what the colonies' mean cost counts in an empire's."""
    rounds: Count = 200
    search_policies: bool = False


class _Plan(NamedTuple):
    pressure: float
    assimilation: float
    revolution: float
    revolution_share: float
    colony_weight: float


class _Empires(NamedTuple):
    ruler: Ints
    """By empire, its imperialist; -1 once it has fallen."""
    owner: Ints
    """By country, its empire."""
    totals: Floats
    n_colonies: Ints
    wheel: Floats


def solve(problem: Problem, run: Run) -> None:
    as_published = problem.instance.model == "perishable" and has_reorder_points(problem)
    settings = run.settings(ImperialistSettings, search_policies=as_published)
    if settings.empires >= settings.countries:
        raise InputError(f"ica: empires must be fewer than the {settings.countries} countries")
    driver = Driver(run, settings)
    genome = genome_of(driver, settings.search_policies)
    driver.drive(lambda start: _Competition(driver, genome, start, settings))


class _Competition(Population):
    def __init__(
        self, driver: Driver, genome: Genome, start: Design | None, settings: ImperialistSettings
    ) -> None:
        super().__init__(driver, genome, start, settings.countries, spare=2)
        self._plan = _Plan(*(float(getattr(settings, name)) for name in _Plan._fields))
        self._rounds_left, n = settings.rounds, settings.empires
        ruler, wheel = np.argsort(self.values, kind="stable")[:n].copy(), np.zeros(n)
        set_wheel(self.values[ruler], self._plan.pressure, wheel)
        owner = np.array([spin(wheel, self.stream) for _ in range(settings.countries)])
        owner[ruler] = np.arange(n)
        self._empires = _Empires(ruler, owner, np.zeros(n), np.zeros(n, dtype=np.int64), wheel)
        self.members[_BEST], self.values[_BEST] = self.members[ruler[0]], self.values[ruler[0]]

    @property
    def finished(self) -> bool:
        return self._rounds_left == 0

    def advance(self, evaluations: int) -> None:
        rounds = min(-(-evaluations // len(self._empires.owner)), self._rounds_left)
        self.evaluations += _play(
            self.genome, self._plan, self._empires, self.members, self.values, self.stream, rounds
        )
        self._rounds_left -= rounds


@kernel
def _play(
    genome: Genome,
    plan: _Plan,
    empires: _Empires,
    members: Ints,
    values: Floats,
    stream: Stream,
    rounds: int,
) -> int:
    ruler, owner = empires.ruler, empires.owner
    for _ in range(rounds):
        for country in range(len(owner)):
            genes, imperialist = members[country], ruler[owner[country]]
            if country == imperialist:
                copy_genes(genes, members[_TRIAL])
                mutate(genome, members[_TRIAL], plan.revolution_share, stream)
                value = value_of(genome, members[_TRIAL])
                if value < values[country]:
                    copy_genes(members[_TRIAL], genes)
                    values[country] = value
            else:
                _assimilate(genome, genes, members[imperialist], plan.assimilation, stream)
                if uniform(stream) < plan.revolution:
                    mutate(genome, genes, plan.revolution_share, stream)
                values[country] = value_of(genome, genes)
        for country in range(len(owner)):
            if values[country] < values[ruler[owner[country]]]:
                ruler[owner[country]] = country
            if values[country] < values[_BEST]:
                copy_genes(members[country], members[_BEST])
                values[_BEST] = values[country]
        _compete(empires, plan, values, stream)
    return rounds * len(owner)


@kernel
def _assimilate(
    genome: Genome, colony: Ints, imperialist: Ints, share: float, stream: Stream
) -> None:
    """Equation 35: in each row of each matrix, copy ceil(share × columns) random entries.

    The columns are the products. With one product that would copy everything, so each matrix is
    then a single row.
    """
    edges, n_products = genome.edges, len(genome.network.max_dcs)
    for matrix in range(len(edges) - 1):
        size = edges[matrix + 1] - edges[matrix]
        n_columns = n_products if n_products > 1 else size
        n_rows, taken = size // n_columns, math.ceil(share * n_columns - 1e-9)
        for row in range(n_rows):
            wanted = taken
            for column in range(n_columns):
                gene = edges[matrix] + column * n_rows + row
                take = uniform(stream) * (n_columns - column) < wanted
                colony[gene] = imperialist[gene] if take else colony[gene]
                wanted -= take


@kernel
def _compete(empires: _Empires, plan: _Plan, values: Floats, stream: Stream) -> None:
    ruler, owner, totals = empires.ruler, empires.owner, empires.totals
    weakest = _weigh(empires, plan.colony_weight, values)
    totals[weakest] = np.inf
    set_wheel(totals, plan.pressure, empires.wheel)
    if empires.wheel[-1] == 0:
        return
    lost = ruler[weakest]
    for country in range(len(owner)):
        is_colony = owner[country] == weakest and country != ruler[weakest]
        if is_colony and values[country] >= values[lost]:
            lost = country
    owner[lost] = spin(empires.wheel, stream)
    if empires.n_colonies[weakest] <= 1:
        owner[ruler[weakest]] = owner[lost]
        ruler[weakest] = -1


@kernel
def _weigh(empires: _Empires, colony_weight: float, values: Floats) -> int:
    """Set each empire's total cost (equation 37), and return the dearest empire."""
    ruler, owner, totals, n_colonies, _ = empires
    for empire in range(len(ruler)):
        totals[empire], n_colonies[empire] = 0.0, 0
    for country in range(len(owner)):
        if country != ruler[owner[country]]:
            totals[owner[country]] += values[country]
            n_colonies[owner[country]] += 1
    weakest = owner[0]
    for empire in range(len(ruler)):
        mean = totals[empire] / n_colonies[empire] if n_colonies[empire] else values[ruler[empire]]
        totals[empire] = values[ruler[empire]] + colony_weight * mean
    for empire in range(len(ruler)):
        if ruler[empire] < 0:
            totals[empire] = np.inf
        elif totals[empire] > totals[weakest]:
            weakest = empire
    return weakest
