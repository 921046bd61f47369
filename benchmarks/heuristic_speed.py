"""Moves a second of the SA, and evaluations a second of the GA beside pymoo's, at 150 × 50.

Our rates cover a whole `solve`, with its tables and its reports. pymoo's covers only its search.
Needs `pip install ".[benchmark]"`.
"""

import argparse
import time

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

import locinv
from locinv.models.problem import Problem

POPULATION = 140
OVERLOAD_COST = 1e9


class Vectorised(PymooProblem):
    """A backorder instance, priced a population at a time from a table by DC and load."""

    def __init__(self, instance):
        self.network = problem = Problem(instance)
        loads = np.arange(instance.parameters.replenishment_rate + 1, dtype=float)
        stock = [point.costs(loads, 0 * loads) for point in problem.stock_points.values()]
        self.table = np.minimum(stock + problem.fixed[:, None] * (loads > 0), OVERLOAD_COST)
        super().__init__(problem.n_retailers, n_obj=1, xl=0, xu=problem.n_dcs - 1, vtype=int)

    def _evaluate(self, x, out, *_, **__):
        size, n_dcs = len(x), self.network.n_dcs
        bins = (x + n_dcs * np.arange(size)[:, None]).ravel()
        loads = np.bincount(bins, np.tile(self.network.demand[0], size), size * n_dcs)
        cells = np.minimum(loads.astype(int), self.table.shape[1] - 1).reshape(size, n_dcs)
        transport = self.network.transport[0][x, np.arange(self.n_var)]
        out["F"] = self.table[np.arange(n_dcs), cells].sum(axis=1) + transport.sum(axis=1)


class Reassign(Mutation):
    """One retailer of each child gets a random DC."""

    generator = np.random.default_rng(0)

    def _do(self, problem, x, **_):
        x, rows = x.copy(), np.arange(len(x))
        genes = self.generator.integers(problem.n_var, size=len(x))
        x[rows, genes] = self.generator.integers(problem.network.n_dcs, size=len(x))
        return x


def pymoo_rate(instance, seconds):
    problem = Vectorised(instance)
    operators = {"crossover": SinglePointCrossover(), "mutation": Reassign()}
    algorithm = GA(POPULATION, IntegerRandomSampling(), eliminate_duplicates=False, **operators)
    began = time.perf_counter()
    result = minimize(problem, algorithm, ("time", seconds), seed=1)
    elapsed = time.perf_counter() - began

    ids = problem.network.retailer_ids, [problem.network.dc_ids[k] for k in result.X]
    cost = locinv.evaluate(instance, dict(zip(*ids, strict=True))).cost
    if cost is not None and not np.isclose(cost, result.F[0], rtol=1e-9):
        raise RuntimeError("the objective given to pymoo is not the model's")
    return result.algorithm.evaluator.n_eval / elapsed


def our_rate(instance, method, seconds, **settings):
    result = locinv.solve(instance, method, seed=1, restart=True, time_limit=seconds, **settings)
    return result.evaluations / result.seconds


def main(seconds=5.0):
    instance = locinv.generate("backorder", 150, 50, seed=1)
    # With these settings no move is empty, so each one prices two DCs.
    sa = our_rate(instance, "sa", seconds, always_new_dc=True, swap_across_dcs=True)
    ga, theirs = our_rate(instance, "ga", seconds), pymoo_rate(instance, seconds)
    print(f"| backorder 150 × 50, {seconds:g} s each on one core | Per second |\n|---|---:|")
    print(f"| `sa` moves | {sa:,.0f} |")
    print(f"| `ga` evaluations | {ga:,.0f} |")
    print(f"| pymoo's GA with a vectorised objective, evaluations | {theirs:,.0f} |")
    print(f"\n`ga` evaluates {ga / theirs:.1f} times as many solutions a second as pymoo's GA.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5.0, help="for each measurement")
    main(parser.parse_args().seconds)
