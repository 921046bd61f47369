"""The experiments of the lost-sales study with the Iranian telecom case."""

from locinv.harness.experiment.task import Task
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
from locinv.harness.papers.verdicts import OPEN, verdict
from locinv.harness.report.parts import COST, PERCENT, Part, Table
from locinv.instances.examples import ASSUMPTIONS, EXAMPLES
from locinv.instances.published import TELECOM_NETWORK, published_table
from locinv.instances.schema import Instance
from locinv.models.decisions import evaluate
from locinv.solvers.result import OPTIMALITY_TOLERANCE


def _small(study: Study) -> list[Part]:
    formulas = [Formula(REFERENCE, m, m, f"{m}_gap") for m in ("sa", "ga")]
    table = GapTable("Table 5", ("sa", "ga"), formulas)
    lines = table.run(study, published_table("lost-sales-5"))
    # Section 4-2 gives these as the largest gaps.
    verdicts = [near_reference(lines, "sa", 0.00313), near_reference(lines, "ga", 0.00049)]
    return [*table.parts(study, lines), *verdicts]


def _large(study: Study) -> list[Part]:
    return sa_against_ga(study, "Table 6", published_table("lost-sales-6"), base="sa", winner="ga")


def _tuning(study: Study) -> list[Part]:
    return tuning_parts(study, study.draw_up_to(20, 8), "Tables 3 and 4 and Figure 7")


def _sensitivity(study: Study) -> list[Part]:
    every = "Every retailer's demand is set to the value."
    demand = Sweep(
        "Table 7, Figure 8a",
        "demand",
        "demand",
        (50, 60, 80, 100),
        False,
        RISES,
        RISES,
        notes=[every],
    )
    rates = (300, 350, 400, 450)
    rate = Sweep("Table 7, Figure 8b", "replenishment_rate", "μ", rates, False, FALLS, FALLS, True)
    site = {"holding_cost": 30, "shortage_cost": 75, "order_cost": 5, "purchase_cost": 5}
    return [
        *demand.against(study, published_table("lost-sales-7-demand")),
        *rate.against(study, published_table("lost-sales-7-rate")),
        *base_stock_parts(
            "Figure 9",
            study.model,
            site
            | {"storage_capacity": 20, "load": 110, "transport": 400, "replenishment_rate": 200},
            {
                "shortage_cost": (range(25, 200, 25), RISES),
                "load": (range(50, 190, 20), RISES),
                "replenishment_rate": (range(125, 300, 25), FALLS),
            },
            "Around λ = 110, μ = 200, h = 30, π = 75, A = C = 5 and g = 400. The steps and the "
            "storage capacity of 20 are ours.",
        ),
    ]


def _telecom(study: Study) -> list[Part]:
    instance = Instance.from_dict(EXAMPLES["telecom"]() | {"name": "telecom"})
    heuristics = [Task(instance, m, seed=seed) for m in ("sa", "ga") for seed in study.seeds]
    proof, *runs = study.run([study.proof(instance), *heuristics])
    networks = {
        "Published": {city: dc for dc, cities in TELECOM_NETWORK.items() for city in cities}
    }
    best = "Optimum" if proof.status == "optimal" else "Exact, not proven"
    for outcome in sorted([proof, *runs], key=lambda o: (o is not proof, o.cost or 0)):
        if outcome.result and outcome.result.assignment:
            label = best if outcome is proof else f"Best {outcome.task.name.upper()} run"
            networks.setdefault(label, outcome.result.assignment)

    priced = {label: evaluate(instance, network) for label, network in networks.items()}
    costs = {label: evaluation.cost or 0.0 for label, evaluation in priced.items()}
    rows = [
        {
            "Network": label,
            "Cost": costs[label],
            "Above best": costs[label] / min(costs.values()) - 1,
        }
        | {"Lowest fill": min(point.fill for point in evaluation.stock_points)}
        | {"Warehouses": ", ".join(evaluation.open_dcs)}
        for label, evaluation in priced.items()
    ]
    excess = costs["Published"] / min(costs.values()) - 1
    holds = excess <= OPTIMALITY_TOLERANCE
    finding = verdict(
        "Ahvaz, Birjand and Tehran form the best network",
        OPEN if holds and proof.status != "optimal" else holds,
        f"under our assumed costs, not the study's own, it is {excess:.1%} above the best",
        [proof],
    )
    cities = [
        {"Centre": city.id, "Demand": city.demand}
        | {label: networks[label][city.id] for label in ("Published", best) if label in networks}
        for city in instance.retailers
    ]
    formats = {"Cost": COST, "Above best": PERCENT, "Lowest fill": ".1%"}
    title, notes = "Section 4-5: the telecom case", [ASSUMPTIONS["telecom"]]
    return [
        Table(title, rows, name="telecom", formats=formats, notes=notes),
        Table("Figure 10: each centre's warehouse", cities, name="telecom-network"),
        finding,
    ]


PAPER = Paper(
    "the lost-sales study with the Iranian telecom case",
    {"small": _small, "large": _large, "tuning": _tuning, "sensitivity": _sensitivity}
    | {"telecom": _telecom},
    assumptions="Transport costs, printed as N[4,10], are drawn uniformly.",
)
