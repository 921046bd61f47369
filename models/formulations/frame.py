"""A whole model from its parts, and the design in a solver's values."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from locinv.models.formulations.network import Checkpoint, network_model, read_assignment
from locinv.models.formulations.three_index import add_routes, check_route_size, read_tours
from locinv.models.problem import Design, Problem


def frame(
    problem: Problem,
    add_stock_points: Callable[[Any, Problem, Checkpoint], None],
    checkpoint: Checkpoint,
) -> Any:
    """The network, any routes, and the blocks `stock_point[...]`, each with its `cost`."""
    check_route_size(problem)
    model = network_model(problem, checkpoint)
    add_stock_points(model, problem, checkpoint)
    total = model.fixed_cost + sum(block.cost for block in model.stock_point.values())
    if problem.fleet:
        add_routes(model, problem, checkpoint)
        total += model.route_cost
    model.total_cost = pyo.Objective(expr=total)
    return model


def read_design(model: Any, problem: Problem, value: Callable[[Any], float]) -> Design:
    """Policies are left out: the evaluator's best are at least as good as the solver's."""
    tours = read_tours(model, problem, value) if problem.fleet else ()
    return Design(read_assignment(model, problem, value), tours)
