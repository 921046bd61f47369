"""The table of transport costs: a matrix, or a row for each lane."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from locinv.instances.errors import InputError, listed, note, shown
from locinv.instances.tabular.header import TITLE_ROWS, Table, find_table, first_wide_row
from locinv.instances.tabular.hints import RATE
from locinv.instances.tabular.numbers import is_numeric
from locinv.instances.tabular.reading import Reading, put
from locinv.instances.tabular.sheet import Ids, Row, Sheet, cell_text, key

CORNER = "from/to"
_FROM = ("from", "dc", "dc_id", "origin", "source", "warehouse", "facility", "depot", "dcs")
_TO = ("to", "retailer", "retailer_id", "destination", "target", "customer", "retailers")
_COST = ("cost", "transport_cost", "unit_cost", "cost_per_unit", "value")


class Lanes(NamedTuple):
    costs: dict[str, dict[str, Any]]
    place: Callable[[str, str], str]
    """Names the cell of a lane."""


def read_lanes(reading: Reading, sheet: Sheet, starts: Ids, ends: Ids, rated: bool) -> Lanes:
    """With a rate, the table's numbers are distances."""
    meanings: dict[str, tuple[str, str | None]] = {"distance" if rated else "cost": ("cost", None)}
    meanings |= {} if rated else reading.product_columns("cost")
    names = {"from": _FROM, "to": _TO, "cost": _COST, "distance": ("distance", "km")}
    names_of = {header: (header, f"transport_{header}") for header in meanings if "[" in header}
    names_of |= {"product": ("product", "product_id")} if reading.model == "perishable" else {}
    if not any(CORNER in row.cells for row in sheet.rows[:TITLE_ROWS]):
        table = find_table(sheet, "transport_cost", {**names, **names_of}, reading.hints)
        # A matrix may have "dc" in its corner and a retailer called Target.
        to = table.header.at(table.columns.get("to"))
        if "from" in table.columns and to and (to == "to" or not _is_id(to, starts, ends)):
            table.columns.pop("cost" if rated else "distance", None)
            return _long(reading, table, meanings, starts, ends)
    return _matrix(reading, sheet, starts, ends)


def _is_id(cell: Any, starts: Ids, ends: Ids) -> bool:
    return bool(starts.find(cell) or ends.find(cell))


def _long(
    reading: Reading,
    table: Table,
    meanings: dict[str, tuple[str, str | None]],
    starts: Ids,
    ends: Ids,
) -> Lanes:
    sheet, first, second = table.sheet, table.columns["from"], table.columns["to"]
    if not meanings.keys() & table.columns.keys():
        field = next(iter(meanings))
        advice = f"Name it with --column {field}=HEADER. Distances go with {RATE}, costs without it"
        raise table.lacks(field, advice)
    reading.tables.append(table)
    costs: dict[str, dict[str, Any]] = {}
    for row in table.body():
        start = sheet.read(row, first, "from", starts)
        lanes = costs.setdefault(start, {})
        entries = list(reading.entries(table, row, meanings))
        if not entries and row.at(second) is None:
            continue
        end = sheet.read(row, second, "to", ends)
        for _, product, column in entries:
            if not put(lanes, end, product, reading.value(sheet, row, column, "cost")):
                cause = f"the lane from {shown(start)} to {shown(end)} is given twice"
                raise sheet.error(row, column, cause)

    def place(start: str, end: str) -> str:
        rows = [
            r
            for r in table.body()
            if (starts.find(r.at(first)), ends.find(r.at(second))) == (start, end)
        ]
        cells = [
            (row, column) for row in rows for *_, column in reading.entries(table, row, meanings)
        ]
        return sheet.place(*cells[0]) if len(cells) == 1 else sheet.place(rows[0])

    return Lanes(costs, place)


def _matrix(reading: Reading, sheet: Sheet, starts: Ids, ends: Ids) -> Lanes:
    table, labels = _matrix_header(sheet, starts, ends)
    flipped, certain = _orientation(table, labels, starts, ends)
    down, across = (ends, starts) if flipped else (starts, ends)
    columns = _matrix_columns(table, labels, across)
    reading.tables.append(table)
    rows: dict[str, Row] = {}
    costs: dict[str, dict[str, Any]] = {}
    for row in table.body():
        name = sheet.read(row, labels, "the row's label", down)
        if rows.setdefault(name, row) is not row:
            raise sheet.error(row, labels, f"a second row for {shown(name)}")
        if sheet.delimiter and len(row.cells) <= max(columns.values()):
            cause = f"the row has {len(row.cells)} cells and the header {len(table.header.cells)}"
            raise sheet.error(row, None, f"{cause}; leave a closed lane's cell empty")
        costs[name] = {
            other: reading.value(sheet, row, column, "cost")
            for other, column in columns.items()
            if row.at(column) is not None
        }
    if not certain and not _symmetric(rows, columns):
        note(
            f"{sheet.name}: both DCs and retailers have these ids, so the rows were taken as DCs; "
            "write dc or retailer in the corner cell to say which they are"
        )

    def place(start: str, end: str) -> str:
        start, end = (end, start) if flipped else (start, end)
        return sheet.place(rows[start], columns[end])

    return Lanes(_transposed(costs) if flipped else costs, place)


def _symmetric(rows: dict[str, Row], columns: dict[str, int]) -> bool:
    return rows.keys() == columns.keys() and all(
        rows[a].at(columns[b]) == rows[b].at(columns[a]) for a in rows for b in rows
    )


def _transposed(costs: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    flipped: dict[str, dict[str, Any]] = {}
    for name, row in costs.items():
        for other, cost in row.items():
            flipped.setdefault(other, {})[name] = cost
    return flipped


def _matrix_header(sheet: Sheet, starts: Ids, ends: Ids) -> tuple[Table, int]:
    """The header, and the column that labels the rows."""

    def known(cell: Any) -> bool:
        return _is_id(cell, starts, ends)

    top = sheet.rows[:TITLE_ROWS]
    widest = max(len(row.filled()) for row in top)
    for position, row in enumerate(top):
        if CORNER in row.cells:
            return Table(sheet, position, {}), row.cells.index(CORNER)
        first = next((column for column in row.filled() if column and known(row.cells[column])), 0)
        if first and 2 * len(row.filled()) >= widest:
            below = sheet.rows[position + 1 :]
            # An index or a column of remarks may stand beside the labels.
            last = row.filled()[-1]
            beside = [*range(first - 1, -1, -1)][:5] + [last] * (not known(row.cells[last]))
            labels = max(beside, key=lambda c: sum(known(r.at(c)) for r in below))
            return Table(sheet, position, {}), labels
    header = sheet.rows[first_wide_row(sheet)]
    raise InputError(
        f"{sheet.name}: expected a matrix with ids above and beside it, or the columns from, to "
        f"and cost, but found {listed(header.cells[c] for c in header.filled())}. Name your own "
        "columns with --column from=HEADER, and so on"
    )


def _orientation(table: Table, labels: int, starts: Ids, ends: Ids) -> tuple[bool, bool]:
    """Whether the rows are where lanes end, and whether anything shows that."""
    across = [cell for column, cell in enumerate(table.header.cells) if column != labels]
    down = [row.at(labels) for row in table.body()]

    def fit(rows: Ids, columns: Ids) -> int:
        return sum(map(bool, [*map(rows.find, down), *map(columns.find, across)]))

    corner = table.header.at(labels)
    upright, flipped = fit(starts, ends), fit(ends, starts)
    if upright != flipped:
        return flipped > upright, True
    word = key(re.split(r"[/\\]", corner)[0]) if isinstance(corner, str) else ""
    rows_end, rows_start = (
        word in {key(name) + plural for name in names for plural in ("", "s")}
        for names in (_TO, (*_FROM, "facilitie"))
    )
    return rows_end, rows_end or rows_start or starts is ends


def _matrix_columns(table: Table, labels: int, ids: Ids) -> dict[str, int]:
    sheet, header = table.sheet, table.header
    body = list(table.body())
    table.columns[""] = labels
    columns: dict[str, int] = {}
    used = {column for column in header.filled() if ids.find(header.cells[column])} - {labels}
    # Numbers under an unknown header are lanes that would be lost. Words are remarks, and what
    # stands left of the labels is an index.
    start = labels + 1 if labels < min(used, default=labels + 1) else 0
    for row in body:
        used.update(
            c for c in range(start, len(row.cells)) if c not in used and is_numeric(row.cells[c])
        )
    for column in sorted(used - {labels}):
        name = sheet.read(header, column, "the column's header", ids)
        if columns.setdefault(name, column) != column:
            raise sheet.error(header, column, f"a second column for {shown(name)}")
        table.columns[name] = column
    if not columns:
        raise sheet.error(header, None, f"the header names no {ids.kind}")
    return columns


def bare_matrix_ids(sheet: Sheet) -> tuple[Sheet, Sheet]:
    """Tables of DCs and retailers that hold only the labels of a matrix's rows and columns."""
    if not sheet.rows:
        raise InputError(f"{sheet.name}: the table is empty")
    position = first_wide_row(sheet)
    header, body = sheet.rows[position], sheet.rows[position + 1 :]
    labels = body[0].filled()[0] if body else 0
    down = [(row, labels) for row in body]
    across = [(header, column) for column in header.filled() if column > labels]

    def ids(cells: list[tuple[Row, int]]) -> Sheet:
        for row, column in cells:
            sheet.read(row, column, "the label", cell_text)
        rows = [Row(row.number, [row.at(column)]) for row, column in cells]
        return Sheet(sheet.name, [Row(header.number, ["id"]), *rows])

    return ids(down), ids(across)
