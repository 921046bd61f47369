"""An inventory model given only by its Markov chain, which is solved numerically."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from locinv.instances.solution import Policy
from locinv.models.arrays import Floats
from locinv.models.inventory.base import InventoryModel, Measures, Site

_MATRIX_ENTRIES_AT_ONCE = 2_000_000


class MarkovModel(InventoryModel):
    """Subclass this with `policies`, `transitions` and `rewards`."""

    @abstractmethod
    def transitions(
        self, site: Site, load: Floats, policy: Policy
    ) -> Iterable[tuple[Hashable, Hashable, Any]]:
        """(from state, to state, rate) for a finite chain. With none, the only state is 0."""

    @abstractmethod
    def rewards(self, site: Site, load: Floats, policy: Policy, state: Any) -> Measures:
        """The measures that would hold if the chain stayed in `state`."""

    def measures(self, site: Site, load: Floats, policy: Policy) -> Measures:
        moves = list(self.transitions(site, load, policy))
        states = list(dict.fromkeys(state for move in moves for state in move[:2])) or [0]
        position = {state: index for index, state in enumerate(states)}
        arcs = [(position[source], position[target]) for source, target, _ in moves]
        rates = np.empty((len(moves), np.size(load)))
        for row, move in zip(rates, moves, strict=True):
            row[:] = move[2]
        shares = _stationary(len(states), arcs, rates)

        totals = np.zeros((len(Measures._fields), np.size(load)))
        for share, state in zip(shares.T, states, strict=True):
            for total, reward in zip(totals, self.rewards(site, load, policy, state), strict=True):
                total += share * reward
        return Measures(*totals.reshape(-1, *np.shape(load)))


def _stationary(size: int, arcs: list[tuple[int, int]], rates: Floats) -> Floats:
    """Steady-state probabilities, loads × states, for rates given as arcs × loads."""
    if not (np.isfinite(rates) & (rates >= 0)).all():
        raise ArithmeticError("a transition rate is negative or not finite")
    _require_one_closed_class(size, arcs, rates)
    shares = np.empty((rates.shape[1], size))
    step = max(1, _MATRIX_ENTRIES_AT_ONCE // size**2)
    for first in range(0, len(shares), step):
        block = rates[:, first : first + step]
        balance = np.zeros((block.shape[1], size, size))
        for (source, target), rate in zip(arcs, block, strict=True):
            balance[:, target, source] += rate
            balance[:, source, source] -= rate
        balance[:, 0, :] = 1
        shares[first : first + step] = np.linalg.solve(balance, np.eye(size)[0])
    return np.maximum(shares, 0.0)


def _require_one_closed_class(size: int, arcs: list[tuple[int, int]], rates: Floats) -> None:
    if not arcs:
        return
    used = rates > 0
    patterns = used[:, :1] if (used == used[:, :1]).all() else np.unique(used, axis=1)
    for pattern in patterns.T:
        sources, targets = np.array(arcs)[pattern].T
        graph = np.zeros((size, size))
        graph[sources, targets] = 1
        classes, label = connected_components(graph, connection="strong")
        leaking = set(label[sources][label[sources] != label[targets]])
        if classes - len(leaking) > 1:
            raise ArithmeticError("the chain has more than one steady state")
