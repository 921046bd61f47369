"""A part of the set of solutions."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.problem import Problem
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.rows import Row


@dataclass(frozen=True)
class Node:
    allowed: Bools
    """DCs × retailers."""
    must_open: Bools
    low: Floats
    high: Floats
    """Each DC's load lies from `low` to `high`. A DC with a negative `high` is closed."""
    rows: tuple[Row, ...]
    routes: Ints
    """Columns to begin with."""
    bound: float = 0.0

    def with_row(self, row: Row) -> "Node":
        return replace(self, rows=(*self.rows, row))

    def opening(self, k: int) -> "Node":
        return replace(self, must_open=_changed(self.must_open, k, True))

    def closing(self, dcs: int | Bools) -> "Node":
        return replace(self, high=_changed(self.high, dcs, -1.0))

    def split_at(self, k: int, load: float) -> tuple["Node", "Node"]:
        return (
            replace(self, high=_changed(self.high, k, load)),
            replace(self, low=_changed(self.low, k, math.nextafter(load, math.inf))),
        )

    def assigning(self, k: int, i: int) -> tuple["Node", "Node"]:
        """Retailer i is not DC k's, or it is."""
        only = np.arange(len(self.allowed)) == k
        return (
            replace(self, allowed=_changed(self.allowed, (k, i), False)),
            replace(self, allowed=_changed(self.allowed, (slice(None), i), only)),
        )

    def tightened(self, graph: Graph) -> "Node":
        """With what the assignments imply for the loads, and the loads for the assignments."""
        allowed = self.allowed & (graph.demand <= self.high[:, None])
        decided = allowed & (allowed.sum(axis=0) == 1)
        least = _loads(graph, decided)
        allowed &= decided | (least[:, None] + graph.demand <= self.high[:, None] * (1 + 1e-12))
        high = np.minimum(self.high, _loads(graph, allowed))
        node = replace(
            self,
            allowed=allowed,
            must_open=self.must_open | decided.any(axis=1) | (self.low > 0),
            low=np.maximum(self.low, least),
            high=high,
            routes=self.routes[graph.keeps_to(self.routes, allowed, high)],
        )
        return node if np.array_equal(allowed, self.allowed) else node.tightened(graph)


def _loads(graph: Graph, served: Bools) -> Floats:
    return np.array([graph.load_of(np.flatnonzero(row).tolist()) for row in served])


def root_node(problem: Problem, graph: Graph) -> Node:
    everyone = tuple(range(graph.n))
    fewest = Row(everyone, lower=float(graph.routes_needed(graph.weight.sum())))
    return Node(
        problem.allowed[0],
        problem.forced_open,
        np.zeros(graph.m),
        graph.max_load,
        (fewest, Row(everyone, upper=graph.vehicles)),
        graph.routes_from([]),
    )


def _changed(array: np.ndarray, where: Any, value: Any) -> np.ndarray:
    array = array.copy()
    array[where] = value
    return array
