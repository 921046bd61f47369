"""Splitting a node in two, so that every solution of the node lies in a child."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from locinv.models.arrays import Floats, Ints
from locinv.models.problem import Problem
from locinv.solvers.exact.price.knapsack import FREE, IN, OUT
from locinv.solvers.exact.price.master import Relaxed
from locinv.solvers.exact.price.node import Node

_FRACTIONAL = 1e-4


@dataclass(frozen=True)
class Split:
    """A quantity that is at most `level` in one child, and above it in the other."""

    kind: Literal["count", "open", "use", "weight", "assign"]
    index: int
    level: int
    share_above: float
    """How much of the master's solution lies above."""

    def divides(self, node: Node) -> bool:
        """Whether both children are tighter than the node, which fixing may have changed."""
        if self.kind == "count":
            return node.fewest_open <= self.level < node.most_open
        if self.kind == "open":
            return bool(node.may_open[self.index] and not node.must_open[self.index])
        if self.kind == "use":
            return bool(node.heaviest[self.index] >= 0 and not node.must_use[self.index])
        if self.kind == "weight":
            return bool(node.lightest[self.index] <= self.level < node.heaviest[self.index])
        return bool(node.state[self.index, self.level] == FREE)

    def children(self, node: Node) -> tuple[Node, Node]:
        below, above = node.child(), node.child()
        if self.kind == "count":
            below.most_open, above.fewest_open = self.level, self.level + 1
        elif self.kind == "open":
            below.may_open[self.index], above.must_open[self.index] = False, True
        elif self.kind == "use":
            below.heaviest[self.index], above.must_use[self.index] = -1, True
        elif self.kind == "weight":
            below.heaviest[self.index], above.lightest[self.index] = self.level, self.level + 1
        else:
            below.state[self.index, self.level], above.state[self.index, self.level] = OUT, IN
        return below, above


def assigned_shares(node: Node, relaxed: Relaxed) -> Floats:
    shares = np.zeros(node.state.shape)
    np.add.at(shares, relaxed.points, relaxed.shares[:, None] * relaxed.members)
    return shares


def ranked_splits(problem: Problem, weight: Ints, node: Node, relaxed: Relaxed) -> list[Split]:
    """Splits that cut off the master's solution, those likely to matter most first."""
    ranked: list[tuple[float, Split]] = []
    count = relaxed.opened.sum()
    if _is_fractional(count % 1):
        ranked.append((1e6, Split("count", 0, int(count), count % 1)))
    for k in np.flatnonzero(_is_fractional(relaxed.opened)):
        ranked.append((100 * _balance(relaxed.opened[k]), Split("open", k, 0, relaxed.opened[k])))
    if not problem.limit_counts_eligible:
        used = np.bincount(relaxed.points, relaxed.shares, minlength=len(node.state))
        for point in np.flatnonzero(_is_fractional(used)):
            ranked.append((100 * _balance(used[point]), Split("use", point, 0, used[point])))
    ranked += _weight_splits(problem, weight, relaxed)
    shares = assigned_shares(node, relaxed)
    for point, i in np.argwhere(_is_fractional(shares) & (node.state == FREE)):
        share = shares[point, i]
        ranked.append((_balance(share), Split("assign", point, i, share)))
    return [split for _, split in sorted(ranked, key=lambda pair: -pair[0])]


def any_split(node: Node, preference: Floats) -> Split:
    """A split that always exists while some retailer is undecided."""
    flat = np.where(node.state == FREE, preference, -np.inf).argmax()
    point, i = divmod(int(flat), node.state.shape[1])
    return Split("assign", point, i, 0.5)


def _weight_splits(problem: Problem, weight: Ints, relaxed: Relaxed) -> Iterator[tuple[float, Split]]:
    """Where the master mixes light and heavy sets at one stock point, part them at the mean."""
    typical = np.maximum(weight.mean(axis=1), 1)
    for point in np.flatnonzero(np.bincount(relaxed.points) > 1):
        own = relaxed.points == point
        shares, weights = relaxed.shares[own], relaxed.weights[own]
        mean = shares @ weights / shares.sum()
        above = weights > int(mean)
        spread = shares @ np.abs(weights - mean) / typical[point // problem.n_dcs]
        if _is_fractional(shares[above].sum()) and not above.all():
            yield 2 * spread, Split("weight", point, int(mean), shares[above].sum())


def _is_fractional(value: Floats) -> np.ndarray:
    return (value > _FRACTIONAL) & (value < 1 - _FRACTIONAL)


def _balance(share: float) -> float:
    return min(share, 1 - share)
