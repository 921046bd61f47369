"""From fractional solutions to real ones."""

import numpy as np
from numpy.typing import NDArray

from locinv.models.arrays import Floats
from locinv.models.problem import Design
from locinv.solvers.exact.price.bounding import Bounder
from locinv.solvers.exact.price.knapsack import FREE, IN, OUT
from locinv.solvers.exact.price.master import Relaxed
from locinv.solvers.exact.price.node import Node
from locinv.solvers.heuristics.search.driver import Searcher
from locinv.solvers.run import Run

_SHARE_OF_WORK_FOR_DIVES = 0.25
_ROUNDS_PER_DIVE_STEP = 6


class Rounder:
    def __init__(self, bounder: Bounder, searcher: Searcher, run: Run) -> None:
        self._bounder, self._searcher, self._run = bounder, searcher, run
        self._shape = run.problem.allowed.shape
        self._pricings_in_dives = 0

    def offer(self, shares: NDArray) -> None:
        """Offer the solution that gives each retailer to the stock point with its largest share."""
        self._run.offer(Design(shares.reshape(self._shape).argmax(axis=1)))

    def round(self, shares: Floats, kicks: int) -> None:
        """Start the local search from the clear choices of a fractional solution."""
        by_product = shares.reshape(self._shape)
        start = np.where(by_product.max(axis=1) > 0.3, by_product.argmax(axis=1), -1)
        self._searcher.improve(kicks, start, heat=0.3)

    def round_master(self, node: Node, relaxed: Relaxed, kicks: int = 30) -> None:
        shares = relaxed.assigned(len(node.state))
        if relaxed.outside_box < 1e-6 and ((shares < 1e-4) | (shares > 1 - 1e-4)).all():
            self.offer(shares)
        self.round(shares, kicks)

    def dive_if_due(self, node: Node, relaxed: Relaxed) -> None:
        """Commit to the master's largest fractional column, solve again, and so on."""
        pricings = self._bounder.pricings
        if self._pricings_in_dives > _SHARE_OF_WORK_FOR_DIVES * pricings:
            return
        node = node.child()
        while node.bound < self._run.cutoff:
            undecided = (node.state[relaxed.points] == FREE).any(axis=1) & (relaxed.shares < 0.999)
            if not undecided.any():
                break
            column = np.where(undecided, relaxed.shares, 0).argmax()
            node.state[relaxed.points[column]] = np.where(relaxed.members[column], IN, OUT)
            if not node.propagate(self._run.problem):
                break
            _, deeper, _ = self._bounder.generate_columns(node, _ROUNDS_PER_DIVE_STEP)
            if deeper is None:
                break
            relaxed = deeper
        self.round_master(node, relaxed, 100)
        self._pricings_in_dives += self._bounder.pricings - pricings
