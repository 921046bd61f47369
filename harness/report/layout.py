"""Fitting a table to a page that is a given number of characters wide."""

from typing import NamedTuple

from rich.cells import cell_len

from locinv.harness.report.parts import Table

GUTTER = 2
_NARROWEST_TEXT = 24


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool
    width: int
    """Headings and text wrap to this; numbers never need to."""

    @property
    def natural_width(self) -> int:
        return max(map(cell_len, [self.heading, *self.cells]))


def blocks(table: Table, width: int) -> list[list[Column]]:
    """Side-by-side columns, in as few blocks as fit, each beginning with the key columns."""
    cells, columns = table.cells(), []
    for position, (heading, numeric) in enumerate(zip(table.columns, table.numeric(), strict=True)):
        values = [row[position] for row in cells]
        content = max(map(cell_len, values), default=1)
        word = min(max(map(cell_len, heading.split()), default=1), _NARROWEST_TEXT)
        needed = max(word, content if numeric else min(content, _NARROWEST_TEXT))
        columns.append(Column(heading, values, numeric, needed))
    keys = columns[: table.keys]
    groups = [list(keys)]
    for column in columns[table.keys :]:
        if len(groups[-1]) > len(keys) and _span([*groups[-1], column]) > width:
            groups.append(list(keys))
        groups[-1].append(column)
    return [_widen(group, width) for group in groups if group]


def _span(columns: list[Column]) -> int:
    return sum(column.width + GUTTER for column in columns) - GUTTER


def _widen(columns: list[Column], width: int) -> list[Column]:
    """Spend the spare room on text first, then on headings, the cheapest first."""
    columns = list(columns)
    order = sorted(
        range(len(columns)),
        key=lambda n: (columns[n].numeric, columns[n].natural_width - columns[n].width),
    )
    for n in order:
        wanted = columns[n].natural_width - columns[n].width
        spare = max(width - _span(columns), 0)
        if wanted <= spare or not columns[n].numeric:
            columns[n] = columns[n]._replace(width=columns[n].width + min(wanted, spare))
    return columns
