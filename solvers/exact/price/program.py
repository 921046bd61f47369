"""The exact knapsack for one b, by dynamic programming over the weight."""

import numpy as np
from numpy.typing import NDArray

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import inner, lean
from locinv.solvers.exact.price.knapsack import (
    IN,
    Knapsack,
    States,
)


@inner
def fill_program(
    sack: Knapsack,
    state: States,
    core: Ints,
    b: float,
    settled: int,
    weights: NDArray[np.int32],
    taken: Bools,
    bounds: Floats,
) -> None:
    """The exact knapsack value at each of `weights`; `taken` records the choices."""
    width = taken.shape[1]
    value, following = np.full(width, np.inf), np.full(width, np.inf)
    value[0] = 0.0
    for i in range(len(state)):
        if state[i] == IN:
            value[0] += b * sack.transport[i] - sack.profit[i]
    top = 1
    for row in range(len(core)):
        i = core[row]
        own, step = b * sack.transport[i] - sack.profit[i], min(sack.weight[i], width)
        top = min(width, top + step)
        for weight in range(step):
            following[weight], taken[row, weight] = value[weight], False
        without, result, choice = value[step:top], following[step:top], taken[row, step:top]
        for weight in range(top - step):
            including = value[weight] + own
            choice[weight] = including < without[weight]
            result[weight] = including if including < without[weight] else without[weight]
        value, following = following, value
    for position in range(len(weights)):
        weight = weights[position] - settled
        bounds[position] = value[weight] if 0 <= weight < width else np.inf


@lean
def trace_back(
    sack: Knapsack, state: States, core: Ints, taken: Bools, weight: int, trial: Bools
) -> None:
    for i in range(len(state)):
        trial[i] = state[i] == IN
    for row in range(len(core) - 1, -1, -1):
        if taken[row, weight]:
            trial[core[row]] = True
            weight -= sack.weight[core[row]]
