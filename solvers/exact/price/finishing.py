"""When to stop pricing at a node, list its remaining columns, and search over them."""

from collections.abc import Callable

import numpy as np

from locinv.solvers.exact.price.listing import list_choices
from locinv.solvers.exact.price.master import Relaxed
from locinv.solvers.exact.price.node import Node
from locinv.solvers.exact.price.partitioning import Choices, Partitioning
from locinv.solvers.exact.price.pricing import Priced, Pricer
from locinv.solvers.run import Run

_SHORTEST_LIST = 1_500
_LONGEST_LIST = 50_000
_MOST_LIST_CELLS = 15_000_000
_SHORT_COLUMN = 6.5
"""With more retailers to a column, long lists make slow LPs, and branching does better."""


class Finisher:
    def __init__(self, pricer: Pricer, run: Run, cutoff: Callable[[], float]) -> None:
        self._pricer, self._run, self._cutoff = pricer, run, cutoff
        problem = run.problem
        self._applies = problem.n_products == 1 and problem.max_dcs[0] == problem.n_dcs

    def close(self, node: Node, priced: Priced) -> bool:
        """Close the node if a short list holds every column that could still help."""
        ceiling = self._cutoff()
        if not self._applies:
            return False
        choices = list_choices(self._pricer, node, priced, ceiling, _SHORTEST_LIST)
        if choices is not None:
            self._search(node, priced, choices, ceiling)
        return choices is not None

    def advance(self, node: Node, priced: Priced, relaxed: Relaxed) -> bool:
        """Raise the bound as far as a list reaches; the node's next list is twice as long."""
        size = np.average(relaxed.members.sum(axis=1), weights=relaxed.shares + 1e-9)
        if not (self._applies and len(relaxed.shares) and size <= _SHORT_COLUMN):
            return self.close(node, priced)
        longest = min(_LONGEST_LIST, _MOST_LIST_CELLS // node.state.shape[1])
        limit = min(_SHORTEST_LIST << node.lists_searched, longest)
        ceiling = self._cutoff()
        # Lists grow at least as the square of their reach: give up where even the longest
        # would fall well short of the cutoff.
        least = 0.4 * (ceiling - priced.bound) * (limit / longest) ** 0.5
        least = max(least, 1.15 * (node.bound - priced.bound))
        while (choices := list_choices(self._pricer, node, priced, ceiling, limit)) is None:
            ceiling -= 0.2 * (ceiling - priced.bound)
            if ceiling - priced.bound < least:
                node.lists_searched = 0
                return False
        self._search(node, priced, choices, ceiling)
        node.lists_searched += 1
        if node.bound < self._cutoff():
            # The list proves nothing above its ceiling, but good solutions there draw on it.
            beyond = priced.bound + 3 * (ceiling - priced.bound)
            self._partitioning(node, priced, beyond).sample(choices)
        return True

    def _search(self, node: Node, priced: Priced, choices: Choices, ceiling: float) -> None:
        self._partitioning(node, priced, ceiling).exhaust(choices)
        node.bound = max(node.bound, min(ceiling, self._cutoff()))

    def _partitioning(self, node: Node, priced: Priced, ceiling: float) -> Partitioning:
        prices = self._pricer.split(priced.prices)[0][0]
        span = (priced.bound, min(ceiling, self._cutoff()))
        return Partitioning(self._run, prices, (node.fewest_open, node.most_open), span)
