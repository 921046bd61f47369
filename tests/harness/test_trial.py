"""The fast cost function agrees with the evaluator, on feasible and infeasible solutions alike."""

import math

import numpy as np
import pytest

import locinv
from locinv.harness.experiment.own.pricing import Pricer
from locinv.harness.experiment.own.trial import TimeUp, Trial, best_seen
from locinv.models.decisions import design_from_tours
from locinv.models.evaluator import evaluate_design
from locinv.models.problem import Design, Problem, Tour
from locinv.models.tables import tables_are_exact
from support import case, names

SMALL = [name for name in names("") if "awkward" in name or "edge" in name or "-500" in name]


def start(instance, time_limit=math.inf):
    problem = Problem(instance)
    return problem, Trial(Pricer(problem), 0, time_limit)


def true_cost(problem, design):
    cost = evaluate_design(problem, design).cost
    return math.inf if cost is None else cost


def assert_assignments_agree(instance):
    problem, trial = start(instance)
    population = trial.rng.integers(trial.n_dcs, size=(25, trial.n_products, trial.n_retailers))
    population[: trial.n_dcs] = np.arange(trial.n_dcs)[:, None, None]
    expected = [true_cost(problem, Design(assignment)) for assignment in population]
    assert trial.costs(population) == pytest.approx(expected, rel=1e-9)
    assert [trial.cost(each.tolist()) for each in population] == pytest.approx(expected, rel=1e-9)
    assert (trial.evaluations, trial.best_cost) == (50, pytest.approx(min(expected)))


@pytest.mark.parametrize("name", [name for name in SMALL if not name.startswith("routing")])
def test_assignments(name):
    assert_assignments_agree(case(name))


def test_demands_too_fine_for_a_table():
    data = case("lost-sales-11x5-1").to_dict()
    for number, retailer in enumerate(data["retailers"]):
        retailer["demand"] += number * 0.1234567
    instance = locinv.Instance.from_dict(data)
    assert not tables_are_exact(Problem(instance))
    assert_assignments_agree(instance)


@pytest.mark.parametrize("name", [name for name in SMALL if name.startswith("routing")])
def test_routes(name):
    problem, trial = start(case(name))
    for attempt in range(40):
        order = trial.rng.permutation(trial.n_retailers)
        order[0] = order[-1 if attempt % 8 == 0 else 0]  # sometimes one retailer twice
        pieces = np.array_split(order, trial.rng.integers(1, trial.n_retailers + 2))
        tours = [Tour(int(trial.rng.integers(trial.n_dcs)), tuple(stops)) for stops in pieces]
        expected = true_cost(problem, design_from_tours(problem, tours))
        assert trial.cost(tours) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("wrong", [[0, 1], [0, 0, 0, 2], [0, 0, 0, -1], [0.5, 0, 0, 0], "D1", None])
def test_malformed_solutions_are_refused(wrong):
    with pytest.raises(locinv.InputError):
        start(case("lost-sales-4x2-1"))[1].cost(wrong)


def test_the_best_solution_is_copied_before_time_is_up():
    _, trial = start(case("lost-sales-4x2-1"), time_limit=0)
    assignment = np.array([0, 1, 0, 1])
    with pytest.raises(TimeUp):
        trial.cost(assignment)
    assignment[:] = 0
    assert best_seen(trial)[0].assignment.tolist() == [[0, 1, 0, 1]]
