import json

import pytest

import locinv
from locinv.cli import main
from locinv.models.inventory.lost_sales import LostSales
from small_instances import Erlang, Jagged
from support import CASES, OPTIMA, case


def simulated(instance, **arguments):
    solution = locinv.solve(instance, "enumerate")
    report = locinv.simulate(instance, solution, **{"events": 1_000_000} | arguments)
    return report.tables["simulation"]


def assert_confirms(table):
    assert table["inside"].all(), table
    total = table.iloc[-1]
    assert total["high"] - total["low"] < 0.1 * total["formula"]


@pytest.mark.parametrize("name", [n for n in OPTIMA if "4x2" in n or "disruption-awkward" in n])
def test_confirms_the_formulas(name):
    table = simulated(case(name), confidence=0.9999)
    assert_confirms(table)
    assert table.iloc[-1]["formula"] == pytest.approx(OPTIMA[name])


def test_confirms_a_markov_model():
    assert_confirms(simulated(case("lost-sales-4x2-1").with_inventory(Erlang), confidence=0.9999))


def test_catches_a_wrong_formula(monkeypatch):
    right = LostSales.measures

    def wrong(*arguments):
        measures = right(*arguments)
        return measures._replace(stock=measures.stock * 1.05)

    monkeypatch.setattr(LostSales, "measures", wrong)
    table = simulated(case("lost-sales-4x2-1"))
    assert not table[table["measure"] == "stock"]["inside"].any()


def test_intervals_cover_about_as_often_as_they_claim():
    instance = case("lost-sales-4x2-1")
    tables = [simulated(instance, events=100_000, confidence=0.8, seed=s) for s in range(60)]
    assert 0.75 < sum(table["inside"].all() for table in tables) / 60 < 1


def test_the_seed_decides():
    first, again, other = (simulated(case("backorder-4x2-1"), seed=s) for s in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("bad", [{"events": 5}, {"confidence": 95}, {"seed": -1}])
def test_refuses_bad_arguments(bad):
    with pytest.raises(locinv.InputError, match=next(iter(bad))):
        simulated(case("backorder-4x2-1"), **bad)


def test_formulas_alone_cannot_be_simulated():
    with pytest.raises(locinv.InputError, match="MarkovModel"):
        simulated(case("lost-sales-4x2-1").with_inventory(Jagged))


def test_the_command(tmp_path, capsys):
    solution = tmp_path / "solution.json"
    command = ["simulate", str(CASES / "lost-sales-4x2-1.json"), str(solution), "--events", "50000"]
    locinv.write_solution(locinv.solve(case("lost-sales-4x2-1"), "enumerate"), solution)
    assert main([*command, "--json", "--out", str(tmp_path / "out")]) == 0
    assert json.loads(capsys.readouterr().out)["rows"][-1]["measure"] == "total cost"
    assert (tmp_path / "out" / "simulated-cost.png").exists()

    solution.write_text('{"assignment": {"R1": "D1"}}')
    assert main(command) == 1
    assert "infeasible" in capsys.readouterr().err
