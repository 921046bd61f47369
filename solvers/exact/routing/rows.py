"""The master's cuts and branching rows, which all have one of two forms."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import entry

EVERY_DC = -1


class Row(NamedTuple):
    """lower ≤ (entries of `dc`'s routes into `members`) + opens × (`dc` is open) ≤ upper.

    A row with a `memory` counts every second visit to `members` instead of each entry, and
    forgets an odd visit at any retailer outside the memory.
    """

    members: tuple[int, ...]
    lower: float = -math.inf
    upper: float = math.inf
    dc: int = EVERY_DC
    opens: float = 0.0
    memory: tuple[int, ...] | None = None
    is_cut: bool = False
    """A cut holds for every solution, so it may be dropped."""


class RowArrays:
    """Rows in the form in which coefficients and prices are computed."""

    def __init__(self, rows: Sequence[Row], n: int, m: int) -> None:
        self.members = _masks([row.members for row in rows], n)
        self.memory = _masks([row.memory or () for row in rows], n)
        self.counts_pairs = np.array([row.memory is not None for row in rows], dtype=bool)
        self.dc = np.array([row.dc for row in rows], dtype=np.int64)
        applies = (self.dc == np.arange(m)[:, None]) | (self.dc == EVERY_DC)
        self.opens: Floats = applies * np.array([row.opens for row in rows])
        """DCs × rows."""

    def coefficients(self, routes: Ints) -> Floats:
        """Routes × rows."""
        return _coefficients(routes, self.members, self.memory, self.counts_pairs, self.dc)


def _masks(sets: Sequence[Iterable[int]], n: int) -> Bools:
    """Nodes × sets; the last node is the DC, which is in no set."""
    masks = np.zeros((n + 1, len(sets)), dtype=bool)
    for column, members in enumerate(sets):
        masks[list(members), column] = True
    return masks


@entry
def _coefficients(
    routes: Ints, members: Bools, memory: Bools, counts_pairs: Bools, dc: Ints
) -> Floats:
    values = np.zeros((len(routes), len(dc)))
    for r in range(len(routes)):
        for row in range(len(dc)):
            if dc[row] != EVERY_DC and dc[row] != routes[r, 0]:
                continue
            count, marked = 0, False
            for position in range(1, routes.shape[1]):
                i = routes[r, position]
                if i == len(members) - 1:
                    break
                if counts_pairs[row]:
                    count += marked & members[i, row]
                    marked = (marked & memory[i, row]) != members[i, row]
                else:
                    count += members[i, row] & (not marked)
                    marked = members[i, row]
            values[r, row] = count
    return values
