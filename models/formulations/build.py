"""`build_model`: a plain Pyomo model to read, extend or hand to any solver."""

from typing import Any

from locinv.instances.errors import InputError, shown
from locinv.instances.schema import Instance, require_instance


def build_model(instance: Instance, kind: str = "milp", *, formulation: str = "auto") -> Any:
    """The "milp" over precomputed costs, or the paper's "minlp", as a Pyomo `ConcreteModel`.

    `formulation` is "load", "subset" or "auto", and applies to the MILP. Every model has the
    binaries `open[dc]` and `assign[dc, retailer]` (`assign[dc, product, retailer]` with products),
    and minimises `total_cost`. Routing adds `drive[from, to, vehicle]`.
    """
    require_instance(instance)
    if kind not in ("milp", "minlp"):
        raise InputError(f"unknown kind of model {shown(kind)}; choose 'milp' or 'minlp'")
    if formulation not in ("auto", "load", "subset"):
        raise InputError(f"unknown formulation {shown(formulation)}; choose 'load' or 'subset'")
    if kind == "minlp" and formulation != "auto":
        raise InputError("only the milp has a choice of formulation")

    from locinv.models.formulations.milp import milp_model
    from locinv.models.formulations.minlp import minlp_model
    from locinv.models.problem import Problem

    problem = Problem(instance)
    return milp_model(problem, formulation) if kind == "milp" else minlp_model(problem)
