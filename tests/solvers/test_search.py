import pytest

import locinv
from small_instances import DIRECT_MODELS
from support import OPTIMA, case, names


@pytest.mark.parametrize("name", names(*DIRECT_MODELS))
def test_reaches_the_small_optima(name):
    result = locinv.solve(case(name), "search", kicks=2000)
    assert result.bound is None or result.status == "infeasible"
    assert result.cost == (OPTIMA[name] and pytest.approx(OPTIMA[name], rel=1e-4))


def test_the_seed_decides_the_run():
    instance = locinv.generate("lost-sales", 80, 21, seed=1)
    first, again, other = (locinv.solve(instance, "search", seed=s, kicks=50) for s in (1, 1, 2))
    assert (first.assignment, first.evaluations) == (again.assignment, again.evaluations)
    assert first.assignment != other.assignment
