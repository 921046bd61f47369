"""`milp`: the Pyomo model over precomputed costs, solved by HiGHS."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from locinv.models.arrays import Floats
from locinv.models.formulations.frame import read_design
from locinv.models.formulations.milp import Formulation, choose_formulation, milp_model
from locinv.models.problem import Problem
from locinv.solvers.exact.mip import Mip, solve_mip
from locinv.solvers.run import Run, Settings


class MilpSettings(Settings):
    formulation: Formulation = "auto"


def solve(problem: Problem, run: Run) -> None:
    formulation = choose_formulation(problem, run.settings(MilpSettings).formulation)
    run.used_settings["formulation"] = formulation
    model = milp_model(problem, formulation, run.checkpoint)
    variables = list(model.component_data_objects(pyo.Var))
    column = {id(variable): index for index, variable in enumerate(variables)}

    def offer(values: Floats) -> None:
        run.offer(read_design(model, problem, lambda variable: values[column[id(variable)]]))

    mip = _as_arrays(model, variables, column, run)
    # Presolve finds little in these long rows, and spends most of the time looking.
    options = {"presolve": "off"}
    result = solve_mip(
        mip, run, cutoff=run.cost, on_solution=offer, on_bound=run.raise_bound, options=options
    )
    if run.stopped_by and run.design is None:
        run.notes.append("HiGHS had no solution yet; give it a start, or try the method 'exact'")
    if result.finished and not run.is_closed:
        run.notes.append("the data are finer than HiGHS's tolerances; try the method 'exact'")


def _as_arrays(model: Any, variables: list[Any], column: dict[int, int], run: Run) -> Mip:
    """Row by row, since Pyomo's own interfaces cannot be stopped while they translate."""

    def linear(expression: Any) -> tuple[list[int], Any, float]:
        run.checkpoint()
        form = generate_standard_repn(expression, quadratic=False)
        return [column[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant

    starts, indices, entries, row_lower, row_upper = [0], [], [], [], []
    for row in model.component_data_objects(pyo.Constraint):
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        columns, coefficients, constant = linear(body)
        indices += columns
        entries += coefficients
        starts.append(len(indices))
        row_lower.append(-math.inf if lower is None else lower - constant)
        row_upper.append(math.inf if upper is None else upper - constant)

    cost, offset = np.zeros(len(variables)), 0.0
    for term in model.total_cost.expr.args:
        columns, coefficients, constant = linear(term)
        cost[columns] += coefficients
        offset += constant
    matrix = csr_array((entries, indices, starts), shape=(len(row_lower), len(variables)))
    bounds = np.array([variable.bounds for variable in variables], dtype=float)
    integer = [variable.is_integer() for variable in variables]
    return Mip(cost, matrix, row_lower, row_upper, bounds[:, 0], bounds[:, 1], integer, offset)
