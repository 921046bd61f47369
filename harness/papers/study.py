"""The budgets and the runs of one reproduction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from locinv.harness.experiment.task import Outcome, Task
from locinv.harness.report.parts import Part
from locinv.harness.tuning import Execute
from locinv.instances.errors import InputError
from locinv.instances.generators import generate
from locinv.instances.published import Row
from locinv.instances.schema import Instance


@dataclass
class Study:
    """Draws instances and runs tasks, each only once however many tables need it."""

    model: str
    seeds: range
    proof_seconds: float
    equal_time: float
    max_retailers: int | None
    runner: Execute
    table: str = ""
    """The table being made, for runs.csv."""
    _instances: dict[tuple[Any, ...], Instance] = field(default_factory=dict)
    _outcomes: dict[tuple[Any, ...], Outcome] = field(default_factory=dict)

    @property
    def outcomes(self) -> list[Outcome]:
        return list(self._outcomes.values())

    @property
    def has_drawn(self) -> bool:
        return bool(self._instances)

    def draw(self, retailers: int, dcs: int, products: int | None = None) -> Instance:
        size = (retailers, dcs, products)
        if size not in self._instances:
            self._instances[size] = generate(self.model, *size, seed=self.seeds[0])
        return self._instances[size]

    def draw_like(self, row: Row) -> Instance:
        return self.draw(row["retailers"], row["dcs"], row.get("products"))

    def draw_up_to(self, retailers: int, dcs: int, products: int | None = None) -> Instance:
        """For a study on a single instance, which shrinks to `max_retailers`."""
        kept = min(retailers, self.max_retailers or retailers)
        return self.draw(kept, max(2, round(dcs * kept / retailers)), products)

    def within_size(self, rows: list[Row]) -> list[Row]:
        """The rows that `max_retailers` admits."""
        kept = [row for row in rows if row["retailers"] <= (self.max_retailers or row["retailers"])]
        if not kept:
            least = min(row["retailers"] for row in rows)
            raise TooLargeError(f"the {self.table} table starts at {least} retailers")
        return kept

    def proof(self, instance: Instance) -> Task:
        return Task(instance, "exact", time_limit=self.proof_seconds, reference=True)

    def prove(self, instances: list[Instance]) -> list[Outcome]:
        return self.run([self.proof(instance) for instance in instances])

    def run(self, tasks: list[Task]) -> list[Outcome]:
        keys = [_key(task) for task in tasks]
        new = {
            key: replace(task, tags={"table": self.table, **task.tags})
            for key, task in zip(keys, tasks, strict=True)
            if key not in self._outcomes
        }
        self._outcomes.update(zip(new, self.runner(list(new.values())), strict=True))
        return [self._outcomes[key] for key in keys]


class TooLargeError(InputError):
    """No row of a table is within `max_retailers`."""


class Paper(NamedTuple):
    source: str
    tables: Mapping[str, Callable[[Study], list[Part]]]
    assumptions: str


def size_of(instance: Instance) -> str:
    counts = (len(instance.retailers), len(instance.dcs), len(instance.products))
    return "×".join(str(count) for count in counts if count)


def _key(task: Task) -> tuple[Any, ...]:
    if task.reference:
        return (task.instance.fingerprint(),)
    # Heuristics run on the study's own instances, whose names differ.
    return task.instance.name, task.method, task.seed, task.time_limit, repr(task.settings)
