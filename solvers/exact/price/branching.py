"""Splitting a node in two, so that every solution of the node lies in a child."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from locinv.models.arrays import Ints
from locinv.models.problem import Problem
from locinv.solvers.exact.price.knapsack import FREE, IN, OUT
from locinv.solvers.exact.price.master import Relaxed
from locinv.solvers.exact.price.node import Node

_FRACTIONAL = 1e-4
_TRIALS = 6


@dataclass(frozen=True)
class Split:
    """A quantity that is at most `level` in one child, and above it in the other.

    For "assign", `index` is a stock point and `level` the retailer that it serves or does not.
    """

    kind: Literal["count", "open", "use", "weight", "assign"]
    index: int
    level: int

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


def ranked_splits(problem: Problem, weight: Ints, node: Node, relaxed: Relaxed) -> list[Split]:
    """Splits that cut off the master's solution, those likely to matter most first."""
    ranked: list[tuple[float, Split]] = []
    count = relaxed.opened.sum()
    if _is_fractional(count % 1):
        ranked.append((1e6, Split("count", 0, int(count))))
    for k in np.flatnonzero(_is_fractional(relaxed.opened)).tolist():
        ranked.append((100 * _balance(relaxed.opened[k]), Split("open", k, 0)))
    if not problem.limit_counts_eligible:
        used = np.bincount(relaxed.points, relaxed.shares, minlength=len(node.state))
        for point in np.flatnonzero(_is_fractional(used)).tolist():
            ranked.append((100 * _balance(used[point]), Split("use", point, 0)))
    ranked += _weight_splits(problem, weight, relaxed)
    shares = relaxed.assigned(len(node.state))
    for point, i in np.argwhere(_is_fractional(shares) & (node.state == FREE)):
        share = shares[point, i]
        ranked.append((_balance(share), Split("assign", point, i)))
    return [split for _, split in sorted(ranked, key=lambda pair: -pair[0]) if split.divides(node)]


def strongest_split(
    splits: list[Split], node: Node, estimate: Callable[[Node], float], room: float
) -> Split:
    """Among the first few splits, the one whose children's estimates both rise most."""

    def strength(split: Split) -> float:
        gains = [estimate(child) for child in split.children(node)]
        return float(np.clip(gains, 1e-3 * room, room).prod())

    if splits[0].kind == "count" or len(splits) == 1:
        return splits[0]
    return max(splits[:_TRIALS], key=strength)


def any_split(node: Node, relaxed: Relaxed | None) -> Split:
    """A split that exists as long as some retailer is undecided."""
    preference = relaxed.assigned(len(node.state)) if relaxed else 0.0
    flat = np.where(node.state == FREE, preference, -np.inf).argmax()
    return Split("assign", *divmod(int(flat), node.state.shape[1]))


def _weight_splits(
    problem: Problem, weight: Ints, relaxed: Relaxed
) -> Iterator[tuple[float, Split]]:
    """Where the master mixes light and heavy sets at one stock point, part them at the mean."""
    typical = np.maximum(weight.mean(axis=1), 1)
    for point in np.flatnonzero(np.bincount(relaxed.points) > 1).tolist():
        own = relaxed.points == point
        shares, weights = relaxed.shares[own], relaxed.weights[own]
        mean = shares @ weights / shares.sum()
        above = weights > int(mean)
        spread = shares @ np.abs(weights - mean) / typical[point // problem.n_dcs]
        if _is_fractional(shares[above].sum()) and not above.all():
            yield 2 * spread, Split("weight", point, int(mean))


def _is_fractional(value: Any) -> Any:
    return (value > _FRACTIONAL) & (value < 1 - _FRACTIONAL)


def _balance(share: float) -> float:
    return min(share, 1 - share)
