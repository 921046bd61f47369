"""`exact` for direct deliveries: picks the fastest proof for the instance."""

import os
from concurrent.futures import ThreadPoolExecutor

from pydantic import PositiveInt

from locinv.models.problem import Problem
from locinv.models.tables import bounding_tables, estimating_tables, tables_are_exact
from locinv.solvers.exact.price.pricing import Pricer
from locinv.solvers.exact.price.tree import Tree
from locinv.solvers.heuristics.search.driver import Searcher
from locinv.solvers.run import Run, Settings


class ExactSettings(Settings):
    threads: PositiveInt | None = None
    """For pricing; all cores by default. The result does not depend on it."""


def solve(problem: Problem, run: Run) -> None:
    threads = run.settings(ExactSettings).threads or min(os.cpu_count() or 1, 8)
    tables = estimating_tables(problem, run.checkpoint)
    searcher = Searcher(problem, tables, run)
    searcher.improve(min(4 * problem.demand.size, 1000))
    if run.is_closed:
        return
    if not tables_are_exact(problem):
        tables = bounding_tables(problem, run.checkpoint)
    with ThreadPoolExecutor(threads) as pool:
        Tree(Pricer(problem, tables, run, pool, threads), searcher, run).search()
