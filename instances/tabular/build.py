"""An instance from its tables."""

import os
from collections.abc import Mapping
from typing import Any, get_args

from locinv.instances import limits, rules, values
from locinv.instances.errors import InputError, listed, naming, note
from locinv.instances.schema import Instance, Model
from locinv.instances.tabular import distances
from locinv.instances.tabular.header import note_ignored
from locinv.instances.tabular.hints import RATE, Hints
from locinv.instances.tabular.lanes import Lanes, bare_matrix_ids, read_lanes
from locinv.instances.tabular.numbers import Numbers
from locinv.instances.tabular.parameters import nested, read_parameters
from locinv.instances.tabular.reading import Reading
from locinv.instances.tabular.records import read_records
from locinv.instances.tabular.sheet import Ids, Sheet, rows_of
from locinv.instances.tabular.sources import file_sheets
from locinv.instances.text import as_path
from locinv.instances.values import DataError


def from_tables(
    dcs: Any,
    retailers: Any,
    transport_cost: Any = None,
    *,
    model: str | None = None,
    parameters: Any = None,
    products: Any = None,
    name: str | None = None,
    columns: Mapping[str, Any] | None = None,
    fill: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Build an instance from DataFrames, or from the paths of CSV files.

    `transport_cost` is a matrix or has a row for each lane. Without it, lanes cost the parameter
    `cost_per_distance` times the distance between coordinates. `parameters` may be a dict.
    `columns` maps a field to your header, and `fill` to one value for wherever it is missing; a
    field is named alone, as `"demand"`, or with its table, as `"dcs.id"`.
    """
    given = {
        "parameters": parameters,
        "products": products,
        "dcs": dcs,
        "retailers": retailers,
        "transport_cost": transport_cost,
    }
    paths = {part: as_path(t) for part, t in given.items() if isinstance(t, str | os.PathLike)}
    sheets = file_sheets(paths, encoding)
    for part, table in given.items():
        if table is not None and part not in paths:
            sheets[part] = _in_memory(part, table)
    if dcs is retailers and dcs is not None and "dcs" not in paths:
        sheets["dcs"] = sheets["retailers"] = _in_memory("dcs and retailers", dcs)
    stated = {
        field: value for field, value in (("model", model), ("name", name)) if value is not None
    }
    return assemble(sheets, "tables", "instance", Hints(columns, fill), decimal, stated)


def _in_memory(part: str, table: Any) -> Sheet:
    from locinv.instances.tabular.frames import frame_sheet

    if part == "parameters" and (isinstance(table, Mapping) or getattr(table, "ndim", 2) == 1):
        rows = [("parameter", "value"), *table.items()]
        return Sheet(part, rows_of(rows), address=lambda row, _: f"entry {row - 1}")
    keyed = isinstance(table, Mapping) and all(isinstance(v, Mapping) for v in table.values())
    if part == "transport_cost" and keyed:
        # As in a JSON file. pandas would take the outer keys for columns, and reverse the arcs.
        lanes = ((a, b, cost) for a, row in table.items() for b, cost in row.items())
        table = [dict(zip(("from", "to", "cost"), lane, strict=True)) for lane in lanes]
    return frame_sheet(part, table)


def assemble(
    sheets: dict[str, Sheet],
    source: str,
    name: str,
    hints: Hints,
    decimal: str | None,
    stated: Mapping[str, Any] | None = None,
) -> Instance:
    """`name` serves if the tables give none, and `stated` parameters win over theirs."""
    reading = Reading(hints, Numbers(decimal))
    found = {"name": name} | read_parameters(reading, sheets.get("parameters")) | dict(stated or {})
    lanes = None
    try:
        reading.model = _model(found)
        data = _records(reading, sheets, source)
        if "transport_cost" in sheets:
            starts, ends = _ends(reading.model, data)
            # Checked first, since a fault in the ids would surface as a puzzling one in the lanes.
            _refuse_repeated_ids(data)
            rated = found.get(RATE) is not None
            lanes = read_lanes(reading, sheets["transport_cost"], starts, ends, rated)
        with naming(source):
            hints.check_headers_used()
        found, data, costs = reading.numbers.settle([found, data, lanes.costs if lanes else None])
        data = nested(found) | data
        instance = Instance(**data, transport_cost=_costs(data, costs, found.get(RATE), source))
    except DataError as error:
        raise InputError(f"{_place(reading, lanes, error.path) or source}: {error}") from None
    note_ignored(reading.tables)
    hints.note_unused_fill()
    if lanes and (idle := [dc.id for dc in instance.dcs if dc.id not in lanes.costs]):
        note(f"{sheets['transport_cost'].name}: no lanes leave {listed(idle)}")
    return instance


def _model(found: dict[str, Any]) -> str:
    try:
        return values.one_of(*get_args(Model))(found["model"])
    except KeyError:
        cause = f"is missing; give one of {listed(get_args(Model))} as a parameter, or with --fill"
    except DataError as error:
        cause = str(error)
    raise values.placed(found, ("model",), cause)


def _records(reading: Reading, sheets: dict[str, Sheet], source: str) -> dict[str, Any]:
    data = {}
    if reading.model == "perishable":
        if "products" not in sheets:
            raise InputError(f"{source}: perishable needs a table named products")
        data["products"] = read_records(reading, "products", sheets["products"])
        reading.products = Ids("product", (product["id"] for product in data["products"]))
    elif "products" in sheets:
        note(f"{sheets['products'].name}: ignored, since {reading.model} has no products")
    if not sheets.keys() & {"dcs", "retailers"} and "transport_cost" in sheets:
        sheets["dcs"], sheets["retailers"] = bare_matrix_ids(sheets["transport_cost"])
    for part in ("dcs", "retailers"):
        if part not in sheets:
            raise InputError(f"{source}: the table {part} is missing")
        data[part] = read_records(reading, part, sheets[part])
    with naming(source):
        limits.check_size(reading.model, **{part: len(records) for part, records in data.items()})
    return data


def _refuse_repeated_ids(data: dict[str, Any]) -> None:
    try:
        for part, records in data.items():
            rules.check_distinct(part, [record["id"] for record in records])
    except DataError as error:
        raise values.placed(data, error.path, str(error)) from None


def _ends(model: str, data: dict[str, Any]) -> tuple[Ids, Ids]:
    """The ids at which a lane may start and end."""
    dcs, retailers = ([record["id"] for record in data[part]] for part in ("dcs", "retailers"))
    if model != "routing":
        return Ids("DC", dcs), Ids("retailer", retailers)
    nodes = Ids("DC or retailer", dcs + retailers)
    return nodes, nodes


def _costs(data: dict[str, Any], costs: Any, rate: Any, source: str) -> Any:
    if rate is None:
        if costs is None:
            raise InputError(
                f"{source}: no table is named transport_cost. Name yours with --table "
                f"transport_cost=NAME, or cost lanes by coordinates with --fill {RATE}=RATE"
            )
        return costs
    try:
        rate = values.amount(rate)
    except DataError as error:
        raise values.placed(data, ("parameters", RATE), str(error)) from None
    if costs is not None:
        return distances.scaled(costs, rate)
    places = Instance(**data, transport_cost={})
    with naming(source):
        return distances.from_coordinates(places, rate)


def _place(reading: Reading, lanes: Lanes | None, path: values.Path) -> str | None:
    """The cell, or else the row, that the value at `path` came from."""
    if lanes and path[:1] == ("transport_cost",) and len(path) > 2:
        return lanes.place(*path[1:3])
    for length in range(len(path), 0, -1):
        if path[:length] in reading.cells:
            sheet, row, column = reading.cells[path[:length]]
            return sheet.place(row, column)
    return None
