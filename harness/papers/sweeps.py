"""A paper's sensitivity analysis, at the optimum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from locinv.harness.experiment.task import Outcome
from locinv.harness.papers.study import Study, size_of
from locinv.harness.papers.verdicts import levels_off, trend
from locinv.harness.report.parts import COST, PERCENT, Figure, Part, Table
from locinv.harness.sensitivity import open_count, sweep_figure
from locinv.harness.sensitivity_edits import changed
from locinv.instances.published import Row
from locinv.instances.schema import Instance
from locinv.models.decisions import evaluate

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

RISES, FALLS = True, False


@dataclass(frozen=True)
class Sweep:
    """`cost` and `open_dcs` are the paper's trends as the parameter grows; None if it has none."""

    source: str
    parameter: str
    subject: str
    steps: Sequence[float]
    by_factor: bool = False
    cost: bool | None = None
    open_dcs: bool | None = None
    cost_levels_off: bool = False
    notes: Sequence[str] = field(default=())

    def against(self, study: Study, published: list[Row]) -> list[Part]:
        """On the published sizes, each of which has a row for every step, in order."""
        rows = study.within_size(published)
        instances = [study.draw_like(row) for row in rows[:: len(self.steps)]]
        return self.on(study, instances, rows)

    def on(
        self, study: Study, instances: list[Instance], published: Sequence[Row] = ()
    ) -> list[Part]:
        variants = [
            changed(instance, self.parameter, step, by_factor=self.by_factor)
            for instance in instances
            for step in self.steps
        ]
        outcomes, n = study.prove(variants), len(self.steps)
        series = {size_of(i): outcomes[k * n : (k + 1) * n] for k, i in enumerate(instances)}
        heading = f"Factor on {self.subject}" if self.by_factor else self.subject
        title, name = f"{self.source}: the optimum against {self.subject}", self._name()
        table = self._table(title, heading, outcomes, published)
        table.notes += [line for size in series for line in self._verdicts(size, series[size])]
        return [table, sweep_figure(title, name, heading, self.steps, series)]

    def _name(self) -> str:
        return f"sensitivity-{self.parameter}"

    def _table(
        self, title: str, heading: str, outcomes: list[Outcome], published: Sequence[Row]
    ) -> Table:
        rows, notes = [], list(self.notes)
        all_proven = all(outcome.status in ("optimal", "infeasible") for outcome in outcomes)
        for number, outcome in enumerate(outcomes):
            step, size = self.steps[number % len(self.steps)], size_of(outcome.task.instance)
            row = {"Size": size, heading: step, "Status": outcome.status, "Cost": outcome.cost}
            if not all_proven:
                row["Certified gap"] = outcome.result and outcome.result.gap
            row["Open DCs"] = open_count(outcome)
            printed = published[number] if published else {}
            for column, label in (("cost", "Published cost"), ("open_dcs", "Published open DCs")):
                row |= {label: printed[column]} if column in printed else {}
            if printed.get("flag"):
                notes.append(f"Published for {size} at {step:g}: {printed['flag']}.")
            rows.append(row)
        formats = {"Cost": COST, "Certified gap": PERCENT, "Published cost": ",.12g"}
        return Table(title, rows, name=self._name(), formats=formats, notes=notes, keys=2)

    def _verdicts(self, size: str, outcomes: list[Outcome]) -> list[str]:
        costs, lines = [outcome.cost for outcome in outcomes], []
        for what, rises, values in (
            ("the number of open DCs", self.open_dcs, [open_count(o) for o in outcomes]),
            ("the cost", self.cost, costs),
        ):
            if rises is not None:
                claim = f"{what} {'rises' if rises else 'falls'} with {self.subject} ({size})"
                lines.append(trend(claim, rises, values, outcomes))
        if self.cost_levels_off:
            lines.append(levels_off(f"the fall levels off ({size})", costs, outcomes))
        return lines


def base_stock_parts(
    source: str,
    model: str,
    site: Mapping[str, float],
    panels: Mapping[str, tuple[Sequence[float], bool | None]],
    note: str,
) -> list[Part]:
    """The best S of one DC as each of its numbers varies, with the paper's trend for each.

    `site` has the DC's fields, its `load` and its `transport`, which is g in total.
    """
    levels = {
        name: [_best_base_stock(model, {**site, name: step}) for step in steps]
        for name, (steps, _) in panels.items()
    }
    rows = [
        {"Varied": _SYMBOLS[name], "Value": step, "Best S": level}
        for name, (steps, _) in panels.items()
        for step, level in zip(steps, levels[name], strict=True)
    ]
    verdicts = [
        trend(f"S {'rises' if rises else 'falls'} with {_SYMBOLS[name]}", rises, levels[name])
        for name, (_, rises) in panels.items()
        if rises is not None
    ]

    def draw(canvas: "Canvas") -> None:
        grid = canvas.subplots(1, len(panels), squeeze=False)[0]
        for axes, (name, (steps, _)) in zip(grid, panels.items(), strict=True):
            axes.plot(steps, levels[name], "o-")
            axes.locator_params(axis="y", integer=True)
            axes.set_xlabel(_SYMBOLS[name])
        grid[0].set_ylabel("Best base stock S")

    title, name = f"{source}: the best base stock of one DC", "sensitivity-base-stock"
    table = Table(title, rows, name=name, notes=[note, *verdicts], keys=2)
    return [table, Figure(title, draw, name, (7.5, 2.9))]


_SYMBOLS = {"load": "demand λ", "replenishment_rate": "μ", "shortage_cost": "shortage cost π"}


def _best_base_stock(model: str, site: dict[str, Any]) -> int:
    load, transport, rate = (site.pop(name) for name in ("load", "transport", "replenishment_rate"))
    data = {
        "model": model,
        "parameters": {"replenishment_rate": rate},
        "dcs": [{"id": "D", "fixed_cost": 0, **site}],
        "retailers": [{"id": "R", "demand": load}],
        "transport_cost": {"D": {"R": transport / load}},
    }
    policy = evaluate(Instance.from_dict(data), {"R": "D"}).stock_points[0].policy
    assert policy
    return policy["S"]
