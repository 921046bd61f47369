import csv
import random

import openpyxl
import pytest

import locinv
from locinv import InputError, Instance
from support import OPTIMA, case

AWKWARD = [
    *("=1+1", "'=1+1", "-5", "@x", "007", "7", "7.0", " a ", "a", "A", "a\nb", "\t.", "\x07"),
    *('"q"', 'a,"b";c', "null", "closed", "Total", "from/to", "from", "to", "cost", "id", "value"),
    *(
        "#N/A",
        "_x0041_",
        "x005F_",
        "1,234",
        "[1]",
        "a]",
        "Zürich",
        "تهران",
        "😀",
        "\ufeffz",
        "sep=;",
    ),
    *("P1 | P2", "product", "x", "1e5", "TRUE", "2024-01-02", "model"),
]


def round_trip(instance, folder):
    for name in ("tables", "book.xlsx", "back.json"):
        locinv.write(instance, folder / name)
        instance = locinv.read(folder / name)
    return instance


def test_cases_survive_csv_xlsx_and_json(tmp_path, caplog):
    for name in OPTIMA:
        if "edge" in name or "4x2" in name:
            assert round_trip(case(name), tmp_path / name).to_dict() == case(name).to_dict()
    assert not caplog.text


def awkward_instance(model, seed):
    draw = random.Random(seed)
    data = locinv.generate(model, 9, 4, seed=seed).to_dict()
    plain = [
        record["id"] for part in ("products", "dcs", "retailers") for record in data.get(part, ())
    ]
    names = dict(zip(plain, draw.sample(AWKWARD, len(plain)), strict=True))

    def changed(value):
        if isinstance(value, dict):
            return {names.get(key, key): changed(item) for key, item in value.items()}
        if isinstance(value, list):
            return [changed(item) for item in value]
        return names.get(value, value)

    data = changed(data) | {"name": draw.choice(AWKWARD)}
    for retailer in data["retailers"]:
        odd = [draw.random() * 100, 1.234, 1e-7, 0.1 + 0.2, 0, 123456789012345.6]
        retailer["demand"] = draw.choice(
            [*odd, retailer["demand"], *[{}] * (model == "perishable")]
        )
        retailer |= draw.choice(
            [{}, {"x": -draw.random(), "y": 2.125}, {"latitude": 1, "longitude": -6.186}]
        )
    for dc in data["dcs"]:
        dc |= draw.choice([{}, {"status": None}, {"status": "open"}, {"max_demand": None}])
        if model == "perishable":
            dc |= draw.choice([{}, {"products": []}, {"products": None}, {"order_cost": 3}])
    for row in data["transport_cost"].values():
        for end in draw.sample(list(row), 3):
            row[end] = draw.choice([None, draw.random()])
        del row[draw.choice(list(row))]
    data["transport_cost"][draw.choice(list(data["transport_cost"]))] = {}
    return Instance.from_dict(data)


@pytest.mark.parametrize("model", ["backorder", "disruption", "perishable", "routing"])
def test_awkward_ids_and_values_survive(tmp_path, model):
    for seed in range(5):
        instance = awkward_instance(model, seed)
        assert round_trip(instance, tmp_path / str(seed)).to_dict() == instance.to_dict()


def test_no_id_becomes_a_formula(tmp_path):
    data = case("lost-sales-4x2-1").to_dict()
    data["retailers"].append({"id": "=1+1", "demand": 1})
    round_trip(Instance.from_dict(data), tmp_path)
    with (tmp_path / "tables" / "retailers.csv").open() as table:
        assert list(csv.reader(table))[-1] == ["'=1+1", "1"]
    cell = openpyxl.load_workbook(tmp_path / "book.xlsx")["retailers"]["A6"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_folder_can_be_written_over_with_another_model(tmp_path):
    for name in ("perishable-4x2x2-1", "routing-4x2-1"):
        locinv.write(case(name), tmp_path)
        assert locinv.read(tmp_path) == case(name)


def test_what_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "folder.json").mkdir()
    for name, message in [
        ("a.csv", "give a folder"),
        ("file", "cannot write"),
        ("folder.json", "is a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            locinv.write(case("routing-4x2-1"), tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "folder.json"]
