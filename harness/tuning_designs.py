"""Designs of experiments: for each trial, a level number for each factor."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from locinv.instances.errors import InputError
from locinv.models.arrays import Ints

_MOST_FACTORIAL_FACTORS = 8
_TIMES_IN_GF4 = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])


def orthogonal_array(level_counts: Sequence[int]) -> Ints:
    """The smallest of Taguchi's arrays L4, L8, L9, L16, L25, L27… with enough columns.

    Rows are the vectors over a finite field, and columns are linear forms, no two proportional.
    A factor with fewer levels than the others repeats its first ones (dummy levels).
    """
    size = max(level_counts)
    if size > 5:
        raise InputError(f"tune: a Taguchi array takes at most 5 levels a setting, not {size}")
    depth = 1
    while (size**depth - 1) // (size - 1) < len(level_counts):
        depth += 1
    rows = np.array(list(product(range(size), repeat=depth)))
    forms = [form[::-1] for form in rows if form.any() and form[form > 0][0] == 1]
    columns = [
        np.bitwise_xor.reduce(_TIMES_IN_GF4[rows, form], axis=1)
        if size == 4
        else rows @ form % size
        for form in forms[: len(level_counts)]
    ]
    return np.array(columns).T % np.array(level_counts)


def two_level_factorial(level_counts: Sequence[int]) -> Ints:
    if set(level_counts) != {2}:
        raise InputError("tune: the factorial design takes two levels for each setting")
    if len(level_counts) > _MOST_FACTORIAL_FACTORS:
        raise InputError(f"tune: the factorial design takes {_MOST_FACTORIAL_FACTORS} settings")
    return np.array(list(product((0, 1), repeat=len(level_counts))))
