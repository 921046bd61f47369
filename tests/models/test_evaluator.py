import math
import random
from dataclasses import dataclass

import numpy as np
import pytest

import locinv
from locinv.models.inventory.reorder_point import ReorderPoint
from small_instances import Erlang
from support import case

COSTS = {"holding_cost": 30, "shortage_cost": 75, "order_cost": 5, "purchase_cost": 5}
BOTH = {"Ash": "N", "Elm": "N"}


def towns(model="lost-sales", north=None, south=None, demands=(60, 50), **parameters):
    shared = COSTS | {"storage_capacity": 18}
    shared |= {"failure_rate": 2.5, "repair_rate": 4.5} if model == "disruption" else {}
    lanes = {"N": {"Ash": 5, "Elm": 2}, "S": {"Ash": 1}}
    if model == "routing":
        lanes |= {"Ash": {"Elm": 3, "N": 7}, "Elm": {"N": 4}}
    return locinv.Instance.from_dict(
        {
            "model": model,
            "parameters": {"replenishment_rate": 200} | parameters,
            "dcs": [
                {"id": "N", "fixed_cost": 5000} | shared | (north or {}),
                {"id": "S", "fixed_cost": 700} | shared | (south or {}),
            ],
            "retailers": [{"id": i, "demand": d} for i, d in zip(BOTH, demands, strict=True)],
            "transport_cost": lanes,
        }
    )


def with_policy(**policy):
    return {"assignment": BOTH, "stock_points": [{"dc": "N", "policy": policy}]}


def test_the_breakdown_by_hand():
    p = (200 / 110) ** np.arange(8)
    p /= p.sum()
    evaluation = locinv.evaluate(towns(), BOTH)
    assert evaluation.stock_points[0].policy == {"S": 7}
    assert evaluation.costs == pytest.approx(
        {
            "fixed": 5000,
            "transport": 400 * (1 - p[0]),
            "holding": 30 * p @ np.arange(8),
            "shortage": 75 * 110 * p[0],
            "ordering": 5 * 110 * (1 - p[0]),
            "purchase": 5 * 110 * (1 - p[0]),
        }
    )
    assert evaluation.cost == pytest.approx(6721.9944, abs=1e-4)


def test_weights_and_a_given_policy():
    instance = towns("backorder", transport_weight=2, inventory_weight=3)
    assert locinv.evaluate(instance, with_policy(S=0)).cost == 5000 + 2 * 400 + 3 * 85 * 110


def test_an_idle_dc_pays_its_fixed_cost_only():
    alone = locinv.evaluate(towns(demands=(0, 50)), BOTH).cost
    assert locinv.evaluate(towns(demands=(0, 50)), BOTH | {"Ash": "S"}).cost == alone + 700
    assert (
        locinv.evaluate(towns(demands=(0, 50), south={"status": "open"}), BOTH).cost == alone + 700
    )


def test_decimals_add_up_as_written():
    assert locinv.evaluate(towns(demands=(0.1, 0.2), north={"max_demand": 0.3}), BOTH).feasible
    full = towns("backorder", demands=(0.1, 0.7), replenishment_rate=0.8)
    assert not locinv.evaluate(full, BOTH).feasible


@pytest.mark.parametrize(
    ("changes", "solution", "message"),
    [
        ({}, {"Ash": "N"}, "'Elm' is not assigned"),
        ({}, BOTH | {"Elm": "S"}, "closed lane from DC 'S'"),
        ({"south": {"status": "closed"}}, BOTH | {"Ash": "S"}, "status is closed"),
        ({"north": {"max_demand": 109.5}}, BOTH, "exceeds max_demand 109.5"),
        ({"model": "backorder", "replenishment_rate": 110}, BOTH, "must stay below 110"),
        ({}, with_policy(S=19), "may store 18"),
        ({"model": "disruption"}, with_policy(s=3, Q=3), "not allowed"),
    ],
)
def test_names_the_violation(changes, solution, message):
    evaluation = locinv.evaluate(towns(**changes), solution)
    assert evaluation.cost is None
    assert [message in violation for violation in evaluation.violations] == [True]


@pytest.mark.parametrize(
    ("stops", "changes", "message"),
    [
        ([["Ash", "Elm"]], {"vehicle_capacity": 109}, "carries 110"),
        ([["Elm", "Ash"]], {}, "closed arc 'Elm' → 'Ash'"),
        ([["Ash"]], {}, "'Elm' is on no route"),
        ([["Ash", "Elm"], ["Elm"]], {}, "'Elm' is visited 2 times"),
        ([["Ash"], ["Elm"]], {"vehicles": 1}, "2 routes, but only 1"),
    ],
)
def test_names_the_route_violation(stops, changes, message):
    instance = towns("routing", **{"vehicle_capacity": 110} | changes)
    evaluation = locinv.evaluate(instance, BOTH, [{"dc": "N", "stops": each} for each in stops])
    assert [message in violation for violation in evaluation.violations] == [True]


def test_routes_are_paid_by_the_arc():
    instance = towns("routing", vehicle_capacity=110, route_cost=9, transport_weight=2)
    costs = locinv.evaluate(instance, BOTH, [{"dc": "N", "stops": ["Ash", "Elm"]}]).costs
    assert (costs["transport"], costs["routes"]) == (2 * (5 + 3 + 4), 9)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"min_service_level": 1}, "min_service_level 1"),
        ({"shelf_life": 1e-6}, "shelf_life"),
        ({"max_dcs": 1}, "max_dcs is 1"),
    ],
)
def test_names_the_product_violation(limit, message):
    data = case("perishable-4x2x2-1").to_dict()
    data["products"][0] |= limit
    split = {"R1": "D1", "R2": "D1", "R3": "D2", "R4": "D2"}
    violations = locinv.evaluate(locinv.Instance.from_dict(data), split).violations
    assert any(message in text and repr(data["products"][0]["id"]) in text for text in violations)


def dichotomous_search(objective, length=1e-3, epsilon=1e-4):
    """Section 6.2 of Dehghani, Pishvaee & Jabalameli (2018)."""
    low, high = 0.5, 1.0
    while True:
        left, right = (low + high) / 2 - epsilon, (low + high) / 2 + epsilon
        low, high = (low, right) if objective(left) < objective(right) else (left, high)
        if high - low < length:
            return min(objective(left), objective(right))


@pytest.mark.parametrize("seed", range(25))
def test_the_closed_form_confidence_is_never_worse_than_dichotomous_search(seed):
    rng = random.Random(seed)
    sure, price = round(rng.uniform(1, 8), rng.choice([0, 2])), rng.choice([0, 5, 200, 2000])
    likely = sure + rng.choice([0, 4, rng.uniform(0, 12)])
    site = locinv.Site("N", None, 200, *COSTS.values(), 20, 2.5, 4.5)
    by_peak = [math.inf] * 21
    for policy in ReorderPoint().policies(site):
        *measures, fill = ReorderPoint().measures(site, 110.0, policy)
        peak, cost = sum(policy.values()), np.dot(measures, [*COSTS.values()]) + 400 * fill
        by_peak[peak] = min(by_peak[peak], cost)

    def objective(level):
        storage = level * sure + (1 - level) * likely
        return min(by_peak[: int(storage + 1e-9) + 1]) + price * (storage - sure)

    robust = {"method": "rpp", "optimality_weight": 1, "feasibility_weight": price}
    instance = towns("disruption", {"storage_capacity": [sure, likely, 30, 40]}, robust=robust)
    point = locinv.evaluate(instance, BOTH).stock_points[0]
    assert 0.5 < point.confidence <= 1
    assert point.cost == pytest.approx(objective(point.confidence))
    assert point.cost <= dichotomous_search(objective) + 1e-9
    assert point.cost <= min(map(objective, np.linspace(0.5001, 1, 500))) + 1e-9


def test_a_model_that_changes_between_solves_is_asked_again():
    @dataclass
    class Capped(Erlang):
        most: int

        def policies(self, site):
            return [{"S": level} for level in range(self.most + 1)]

    model = Capped(1)
    instance = locinv.read("lost-sales-small").with_inventory(model)
    tight = locinv.solve(instance)
    model.most = 8
    assert locinv.evaluate(instance, tight.assignment).cost < tight.cost
