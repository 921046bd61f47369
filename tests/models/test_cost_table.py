import numpy as np
import pytest

import locinv
from small_instances import Erlang
from support import case


@pytest.mark.parametrize(
    "name", ["backorder-4x2-1", "lost-sales-4x2-1", "disruption-4x2-1", "perishable-4x2x2-1"]
)
def test_a_row_is_what_the_evaluator_reports(name):
    data = case(name).to_dict()
    data["transport_cost"] = {k: dict.fromkeys(to, 3) for k, to in data["transport_cost"].items()}
    instance = locinv.Instance.from_dict(data)
    table = locinv.cost_table(instance)
    for point in locinv.solve(instance, "enumerate").stock_points:
        rows = table[(table["dc"] == point.dc) & (table["load"] == point.load)]
        (row,) = [r for r in rows.to_dict("records") if r.get("product") == point.product]
        assert {key: row[key] for key in point.policy} == point.policy
        assert (row["cost"], row["fill"]) == pytest.approx((point.cost, point.fill))


def test_a_load_that_cannot_be_carried_costs_infinity():
    table = locinv.cost_table(case("backorder-4x2-1"), [100, 1e9], unit_transport=0)
    assert np.isfinite(table["cost"]).tolist() == [True, False, True, False]
    assert table["S"].isna().tolist() == [False, True, False, True]
    assert table["transport_cost"].sum() == 0


def test_fine_demands_are_sampled_under_a_users_model():
    table = locinv.cost_table(case("lost-sales-awkward-0").with_inventory(Erlang))
    assert set(table.groupby("dc").size()) == {500}


@pytest.mark.parametrize("loads", [[0], [-1], [np.nan], "many", [[1, 2]]])
def test_refuses_bad_loads(loads):
    with pytest.raises(locinv.InputError, match="loads must"):
        locinv.cost_table(case("backorder-4x2-1"), loads)
