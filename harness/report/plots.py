"""Drawing figures in one style, without pyplot's global state or a screen."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import LogLocator

from locinv.harness.report.parts import Figure
from locinv.harness.report.style import COLOURS
from locinv.instances.atomic import replacing
from locinv.instances.errors import InputError

FORMATS = ("png", "pdf", "svg")

_STYLE: dict[Any, Any] = {
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 9.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "text.usetex": False,
}


def render(figure: Figure, *formats: str) -> list[bytes]:
    """The figure's file in each format."""
    files = []
    with _style():
        canvas = Canvas(figsize=figure.size, layout="constrained")
        figure.draw(canvas)
        for axes in canvas.axes:
            _plain_log_ticks(axes)
        for kind in formats:
            buffer = io.BytesIO()
            canvas.savefig(buffer, format=kind, dpi=150)
            files.append(buffer.getvalue())
            canvas.set_layout_engine("none")
    return files


def save_figure(figure: Figure, path: str | PathLike[str]) -> None:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a plot is saved as .png, .pdf or .svg")
    with replacing(path) as scratch:
        scratch.write_bytes(render(figure, kind)[0])


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _plain_log_ticks(axes: Axes) -> None:
    """The stock labels of a logarithmic axis are mathematics, which is switched off."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() in ("log", "symlog") and axis.isDefault_majfmt:
            low, high = sorted(axis.get_view_interval())
            if axis.get_scale() == "log" and high < 100 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
            axis.set_minor_formatter(lambda value, _: "")
