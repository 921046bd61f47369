"""What a reader needs in order to repeat an experiment."""

import os
import platform
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib import metadata

from locinv.harness.experiment.task import Outcome, Task
from locinv.harness.report.parts import Part, Table
from locinv.instances.schema import Instance

_PACKAGES = ("locinv", "highspy", "pyomo", "numba", "numpy", "scipy", "pandas")


def provenance(outcomes: Sequence[Outcome]) -> list[Part]:
    """A report's appendix: settings, seeds, instance hashes and versions."""
    instances = {id(outcome.task.instance): outcome.task.instance for outcome in outcomes}
    return [_settings(outcomes), instance_hashes(instances.values()), versions()]


def instance_hashes(instances: Iterable[Instance]) -> Table:
    rows = {}
    for instance in instances:
        row = {
            "Instance": instance.name,
            "Model": _model(instance),
            "Size": f"{len(instance.retailers)} × {len(instance.dcs)}",
            "SHA-256 of the data": instance.fingerprint(),
        }
        rows[tuple(row.values())] = row
    return Table("Instances", rows.values(), notes=["Size is retailers × DCs."])


def versions() -> Table:
    rows = [{"Component": name, "Version": metadata.version(name)} for name in _PACKAGES]
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    rows.append({"Component": "Python", "Version": platform.python_version()})
    rows.append({"Component": "Reporting machine", "Version": machine})
    return Table("Versions", rows)


def _model(instance: Instance) -> str:
    own = instance.inventory
    if own is None:
        return instance.model
    return f"{instance.model} with {getattr(own, '__name__', type(own).__name__)}"


def _settings(outcomes: Sequence[Outcome]) -> Table:
    groups: dict[tuple[str, str], list[Task]] = defaultdict(list)
    for outcome in outcomes:
        task = outcome.task
        used = {**task.settings, **(outcome.result.settings if outcome.result else {})}
        used["time_limit"] = task.time_limit
        pairs = [f"{name}={value!s:.80}" for name, value in used.items() if value is not None]
        groups[task.name, ", ".join([str(task.method), *pairs])].append(task)
    rows = [
        {
            "Method": name,
            "Instances": _some(list(dict.fromkeys(task.instance.name for task in tasks))),
            "Seeds": _ranges(sorted({task.seed for task in tasks})),
            "Settings": settings,
        }
        for (name, settings), tasks in groups.items()
    ]
    return Table("Settings and seeds", rows, name="settings", keys=4)


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"


def _ranges(seeds: list[int]) -> str:
    if len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1:
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))
