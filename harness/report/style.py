"""Colours and legends. Describing a figure with these does not import Matplotlib."""

from typing import Any

from locinv.harness.report.parts import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_DASHES = ("-", (0, (6, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (1.2, 1.2)))


def line_style(number: int) -> dict[str, Any]:
    """Dashes keep lines apart where they overlap, and in print."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def legend(target: Any, entries: dict[str, Any], **placement: Any) -> None:
    """A legend of label → artist. Matplotlib's own would drop a label that begins with "_"."""
    box = target.legend(list(entries.values()), ["label"] * len(entries), **placement)
    for text, label in zip(box.get_texts(), entries, strict=True):
        text.set_text(printable(label))
