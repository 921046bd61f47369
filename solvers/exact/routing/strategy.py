"""`exact` for instances with routes."""

import numpy as np

from locinv.models.problem import Problem
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.incumbents import Incumbents
from locinv.solvers.exact.routing.load_costs import LoadCosts
from locinv.solvers.exact.routing.subsets import is_small, solve_by_subsets
from locinv.solvers.exact.routing.tree import Tree
from locinv.solvers.run import Run, Settings


def solve(problem: Problem, run: Run) -> None:
    run.settings(Settings)
    if is_small(problem):
        solve_by_subsets(problem, run)
        return
    graph = Graph(problem)
    run.raise_bound(_travel_bound(graph))
    found = Incumbents(problem, run, graph)
    found.first()
    load_costs = LoadCosts(problem, run.checkpoint)
    run.raise_bound(_travel_bound(graph) + _location_bound(problem, graph, load_costs))
    if run.is_closed:
        return
    found.search()
    Tree(problem, run, graph, load_costs, found).search()


def _travel_bound(graph: Graph) -> float:
    """Each retailer is entered once, and each route returns to a DC."""
    n = graph.n
    route = graph.route_cost + graph.arcs[:n, n:].min()
    return float(
        graph.arcs[:, :n].min(axis=0).sum() + graph.routes_needed(graph.weight.sum()) * route
    )


def _location_bound(problem: Problem, graph: Graph, load_costs: LoadCosts) -> float:
    """The DCs' fixed and inventory costs, with a price on load in place of meeting the demand."""
    total = graph.load_of(range(graph.n))
    dcs = np.flatnonzero(graph.max_load >= 0).tolist()
    envelopes = [load_costs.envelope(k, 0.0, min(graph.max_load[k], total)) for k in dcs]

    def bound_and_load(price: float) -> tuple[float, float]:
        bound, carried = price * total, 0.0
        for k, (loads, costs) in zip(dcs, envelopes, strict=True):
            net = graph.fixed[k] + costs - price * loads
            if problem.forced_open[k] or net.min() < 0:
                bound, carried = bound + net.min(), carried + loads[net.argmin()]
        return bound - 1e-12 * price * total, carried

    best, low, high = bound_and_load(0.0)[0], 1e-30, 1e30
    for _ in range(32):
        price = (low * high) ** 0.5
        bound, carried = bound_and_load(price)
        best = max(best, bound)
        low, high = (price, high) if carried < total else (low, price)
    return best
