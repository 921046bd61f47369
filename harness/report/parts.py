"""What a report is made of: tables, figures, and notes, which are plain strings."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

COST, PERCENT, SECONDS = ",.2f", ".3%", ".2f"
MISSING = "–"

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


class Interval(NamedTuple):
    """A cell for a value known only to lie between two numbers; `high` may be inf."""

    low: float
    high: float


class Table:
    """Rows of raw values: a DataFrame, whose index is ignored, or dicts by column heading.

    `formats` maps a heading to a format spec such as `COST` or `PERCENT`. The first `keys` columns
    identify a row, and are repeated where a wide table is split. `name` is the stem of its files.
    """

    def __init__(
        self,
        title: str,
        rows: "pd.DataFrame | Iterable[Mapping[str, Any]]",
        *,
        name: str | None = None,
        formats: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
        keys: int = 1,
    ) -> None:
        records: list[Any] = rows.to_dict("records") if hasattr(rows, "to_dict") else list(rows)
        headings = getattr(rows, "columns", None)
        if headings is None:
            headings = dict.fromkeys(heading for record in records for heading in record)
        self.title, self.name = title, slug(name or title)
        self.columns = [str(heading) for heading in headings]
        self.rows = [[_plain(record.get(heading)) for heading in headings] for record in records]
        self.formats, self.notes, self.keys = dict(formats or {}), list(notes), keys

    @property
    def frame(self) -> "pd.DataFrame":
        """The raw values. A column of intervals becomes two, with "(max)" after the second."""
        import pandas as pd

        return pd.DataFrame(self.flat_columns())

    def flat_columns(self) -> dict[str, list[Any]]:
        flat = {}
        for position, heading in enumerate(self.columns):
            values = [row[position] for row in self.rows]
            flat[heading] = [v.low if isinstance(v, Interval) else v for v in values]
            if any(isinstance(value, Interval) for value in values):
                flat[f"{heading} (max)"] = [
                    v.high if isinstance(v, Interval) else v for v in values
                ]
        return flat

    def cells(self) -> list[list[str]]:
        """Every value as people read it."""
        specs = [self.formats.get(heading) for heading in self.columns]
        return [list(map(format_value, row, specs)) for row in self.rows]

    def numeric(self) -> list[bool]:
        """Per column, whether it holds numbers, which are aligned right and never wrapped."""
        return [
            any(_is_number(row[position]) for row in self.rows)
            or all(row[position] is None for row in self.rows)
            for position in range(len(self.columns))
        ]

    def _repr_html_(self) -> str:
        from locinv.harness.report.html import table_html

        return table_html(self)

    def __repr__(self) -> str:
        from locinv.harness.report.terminal import table_text

        return table_text(self)


@dataclass(frozen=True)
class Figure:
    """A plot, drawn only when it is needed: `draw` gets an empty Matplotlib figure.

    Text is never read as mathematics. Legends should come from `style.legend`.
    """

    title: str
    draw: "Callable[[Canvas], object]"
    name: str
    size: tuple[float, float] = (7.0, 4.2)
    notes: Sequence[str] = ()

    def _repr_png_(self) -> bytes:
        from locinv.harness.report.plots import render

        return render(self, "png")[0]


Part = Table | Figure | str


def slug(text: str) -> str:
    """A stem that is safe as a file name and as a LaTeX label."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:60] or "table"


def printable(text: str) -> str:
    """One line without control characters, which a terminal would obey."""
    return _CONTROL.sub(lambda found: " " if found[0].isspace() else ascii(found[0])[1:-1], text)


def format_value(value: Any, spec: str | None = None) -> str:
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Interval):
        low, high = format_value(value.low, spec), format_value(value.high, spec)
        return low if low == high else f"[{low}, {high}]"
    if not _is_number(value):
        return printable(str(value))
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if spec is None:
        spec = "d" if isinstance(value, Integral) else ",.6g" if abs(value) < 1e4 else COST
    text = format(round(value) if spec.endswith("d") else value, spec)
    return text.removeprefix("-") if not re.search("[1-9]", text) else text


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Interval) and not isinstance(value, bool)


def _plain(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    is_missing = type(value).__name__ == "NAType" or (isinstance(value, float) and value != value)
    return None if is_missing else value
