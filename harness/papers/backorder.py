"""The experiments of Dehghani & Taki (2019)."""

from locinv.harness.papers.gap_tables import (
    REFERENCE,
    Formula,
    GapTable,
    near_reference,
    sa_against_ga,
)
from locinv.harness.papers.settings import tuning_parts
from locinv.harness.papers.study import Paper, Study
from locinv.harness.papers.sweeps import FALLS, RISES, Sweep, base_stock_parts
from locinv.harness.report.parts import Part
from locinv.instances.published import published_table


def _small(study: Study) -> list[Part]:
    formulas = [Formula(REFERENCE, m, REFERENCE, f"{m}_gap") for m in ("ga", "sa")]
    table = GapTable("Table 7", ("ga", "sa"), formulas)
    lines = table.run(study, published_table("backorder-7"))
    return [*table.parts(study, lines), *(near_reference(lines, m, 0) for m in table.methods)]


def _large(study: Study) -> list[Part]:
    return sa_against_ga(study, "Table 8", published_table("backorder-8"), base="ga", winner="ga")


def _tuning(study: Study) -> list[Part]:
    return tuning_parts(study, study.draw_up_to(25, 10), "Tables 2 to 5 and Figures 5 and 6")


def _sensitivity(study: Study) -> list[Part]:
    rates = (2000, 3000, 4000, 5000, 6000)
    rate = Sweep("Table 9", "replenishment_rate", "μ", rates, cost=FALLS, open_dcs=FALLS)
    scale = "The paper's means of 2000 to 6000 do not fit its Table 6; 4000 is read as factor 1."
    factors = [mean / 4000 for mean in rates]
    demand = Sweep("Table 10", "demand", "demand", factors, True, RISES, RISES, notes=[scale])
    site = {"holding_cost": 30, "shortage_cost": 75, "order_cost": 0, "purchase_cost": 0}
    return [
        *rate.against(study, published_table("backorder-9")),
        *demand.against(study, published_table("backorder-10")),
        *base_stock_parts(
            "Figure 8",
            study.model,
            site | {"load": 445, "transport": 0, "replenishment_rate": 610},
            {
                "load": (range(145, 600, 75), RISES),
                "replenishment_rate": (range(510, 1200, 100), None),
            },
            "Around h = 30, π = 75, λ = 445 and μ = 610. The steps are ours.",
        ),
    ]


PAPER = Paper(
    "Dehghani & Taki (2019)",
    {"small": _small, "large": _large, "tuning": _tuning, "sensitivity": _sensitivity},
    assumptions="The paper omits μ; 5000 is assumed.",
)
