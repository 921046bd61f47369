from fractions import Fraction

import numpy as np
import pytest

from locinv.models import cells
from locinv.models.decimals import Demands
from locinv.models.problem import Problem
from locinv.models.tables import bounding_tables, estimating_tables, point_cost, tables_are_exact
from small_instances import DIRECT_MODELS, Jagged, awkward

N = 6
SETS = (np.arange(1 << N)[:, None] >> np.arange(N) & 1).astype(bool)


def true_costs(problem):
    """(table index, product, set, load, transport, cost) for every set that lanes allow."""
    for (p, k), point in problem.stock_points.items():
        sets = SETS[~(SETS & ~problem.allowed[p, k]).any(axis=1)][1:]
        loads, transports = problem.demands[p].loads_of_sets(sets), sets @ problem.transport[p, k]
        for row in zip(sets, loads, transports, point.costs(loads, transports), strict=True):
            yield p * problem.n_dcs + k, p, *row


@pytest.mark.parametrize("model", DIRECT_MODELS)
def test_an_exact_table_holds_the_true_costs(model):
    for seed in range(8):
        problem = Problem(awkward(model, seed, digits=1, size=(N, 2)))
        assert tables_are_exact(problem)
        tables = estimating_tables(problem)
        for point, p, members, _, transport, cost in true_costs(problem):
            found = point_cost(tables, point, int(members @ tables.weight[p]), transport)
            assert found == pytest.approx(cost, rel=1e-12, abs=0)


@pytest.mark.parametrize("model", [*DIRECT_MODELS, "jagged"])
@pytest.mark.parametrize("n_cells", [8, 64, 2048])
def test_a_coarse_table_never_exceeds_the_true_cost(model, n_cells, monkeypatch):
    monkeypatch.setattr(cells, "_SMALL_TABLE", n_cells)
    monkeypatch.setattr(cells, "_MAX_CELLS_PER_RETAILER", n_cells // 4)
    for seed in range(10):
        instance = awkward(model.replace("jagged", "lost-sales"), seed, 7 + seed % 2 * 10, (N, 2))
        problem = Problem(instance.with_inventory(Jagged()) if model == "jagged" else instance)
        tables, estimates = bounding_tables(problem), estimating_tables(problem)
        for point, p, members, load, transport, cost in true_costs(problem):
            if np.isinf(cost):
                weight = int(members @ estimates.weight[p])
                assert model == "jagged" or np.isinf(
                    point_cost(estimates, point, weight, transport)
                )
                continue
            weight = members @ tables.weight[p]
            assert weight <= tables.capacity[point]
            lines = slice(*tables.start[tables.first[point] + weight :][:2])
            linear = tables.slope[point] * load
            bound = (tables.a[lines] + tables.b[lines] * transport).min() + linear
            assert bound <= cost + 1e-12 * (cost + linear)


def test_decimal_demands_add_up_as_written():
    demands = Demands([0.1, 0.2, 0.45])
    assert (demands.unit, demands.load([0, 1])) == (Fraction(1, 20), 0.3)
    assert demands.most_weight(0.3) == demands.weights[:2].sum()
