"""`export`: a model as a file for other solvers."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from locinv.instances.atomic import replacing, write_text
from locinv.instances.errors import InputError
from locinv.instances.schema import Instance
from locinv.models.formulations.build import build_model

_LINEAR_ONLY = (".lp", ".mps")
_SUFFIXES = (*_LINEAR_ONLY, ".nl", ".gms", ".bar")
_NAME_LENGTH = 48
"""GAMS allows 63 characters, and the writers add a prefix and a suffix."""


def export(
    instance: Instance, path: str | PathLike[str], kind: str = "milp", *, formulation: str = "auto"
) -> None:
    """Write `build_model`'s model as .lp, .mps (both linear only), .nl, .gms or .bar.

    An .nl file holds no names, so they go in .col and .row files beside it.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: the file's extension must be one of {', '.join(_SUFFIXES)}")
    if kind == "minlp" and suffix in _LINEAR_ONLY:
        raise InputError(f"{path}: {suffix} cannot hold the minlp; use .nl, .gms or .bar")
    model = build_model(instance, kind, formulation=formulation)
    if suffix == ".nl":
        write_nl(model, Path(path))
        return
    options: dict[str, Any] = {"labeler": _Names()}
    if suffix == ".mps":
        # Not every reader knows this section, and minimising is the default.
        options["skip_objective_sense"] = True
    with replacing(path) as scratch:
        model.write(str(scratch), format=suffix[1:].replace("gms", "gams"), io_options=options)


def write_nl(model: Any, path: Path) -> dict[str, Any]:
    """Returns the variables by the names in the .col file."""
    from pyomo.repn.plugins.nl_writer import NLWriter

    with replacing(path) as scratch, scratch.open("w", newline="") as stream:
        written = NLWriter().write(model, stream, linear_presolve=False, scale_model=False)
    names = _Names()
    rows = [*written.constraints, *written.objectives]
    for suffix, components in ((".col", written.variables), (".row", rows)):
        write_text(path.with_suffix(suffix), "".join(f"{names(c)}\n" for c in components))
    return {names(variable): variable for variable in written.variables}


class _Names:
    """Readable names that every format accepts, and that differ in more than letter case."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._uses: dict[str, int] = {}

    def __call__(self, component: Any) -> str:
        if id(component) not in self._given:
            name = re.sub(r"[^A-Za-z0-9]+", "_", self._path(component))[:_NAME_LENGTH].strip("_")
            uses = self._uses[name.lower()] = self._uses.get(name.lower(), 0) + 1
            # No other name holds two underscores in a row.
            self._given[id(component)] = name if uses == 1 else f"{name}__{uses}"
        return self._given[id(component)]

    def _path(self, component: Any) -> str:
        index, block = component.index(), component.parent_block()
        parts = () if index is None else index if isinstance(index, tuple) else (index,)
        if block is not None and block.parent_block() is not None:
            outer = block.index()
            parts = (*(outer if isinstance(outer, tuple) else (outer,)), *parts)
        return " ".join(map(str, (component.parent_component().local_name, *parts)))
