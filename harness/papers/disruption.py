"""The experiments of Dehghani, Pishvaee & Jabalameli (2018)."""

from typing import TYPE_CHECKING

from locinv.harness.papers.gap_tables import (
    REFERENCE,
    Formula,
    GapTable,
    near_reference,
    sa_against_ga,
)
from locinv.harness.papers.robustness import robustness_parts, under_pccp
from locinv.harness.papers.settings import tuning_parts
from locinv.harness.papers.study import Paper, Study, size_of
from locinv.harness.papers.sweeps import FALLS, RISES, Sweep
from locinv.harness.papers.verdicts import OPEN, verdict
from locinv.harness.report.parts import Figure, Part, Table
from locinv.harness.sensitivity import open_count
from locinv.instances.published import published_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_CONFIDENCE = 0.75


def _small(study: Study) -> list[Part]:
    table = GapTable("Table 8", ("sa",), [Formula(REFERENCE, "sa", REFERENCE, "enumeration_gap")])
    lines = table.run(study, published_table("disruption-8"))
    # The published gap of row 4 is the largest against a proven optimum.
    return [*table.parts(study, lines), near_reference(lines, "sa", 114323.04 / 114293.48 - 1)]


def _large(study: Study) -> list[Part]:
    return sa_against_ga(study, "Table 9", published_table("disruption-9"), base="ga", winner="sa")


def _tuning(study: Study) -> list[Part]:
    return tuning_parts(study, study.draw_up_to(15, 6), "Tables 3 to 7 and Figures 9 and 10")


def _sensitivity(study: Study) -> list[Part]:
    rates, factors, weights = range(150, 700, 100), (1, 2, 3, 4, 5), (0, 0.5, 1, 1.5, 2, 3)
    sweeps = [
        Sweep("Figures 11 and 15", "replenishment_rate", "μ", rates, False, FALLS, FALLS, True),
        Sweep("Figures 12 and 16", "repair_rate", "repair rate", factors, True, FALLS, RISES),
        Sweep("Figures 12 and 16", "failure_rate", "failure rate", factors, True, RISES, FALLS),
        Sweep("Figure 14", "optimality_weight", "γ", weights, open_dcs=RISES),
    ]
    instances = [study.draw_up_to(25, 10)]
    return [
        "The instance and the steps for Figures 11 to 16 are ours; the paper's text has neither.",
        *(part for sweep in sweeps for part in sweep.on(study, instances)),
        *_open_dcs_by_method(study),
    ]


def _open_dcs_by_method(study: Study) -> list[Part]:
    published = published_table("disruption-8")[2:] + published_table("disruption-9")[1:4]
    instances = [
        study.draw_like(row) for row in published if row["retailers"] <= (study.max_retailers or 35)
    ]
    instances = instances or [study.draw_up_to(9, 4)]
    rpp, pccp = study.prove(instances), study.prove([under_pccp(i, _CONFIDENCE) for i in instances])
    counts = {"RPP": [*map(open_count, rpp)], "PCCP": [*map(open_count, pccp)]}
    sizes = [size_of(instance) for instance in instances]
    rows = [
        {"Size": size, "RPP open DCs": open_count(a), "PCCP open DCs": open_count(b)}
        | {"Both proven": a.status == b.status == "optimal"}
        for size, a, b in zip(sizes, rpp, pccp, strict=True)
    ]
    pairs = [(a, b) for a, b in zip(*counts.values(), strict=True) if a and b]
    more, fewer = sum(a > b for a, b in pairs), sum(a < b for a, b in pairs)
    finding = verdict(
        "RPP opens at least as many DCs as PCCP",
        not fewer if pairs else OPEN,
        f"of {len(pairs)} instances it opens more on {more} and fewer on {fewer}",
        rpp + pccp,
    )

    def draw(canvas: "Canvas") -> None:
        axes = canvas.subplots()
        for offset, (label, values) in zip((-0.2, 0.2), counts.items(), strict=True):
            heights = [value or 0 for value in values]
            axes.bar([x + offset for x in range(len(sizes))], heights, 0.38, label=label)
        axes.set_xticks(range(len(sizes)), sizes)
        axes.locator_params(axis="y", integer=True)
        axes.set(xlabel="Retailers × DCs", ylabel="Open DCs")
        canvas.legend(loc="outside upper center", ncols=2)

    title, name = "Figure 13: open DCs under RPP and PCCP", "sensitivity-robust-method"
    notes = [f"PCCP's confidence is not published; {_CONFIDENCE} is assumed.", finding]
    return [Table(title, rows, name=name, notes=notes), Figure(title, draw, name, (6.0, 3.2))]


PAPER = Paper(
    "Dehghani, Pishvaee & Jabalameli (2018)",
    {"small": _small, "large": _large, "tuning": _tuning, "sensitivity": _sensitivity}
    | {"robustness": robustness_parts},
    assumptions="Orders are counted as equation 4.13 prints them. The paper omits γ and δ; 1.5 "
    "and 200 are assumed. Transport costs, printed as N[4,10], are drawn uniformly.",
)
