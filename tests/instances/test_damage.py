"""Damaged files give a result or an `InputError` that names the file, never another error."""

import csv
import io
import json
import math
import random
import zipfile

import pytest

import locinv
from locinv import InputError
from support import case

ROUNDS = 90
NAMES = ["lost-sales-4x2-1", "disruption-4x2-1", "perishable-4x2x2-1", "routing-4x2-1"]
VALUES = [
    *(None, True, 0, -1, 0.5, 1e15, 1e-30, 1e308, 10**400, math.nan, math.inf, "", "5", "D1", "R1"),
    *(
        "P1",
        "routing",
        "perishable",
        "\ud800",
        [],
        [1, 2, 3, 4],
        [[]],
        ["P1"],
        {},
        {"P1": 1},
        {"": {}},
    ),
]
CELLS = [
    *(
        "",
        "0",
        "-1",
        "1,234",
        "1.234",
        "1,5",
        "1e999",
        "50%",
        "null",
        "closed",
        "x",
        '"',
        '""',
        "[",
        "[]",
    ),
    *(
        "[1,2,3,4]",
        "{}",
        '{"P1": 1}',
        '{"a": 1, "a": 2}',
        "D1",
        "R1",
        "P1",
        "id",
        "product",
        "value",
    ),
    *(
        "from",
        "to",
        "cost",
        "from/to",
        "robust",
        "model",
        "perishable",
        "routing",
        "cost_per_distance",
    ),
]


def damaged_bytes(raw, draw):
    start = draw.randrange(len(raw))
    end = start + draw.choice([0, 1, 1, 5, 40, len(raw)])
    pieces = [b"", draw.randbytes(2), raw[start:end] * 2, bytes([draw.choice(b'",;\n\0-.[{9')])]
    return raw[:start] + draw.choice(pieces) + raw[end:]


def damaged_json(raw, draw):
    if draw.random() < 0.2:
        return damaged_bytes(raw, draw)
    holder = data = json.loads(raw)
    while True:
        key = draw.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (holder[key] and isinstance(holder[key], dict | list)) or draw.random() < 0.2:
            break
        holder = holder[key]
    if draw.random() < 0.2:
        del holder[key]
    else:
        holder[key] = draw.choice(VALUES)
    return json.dumps(data).encode()


def damaged_csv(raw, draw):
    if draw.random() < 0.3:
        return damaged_bytes(raw, draw)
    rows = list(csv.reader(io.StringIO(raw.decode())))
    for _ in range(draw.choice([1, 1, 3])):
        row = draw.choice(rows)
        row[draw.randrange(len(row))] = draw.choice(CELLS)
    if draw.random() < 0.2:
        del rows[draw.randrange(len(rows)) : draw.choice([1, 2, None])]
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def damaged_workbook(raw, draw):
    if draw.random() < 0.3:
        return damaged_bytes(raw, draw)
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(result, "w") as new:
        target = draw.choice(old.namelist())
        for name in old.namelist():
            new.writestr(
                name, damaged_bytes(old.read(name), draw) if name == target else old.read(name)
            )
    return result.getvalue()


DAMAGE = {".json": damaged_json, ".csv": damaged_csv, ".xlsx": damaged_workbook, "": damaged_bytes}


def assault(path, use, rounds=ROUNDS):
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    messages = []
    for seed in range(rounds):
        draw = random.Random(seed)
        file = draw.choice(files)
        whole = file.read_bytes()
        file.write_bytes(DAMAGE[file.suffix](whole, draw))
        try:
            use(path)
        except InputError as error:
            messages.append(str(error))
        file.write_bytes(whole)
    assert len(messages) > rounds / 5
    assert [m for m in messages if not m.startswith(str(path)) or len(m) > 900 or "\n" in m] == []


def some_solution(instance):
    assignment = {retailer.id: "D1" for retailer in instance.retailers}
    policy = {"S": 3} if instance.model in ("lost-sales", "routing") else {"s": 1, "Q": 4}
    if instance.products:
        assignment = {name: {"P1": "D1", "P2": "D2"} for name in assignment}
    routes = [{"dc": "D1", "stops": [name]} for name in assignment]
    policies = {("D1", "P1" if instance.products else None): policy}
    return locinv.Solution(
        assignment, routes if instance.model == "routing" else None, policies, 5.5
    )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("form", ["instance.json", "tables", "book.xlsx"])
def test_damaged_instances(tmp_path, name, form):
    locinv.write(case(name), tmp_path / form)
    assault(tmp_path / form, locinv.read, ROUNDS // 6 if form == "book.xlsx" else ROUNDS)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("form", ["solution.json", "solution.csv"])
def test_damaged_solutions(tmp_path, name, form):
    def evaluate(path):
        cost = locinv.evaluate(case(name), locinv.read_solution(path)).cost
        assert cost is None or math.isfinite(cost)

    locinv.write_solution(some_solution(case(name)), tmp_path / form)
    assault(tmp_path / form, evaluate)


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("holmberg", "2 2\n9 100 9 50\n4 7\n12 14\n20 7"),
        ("orlib", "2 2\n9 100 9 50\n4 12 20\n7 14 7"),
        ("prodhon", "2 1\n0 0\n1 1\n2 5\n10 20 5 6 300 40 0"),
    ],
)
def test_damaged_public_files(tmp_path, format, text):
    (tmp_path / "p1").write_text(text)
    assault(tmp_path / "p1", lambda path: locinv.read(path, format))
