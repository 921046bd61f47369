"""The closed forms against chains that are written out here and solved numerically."""

import math
from fractions import Fraction

import numpy as np
import pytest

import locinv
from locinv.models.inventory.backorder import Backorder, best_real_level
from locinv.models.inventory.lost_sales import LostSales
from locinv.models.inventory.reorder_point import ReorderPoint
from locinv.models.stock_point import StockPoint
from small_instances import Erlang

MU = 250.0
LOADS = [1e-9, 0.3, 110, MU * (1 - 1e-9), MU, MU * (1 + 1e-12), MU * 1.02, 300, 1e7]


def site(rate=MU, costs=(30, 75, 5, 5), storage=None, outages=()):
    return locinv.Site("D", None, rate, *costs, storage, *outages)


def measured(model, at, load, **policy):
    return [
        np.asarray(value).item() for value in model.measures(at, np.array([load], float), policy)
    ]


def close(expected, rel=1e-9):
    return pytest.approx(list(expected), rel=rel, abs=1e-200)


def steady_state(rates):
    """Grassmann, Taksar and Heyman's elimination, which keeps tiny values accurate."""
    states = sorted({state for arc in rates for state in arc}) or [0]
    flow = np.array([[float(rates.get((a, b), 0)) for b in states] for a in states])
    for n in range(len(states) - 1, 0, -1):
        flow[:n, n] /= flow[n, :n].sum()
        flow[:n, :n] += np.outer(flow[:n, n], flow[n, :n])
    shares = np.ones(len(states))
    for n in range(1, len(states)):
        shares[n] = shares[:n] @ flow[:n, n]
    return dict(zip(states, shares / shares.sum(), strict=True))


def base_stock_chain(load, top, bottom):
    rates = {(j, j - 1): load for j in range(bottom + 1, top + 1)}
    return steady_state(rates | {(j, j + 1): MU for j in range(bottom, top)})


@pytest.mark.parametrize("level", [0, 1, 7, 19])
@pytest.mark.parametrize("load", [40, 110, 190])
def test_backorder_is_its_chain(load, level):
    p = base_stock_chain(load, level, level - 130)
    stock, fill = sum(j * p[j] for j in p if j > 0), sum(p[j] for j in p if j > 0)
    short = load * sum(p[j] for j in p if j <= 0)
    assert measured(Backorder(), site(), load, S=level) == close([stock, short, load, load, fill])


@pytest.mark.parametrize("level", [0, 1, 50])
@pytest.mark.parametrize("load", [1e-9, MU - 1e-3, MU - 1e-7, math.nextafter(MU, 0)])
def test_backorder_at_edge_loads(load, level):
    rho = Fraction(load) / Fraction(MU)
    stock, shortages, *_ = measured(Backorder(), site(), load, S=level)
    assert stock == pytest.approx(float(level - rho * (1 - rho**level) / (1 - rho)), abs=1e-13)
    assert shortages == pytest.approx(float(load * rho**level), rel=1e-12, abs=1e-300)


@pytest.mark.parametrize("level", [0, 1, 7, 20])
@pytest.mark.parametrize("load", LOADS)
def test_lost_sales_is_its_chain(load, level):
    p = base_stock_chain(load, level, 0)
    fill = sum(p[j] for j in p if j > 0)
    expected = [sum(j * p[j] for j in p), load * p[0], load * fill, load * fill, fill]
    assert measured(LostSales(), site(), load, S=level) == close(expected)


@pytest.mark.parametrize(
    ("load", "stock", "fill"), [(MU / 2, 10**6 - 1, 1), (MU, 5e5, 1 - 1e-6), (2 * MU, 1, 0.5)]
)
def test_lost_sales_with_a_huge_base_stock(load, stock, fill):
    values = measured(LostSales(), site(), load, S=10**6)
    assert [values[0], values[-1]] == close([stock, fill])


def outage_chain(load, s, q, failure, repair):
    """States are (level, is down)."""
    rates = {((j, 0), (j - 1, 0)): load for j in range(1, s + q + 1)}
    rates |= {((j, 0), (j + q, 0)): MU for j in range(s + 1)}
    if failure:
        rates |= {((j, 1), (j + q, 1)): MU for j in range(1, s + 1)}
        rates |= {((j, 0), (j, 1)): failure for j in range(1, s + q + 1)}
        rates |= {((j, 1), (j, 0)): repair for j in range(1, s + q + 1)}
    return steady_state(rates)


@pytest.mark.parametrize("printed", [False, True])
@pytest.mark.parametrize("outages", [(0, 1), (2.5, 4.5), (900, 0.01)])
@pytest.mark.parametrize(("s", "q"), [(0, 1), (0, 6), (4, 5), (4, 9)])
def test_reorder_point_is_its_chain(s, q, outages, printed):
    for load in LOADS:
        p = outage_chain(load, s, q, *outages)
        fill = sum(share for (j, down), share in p.items() if j and not down)
        lost = sum(share for (j, down), share in p.items() if down or not j)
        orders = load * (p[s + 1, 0] + printed * p.get((s + 1, 1), 0))
        stock = sum(j * share for (j, _), share in p.items())
        values = measured(ReorderPoint(printed), site(outages=outages), load, s=s, Q=q)
        assert values == close([stock, load * lost, orders, q * orders, fill])


def test_reorder_point_does_not_overflow():
    stock, shortages, *_, fill = measured(ReorderPoint(), site(), 1e-20, s=5000, Q=5001)
    assert (stock, shortages, fill) == (pytest.approx(5000 + 2501), 0, 1)


def test_reorder_policies_are_all_that_fit():
    found = {(policy["s"], policy["Q"]) for policy in ReorderPoint().policies(site(storage=7))}
    assert found == {(s, q) for s in range(8) for q in range(8) if s < q and s + q <= 7}


def test_check_values():
    backorder = StockPoint(Backorder(), site(610, (30, 75, 0, 0)), 1)
    assert backorder.costs(np.array([445.0]), np.zeros(1)) == pytest.approx(572.660096, abs=1e-6)
    lost_sales = StockPoint(LostSales(), site(200, storage=20), 1)
    assert lost_sales.costs(np.array([110.0]), np.array([400])) == pytest.approx(
        1721.9944, abs=1e-4
    )
    stock, shortages, orders, *_ = measured(ReorderPoint(), site(), 300, s=4, Q=9)
    assert [shortages / 300, stock, orders] == close([0.0116648, 7.813998, 32.944507], 5e-6)
    for printed, bought in ((False, 191.430357), (True, 297.780555)):
        values = measured(ReorderPoint(printed), site(outages=(2.5, 4.5)), 300, s=4, Q=9)
        assert [300 * values[4], values[3]] == close([191.430357, bought], 1e-8)


def test_proposition_2_agrees_with_direct_search():
    rng, levels = np.random.default_rng(0), np.arange(20_000)
    for _ in range(200):
        holding, shortage = 10 ** rng.uniform(-2, 2, 2) * (rng.random(2) > 0.1)
        storage = int(rng.integers(40)) if rng.random() < 0.3 or not holding else None
        rho = rng.choice([rng.random() * 0.99, 0.999, 1e-6])
        stock = np.concatenate([[0], np.cumsum(1 - rho ** levels[1:])])
        costs = (holding * stock + shortage * rho * MU * rho**levels)[
            : None if storage is None else storage + 1
        ]
        point = StockPoint(Backorder(), site(MU, (holding, shortage, 0, 0), storage), 1)
        assert point.costs(np.array([rho * MU]), np.zeros(1)) == pytest.approx(
            costs.min(), rel=1e-8
        )


def test_free_stock_without_a_limit_has_no_best_level():
    with pytest.raises(locinv.InputError, match="no best base stock"):
        best_real_level(site(costs=(0, 75, 0, 0)), np.array([10.0]))


@pytest.mark.parametrize("level", [0, 1, 6])
def test_a_markov_model_gives_erlangs_loss_formula(level):
    loads = np.array([0.5, 250, 2000])
    offered = loads / MU
    terms = [offered**n / math.factorial(n) for n in range(level + 1)]
    fill = 1 - terms[-1] / sum(terms)
    measures = Erlang().measures(site(), loads, {"S": level})
    assert measures.fill == pytest.approx(fill)
    assert measures.stock == pytest.approx(level - offered * fill)


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([(0, 1, 1), (0, 2, 1)], "more than one steady state"),
        ([(0, 1, -1), (1, 0, 1)], "negative or not finite"),
        ([(0, 1)], "Broken.measures failed at DC 'D'"),
    ],
)
def test_a_broken_chain_is_bad_input(moves, message):
    class Broken(Erlang):
        def transitions(self, site, load, policy):
            return moves

    with pytest.raises(locinv.InputError, match=message):
        Broken().options(site(storage=1), np.array([1.0]))


def test_formulas_may_be_written_for_one_load_at_a_time():
    class Scalar(locinv.InventoryModel):
        def policies(self, site):
            return [{"S": 1}]

        def measures(self, site, load, policy):
            return locinv.Measures(math.sqrt(load), 0, 0, 0, 1 if load < 5 else 0.5)

    measures = Scalar().options(site(), np.array([4.0, 9.0])).measures
    assert (measures.stock.ravel().tolist(), measures.fill.ravel().tolist()) == ([2, 3], [1, 0.5])
