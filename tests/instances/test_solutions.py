from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import locinv
from locinv import InputError, Solution
from locinv.instances.solution import as_solution
from support import case

ROUTE = {"dc": "D1", "stops": ["R1"]}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({1: 2.0, np.int64(3): None}, Solution({"1": "2", "3": None})),
        ({"assignment": "D1", "cost": "D2"}, Solution({"assignment": "D1", "cost": "D2"})),
        (
            {"assignment": {"P": "A"}, "R": {"P": "B"}},
            Solution({"assignment": {"P": "A"}, "R": {"P": "B"}}),
        ),
        ({"assignment": {"assignment": "D1"}, "cost": 4}, Solution({"assignment": "D1"}, cost=4)),
        ({"assignment": {"R1": "D1"}, "settings": {"rounds": 2}}, Solution({"R1": "D1"})),
        (
            {"routes": [{"dc": 1, "stops": np.array([2, 3])}]},
            Solution({}, [{"dc": "1", "stops": ["2", "3"]}]),
        ),
        ({"routes": "D1"}, Solution({"routes": "D1"})),
        (pd.Series({"R1": "D1"}), Solution({"R1": "D1"})),
        (Solution({7: 8}), Solution({"7": "8"})),
    ],
)
def test_the_forms_of_a_solution(given, expected):
    assert as_solution(given) == expected


def with_policy(*policies):
    return {"assignment": {}, "stock_points": [{"dc": "D1", "policy": p} for p in policies]}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "must map retailers to DCs"),
        ("best.json", "read_solution reads a file"),
        ({"status": "infeasible", "assignment": None}, "holds no solution.*'infeasible'"),
        ({"assignment": ["D1"]}, "assignment: must be an object keyed by id"),
        ({"R1": ["D1"]}, "assignment, R1: must be text or a whole number"),
        ({"R1": True}, "not true"),
        ({1: "A", "1": "B"}, "'1' appears twice"),
        ({"assignment": {}, "cost": "12"}, "cost: must be a number"),
        ({"assignment": {}, "format": 2}, "a newer locinv"),
        ({"routes": [ROUTE, {"dc": "D1"}]}, "routes, entry 2, stops: is missing"),
        ({"routes": [{"dc": "D1", "stops": "R1"}]}, "must be a list"),
        (with_policy({"S": float("inf")}), "entry 1, policy, S: must be a finite number"),
        (with_policy({"S": "7"}), "must be a number"),
        (with_policy(7), "must be an object such as"),
        (with_policy({"S": 1}, {"S": 2}), "a second policy"),
        (Solution({}, policies={"D1": {"S": 1}}), "keyed by"),
        (case("routing-4x2-1"), "this is an instance"),
    ],
)
def test_a_malformed_solution(given, message):
    with pytest.raises(InputError, match=f"^solution: .*{message}"):
        as_solution(given)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize(
    "solution",
    [
        Solution({"=1+1": "007", " a ": None}, policies={("007", None): {"S": 7}}, cost=0.1 + 0.2),
        Solution({"R": {"P": "A", "p": "B"}}, policies={("B", "p"): {"s": 1, "Q": 4}}),
        Solution({"R": "A"}, policies={("A", None): {"q": 1.125, "dc": 2}}),
        Solution(
            dict.fromkeys("abc", "D"),
            [{"dc": "D", "stops": ["c", "a"]}, {"dc": "D", "stops": ["b"]}],
        ),
    ],
)
def test_solutions_survive_their_files(tmp_path, solution, suffix):
    locinv.write_solution(solution, tmp_path / f"s.{suffix}")
    assert locinv.read_solution(tmp_path / f"s.{suffix}") == solution


def test_a_result_is_a_solution_file(tmp_path):
    instance = case("lost-sales-4x2-1")
    result = locinv.solve(instance, method="enumerate")
    for name in ("r.json", "r.csv"):
        locinv.write_solution(result, tmp_path / name)
        solution = locinv.read_solution(tmp_path / name)
        assert solution.cost == result.cost == locinv.evaluate(instance, solution).cost
    locinv.write_solution(
        replace(result, assignment=None, status="infeasible"), tmp_path / "r.json"
    )
    with pytest.raises(InputError, match=r"r\.json: holds no solution"):
        locinv.read_solution(tmp_path / "r.json")


def test_a_table_typed_by_hand(tmp_path):
    (tmp_path / "s.csv").write_text("My run\nRetailer;DC;Route;Stop;S\nR2;D1;1;2;5\nR1;D1;1;1;\n")
    routes = [{"dc": "D1", "stops": ["R1", "R2"]}]
    expected = Solution({"R1": "D1", "R2": "D1"}, routes, {("D1", None): {"S": 5}})
    assert locinv.read_solution(tmp_path / "s.csv") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("retailer,dc\nR1,A\nR1,B\n", "s.csv, row 3: retailer 'R1' is assigned twice"),
        ("retailer,dc,S\nR1,A,1\nR2,A,2\n", "row 3: S is 2.0 here, but 1.0"),
        ("R1,A\nR2,B\n", "A solution has the columns retailer and dc"),
    ],
)
def test_a_faulty_table(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        locinv.read_solution(tmp_path / "s.csv")


def test_a_table_that_would_lose_something_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"write it as \.json"):
        locinv.write_solution(Solution({"R1": "D2"}, [ROUTE]), tmp_path / "s.csv")
