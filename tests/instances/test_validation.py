import json
import pickle
import random

import numpy as np
import pytest

import locinv
from locinv import InputError, Instance
from locinv.instances import limits
from support import CASES, OPTIMA, case

GONE = object()


def changed(name, path, value):
    data = case(name).to_dict()
    *parents, last = (int(step) if step.isdigit() else step for step in path.split("/"))
    holder = data
    for parent in parents:
        holder = holder[parent]
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return data


BACKORDER, LOST, FUZZY = "backorder-4x2-1", "lost-sales-4x2-1", "disruption-4x2-1"
PRODUCTS, ROUTING = "perishable-4x2x2-1", "routing-4x2-1"


@pytest.mark.parametrize(
    ("name", "path", "value", "message"),
    [
        (LOST, "dcs/1/fixed_cost", -1, "DC 'D2', fixed_cost: must not be negative, but is -1"),
        (LOST, "retailers/0/demand", float("nan"), "retailer 'R1', demand: must be a finite"),
        (LOST, "retailers/0/demand", 10**400, "must be a finite number"),
        (LOST, "retailers/0/demand", True, "must be a number, not true"),
        (LOST, "retailers/0/demand", "5", "must be a number, not the text '5'"),
        (LOST, "retailers/0/demand", 1e300, "past the limit of 1e+15"),
        (LOST, "retailers/0/demand", 1e-300, "below the limit of 1e-30"),
        (LOST, "retailers/0/demand", {"P1": 3}, "lost-sales has no products"),
        (LOST, "retailers/1/id", "R1", "duplicate id, in entries 1 and 2"),
        (LOST, "retailers/1/id", " ", "retailers, entry 2, id: must not be empty"),
        (LOST, "retailers/1/id", "\ud800", "not valid Unicode"),
        (LOST, "retailers/1", 5, "retailers, entry 2: must be an object"),
        (LOST, "retailers", [], "retailers: there are none"),
        (LOST, "dcs", {"D1": {}}, "dcs: must be a list"),
        (LOST, "dcs/0/order_cost", GONE, "DC 'D1', order_cost: is missing"),
        (LOST, "dcs/0/storage_capacity", GONE, "lost-sales needs it"),
        (LOST, "dcs/0/max_demnad", 4, "field 'max_demnad'; did you mean 'max_demand'?"),
        (LOST, "dcs/0/status", "Open", "did you mean 'open'?"),
        (LOST, "dcs/0/failure_rate", 2, "belongs to the disruption model"),
        (LOST, "dcs/0/x", 2, "y: is missing, although x is given"),
        (LOST, "dcs/0/latitude", 91, "between -90 and 90"),
        (LOST, "dcs/0/fixed_cost", [1, 2, 3, 4], "lost-sales has no trapezoids"),
        (LOST, "transport_weight", 2, "it belongs in parameters"),
        (LOST, "transport_cost/D1/R2", -3, "transport_cost from 'D1' to 'R2': must not be"),
        (LOST, "transport_cost/D1/R22", 3, "unknown retailer 'R22'; did you mean 'R2'?"),
        (LOST, "transport_cost/D9", {}, "unknown DC 'D9'"),
        (LOST, "transport_cost/R1", {}, "lanes go from a DC to a retailer"),
        (LOST, "parameters/replenishment_rate", 0, "must be positive"),
        (LOST, "parameters/replenishment_rate", GONE, "DC 'D1' has none of its own"),
        (LOST, "parameters/vehicles", 3, "belongs to the routing model"),
        (LOST, "model", "lost_sales", "did you mean 'lost-sales'?"),
        (LOST, "format", 2, "a newer locinv wrote this file"),
        (LOST, "format", True, "format: must be a number"),
        (BACKORDER, "dcs/0/holding_cost", 0, "no best base stock exists"),
        (FUZZY, "dcs/0/fixed_cost", [1, 3, 2, 4], "must not decrease"),
        (FUZZY, "dcs/0/fixed_cost", [1, 2, 3], "not a list of 3"),
        (FUZZY, "parameters/robust", GONE, "the parameters must give robust"),
        (FUZZY, "parameters/robust/confidence", 0.7, "belongs to pccp"),
        (FUZZY, "parameters/robust", {"method": "pccp"}, "confidence: is missing"),
        (FUZZY, "dcs/1/repair_rate", GONE, "disruption needs it"),
        (PRODUCTS, "dcs/0/holding_cost/P2", GONE, "no value for product 'P2'"),
        (PRODUCTS, "retailers/0/demand/P3", 1, "unknown product 'P3'"),
        (PRODUCTS, "dcs/0/products", ["P1", "P1"], "lists a product twice"),
        (PRODUCTS, "products/0/max_dcs", 1.5, "product 'P1', max_dcs: must be a whole number"),
        (PRODUCTS, "parameters/replenishment_rate", 5, "each product has its own"),
        (ROUTING, "retailers/0/id", "D1", "in routing they must differ"),
        (ROUTING, "parameters/vehicle_capacity", GONE, "routing needs it"),
    ],
)
def test_a_fault_is_named_with_file_place_and_cause(name, path, value, message):
    with pytest.raises(InputError) as caught:
        Instance.from_dict(changed(name, path, value), "mine.json")
    assert str(caught.value).startswith("mine.json: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b'{\n "model": lost}', "line 2, column 11: not valid JSON"),
        (b'{"dcs": [', "is the file complete"),
        (b'{"dcs": [{"id": "A", "x": 1, "x": 2}]}', "DC 'A': duplicate key 'x'"),
        (b"[" * 100_000, "nested deeper than the limit of 32"),
        (b"[" * 40 + b"]" * 40, "nested deeper than the limit of 32"),
        (b'{"format": ' + b"9" * 5000 + b"}", "not valid JSON"),
        (b"[1]", "must be an object"),
        (b'{"assignment": {}}', "this is a solution"),
        (b"PK\x03\x04", "a workbook's name must end in .xlsx"),
    ],
    ids=range(10),
)
def test_broken_json(tmp_path, content, message):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.json: .*{message}"):
        locinv.read(tmp_path / "bad.json")


@pytest.mark.parametrize(
    "build",
    [
        lambda data: Instance(**data),
        Instance.model_validate,
        lambda data: Instance.model_validate_json(json.dumps(data)),
        lambda data: Instance.model_construct(**data),
        lambda data: case(LOST).model_copy(update={"retailers": data["retailers"]}),
    ],
)
def test_every_way_of_constructing_validates(build):
    assert build(case(LOST).to_dict()) == case(LOST)
    with pytest.raises(InputError, match="must not be negative"):
        build(changed(LOST, "retailers/0/demand", -1))


def test_a_record_changed_behind_the_checks_is_checked_again():
    instance = case(LOST)
    dcs = [dc.model_copy(update={"fixed_cost": -1}) for dc in instance.dcs]
    with pytest.raises(InputError, match="DC 'D1', fixed_cost"):
        instance.model_copy(update={"dcs": dcs})
    with pytest.raises(InputError, match="read-only"):
        instance.name = "other"


def test_numpy_numbers_and_whole_ids_are_accepted():
    data = changed(LOST, "retailers", [{"id": np.int64(7), "demand": np.float32(2.5)}])
    instance = Instance.from_dict(data | {"transport_cost": {"D1": {7: np.int32(3)}}})
    assert (instance.retailers[0].id, instance.retailers[0].demand) == ("7", 2.5)
    assert instance.transport_cost == {"D1": {"7": 3}}


def test_every_case_loads_unchanged():
    for name in OPTIMA:
        assert case(name).to_dict() == json.loads((CASES / f"{name}.json").read_text())
    assert pickle.loads(pickle.dumps(case(FUZZY))) == case(FUZZY)


def test_limits(tmp_path):
    with pytest.raises(InputError, match="15,001 retailers are more than the limit"):
        Instance.from_dict(changed(LOST, "retailers", [None] * (limits.RETAILERS + 1)))
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MiB"):
        locinv.read(tmp_path / "huge.json")


@pytest.mark.parametrize("name", [BACKORDER, LOST, FUZZY])
def test_no_cost_overflows_within_the_limits(name):
    draw = random.Random(name)

    def extreme(value):
        if isinstance(value, dict):
            kept = ("storage_capacity",)
            return {key: item if key in kept else extreme(item) for key, item in value.items()}
        if isinstance(value, list) and not isinstance(value[0], float):
            return [extreme(item) for item in value]
        is_amount = isinstance(value, float | list)
        return draw.choice([limits.SMALLEST, limits.LARGEST]) if is_amount else value

    costs = []
    for _ in range(60):
        instance = Instance.from_dict(extreme(case(name).to_dict()))
        costs.append(locinv.evaluate(instance, {r.id: "D1" for r in instance.retailers}).cost)
    assert np.isfinite([cost for cost in costs if cost is not None]).all()
    assert any(costs)


def test_display_is_short_and_escaped():
    instance = locinv.generate("perishable", 30, 5).model_copy(update={"name": "<b>"})
    assert repr(instance) == "<Instance '<b>': perishable, 30 retailers × 5 DCs × 2 products>"
    page = instance._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert "Retailers (first 8 of 30)" in page
