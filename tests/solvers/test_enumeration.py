import itertools

import numpy as np
import pytest

import locinv
import routing_oracle
from locinv.models.evaluator import evaluate_design
from locinv.models.problem import Design, Problem
from locinv.solvers.exact import enumeration
from locinv.solvers.run import StopSolveError
from small_instances import DIRECT_MODELS, Jagged, assert_settles, awkward
from support import OPTIMA, case


def assert_is_the_evaluators_best(instance):
    problem = Problem(instance)
    shape = (problem.n_products, problem.n_retailers)
    designs = itertools.product(range(problem.n_dcs), repeat=shape[0] * shape[1])
    costs = {evaluate_design(problem, Design(np.reshape(dcs, shape))).cost for dcs in designs}
    best = min(costs - {None}, default=None)
    assert_settles(locinv.solve(instance, "enumerate"), best, 1e-12)


@pytest.mark.parametrize("name", [name for name in OPTIMA if "20x8" not in name])
def test_known_optima(name):
    assert_settles(locinv.solve(case(name), "enumerate"), OPTIMA[name], 1e-7)


@pytest.mark.parametrize("block", [1, 2**16])
@pytest.mark.parametrize("model", DIRECT_MODELS)
def test_agrees_with_evaluating_every_design(monkeypatch, model, block):
    monkeypatch.setattr(enumeration, "_BLOCK", block)
    for seed in range(block, block + 8):
        assert_is_the_evaluators_best(awkward(model, seed))


@pytest.mark.filterwarnings("ignore:invalid value")
def test_needs_nothing_of_the_inventory_model():
    for seed in range(8):
        assert_is_the_evaluators_best(awkward("lost-sales", seed).with_inventory(Jagged))


def test_routes_agree_with_trying_every_permutation():
    for seed in range(40):
        data = routing_oracle.awkward(seed, 1 + seed % 5)
        result = locinv.solve(locinv.Instance.from_dict(data), "enumerate")
        best = routing_oracle.brute_force(data)
        assert_settles(result, best if best < np.inf else None)


def test_many_retailers_without_a_choice_are_no_obstacle():
    assert locinv.solve(locinv.generate("lost-sales", 70, 1), "enumerate").status == "optimal"


def test_refuses_a_large_instance_with_advice():
    with pytest.raises(locinv.InputError, match=r"10\^18 assignments.*'exact'"):
        locinv.solve(case("backorder-20x8-1"), "enumerate")


def test_when_stopped_it_keeps_its_best_and_claims_nothing():
    def stop_at_first_solution(progress):
        if progress.cost is not None:
            raise StopSolveError

    result = locinv.solve(case("lost-sales-11x5-1"), "enumerate", progress=stop_at_first_solution)
    assert (result.status, result.bound) == ("feasible", 0)
