"""`exact` for direct deliveries: picks the fastest proof for the instance."""

import os
from concurrent.futures import ThreadPoolExecutor

from locinv.models.problem import Problem
from locinv.models.tables import bounding_tables, tables_are_exact
from locinv.solvers.exact.compact import solve_compact, suits_compact
from locinv.solvers.exact.enumeration import enumerate_all
from locinv.solvers.exact.price.pricing import Pricer
from locinv.solvers.exact.price.tree import Tree
from locinv.solvers.exact.settings import ExactSettings
from locinv.solvers.heuristics.search.driver import Searcher, search_tables
from locinv.solvers.run import Run


def solve(problem: Problem, run: Run) -> None:
    settings = run.settings(ExactSettings)
    blind = not tables_are_exact(problem) and not all(
        point.can_bound_between_loads() for point in problem.stock_points.values()
    )
    if settings.algorithm == "auto" and _is_tiny(
        problem, 14 if blind else 10, 10**9 if blind else 2**20
    ):
        enumerate_all(problem, run)
        return
    if blind:
        run.notes.append(
            "the demands are too fine to tabulate, and nothing is known of this inventory model "
            "between two loads, so the bound is weak; round the demands to get a proof"
        )

    tables = search_tables(problem, run)
    searcher = Searcher(problem, tables, run)
    searcher.improve(min(2 * problem.demand.size, 1000))
    if settings.algorithm == "auto" and suits_compact(problem):
        searcher.improve(1000)
        solve_compact(problem, run)
    # The MILP can stay open if its tolerance lets a load slightly past a capacity.
    if run.is_closed:
        return
    if not tables_are_exact(problem):
        tables = bounding_tables(problem, run.checkpoint)
    threads = settings.threads or min(os.cpu_count() or 1, 8)
    with ThreadPoolExecutor(threads) as pool:
        Tree(Pricer(problem, tables, run, pool, threads), searcher, run).search()


def _is_tiny(problem: Problem, retailers: int, assignments: int) -> bool:
    """Enumeration is then the quickest proof, and it compiles nothing."""
    return (
        problem.n_retailers <= retailers
        and problem.n_dcs <= 6
        and problem.n_products * problem.n_dcs**problem.n_retailers <= assignments
    )
