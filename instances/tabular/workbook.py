"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import range_boundaries

from locinv.instances import limits
from locinv.instances.atomic import replacing
from locinv.instances.errors import InputError, naming
from locinv.instances.json_text import tidy
from locinv.instances.tabular.sheet import Sheet, Unreadable, letters, rows_of
from locinv.instances.text import Source, read_bytes, refuse_other_kinds

_ROWS = 1_048_576
_MOST_PARTS = 10_000
_UNSAVED = Unreadable(
    "holds a formula with no saved value; open the workbook in a spreadsheet program and save it"
)


class Workbook:
    """Reads sheets on demand, so that unrelated ones cost nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._raw = read_bytes(path)
        with self._reading():
            if not self._raw.startswith(b"PK"):
                refuse_other_kinds(self._raw)
                raise InputError("this is not an .xlsx workbook")
            with zipfile.ZipFile(io.BytesIO(self._raw)) as archive:
                _check_archive(archive)
            self._values = self._open(data_only=True)
            self.names: list[str] = [sheet.title for sheet in self._values.worksheets]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with naming(self._path), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions it drops
            try:
                yield
            except InputError:
                raise
            except Exception as error:  # a damaged file fails anywhere in zipfile or openpyxl
                cause = f"{type(error).__name__}: {error}".splitlines()[0][:200]
                raise InputError(f"the workbook is damaged ({cause})") from None

    def _open(self, data_only: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(self._raw), read_only=True, data_only=data_only, keep_links=False
        )

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    def sheet(self, name: str, most_rows: int) -> Sheet:
        with self._reading():
            # A read-only sheet hides formulas and merges, and both would look like empty cells.
            with self._values[name]._get_source() as source:
                xml = source.read()
            has_formulas = re.search(rb"[<:]f[ />]", xml) is not None
            merges = re.findall(rb"""mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""", xml)
            del xml
            grid = _grid(self._values[name], most_rows)
            if has_formulas:
                self._mark_unsaved(name, grid)
            _spread_merged(grid, merges)
            return Sheet(f"{self._path}, sheet {name!r}", rows_of(grid))

    def _mark_unsaved(self, name: str, grid: list[list[Any]]) -> None:
        for values, cells in zip(grid, _cells(self._formulas[name]), strict=True):
            for column, cell in enumerate(cells):
                if cell.data_type == "f" and values[column] is None:
                    values[column] = _UNSAVED


def _check_archive(archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    # zipfile stops at a part's declared size, so the declarations can be trusted.
    if sum(part.file_size for part in parts) > limits.FILE_BYTES:
        raise InputError(f"unpacks to more than the limit of {limits.FILE_BYTES >> 20} MiB")
    if len(parts) > _MOST_PARTS:
        raise InputError(f"has more than the limit of {_MOST_PARTS:,} parts")
    for part in parts:
        if part.filename.endswith((".xml", ".rels")):
            with archive.open(part) as xml:
                if b"<!DOCTYPE" in xml.read(4096).replace(b"\0", b""):
                    raise InputError("declares XML entities, which no spreadsheet program writes")


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare a smaller range than they fill
    count = 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        count += len(row)
        if count > limits.CELLS or number > _ROWS:
            raise InputError(
                f"sheet {sheet.title!r} is past the limit of {limits.CELLS:,} cells "
                f"or {_ROWS:,} rows"
            )
        yield row


def _grid(sheet: Any, most_rows: int) -> list[list[Any]]:
    grid, filled = [], 0
    for cells in _cells(sheet):
        grid.append(row := [_value(cell) for cell in cells])
        filled += row.count(None) < len(row)
        if filled > most_rows:
            raise InputError(f"sheet {sheet.title!r} has more than the limit of {most_rows:,} rows")
    return grid


def _value(cell: Any) -> Any:
    if cell.data_type == "e":
        return Unreadable(f"holds the error {cell.value}")
    # A formula whose saved value is empty text has been calculated.
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _spread_merged(grid: list[list[Any]], merges: list[bytes]) -> None:
    """A merged cell's value holds for all that it covers, unless it is a title across a row."""
    covered = 0
    for merge in merges:
        left, top, right, bottom = range_boundaries(merge.decode())
        rows = grid[top - 1 : bottom]
        value = rows[0][left - 1] if rows and left <= len(rows[0]) else None
        if value is None or (isinstance(value, str) and right > left):
            continue
        covered += len(rows) * right
        if covered > limits.CELLS:
            raise InputError(f"merged cells reach past {letters(right - 1)}{bottom}; unmerge them")
        for row in rows:
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)


def write_workbook(tables: Mapping[str, list[list[Any]]], path: Source) -> None:
    if any(len(rows) > _ROWS for rows in tables.values()):
        raise InputError(f"{path}: a sheet holds at most {_ROWS:,} rows; write CSV files or JSON")
    with replacing(path) as scratch, scratch.open("wb") as file:
        book = openpyxl.Workbook(write_only=True)
        for name, rows in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "B2"
            for column, cells in enumerate(zip(*rows[:20], strict=True)):
                widest = max(len(str(cell or "")) for cell in cells)
                sheet.column_dimensions[letters(column)].width = min(max(widest + 2, 10), 45)
            for row in rows:
                sheet.append([_exact(sheet, tidy(cell)) for cell in row])
        book.save(file)


def _exact(sheet: Any, value: Any) -> Any:
    """openpyxl would make a formula of =1+1, and would drop a float's seventeenth digit."""
    if isinstance(value, str):
        kind = "s"
    elif isinstance(value, float) and float(f"{value:.16g}") != value:
        kind = "n"
    else:
        return value
    cell = WriteOnlyCell(sheet, str(value))
    cell.data_type = kind
    return cell
