"""`exact` for instances with routes."""

import math
from dataclasses import replace

from locinv.models.problem import Problem
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.incumbents import Incumbents
from locinv.solvers.exact.routing.load_costs import LoadCosts
from locinv.solvers.exact.routing.node import root_node
from locinv.solvers.exact.routing.opening import location_bounds, travel_bound
from locinv.solvers.exact.routing.subsets import nodes_before_subsets, solve_by_subsets
from locinv.solvers.exact.routing.tree import Tree
from locinv.solvers.exact.settings import ExactSettings
from locinv.solvers.run import Run


def solve(problem: Problem, run: Run) -> None:
    is_free_to_choose = run.settings(ExactSettings).algorithm == "auto"
    most_nodes = nodes_before_subsets(problem) if is_free_to_choose else math.inf
    if most_nodes > 0:
        _branch_and_price(problem, run, most_nodes)
    if most_nodes < math.inf and not run.is_closed:
        solve_by_subsets(problem, run)
    if not run.is_closed:
        run.notes.append("no proof: part of the search could not be settled in floating point")


def _branch_and_price(problem: Problem, run: Run, most_nodes: float) -> None:
    graph = Graph(problem)
    travel = travel_bound(graph)
    run.raise_bound(travel)
    found = Incumbents(problem, run, graph)
    found.construct()
    load_costs = LoadCosts(problem, run.checkpoint)
    location, if_open = location_bounds(graph, load_costs, problem.forced_open)
    run.raise_bound(travel + location)
    if run.is_closed:
        return

    found.search()
    tree = Tree(run, graph, load_costs, found)
    root = replace(root_node(problem, graph), bound=travel + location)
    tree.search(tree.without_useless_dcs(root, travel + if_open), most_nodes)
