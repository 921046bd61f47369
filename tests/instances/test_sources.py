"""Generators, bundled examples and the public formats."""

import csv

import pytest

import locinv
from locinv import InputError
from locinv.instances.examples import EXAMPLES
from locinv.instances.generators import RANGES
from support import PUBLIC


def numbers(value):
    if isinstance(value, dict):
        return [number for item in value.values() for number in numbers(item)]
    return [value[2]] if isinstance(value, list) else [value]


@pytest.mark.parametrize("model", RANGES)
def test_draws_are_seeded_and_within_the_papers_ranges(model):
    instance = locinv.generate(model, 20, 6, seed=3)
    assert instance == locinv.generate(model, 20, 6, seed=3)
    assert instance.fingerprint() != locinv.generate(model, 20, 6, seed=4).fingerprint()
    data = instance.to_dict()
    records = [
        data,
        data["parameters"],
        *data.get("products", ()),
        *data["dcs"],
        *data["retailers"],
    ]
    for field, (low, high) in RANGES[model].items():
        drawn = [value for record in records if field in record for value in numbers(record[field])]
        assert low <= min(drawn) <= max(drawn) <= high
        digits = 2 if field.endswith("cost") or field in ("failure_rate", "repair_rate") else 0
        assert all(value == round(value, digits) for value in drawn)


def test_setting_the_rate_changes_nothing_else():
    drawn = locinv.generate("lost-sales", 5, 2)
    fixed = locinv.generate("lost-sales", 5, 2, replenishment_rate=999)
    assert fixed.parameters.replenishment_rate == 999
    assert (fixed.dcs, fixed.transport_cost) == (drawn.dcs, drawn.transport_cost)


def test_perishable_is_redrawn_until_feasible(caplog):
    instance = locinv.generate("perishable", 140, 2, 2, seed=1)
    assert "redrew" in caplog.text
    assignment = {retailer.id: {} for retailer in instance.retailers}
    for product in instance.products:
        room = instance.dcs[0].storage_capacity[product.id] * product.replenishment_rate
        for retailer in instance.retailers:
            room -= retailer.demand[product.id]
            assignment[retailer.id][product.id] = "D1" if room > 0 else "D2"
    assert locinv.evaluate(instance, assignment).violations == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("backordr", 4, 2), "did you mean 'backorder'"),
        (("backorder", 0, 2), "retailers must be a whole number from 1"),
        (("backorder", 4, 2, 3), "only perishable has products"),
        (("routing", 10_000, 2), "more than the limit"),
        (("perishable", 400, 2), "no feasible draw"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(InputError, match=message):
        locinv.generate(*arguments)


def test_examples_cover_every_model_and_state_their_assumptions(caplog):
    assert {locinv.read(name).model for name in EXAMPLES} == set(RANGES)
    assert "0.01 per unit and km" in caplog.text
    telecom = locinv.read("telecom")
    assert telecom.transport_cost["Birjand"]["Zahedan"] == 4.7
    assert sum(retailer.demand for retailer in telecom.retailers) == 1562


def test_a_file_wins_over_an_example_but_a_folder_of_results_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "telecom").mkdir()
    assert locinv.read("telecom").model == "lost-sales"
    locinv.write(locinv.read("routing-small"), "telecom")
    assert locinv.read("telecom").model == "routing"
    with pytest.raises(InputError, match="did you mean 'routing-example'"):
        locinv.read("routing-exmaple")


def public(tmp_path, format, text):
    (tmp_path / "p1").write_text(text)
    return locinv.read(tmp_path / "p1", format)


def test_holmberg_costs_cover_the_whole_demand(tmp_path):
    instance = public(tmp_path, "holmberg", "2 2\n9 100 9 50\n4. 7.\n12 14\n20 7\0\0 1 2")
    assert locinv.evaluate(instance, {"R1": "D1", "R2": "D2"}).cost == pytest.approx(169)
    assert not locinv.evaluate(instance, {"R1": "D1", "R2": "D1"}).feasible


def test_orlib_ignores_capacities(tmp_path):
    instance = public(tmp_path, "orlib", "2 2\ncapacity 100 1 50\n4 12 20\n0 14 7")
    assert locinv.evaluate(instance, {"R1": "D2", "R2": "D2"}).cost == pytest.approx(77)


@pytest.mark.parametrize(("flag", "arcs"), [(0, 2 * 142), (1, 2 * 2**0.5)])
def test_prodhon_rounds_arcs_up_or_not_at_all(tmp_path, flag, arcs):
    instance = public(tmp_path, "prodhon", f"1 1  0 0  1 1  10 20 5 300 40 {flag}")
    routes = [{"dc": "D1", "stops": ["R1"]}]
    assert locinv.evaluate(instance, {"routes": routes}).cost == pytest.approx(340 + arcs)


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("holmberg", "1 1 9 100 4", "p1: the file ends within the costs of facility 1"),
        ("holmberg", "1 1 9 100 4 5\n6", "line 2: '6' follows the end"),
        ("orlib", "1 1\n9 1,5", "line 2: '1,5' in the fixed costs is not a number"),
        ("orlib", "999999999 1", "more than the limit"),
        ("pmed", "1", "unknown format 'pmed'"),
        (None, "1 1", "name its format with --from"),
    ],
)
def test_bad_public_files(tmp_path, format, text, message):
    with pytest.raises(InputError, match=message):
        public(tmp_path, format, text)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public data sets are absent")
def test_every_public_file_loads():
    with (PUBLIC / "values.csv").open() as table:
        for row in csv.DictReader(table):
            instance = locinv.read(PUBLIC / row["file"], row["format"])
            demand = sum(retailer.demand for retailer in instance.retailers)
            assert 0 < demand < instance.parameters.replenishment_rate
