"""Finding the prices that give a node its best bound."""

from collections.abc import Callable

import numpy as np

from locinv.models.arrays import Bools, Floats
from locinv.solvers.exact.price.master import Master, Relaxed
from locinv.solvers.exact.price.node import Node
from locinv.solvers.exact.price.pricing import Priced, Pricer
from locinv.solvers.run import Run

_SMOOTHING = 0.5
_FIRST_BOX = 0.1
_TAIL = 0.05
"""Stop once the master promises less than this share of the distance left to the cutoff."""


class Bounder:
    def __init__(
        self, pricer: Pricer, master: Master, run: Run, cutoff: Callable[[], float]
    ) -> None:
        self._pricer, self._master, self._run, self._cutoff = pricer, master, run, cutoff
        self.pricings = 0

    def _price(self, node: Node, prices: Floats, best: Priced | None) -> tuple[Priced, Priced]:
        """Price once. Returns the outcome, and the better of it and `best`."""
        self.pricings += 1
        priced = self._pricer.price(node, prices)
        if best is not None and best.bound >= priced.bound:
            return priced, best
        node.prices, node.bound = prices, max(node.bound, priced.bound)
        if node.depth == 0:
            self._run.raise_bound(min(node.bound, self._cutoff()))
        return priced, priced

    def guess_prices(self, node: Node, typical_cost: float) -> None:
        """Price each retailer at a cheap lane plus a rate on its demand, found by bisection."""
        pricer, problem = self._pricer, self._pricer.problem
        lanes = np.sort(np.where(problem.allowed, problem.transport, np.inf), axis=1)[:, :2]
        base = np.where(np.isfinite(lanes), lanes, 0).max(axis=1)
        average = max(typical_cost - base.sum(), 0) / (problem.demand.sum() or 1)
        rate, step, best = np.full(problem.n_products, average), 0.25 * average, None
        for _ in range(8):
            prices = np.append(base + rate[:, None] * problem.demand, np.zeros(problem.n_products))
            priced, best = self._price(node, prices, best)
            unserved = pricer.split(pricer.subgradient(priced))[0]
            rate, step = rate + step * np.sign((unserved * problem.demand).sum(axis=1)), 0.6 * step

    def ascend(self, node: Node, steps: int, target: float) -> Floats:
        """The volume algorithm (Barahona & Anbil 2000): cheap steps towards the best prices.

        Returns its estimate of the share of each retailer that each stock point serves.
        """
        pricer, charges = self._pricer, slice(-self._pricer.problem.n_products, None)
        _, best = self._price(node, node.prices, None)
        direction = pricer.subgradient(best)
        shares = (best.members & best.is_used[:, None]).astype(float)
        pace, failures = 0.1, 0
        for step in range(steps):
            heading = direction.copy()
            heading[charges][(best.prices[charges] <= 0) & (heading[charges] < 0)] = 0
            if node.bound >= self._cutoff() or heading @ heading < 1e-12:
                break
            distance = max(min(target, self._run.cost) - best.bound, 1e-7 * abs(best.bound))
            prices = best.prices + pace * distance / (heading @ heading) * heading
            prices[charges] = np.maximum(prices[charges], 0)
            priced, best = self._price(node, prices, best)

            change = pricer.subgradient(priced) - direction
            if priced is best:
                pace, failures = min(2.0, pace * 1.1), 0
            elif (failures := failures + 1) % 10 == 0:
                pace *= 0.66
            blend = np.clip(-(direction @ change) / (change @ change + 1e-12), 0.01, 0.1)
            direction += blend * change
            shares += blend * ((priced.members & priced.is_used[:, None]) - shares)
            if step >= steps - 30:
                self._add(priced, priced.is_used)
        return shares

    def generate_columns(self, node: Node, rounds: int) -> tuple[Priced, Relaxed | None, bool]:
        """Alternate the master, its prices held in a box round the best so far, and pricing.

        Returns the best pricing, the master's last optimum, and whether the bound has settled.
        """
        master, relaxed = self._master, None
        master.restrict_to(node)
        _, best = self._price(node, node.prices, None)
        self._add(best, node.heaviest >= 0)
        opening = best.bound
        room = min(self._cutoff() - opening, 0.1 * self._cutoff())
        radius = _FIRST_BOX * room / np.sqrt(len(node.prices))
        for _ in range(rounds):
            if node.bound >= self._cutoff():
                break
            master.set_box(best.prices, radius)
            relaxed = master.solve(self._run.seconds_left)
            if relaxed is None:
                self._run.checkpoint()
                break
            inside, promise = relaxed.outside_box < 1e-6, relaxed.value - best.bound
            if inside and promise <= _TAIL * (self._cutoff() - relaxed.value):
                break

            centre, added = best, 0
            for smoothing in (_SMOOTHING, 0.0):
                prices = smoothing * centre.prices + (1 - smoothing) * relaxed.prices
                priced, best = self._price(node, prices, best)
                if added := self._add(priced, self._would_help(priced, relaxed)):
                    break
            if inside and not added:
                break
            if not added or (not inside and best.bound - centre.bound > 0.3 * promise):
                radius *= 2
        else:
            # Rounds that gain nothing, as in a numerically hard master, must end in a branch.
            return best, relaxed, best.bound <= opening + 1e-9 * abs(opening)
        return best, relaxed, True

    def estimate(self, parent: Relaxed, node: Node) -> float:
        """How far the master's value rises at a child without new columns: a guess at its gain."""
        self._run.checkpoint()
        if not node.propagate(self._pricer.problem):
            return np.inf
        self._master.restrict_to(node)
        self._master.set_box(*parent.box)
        relaxed = self._master.solve(self._run.seconds_left)
        return relaxed.value - parent.value if relaxed else np.inf

    def _would_help(self, priced: Priced, relaxed: Relaxed) -> Bools:
        pricer = self._pricer
        rise = pricer.split(relaxed.prices - priced.prices)[0]
        members = priced.members.reshape(len(rise), pricer.problem.n_dcs, -1)
        value = priced.set_value - np.einsum("pki,pi->pk", members, rise).ravel()
        reduced = value + pricer.use_charge(relaxed.prices) - relaxed.point_prices
        return reduced < -pricer.slack(relaxed.prices)

    def _add(self, priced: Priced, wanted: Bools) -> int:
        points = np.flatnonzero(wanted & np.isfinite(priced.set_value))
        costs = self._pricer.column_costs(priced, points)
        return self._master.add(points, priced.members[points], costs)
