"""One stock point's pricing problem: choose retailers for the least cost less profit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.compiled import inner, lean
from locinv.models.tables import Tables

OUT, FREE, IN = 0, 1, 2
States = NDArray[np.int8]


class Knapsack(NamedTuple):
    """One stock point's pricing problem. Sets must weigh from `lightest` to `heaviest`."""

    point: int
    weight: Ints
    transport: Floats
    profit: Floats
    state: States
    lightest: int
    heaviest: int


@lean
def set_value(tables: Tables, sack: Knapsack, members: Bools) -> float:
    """The value of one set; inf if it breaks a restriction."""
    weight, transport, profit = 0, 0.0, 0.0
    for i in range(len(members)):
        if sack.state[i] == (OUT if members[i] else IN):
            return np.inf
        if members[i]:
            weight += sack.weight[i]
            transport += sack.transport[i]
            profit += sack.profit[i]
    cost = np.inf
    if sack.lightest <= weight <= sack.heaviest:
        cell = tables.first[sack.point] + weight
        for line in range(tables.start[cell], tables.start[cell + 1]):
            cost = min(cost, tables.a[line] + tables.b[line] * transport)
    return cost - profit


@inner
def undecided(sack: Knapsack, state: States) -> tuple[Ints, int, int]:
    """The undecided retailers, the weight of those taken, and the weight of the undecided."""
    core = np.empty(len(state), dtype=np.int64)
    count, settled, reach = 0, 0, 0
    for i in range(len(state)):
        if state[i] == IN:
            settled += sack.weight[i]
        elif state[i] == FREE:
            core[count] = i
            count += 1
            reach += sack.weight[i]
    return core[:count], settled, reach
