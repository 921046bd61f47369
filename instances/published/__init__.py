"""The papers' results, exactly as printed: one CSV file for each table, named by its number.

Gaps are in percent. A run cut off at a limit has that limit as its time. `flag` says why a row
should be read with care.
"""

import csv
from importlib.resources import files
from typing import Any

Row = dict[str, Any]

ROUTING_EXAMPLE_STRING = (
    *(-2, 13, 15, 1, 0, 3, 10, -4, 0, 0, -3, 2, 9, 18, 16, 6, 20, 17),
    *(-1, 0, 19, 11, 5, 14, 8, 4, -5, 7, 12, 0, 0),
)
"""Figure 2 of the routing paper, as section 4-1-1 spells it out."""

TELECOM_NETWORK = {
    "Birjand": ("Mashhad", "Zahedan", "Bandar Abbas", "Kerman"),
    "Ahvaz": ("Isfahan", "Kermanshah", "Bushehr"),
    "Tehran": ("Tehran", "Tabriz", "Gorgan"),
}
"""Section 4-5-2 of the lost-sales study, which names Gorgan by its province, Golestan."""


def published_table(name: str) -> list[Row]:
    """A table's rows, such as those of "backorder-7". An empty cell is None."""
    text = (files(__name__) / f"{name}.csv").read_text(encoding="utf-8")
    return [
        {heading: _value(cell) for heading, cell in row.items()}
        for row in csv.DictReader(text.splitlines())
    ]


def _value(cell: str) -> float | str | None:
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell or None
