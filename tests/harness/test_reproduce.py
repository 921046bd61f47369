from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import locinv
from locinv.cli import main
from locinv.harness.experiment.task import Outcome, Task
from locinv.harness.papers import robustness, verdicts
from locinv.harness.papers.catalogue import TABLES
from locinv.harness.papers.gap_tables import REFERENCE, Formula, GapTable, Line, near_reference
from locinv.harness.papers.reproduction import PAPERS
from locinv.instances.published import published_table
from locinv.instances.published.levels import LEVELS

TINY = {"runs": 1, "max_retailers": 6, "time_limit": 1}


def test_the_catalogue_names_each_papers_tables():
    assert {model: tuple(paper.tables) for model, paper in PAPERS.items()} == TABLES


def test_the_small_table_is_proven_and_agrees_with_its_runs(tmp_path, capsys):
    options = ["--runs", "2", "--seed", "3", "--max-retailers", "11", "--out", str(tmp_path)]
    assert main(["reproduce", "lost-sales", *options]) == 0
    text = capsys.readouterr().out
    assert "redrawn" in text
    assert "407,297.35" in text
    assert max(map(len, text.splitlines())) <= 100

    table, runs = pd.read_csv(tmp_path / "small.csv"), pd.read_csv(tmp_path / "runs.csv")
    assert list(table["Proven"]) == [True] * 3
    instance = locinv.generate("lost-sales", 10, 4, seed=3)
    optimum = locinv.solve(instance).cost
    mean = np.mean([locinv.solve(instance, "sa", seed=seed).cost for seed in (3, 4)])
    assert table["SA true gap"][1] == pytest.approx(mean / optimum - 1)
    assert table["(ref−SA)/SA here"][1] == pytest.approx(optimum / mean - 1)
    assert len(runs) == 3 * (1 + 2 * 2)


@pytest.mark.parametrize("model", TABLES)
def test_every_table_can_be_made_and_drawn(model, monkeypatch):
    # The first rows of each published table, shrunk, stand for the large instances.
    def shrunk(name):
        rows = published_table(name)
        sweeps = "value" in rows[0] or name == "routing-8"
        kept = [row for row in rows if row["retailers"] == rows[0]["retailers"]] if sweeps else rows
        small = [row | {"retailers": 5, "dcs": 2} for row in kept]
        return [row | {"products": 2} if "products" in row else row for row in small]

    module = f"locinv.harness.papers.{model.replace('-', '_')}"
    monkeypatch.setattr(f"{module}.published_table", shrunk)
    for key in [key for key in LEVELS if key[0] == "perishable"]:
        monkeypatch.setitem(LEVELS, key, {"pressure": (1, 2, 3)})
    report = locinv.reproduce(model, "all", equal_time=0.02, **TINY)
    assert {"small", "large", "large-published"} <= report.tables.keys()
    assert str(report).count("Paper: ") >= 4
    assert max(map(len, str(report).splitlines())) <= 100
    assert not report.runs["status"].isin(["crashed", "refused"]).any()
    for figure in list(report.figures.values())[-2:]:
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_table_beyond_max_retailers_is_refused():
    with pytest.raises(locinv.InputError, match="starts at 25 retailers"):
        locinv.reproduce("backorder", "large", **TINY)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("backordr", "did you mean 'backorder'"), ("routing --table telecom", "choose from small")],
)
def test_unknown_names_exit_with_the_choices(arguments, message, capsys):
    assert main(["reproduce", *arguments.split()]) == 2
    assert message in capsys.readouterr().err


def test_an_open_proof_gives_an_interval_and_says_so():
    def outcome(method, cost, bound=None):
        result = SimpleNamespace(cost=cost, bound=bound, gap=0.2, notes=[])
        return Outcome(Task(locinv.generate("backorder", 4, 2), method), "feasible", result, 1.0)

    line = Line({"sa_gap": 1.0}, outcome("exact", 100, 80), {"sa": [outcome("sa", 120)]})
    table = GapTable("T", ("sa",), [Formula("sa", REFERENCE, "sa", "sa_gap")])
    gaps = table.parts(SimpleNamespace(table="small"), [line])[0]
    assert gaps.cells() == [["4×2", "100.00", "no", "[20.000%, 50.000%]", "16.667%", "1.000%"]]
    assert "Does not hold" in near_reference([line], "sa", 0.1)
    assert "Cannot be judged" in near_reference([line], "sa", 0.3)
    assert "Holds" in near_reference([line], "sa", 0.6)
    assert "1 of 1 points not proven" in near_reference([line], "sa", 0.6)


@pytest.mark.parametrize(
    ("values", "word"),
    [
        ([1, None, 2, 2], "Holds:"),
        ([1, 3, 2], "Holds overall"),
        ([2, 3, 1], "Does not hold"),
        ([2, 2 + 1e-9], "Not seen"),
        ([None, 2], "Cannot be judged"),
    ],
)
def test_a_trend_is_judged_from_its_numbers(values, word):
    assert word in verdicts.trend("it rises", True, values)
    assert word in verdicts.trend("it falls", False, [value and -value for value in values])


def test_a_realisation_costs_what_the_evaluator_says_of_its_crisp_instance():
    instance = locinv.generate("disruption", 6, 3)
    design, real = locinv.solve(instance, "sa"), robustness.realise(instance, 50, seed=0)
    costs, excess = robustness.score(instance, design, real)

    data = instance.to_dict()
    del data["parameters"]["robust"]
    for dc in data["dcs"]:
        dc |= {key[1]: values[7] for key, values in real.items() if key[:-1] == (dc["id"],)}
        dc["storage_capacity"] = 99
        lanes = data["transport_cost"][dc["id"]]
        lanes |= {retailer: real[dc["id"], "lane", retailer][7] for retailer in lanes}
    assert costs[7] == pytest.approx(locinv.evaluate(locinv.Instance.from_dict(data), design).cost)
    assert excess.min() == 0 < excess.max()


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("backorder-7", Formula("gams", "sa", "gams", "sa_gap")),
        ("backorder-7", Formula("gams", "ga", "gams", "ga_gap")),
        ("backorder-8", Formula("ga", "sa", "ga", "gap")),
        ("lost-sales-6", Formula("sa", "ga", "sa", "gap")),
        ("disruption-8", Formula("gams", "sa", "gams", "gams_gap")),
        ("disruption-9", Formula("ga", "sa", "ga", "gap")),
        ("routing-7", Formula("sa", "gams", "sa", "sa_gap")),
    ],
)
def test_the_transcribed_costs_give_the_transcribed_gaps(name, formula):
    for row in published_table(name):
        gap = formula.of(lambda method, row=row: row[f"{method}_cost"])
        assert 100 * gap == pytest.approx(row[formula.column], abs=0.01)


@pytest.mark.parametrize(("model", "method"), LEVELS)
def test_the_defaults_are_among_the_papers_levels(model, method):
    used = locinv.solve(locinv.generate(model, 4, 2), method).settings
    assert all(used[name] in levels for name, levels in LEVELS[model, method].items())
