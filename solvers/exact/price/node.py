"""A node of the search tree: the restrictions that define a part of the solutions."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.problem import Problem
from locinv.models.tables import Tables
from locinv.solvers.exact.price.knapsack import FREE, IN, OUT, States


@dataclass
class Node:
    """Arrays by stock point are indexed product × n_dcs + DC, as in the tables."""

    state: States
    """Stock point × retailer: OUT, FREE or IN."""
    lightest: Ints
    heaviest: Ints
    """The range of a stock point's weight; `heaviest` is -1 where it may not be used."""
    must_use: Bools
    must_open: Bools
    may_open: Bools
    fewest_open: int
    most_open: int
    prices: Floats
    """The best multipliers so far: one for each product and retailer, then one for each product."""
    bound: float = 0.0
    depth: int = 0
    lists_searched: int = 0
    room_when_fixed: float = np.inf
    """The distance from bound to cutoff at the last reduced-cost fixing here or above."""

    @classmethod
    def root(cls, problem: Problem, tables: Tables) -> "Node":
        n_points = len(tables.capacity)
        return cls(
            state=np.where(problem.allowed, FREE, OUT).astype(np.int8).reshape(n_points, -1),
            lightest=np.zeros(n_points, dtype=np.int64),
            heaviest=tables.capacity.copy(),
            must_use=np.zeros(n_points, dtype=bool),
            must_open=problem.forced_open.copy(),
            may_open=~problem.forced_closed,
            fewest_open=1,
            most_open=problem.n_dcs,
            prices=np.zeros(problem.n_products * (problem.n_retailers + 1)),
        )

    def child(self) -> "Node":
        values = {name: copy(value) for name, value in vars(self).items()}
        return Node(**{**values, "depth": self.depth + 1})

    def propagate(self, problem: Problem) -> bool:
        """Draw the restrictions' consequences. False if they contradict each other."""
        shape = (problem.n_products, problem.n_dcs)
        state = self.state.reshape(*shape, -1)
        must_use, heaviest = self.must_use.reshape(shape), self.heaviest.reshape(shape)
        while True:
            before = (np.count_nonzero(state == FREE), self.may_open.sum(), self.must_open.sum())
            must_use |= (state == IN).any(axis=2) | (self.lightest.reshape(shape) > 0)
            self.must_open |= must_use.any(axis=0)
            if problem.limit_counts_eligible:
                spare = problem.max_dcs - (problem.eligible & self.must_open).sum(axis=1)
                self.may_open &= self.must_open | ~problem.eligible[spare == 0].any(axis=0)
            else:
                spare = problem.max_dcs - must_use.sum(axis=1)
                heaviest[(spare == 0)[:, None] & ~must_use] = -1
            if self.must_open.sum() == self.most_open:
                self.may_open &= self.must_open
            heaviest[:, ~self.may_open] = -1
            if (
                (spare < 0).any()
                or (self.must_open & ~self.may_open).any()
                or (self.must_use & (self.heaviest < self.lightest)).any()
                or max(self.fewest_open, self.must_open.sum())
                > min(self.most_open, self.may_open.sum())
            ):
                return False

            state[heaviest < 0] = OUT
            homes = (state == IN).sum(axis=1, keepdims=True)
            state[(state == FREE) & (homes > 0)] = OUT
            choices = (state != OUT).sum(axis=1, keepdims=True)
            if homes.max() > 1 or choices.min() == 0:
                return False
            state[(state == FREE) & (choices == 1)] = IN
            after = (np.count_nonzero(state == FREE), self.may_open.sum(), self.must_open.sum())
            if after == before:
                return True
