"""Branch-and-bound over listed columns: each DC takes one, and each retailer is in one.

HiGHS solves the LPs. Its own branch-and-cut is far slower here, since strong branching on
"which DCs may serve this retailer" closes these trees in a few hundred nodes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from locinv.models.arrays import Bools, Floats, Ints
from locinv.models.problem import Design
from locinv.solvers.run import Run

_CANDIDATES_AT_ROOT = 14
_TRIAL_PIVOTS = 30
_SAMPLED_NODES = 100
_SMALL_LP = 600
_ROOM = 100.0
"""LP costs are scaled so that the first bound and the cutoff lie this far apart."""


class Choices(NamedTuple):
    """Columns. A DC that may stay closed has an empty one that does not open it."""

    dc: Ints
    members: Bools
    opens: Bools
    cost: Floats


class _Lp:
    """The LP over some choices. Dear slack columns come first and keep it feasible."""

    def __init__(
        self, choices: Choices, n_dcs: int, count: tuple[int, int], slack_cost: float
    ) -> None:
        self.choices, self._count, self._slack_cost = choices, count, slack_cost
        n, self._n_retailers = choices.members.shape
        self._rows = csr_array(np.column_stack([choices.members, choices.opens]), dtype=float)
        owner = csr_array((np.ones(n), (np.arange(n), choices.dc)), shape=(n, n_dcs))
        self._slacks = self._n_retailers + 1 + n_dcs
        matrix = vstack([eye_array(self._slacks), hstack([self._rows, owner])], format="csr")
        lower, upper = np.ones((2, self._slacks))
        lower[self._n_retailers], upper[self._n_retailers] = count
        cost = np.concatenate([np.full(self._slacks, slack_cost), choices.cost])
        limit = np.concatenate([upper, np.ones(n)])

        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_scale_strategy", 0)
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self.highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self.highs.addCols(len(cost), cost, np.zeros(len(cost)), limit, *entries)
        self._active = np.ones(n, dtype=bool)

    def estimate(self, active: Bools, cutoff: float, pivots: int = 100_000) -> float:
        """Run the dual simplex, and return its objective, which proves nothing."""
        changed = np.flatnonzero(active != self._active)
        bounds = (np.zeros(len(changed)), 1.0 * active[changed])
        self.highs.changeColsBounds(len(changed), self._slacks + changed, *bounds)
        self._active = active
        self.highs.setOptionValue("simplex_iteration_limit", pivots)
        self.highs.setOptionValue("objective_bound", cutoff + 1e-4)
        self.highs.run()
        return min(self.highs.getObjectiveValue(), cutoff)

    def solve(self, active: Bools, cutoff: float) -> tuple[float, Floats, Floats]:
        """A Lagrangian bound from the LP's duals, each choice's rise above it, and its share."""
        self.estimate(active, cutoff)
        solution = self.highs.getSolution()
        prices = np.nan_to_num(np.array(solution.row_dual)[: self._n_retailers + 1])
        value = np.where(active, self.choices.cost - self._rows @ prices, np.inf)
        best = np.full(self._slacks - len(prices), np.inf)
        np.minimum.at(best, self.choices.dc, value)
        bound = prices[:-1].sum() + min(prices[-1] * end for end in self._count) + best.sum()
        rise = value - np.where(np.isfinite(best), best, 0)[self.choices.dc]
        return float(bound), rise, np.array(solution.col_value)[self._slacks :]

    def shrunk(self, active: Bools) -> tuple["_Lp", Bools]:
        """The same LP and basis without most inactive choices, and which choices it kept."""
        basis = self.highs.getBasis()
        basic = self.highs.getBasicVariables()[1]
        kept = np.concatenate([np.ones(self._slacks, dtype=bool), active])
        kept[basic[basic >= 0]] = True
        status = basis.col_status
        basis.col_status = [status[column] for column in np.flatnonzero(kept)]
        kept = kept[self._slacks :]
        choices = Choices(*(part[kept] for part in self.choices))
        smaller = _Lp(choices, self._slacks - self._n_retailers - 1, self._count, self._slack_cost)
        smaller.highs.setBasis(basis)
        return smaller, kept


class Partitioning:
    """Offers the run improving solutions whose costs lie in `span`, with `count` DCs open.

    `prices` may be any retailers' prices; taking them out keeps the LP's numbers small.
    """

    def __init__(
        self, run: Run, prices: Floats, count: tuple[int, int], span: tuple[float, float]
    ) -> None:
        self._run, self._prices, self._count, self._ceiling = run, prices, count, span[1]
        self._scale, self._offset = _ROOM / max(span[1] - span[0], 1e-12 * span[1]), 0.0
        self._trials = _CANDIDATES_AT_ROOT
        self._gains: dict[Any, list[float]] = defaultdict(list)

    def _cutoff(self) -> float:
        return (min(self._ceiling, self._run.cutoff) - self._offset) * self._scale

    def exhaust(self, choices: Choices) -> None:
        """Leave no solution of these choices below both the span's end and the run's cutoff."""
        self._search(choices, np.inf)

    def sample(self, choices: Choices) -> None:
        """A short search, which proves nothing."""
        self._trials //= 3
        self._search(choices, _SAMPLED_NODES)

    def _search(self, choices: Choices, nodes: float) -> None:
        prices, count = self._prices, self._count
        n_dcs = self._run.problem.n_dcs
        value = choices.cost - choices.members @ prices
        best = np.full(n_dcs, np.inf)
        np.minimum.at(best, choices.dc, value)
        if np.isinf(best).any():
            return
        self._offset = prices.sum() + best.sum()
        shifted = choices._replace(cost=(value - best[choices.dc]) * self._scale)
        # The cutoff lies further off than the room where the count of open DCs binds.
        lp = _Lp(shifted, n_dcs, count, 1000 * _ROOM + 100 * max(self._cutoff(), 0))
        stack = [(lp, np.ones(len(value), dtype=bool), None)]
        while stack and (nodes := nodes - 1) >= 0:
            self._run.checkpoint()
            stack += self._explore(*stack.pop())

    def _explore(self, lp: _Lp, active: Bools, basis: Any) -> list[tuple[_Lp, Bools, Any]]:
        if basis is not None:
            lp.highs.setBasis(basis)
        bound, rise, shares = lp.solve(active, self._cutoff())
        if bound < self._cutoff() and ((shares < 1e-6) | (shares > 1 - 1e-6)).all():
            self._offer(lp.choices, shares > 0.5)
        room = self._cutoff() - bound
        if room <= 0:
            return []
        active = rise < room
        if len(active) > max(_SMALL_LP, 2 * active.sum()):
            lp, kept = lp.shrunk(active)
            active, rise, shares = active[kept], rise[kept], shares[kept]

        basis = lp.highs.getBasis()
        promise = np.exp(-5 * rise / room) * active
        candidates = list(_candidates(lp.choices, shares, promise))
        if candidates:
            children = self._strongest(lp, basis, active, candidates, bound)
        else:
            children = self._halves(lp.choices, active)
        return [(lp, child, basis) for child in children]

    def _strongest(
        self, lp: _Lp, basis: Any, active: Bools, candidates: list["_Candidate"], bound: float
    ) -> list[Bools]:
        """The children of the split that lifts both bounds most, the more promising one last."""
        known = [gain for gains in self._gains.values() for gain in gains]
        untried = 1.5 * sum(known) / len(known) if known else 1.0

        def expected(candidate: _Candidate) -> float:
            gains = self._gains.get(candidate.name)
            return candidate.balance**0.5 * (sum(gains) / len(gains) if gains else untried)

        candidates.sort(key=expected, reverse=True)
        trials = int(self._trials * min((self._cutoff() - bound) / _ROOM, 1) ** 2)
        best, children = 0.0, [active & ~removed for removed in candidates[0].removals()]
        for candidate in candidates[: trials if trials > 1 else 0]:
            self._run.checkpoint()
            pair, gains = [active & ~removed for removed in candidate.removals()], []
            for child in pair:
                lp.highs.setBasis(basis)
                gains.append(max(lp.estimate(child, self._cutoff(), _TRIAL_PIVOTS) - bound, 0.1))
            score = (gains[0] * gains[1]) ** 0.5
            self._gains[candidate.name].append(score / candidate.balance**0.5)
            if score > best:
                best, children = score, pair if gains[0] > gains[1] else pair[::-1]
        return children

    def _halves(self, choices: Choices, active: Bools) -> list[Bools]:
        """Where the LP suggests no split, halve some DC's choices; with none left, evaluate."""
        own = np.flatnonzero(active & (choices.dc == np.bincount(choices.dc[active]).argmax()))
        if len(own) == 1:
            self._offer(choices, active)
            return []
        every = np.arange(len(active))
        return [active & ~np.isin(every, half) for half in np.array_split(own, 2)]

    def _offer(self, choices: Choices, taken: Bools) -> None:
        members = choices.members[taken]
        if (members.sum(axis=0) == 1).all():
            self._run.offer(Design(choices.dc[taken][members.argmax(axis=0)][None, :]))


class _Candidate(NamedTuple):
    name: tuple[str, int]
    balance: float
    removals: Callable[[], tuple[Bools, Bools]]
    """Two sets of choices such that no solution takes from both."""


def _candidates(choices: Choices, shares: Floats, promise: Floats) -> Iterator[_Candidate]:
    used = np.flatnonzero((shares > 1e-6) & (promise > 0))
    served = np.zeros((choices.dc.max() + 1, choices.members.shape[1]))
    np.add.at(served, choices.dc[used], shares[used, None] * choices.members[used])
    for i in np.flatnonzero(np.count_nonzero(served, axis=0) > 1).tolist():
        removals = partial(_part_dcs, choices, i, served[:, i], promise)
        yield _Candidate(("retailer", i), max(1 - served[:, i].max(), 1e-6), removals)

    sizes = choices.members[used].sum(axis=1)
    for dc in np.flatnonzero(np.bincount(choices.dc[used]) > 1).tolist():
        own = choices.dc[used] == dc
        mean = np.average(sizes[own], weights=shares[used[own]])
        larger = sizes[own] > mean
        if larger.any() and not larger.all():
            share = shares[used[own][larger]].sum()
            removals = partial(_part_sizes, choices, dc, mean)
            yield _Candidate(("dc", dc), max(min(share, 1 - share), 1e-6), removals)


def _part_dcs(choices: Choices, i: int, served: Floats, promise: Floats) -> tuple[Bools, Bools]:
    """Part the DCs for retailer i evenly: first those that serve it, then those that might."""
    holds = choices.members[:, i]
    might = np.bincount(choices.dc[holds], promise[holds], len(served))
    side = np.zeros(len(served), dtype=bool)
    totals = np.zeros((2, 2))
    for dc in np.lexsort((-might, -served))[: np.count_nonzero(might)]:
        measure = totals[int(served[dc] == 0)]
        side[dc] = measure[1] < measure[0]
        totals[:, int(side[dc])] += served[dc], might[dc]
    return holds & side[choices.dc], holds & ~side[choices.dc]


def _part_sizes(choices: Choices, dc: int, size: float) -> tuple[Bools, Bools]:
    own, larger = choices.dc == dc, choices.members.sum(axis=1) > size
    return own & larger, own & ~larger
