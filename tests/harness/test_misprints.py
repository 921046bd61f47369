"""The evidence behind docs/misprints.md."""

import math
import re

import numpy as np
import pytest

import locinv
from locinv.instances.generators import RANGES
from locinv.instances.published import published_table
from locinv.instances.published.levels import LEVELS
from locinv.models.inventory.backorder import Backorder
from locinv.models.inventory.base import Site
from locinv.models.inventory.reorder_point import ReorderPoint
from locinv.models.problem import Problem
from support import ROOT


def edited(instance, edit):
    data = instance.to_dict()
    edit(data)
    return locinv.Instance.from_dict(data)


def all_to(dc, instance):
    return {retailer.id: dc for retailer in instance.retailers}


def reorder_chain(load, rate, s, quantity):
    """The steady state of the (s, Q) chain, solved numerically."""
    size = s + quantity + 1
    rates = np.diag([float(load)] * (size - 1), -1)
    rates[range(s + 1), range(quantity, size)] = rate
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(size)[0])


def test_the_printed_mean_stock_has_the_wrong_sign():
    lam, mu, level = 445.0, 610.0, 19
    bracket = lam ** (level + 1) - lam * mu**level - lam * level * mu**level
    bracket += level * mu ** (level + 1)
    printed = bracket * mu * (lam / mu) ** level * (lam / mu - 1) / (lam**level * (lam - mu) ** 2)
    by_definition = sum(j * (1 - lam / mu) * (lam / mu) ** (level - j) for j in range(level + 1))
    ours = Backorder().measures(Site("D", None, mu, 0, 0, 0, 0, None), lam, {"S": level}).stock
    assert [-printed, ours] == pytest.approx([by_definition] * 2)


def test_a_load_equal_to_the_rate_is_infeasible():
    instance = locinv.generate("backorder", 2, 1)
    total = sum(retailer.demand for retailer in instance.retailers)
    for rate, feasible in ((total, False), (total + 1, True)):
        drawn = locinv.generate("backorder", 2, 1, replenishment_rate=rate)
        assert locinv.evaluate(drawn, all_to("D1", drawn)).feasible == feasible


def test_backorder_table_9_matches_table_8_at_5000():
    table_8 = {row["retailers"]: row["ga_cost"] for row in published_table("backorder-8")}
    for row in published_table("backorder-9"):
        assert (abs(row["cost"] / table_8[row["retailers"]] - 1) < 0.001) == (row["value"] == 5000)


def test_backorder_table_9_has_an_infeasible_cell():
    assert 80 * RANGES["backorder"]["demand"][0] > 21 * 2000
    instance = locinv.generate("backorder", 80, 21, replenishment_rate=2000)
    assert locinv.solve(instance).status == "infeasible"


def test_backorder_table_10_lies_outside_table_6():
    assert min(row["value"] for row in published_table("backorder-10")) > 2 * 700
    assert RANGES["backorder"]["demand"] == (550, 700)


def test_the_stall_levels_are_those_of_table_3():
    assert LEVELS["backorder", "ga"]["stall"] == (300, 750, 1000)


def test_transport_costs_are_uniform():
    lanes = locinv.generate("lost-sales", 100, 30).transport_cost.values()
    counts, _ = np.histogram([cost for row in lanes for cost in row.values()], 6, (4, 10))
    assert counts.sum() == 3000
    assert np.abs(counts - 500).max() < 80


def test_lost_sales_table_5_is_flagged():
    rows = published_table("lost-sales-5")
    assert [bool(row["flag"]) for row in rows] == [False, False, True, True, True]
    assert rows[2]["sa_cost"] > 8 * max(rows[1]["sa_cost"], rows[3]["sa_cost"])
    for row in rows:
        by_equation_27 = 100 * (row["enumeration_cost"] / row["sa_cost"] - 1)
        assert (abs(by_equation_27 - row["sa_gap"]) < 0.01) == (row["row"] <= 3)


def test_the_reorder_point_formulas_solve_the_chain():
    load, rate, s, quantity = 300, 250, 4, 9
    shares = reorder_chain(load, rate, s, quantity)
    assert shares[3] == pytest.approx((1 + rate / load) ** 2 * rate / load * shares[0])
    assert shares[3] != pytest.approx((1 + load / rate) ** 2 * rate / load * shares[0])
    site = Site("D", None, rate, 0, 0, 0, 0, 13)
    ours = ReorderPoint().measures(site, load, {"s": s, "Q": quantity})
    assert ours.stock == pytest.approx(shares @ np.arange(len(shares)))


def test_policies_have_s_below_q_and_bind_only_used_dcs():
    policies = list(ReorderPoint().policies(Site("D", None, 1, 0, 0, 0, 0, 4)))
    assert [(p["s"], p["Q"]) for p in policies] == [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (1, 3)]
    for model in ("perishable", "disruption"):
        instance = locinv.generate(model, 4, 2)
        useless = edited(instance, lambda data: data["dcs"][1].update(storage_capacity=0))
        evaluation = locinv.evaluate(useless, all_to("D1", instance))
        assert (evaluation.feasible, evaluation.open_dcs) == (True, ["D1"])


def test_a_dc_cannot_supply_a_product_that_it_may_not_hold():
    instance = edited(
        locinv.generate("perishable", 4, 2), lambda data: data["dcs"][0].update(products=["P1"])
    )
    assert "may not hold" in locinv.evaluate(instance, all_to("D1", instance)).violations[0]


def test_the_perishable_draw_follows_the_stated_assumptions():
    instance = locinv.generate("perishable", 3, 200, 3)
    held = [len(dc.products) for dc in instance.dcs]
    assert held[:2] == [3, 3]
    assert np.mean(held[2:]) / 3 == pytest.approx(0.6, abs=0.06)
    assert {product.shelf_life for product in instance.products} == {365 * 24}


def test_perishable_table_6_is_flagged():
    odd = [row for row in published_table("perishable-6") if row["ga_cost"] < row["ica_cost"]]
    assert [(row["row"], bool(row["flag"])) for row in odd] == [(11, True)]
    assert odd[0]["ica_cost"] > 9 * odd[0]["ga_cost"]


def test_the_printed_reorder_count_buys_more_than_is_sold():
    site, policy = Site("D", None, 250, 0, 0, 0, 0, 13, 2.5, 4.5), {"s": 4, "Q": 9}
    balanced, printed = (ReorderPoint(down).measures(site, 300, policy) for down in (False, True))
    assert [balanced.bought, 300 * printed.fill] == pytest.approx([191.430357] * 2)
    assert printed.bought == pytest.approx(297.780555)


def test_the_assumed_weights_give_costs_of_table_8s_size():
    for row in published_table("disruption-8")[:4]:
        cost = locinv.solve(locinv.generate("disruption", row["retailers"], row["dcs"])).cost
        assert cost == pytest.approx(row["enumeration_cost"], rel=0.2)


def test_the_closed_form_confidence_is_never_worse_than_dichotomous_search():
    for seed in range(10):
        instance = locinv.generate("disruption", 1 + seed % 4, 1, seed=seed)
        problem, (sure, likely, *_) = Problem(instance), instance.dcs[0].storage_capacity
        point = problem.stock_points[0, 0]
        [ours] = locinv.evaluate(instance, all_to("D1", instance)).stock_points
        options = point.options(np.array([ours.load]))
        a, b = point.lines(np.array([ours.load]), options)
        costs = (a + b * problem.transport.sum() - point.soft_storage.penalty(options.peak))[0]

        def cost_at(level, sure=sure, likely=likely, costs=costs, peak=options.peak):
            room = level * sure + (1 - level) * likely
            return costs[peak <= room].min() + 200 * (room - sure)

        low, high = 0.5, 1.0
        while high - low > 0.001:
            left, right = (low + high) / 2 - 1e-4, (low + high) / 2 + 1e-4
            low, high = (low, right) if cost_at(left) < cost_at(right) else (left, high)
        assert ours.cost <= min(cost_at(left), cost_at(right)) + 1e-9
        assert cost_at(ours.confidence - 1e-12) == pytest.approx(ours.cost)


def test_routing_table_7_is_flagged():
    rows = published_table("routing-7")
    for row in rows:
        too_cheap = max(row["sa_cost"], row["gams_cost"]) < 500 * row["retailers"] + 5000
        too_few = row["vehicles"] * 300 < row["retailers"] * 100
        assert too_cheap == too_few == bool(row["flag"]) == (row["row"] >= 3)
    gaps = [row["sa_gap"] for row in rows[:7]]
    assert math.fsum(gaps) / 7 < 1 < max(gaps) == 2.088


def test_routing_has_one_unlimited_fleet_and_cools_by_095():
    instance = locinv.generate("routing", 4, 2)
    assert instance.parameters.vehicles is None
    assert 250 <= instance.parameters.vehicle_capacity <= 350
    settings = locinv.solve(instance, "sa").settings
    assert (settings["cooling"], settings["final_temperature"]) == (0.95, 0.01)


def test_every_test_that_the_page_names_exists():
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs" / "misprints.md").read_text("utf-8")))
    sources = "".join(file.read_text("utf-8") for file in (ROOT / "tests").rglob("test_*.py"))
    assert len(named) > 20
    assert named <= set(re.findall(r"def (test_\w+)", sources))
