"""Section 8 of the disruption paper: fixed designs scored on random realisations."""

from typing import TYPE_CHECKING, Any

import numpy as np

from locinv.harness.experiment.task import Outcome
from locinv.harness.papers.study import Study, size_of
from locinv.harness.papers.verdicts import OPEN, verdict
from locinv.harness.report.parts import Figure, Part, Table
from locinv.instances.schema import Instance
from locinv.models.arrays import Floats
from locinv.solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_REALISATIONS = 100
_CONFIDENCES = (0.5, 0.75, 1.0)
_PENALTIES = np.arange(0, 10_001, 1000)
_PRICED = {
    "holding_cost": "stock",
    "shortage_cost": "shortages",
    "order_cost": "orders",
    "purchase_cost": "bought",
}
_PUBLISHED_THRESHOLD = {"mean": 6000, "standard deviation": 4000}

Realisations = dict[tuple[str, ...], Floats]
"""By (DC, field), and by (DC, "lane", retailer)."""


def under_pccp(instance: Instance, confidence: float) -> Instance:
    data = instance.to_dict()
    data["name"] = f"{instance.name} pccp={confidence:g}"
    data["parameters"]["robust"] = {"method": "pccp", "confidence": confidence}
    return Instance.from_dict(data)


def realise(instance: Instance, count: int, seed: int) -> Realisations:
    """Each fuzzy value, drawn uniformly between the ends of its trapezoid."""
    generator = np.random.default_rng(seed)
    values: dict[tuple[str, ...], Any] = {}
    for dc in instance.dcs:
        fields = ("fixed_cost", "storage_capacity", *_PRICED)
        values |= {(dc.id, field): getattr(dc, field) for field in fields}
        values |= {(dc.id, "lane", to): cost for to, cost in instance.transport_cost[dc.id].items()}
    return {key: generator.uniform(np.min(v), np.max(v), count) for key, v in values.items()}


def score(instance: Instance, design: Result, real: Realisations) -> tuple[Floats, Floats]:
    """In each realisation, a design's cost, and the units by which it overfills the storage."""
    demand: dict[str, Any] = {retailer.id: retailer.demand for retailer in instance.retailers}
    weights = instance.parameters
    cost = np.sum([real[dc, "fixed_cost"] for dc in design.open_dcs], axis=0)
    excess = np.zeros_like(cost)
    for point in design.stock_points:
        stock = sum(real[point.dc, price] * getattr(point, use) for price, use in _PRICED.items())
        transport = sum(real[point.dc, "lane", name] * demand[name] for name in point.retailers)
        cost += weights.inventory_weight * stock + weights.transport_weight * point.fill * transport
        peak = sum((point.policy or {}).values())
        excess += np.maximum(peak - real[point.dc, "storage_capacity"], 0)
    return cost, excess


def robustness_parts(study: Study) -> list[Part]:
    instance = study.draw_up_to(25, 10)
    variants = {"RPP": instance} | {f"PCCP {c:g}": under_pccp(instance, c) for c in _CONFIDENCES}
    proofs = dict(zip(variants, study.prove(list(variants.values())), strict=True))
    real = realise(instance, _REALISATIONS, study.seeds[0])
    statistics: dict[str, dict[str, Floats]] = {name: {} for name in _PUBLISHED_THRESHOLD}
    for label, proof in proofs.items():
        if proof.result is None or proof.cost is None:
            return [
                verdict("RPP is more robust than PCCP", OPEN, f"{label} has no solution", [proof])
            ]
        cost, excess = score(instance, proof.result, real)
        totals = cost + _PENALTIES[:, None] * excess
        statistics["mean"][label] = totals.mean(axis=1)
        statistics["standard deviation"][label] = totals.std(axis=1, ddof=1)
    return [
        f"Section 8: the best designs of a {size_of(instance)} instance under RPP and PCCP, scored "
        f"on the same {_REALISATIONS} realisations (seed {study.seeds[0]}) with a penalty ω for "
        "each unit beyond the realised storage. The paper does not give PCCP's confidence level, "
        "so three are shown.",
        _table("Figure 17", "mean", statistics["mean"], proofs),
        _table("Figure 18", "standard deviation", statistics["standard deviation"], proofs),
        Figure(
            "Figures 17 and 18: realised cost",
            lambda c: _draw(c, statistics),
            "robustness",
            (8, 3.4),
        ),
    ]


def _table(source: str, name: str, series: dict[str, Floats], proofs: dict[str, Outcome]) -> Table:
    rows = [
        {"Penalty ω": penalty} | {label: values[n] for label, values in series.items()}
        for n, penalty in enumerate(_PENALTIES)
    ]
    notes = []
    for label in list(series)[1:]:
        lower = series["RPP"] < series[label]
        evidence = f"it is not lower at ω = {_PENALTIES[-1]:,}"
        if lower.all():
            evidence = "it is lower at every ω, so the curves do not cross as the paper's do"
        elif lower[-1]:
            first = np.flatnonzero(~lower).max() + 1
            evidence = f"it is lower from ω = {_PENALTIES[first]:,}"
        threshold = _PUBLISHED_THRESHOLD[name]
        claim = f"RPP has the lower {name} at high ω, above about {threshold:,} (against {label})"
        notes.append(verdict(claim, bool(lower[-1]), evidence, [proofs["RPP"], proofs[label]]))
    title, formats = f"{source}: {name} of the realised cost", dict.fromkeys(rows[0], ",.0f")
    return Table(title, rows, name=f"robustness-{name}", formats=formats, notes=notes)


def _draw(canvas: "Canvas", statistics: dict[str, dict[str, Floats]]) -> None:
    for axes, (name, series) in zip(canvas.subplots(1, 2), statistics.items(), strict=True):
        for (label, values), style in zip(series.items(), ("o-", "--", "-.", ":"), strict=True):
            axes.plot(_PENALTIES, values, style, markersize=4, label=label)
        axes.set(xlabel="Violation penalty ω", ylabel=name.capitalize())
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    canvas.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
