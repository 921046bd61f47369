"""The experiments of Seifbarghy & Behroo."""

from typing import TYPE_CHECKING

from locinv.harness.papers.gap_tables import (
    Formula,
    GapTable,
    Line,
    cheaper,
    faster,
    near_reference,
)
from locinv.harness.papers.settings import tuning_parts
from locinv.harness.papers.study import Paper, Study
from locinv.harness.report.parts import Figure, Part
from locinv.instances.published import published_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_METHODS = ("ga", "ica")
_BETWEEN = [Formula("ga", "ica", "ga")]
_NO_FORMULA = "The paper prints no gap; the one between GA and ICA is worked out from its costs."
_ROWS_WITH_GAMS = 4


def _small(study: Study) -> list[Part]:
    table = GapTable("Table 4, rows 1 to 4", _METHODS, _BETWEEN)
    lines = table.run(study, published_table("perishable-4-5")[:_ROWS_WITH_GAMS])
    return [
        *table.parts(study, lines),
        _NO_FORMULA,
        *(near_reference(lines, m, 0) for m in _METHODS),
    ]


def _large(study: Study) -> list[Part]:
    table = GapTable("Tables 4 and 5", _METHODS, _BETWEEN)
    lines = table.run(study, published_table("perishable-4-5")[_ROWS_WITH_GAMS:])
    verdicts = [cheaper(lines, "ga", "ica"), faster(lines, "ga", "ica")]
    return [*table.parts(study, lines), _NO_FORMULA, *verdicts]


def _equal_time(study: Study) -> list[Part]:
    table = GapTable("Table 6", _METHODS, _BETWEEN, study.equal_time, {"restart": True})
    lines = table.run(study, published_table("perishable-6"))
    budget = (
        f"Each run has {study.equal_time:g} s in place of the paper's 180 s, and restarts whenever "
        "its rounds are used up. These results depend on the machine."
    )
    shown = next((line for line in lines if line.key["Size"] == "65×5×4"), lines[-1])
    title = f"Figures 12 and 13: the best cost over time at {shown.key['Size']}"
    figure = Figure(title, lambda canvas: _convergence(canvas, shown), "equal-time-convergence")
    return [*table.parts(study, lines), budget, _NO_FORMULA, cheaper(lines, "ica", "ga"), figure]


def _convergence(canvas: "Canvas", line: Line) -> None:
    axes = canvas.subplots()
    for colour, (method, runs) in enumerate(line.runs.items()):
        results = [run.result for run in runs if run.result and run.cost is not None]
        for result in results:
            seconds = [point.seconds for point in result.history] + [result.seconds]
            costs = [point.cost or 0.0 for point in result.history] + [result.cost or 0.0]
            label = method.upper() if result is results[0] else None
            axes.step(seconds, costs, where="post", color=f"C{colour}", alpha=0.7, label=label)
    known = line.reference
    if known.best is not None:
        axes.axhline(known.best, color="0.2", label="Optimum" if known.proven else "Best known")
    if known.bound and not known.proven:
        axes.axhline(known.bound, color="0.2", linestyle=":", label="Lower bound")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    axes.set(xlabel="Seconds", ylabel="Best cost of each run")
    if axes.lines:
        axes.legend()


def _tuning(study: Study) -> list[Part]:
    return tuning_parts(study, study.draw_up_to(20, 4, 3), "Tables 1 and 2 and Figures 10 and 11")


PAPER = Paper(
    "Seifbarghy & Behroo",
    {"small": _small, "large": _large, "equal-time": _equal_time, "tuning": _tuning},
    assumptions="The paper omits which DC may hold which product: each may with chance 0.6, and "
    "the first two hold all. A product whose service level no two DCs can meet is drawn again.",
)
