"""What a reader needs in order to repeat an experiment."""

import os
import platform
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib import metadata
from typing import Any

from locinv.harness.experiment.task import Outcome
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
    seeds: dict[tuple[Any, ...], set[int]] = defaultdict(set)
    for outcome in outcomes:
        task = outcome.task
        used = {**task.settings, **(outcome.result.settings if outcome.result else {})}
        settings = ", ".join(f"{name}={value}" for name, value in used.items())
        seeds[task.name, str(task.method), task.time_limit, settings or None].add(task.seed)
    headings = ("Method", "Runs", "Time limit (s)", "Settings")
    rows = [
        {**dict(zip(headings, key, strict=True)), "Seeds": _ranges(sorted(used_seeds))}
        for key, used_seeds in seeds.items()
    ]
    return Table("Settings and seeds", rows, name="settings")


def _ranges(seeds: list[int]) -> str:
    if len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1:
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))
