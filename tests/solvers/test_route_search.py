import math

import pytest

import locinv
from locinv.solvers.run import Run
from routing_oracle import Bumpy, awkward, base_stock_cost, brute_force, bumpy_cost
from support import OPTIMA, PUBLIC, case, names


@pytest.mark.parametrize("name", names("routing"))
def test_finds_the_known_optima_and_claims_no_proof(name):
    result = locinv.solve(case(name), "search")
    assert (result.status, result.bound) == ("feasible", None)
    assert result.cost == pytest.approx(OPTIMA[name], rel=1e-6)


@pytest.mark.parametrize("seed", [*range(100, 160), 427, 455, 773])
def test_agrees_with_brute_force(seed):
    data = awkward(seed)
    instance = locinv.Instance.from_dict(data).with_inventory(Bumpy() if seed % 2 else None)
    optimum = brute_force(data, bumpy_cost if seed % 2 else base_stock_cost)
    cost = locinv.solve(instance, "search").cost
    assert (math.inf if cost is None else cost) == pytest.approx(optimum, rel=1e-6)


def test_a_seed_repeats_its_run_and_seeds_differ():
    instance = locinv.generate("routing", 20, 6, seed=1)
    first, again, other = (locinv.solve(instance, "search", seed=seed) for seed in (1, 1, 2))
    assert (first.routes, first.evaluations) == (again.routes, again.evaluations)
    assert first.evaluations > 1000
    assert [point.cost for point in first.history] != [point.cost for point in other.history]


def test_with_a_time_limit_it_goes_on_until_it_is_stopped(monkeypatch):
    instance = case("routing-4x2-1")
    budget = locinv.solve(instance, "search").evaluations
    monkeypatch.setattr(Run, "should_stop", lambda run: (run.evaluations or 0) > 5 * budget)
    assert locinv.solve(instance, "search", time_limit=1e6).evaluations > 5 * budget


def test_has_no_settings():
    with pytest.raises(locinv.InputError, match="no setting 'cooling'"):
        locinv.solve(case("routing-4x2-1"), "search", cooling=0.9)


def test_is_near_a_published_value():
    path = PUBLIC / "prodhon" / "coord50-5-1.dat"
    if not path.exists():
        pytest.skip("the public data is absent")
    assert locinv.solve(locinv.read(path, "prodhon"), "search").cost <= 1.01 * 90111
