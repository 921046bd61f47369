import pytest

import locinv
from support import case


def perishable(**limits):
    data = locinv.generate("perishable", 12, 3, seed=1).to_dict()
    data["products"][1] |= limits
    return locinv.Instance.from_dict(data)


@pytest.mark.parametrize(
    ("limits", "culprits"),
    [
        ({"min_service_level": 1}, "min_service_level"),
        ({"shelf_life": 1e-4}, "shelf_life"),
    ],
)
def test_names_the_product_and_the_limit(limits, culprits):
    result = locinv.solve(perishable(**limits))
    assert result.status == "infeasible"
    assert result.notes == [
        f"product 'P2' cannot be served within its limits; it would be possible without {culprits}"
    ]


@pytest.mark.parametrize("name", ["perishable-awkward-1", "perishable-edge-1"])
def test_the_known_infeasible_cases_get_a_reason(name):
    assert "product" in locinv.solve(case(name)).notes[0]


def test_names_a_capacity_that_fits_only_in_total():
    data = locinv.generate("backorder", 4, 2, seed=1).to_dict()
    for retailer, demand in zip(data["retailers"], (1, 6, 6, 6), strict=True):
        retailer["demand"] = demand
    for dc in data["dcs"]:
        dc["max_demand"] = 10
    assert "without max_demand" in locinv.solve(locinv.Instance.from_dict(data)).notes[0]


def test_counts_the_retailers_that_fit():
    result = locinv.solve(locinv.generate("backorder", 3, 2, seed=1, replenishment_rate=1090))
    assert result.notes == ["there are 3 retailers, but the DCs have room for at most 2"]


def test_quotes_demand_and_capacity():
    result = locinv.solve(locinv.generate("backorder", 80, 21, seed=1, replenishment_rate=2000))
    assert result.status == "infeasible"
    assert "total demand is" in result.notes[0]
    assert "42,000" in result.notes[0]
