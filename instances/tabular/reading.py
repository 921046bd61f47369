"""What the readers of one instance's tables share."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from locinv.instances import json_text
from locinv.instances.errors import InputError, naming
from locinv.instances.tabular.header import Table, per_product
from locinv.instances.tabular.hints import Hints
from locinv.instances.tabular.numbers import Numbers, given_number
from locinv.instances.tabular.sheet import Ids, Row, Sheet, cell_text
from locinv.instances.values import Path

NULL = "null"
_NAMES = {"id", "name"}
_CHOICES = {"model", "status", "reorder_count", "max_dcs_counts", "robust.method"}
_SHARES = {"min_service_level", "robust.confidence"}


@dataclass
class Reading:
    hints: Hints
    numbers: Numbers
    model: str = ""
    products: Ids = field(default_factory=lambda: Ids("product", ()))
    tables: list[Table] = field(default_factory=list)
    cells: dict[Path, tuple[Sheet, Row, int | None]] = field(default_factory=dict)
    """Where each value came from, for the messages of the instance's own checks."""

    def value(self, sheet: Sheet, row: Row, column: int, name: str, owner: str = "") -> Any:
        """The value of field `name` in a cell that is not empty."""
        cell = row.cells[column]
        try:
            if name in _NAMES or name in _CHOICES or name == "products" or _is(cell, NULL):
                return self._word(name, cell)
            if name == "cost" and _is(cell, "closed"):
                return None
            return self.numbers.read(sheet, row, column, share=name in _SHARES)
        except InputError as error:
            raise sheet.error(row, column, f"{owner}{name}: {error}") from None

    def fill(self, table: str, name: str) -> Any:
        """The value that the user gave for a field that the table lacks."""
        given = self.hints.fill(table)[name]
        self.hints.filled(table, name)
        with naming(f"--fill {name}"):
            words = name in _NAMES or name in _CHOICES or name == "products"
            return self._word(name, given) if words else given_number(given)

    def _word(self, name: str, cell: Any) -> Any:
        if name in _NAMES:
            return cell_text(cell)
        if _is(cell, NULL):
            return None
        if name == "products":
            return self._product_list(cell)
        return re.sub(r"[ _]+", "-", cell_text(cell).lower())

    def _product_list(self, cell: Any) -> Any:
        if isinstance(cell, list) or type(cell) is tuple:
            return cell
        if isinstance(cell, str) and cell.startswith("["):
            return json_text.loads(cell)
        if single := self.products.find(cell):
            return [single]
        parts = (part.strip() for part in re.split(r"[,;|\n]", cell_text(cell)))
        return [self.products(part) for part in parts if part]

    def product_columns(self, *fields: str) -> dict[str, tuple[str, str]]:
        """Header → (field, product), for the fields that may have a column for each product."""
        return {
            per_product(name, product): (name, product)
            for name in fields
            for product in self.products.exact
        }

    def entries(
        self, table: Table, row: Row, meanings: dict[str, tuple[str, str | None]]
    ) -> Iterator[tuple[str, str | None, int]]:
        """The field, product and column of each value in a row.

        A product is named by the column's header, or by the row's `product` cell.
        """
        column = table.columns.get("product")
        of_row = None
        if column is not None and row.at(column) is not None:
            of_row = table.sheet.read(row, column, "product", self.products)
        for header, column in table.columns.items():
            if header in meanings and row.at(column) is not None:
                name, product = meanings[header]
                yield name, product or of_row, column


def _is(cell: Any, word: str) -> bool:
    return isinstance(cell, str) and len(cell) == len(word) and cell.lower() == word


def put(record: dict[str, Any], name: str, product: str | None, value: Any) -> bool:
    """Store a value, for one product or all. False if the record has it already."""
    if product is None:
        return name not in record and record.setdefault(name, value) is value
    by_product = record.setdefault(name, {})
    if not isinstance(by_product, dict) or product in by_product:
        return False
    record[name] = by_product | {product: value}
    return True
