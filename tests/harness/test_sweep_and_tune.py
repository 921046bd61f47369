from collections import Counter
from itertools import combinations

import numpy as np
import pytest

import locinv
from locinv.cli import main
from locinv.harness.sensitivity_edits import changed
from locinv.harness.tuning_analysis import Trials, factorial, taguchi
from locinv.harness.tuning_designs import orthogonal_array, two_level_factorial
from support import OPTIMA, case


def test_a_factor_scales_in_decimals_and_reaches_every_shape():
    plain = locinv.generate("routing", 4, 2)
    more = changed(plain, "demand", 1.1, by_factor=True)
    assert [r.demand for r in more.retailers] == [round(r.demand * 1.1, 1) for r in plain.retailers]
    roomy = changed(plain, "storage_capacity", 1.13, by_factor=True)
    assert roomy.dcs[0].storage_capacity == round(plain.dcs[0].storage_capacity * 1.13)
    assert changed(plain, "transport_weight", 3, by_factor=True).parameters.transport_weight == 3

    fuzzy = locinv.generate("disruption", 4, 2)
    doubled = changed(fuzzy, "transport_cost", 2, by_factor=True).transport_cost["D1"]["R1"]
    assert doubled == tuple(2 * value for value in fuzzy.transport_cost["D1"]["R1"])
    assert changed(fuzzy, "optimality_weight", 0).parameters.robust.optimality_weight == 0

    products = changed(locinv.generate("perishable", 4, 2), "replenishment_rate", 700)
    assert {product.replenishment_rate for product in products.products} == {700}


def test_a_value_can_go_to_one_record_and_opens_no_lane():
    data = locinv.generate("backorder", 4, 2).to_dict()
    data["transport_cost"]["D1"]["R1"] = None
    instance = locinv.Instance.from_dict(data)
    one = changed(instance, "dcs.D2.fixed_cost", 7)
    assert [dc.fixed_cost for dc in one.dcs] == [instance.dcs[0].fixed_cost, 7]
    lanes = changed(instance, "transport_cost", 1).transport_cost["D1"]
    assert (lanes["R1"], lanes["R2"]) == (None, 1)


def test_a_sweep_proves_each_point_and_explains_an_infeasible_one(tmp_path):
    name = "backorder-4x2-1"
    report = locinv.sweep(case(name), "demand", factors=np.array([0.5, 1, 9]), out=tmp_path)
    table = report.tables["sweep"]
    assert list(table["Status"]) == ["optimal", "optimal", "infeasible"]
    assert table["Cost"][0] < table["Cost"][1] == pytest.approx(OPTIMA[name])
    assert "At 9: " in str(report)
    assert {"runs.csv", "sweep.png", "sweep.csv"} <= {file.name for file in tmp_path.iterdir()}


def test_the_sweep_command_takes_words_as_values(capsys, tmp_path):
    words = ["--values", "balanced,printed", "--out", str(tmp_path)]
    assert main(["sweep", "disruption-small", "reorder_count", *words]) == 0
    assert capsys.readouterr().out.count("optimal") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep backorder-small demand", "either --values or --factors"),
        ("sweep backorder-small demnd --values 1", "did you mean 'demand'"),
        ("sweep backorder-small dcs.D9.fixed_cost --values 1", "no id 'D9'"),
        ("sweep backorder-small shelf_life --values 1", "this instance has none"),
        ("sweep backorder-small max_demand --factors 2", "nothing to scale"),
        ("sweep backorder-small demand --factors 1,nan", "a factor must be"),
        ("sweep backorder-small demand --values 1,,2", "between commas"),
        ("sweep backorder-small demand --values 5,-1", "demand=-1"),
        ("tune backorder-small --method ica", "give the levels"),
        ("tune backorder-small --levels cooling=0.9", "two or more levels"),
        ("tune backorder-small --levels cooling=0.9,0.9", "a level twice"),
        ("tune backorder-small --levels coolng=0.8,0.9", "did you mean 'cooling'"),
        ("tune backorder-small --levels seed=1,2", "not a method's setting"),
        ("tune backorder-small --design factorial", "two levels"),
        ("tune backorder-small --cost-weight 0.5", "only the factorial"),
        ("tune routing-small --method ga --levels stall=1,2", "does not solve routing"),
    ],
)
def test_bad_usage_exits_with_the_cause(arguments, message, capsys):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err


def test_the_l9_array_is_the_one_that_the_papers_print():
    rows = ["1111", "1222", "1333", "2123", "2231", "2312", "3132", "3213", "3321"]
    assert ["".join(map(str, row + 1)) for row in orthogonal_array([3] * 4)] == rows


@pytest.mark.parametrize(
    ("levels", "factors", "rows"), [(2, 3, 4), (2, 7, 8), (3, 8, 27), (4, 5, 16), (5, 6, 25)]
)
def test_every_pair_of_columns_is_balanced(levels, factors, rows):
    array = orthogonal_array([levels] * factors)
    assert array.shape == (rows, factors)
    for first, second in combinations(array.T, 2):
        assert set(Counter(zip(first, second, strict=True)).values()) == {rows // levels**2}


def test_taguchi_recovers_planted_effects_with_mixed_levels():
    levels = {"a": [10, 20, 30], "b": ["x", "y"], "c": [1, 2, 3]}
    array = orthogonal_array([3, 2, 3])
    costs = 1 + 0.1 * np.abs(array - [2, 1, 0]).sum(axis=1, keepdims=True)
    best, _ = taguchi(Trials("m", levels, array, costs, costs))
    assert best == {"a": 30, "b": "y", "c": 1}


def test_the_factorial_design_recovers_coefficients_and_weighs_time():
    array = two_level_factorial([2, 2])
    x1, x2 = (2 * array - 1).T[:, :, None]
    trials = Trials("m", {"a": [1, 2], "b": [3, 4]}, array, 1.5 - 0.2 * x1 + 0.1 * x1 * x2, 3 + x1)
    best, parts = factorial(trials, cost_weight=1)
    assert best == {"a": 2, "b": 3}
    assert list(parts[1].frame["Cost above best"]) == pytest.approx([0.5, -0.2, 0, 0.1])
    assert factorial(trials, cost_weight=0.5)[0] == {"a": 1, "b": 4}


def test_tuning_prefers_the_setting_that_searches():
    instance = case("backorder-20x8-1")
    report = locinv.tune(instance, levels={"inner": [1, 100], "outer": [2]}, runs=2)
    assert report.settings == {"inner": 100, "outer": 2}
    assert locinv.solve(instance, "sa", **report.settings).settings["inner"] == 100
    assert set(report.runs["seed"]) == {0, 1, 2, 3}
