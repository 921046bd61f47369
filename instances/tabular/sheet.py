"""A grid of cells, the same whether it came from a CSV file, a workbook or a DataFrame."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from locinv.instances.errors import InputError, shown, suggestion
from locinv.instances.values import is_number

FORMULA_STARTS = ("=", "+", "-", "@")


class Unreadable(NamedTuple):
    """A cell that is an error only if it is used."""

    cause: str


class Row(NamedTuple):
    number: int
    cells: list[Any]

    def at(self, column: int | None) -> Any:
        return None if column is None or column >= len(self.cells) else self.cells[column]

    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell is not None]


@dataclass(eq=False)
class Sheet:
    """Text is trimmed, an empty cell is None, and empty rows are left out."""

    name: str
    rows: list[Row]
    delimiter: str | None = None
    """Set for a CSV file."""
    address: Callable[[int, int], str] | None = None
    """Names a cell where letters and numbers would mean nothing."""

    def place(self, row: Row, column: int | None = None) -> str:
        if self.address:
            return f"{self.name}, {self.address(row.number, column or 0)}"
        where = f"row {row.number}" if column is None else f"cell {letters(column)}{row.number}"
        return f"{self.name}, {where}"

    def error(self, row: Row, column: int | None, cause: object) -> InputError:
        return InputError(f"{self.place(row, column)}: {cause}")

    def read(self, row: Row, column: int, what: str, parse: Callable[[Any], Any]) -> Any:
        try:
            return parse(row.at(column))
        except InputError as error:
            raise self.error(row, column, f"{what}: {error}") from None


def rows_of(grid: Iterable[Sequence[Any]], first: int = 1) -> list[Row]:
    rows = []
    for number, raw in enumerate(grid, start=first):
        cells = [
            (c.strip().strip("\u200b\ufeff") or None) if isinstance(c, str) else c for c in raw
        ]
        if any(cell is not None for cell in cells):
            rows.append(Row(number, cells))
    return rows


def letters(column: int) -> str:
    """A spreadsheet's name for the column at this position from 0."""
    rest, last = divmod(column, 26)
    return (letters(rest - 1) if rest else "") + chr(ord("A") + last)


def key(header: Any) -> str:
    """What is left of a header without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, header.casefold())) if isinstance(header, str) else ""


def cell_text(cell: Any) -> str:
    """A cell as an id or a name. The inverse of `protected`, and of a CSV file's apostrophe."""
    if isinstance(cell, str):
        if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS):
            return cell[1:]
        if cell.startswith('"') and cell.endswith('"'):
            with suppress(ValueError):
                return json.loads(cell)
        return cell
    if is_number(cell):
        return str(cell).removesuffix(".0")
    raise InputError(unusable(cell, "a name"))


def unusable(cell: Any, wanted: str) -> str:
    if isinstance(cell, Unreadable):
        return cell.cause
    if hasattr(cell, "isoformat"):
        return f"holds the date or time {cell}, not {wanted}; did a spreadsheet convert it?"
    return "is empty" if cell is None else f"must be {wanted}, not {shown(cell)}"


def protected(text: str, *, always: bool = False) -> str:
    """The text itself, or as a JSON string where a cell would not give it back."""
    fragile = text != text.strip() or not text.isprintable() or text.startswith(("'", '"'))
    if fragile or always or re.search("x[0-9A-Fa-f]{4}_", text):  # Excel's own escapes
        return json.dumps(text).replace("_", "\\u005f")
    return text


class Ids:
    """Finds the id that a cell means, also in another case, or as 7 or 7.0 for 007."""

    def __init__(self, kind: str, ids: Iterable[str]) -> None:
        self.kind = kind
        self.exact = dict.fromkeys(ids)
        self._loose: dict[str, str | None] = {}
        for name in self.exact:
            self._loose[_loose(name)] = None if _loose(name) in self._loose else name

    def find(self, cell: Any) -> str | None:
        if not isinstance(cell, str) and not is_number(cell):
            return None
        name = cell_text(cell)
        return name if name in self.exact else self._loose.get(_loose(name))

    def __call__(self, cell: Any) -> str:
        found = self.find(cell)
        if found is None:
            name = cell_text(cell)
            raise InputError(f"unknown {self.kind} {shown(name)}{suggestion(name, self.exact)}")
        return found


def _loose(name: str) -> str:
    whole = re.fullmatch(r"0*([0-9]{1,200})(?:[.,]0{1,2})?", name[:999])
    return whole[1] if whole else " ".join(unicodedata.normalize("NFC", name).casefold().split())
