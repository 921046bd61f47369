"""Finding the prices that give a node its best bound."""

from collections.abc import Callable

import numpy as np

from locinv.solvers.exact.price.master import Master, Relaxed
from locinv.solvers.exact.price.node import Node
from locinv.solvers.exact.price.pricing import Priced, Pricer
from locinv.solvers.run import Run

import os
def env(n, d): return float(os.environ.get(n, d))
SM=env("SM",0.5); RAD=env("RAD",0.1); TAIL=env("TAIL",0.05); GROW=env("GROW",2); SHR=env("SHR",1); DBG=env("DBG",0)

class Bounder:
    def __init__(
        self, pricer: Pricer, master: Master, run: Run, cutoff: Callable[[], float]
    ) -> None:
        self._pricer, self._master, self._run, self._cutoff = pricer, master, run, cutoff

    def price(self, node: Node, prices: np.ndarray, best: Priced | None) -> tuple[Priced, Priced]:
        """Price once. Returns the outcome and the better of it and `best`."""
        priced = self._pricer.price(node, prices)
        if best is not None and best.bound >= priced.bound:
            return priced, best
        node.prices, node.bound = prices, max(node.bound, priced.bound)
        if node.depth == 0:
            self._run.raise_bound(min(node.bound, self._cutoff()))
        return priced, priced

    def ascend(self, node: Node, steps: int, target: float) -> tuple[Priced, np.ndarray]:
        """The volume algorithm (Barahona & Anbil 2000): cheap steps to nearly the best prices.

        Also returns its estimate of the share of each retailer that each stock point serves.
        """
        pricer, n_charges = self._pricer, self._pricer.problem.n_products
        priced, best = self.price(node, node.prices, None)
        direction = pricer.subgradient(best)
        shares = 1.0 * (best.members & best.is_used[:, None])
        pace, failures = 0.1, 0
        for step in range(steps):
            if node.bound >= self._cutoff() or pace < 1e-3:
                break
            heading = direction.copy()
            heading[-n_charges:][(best.prices[-n_charges:] <= 0) & (heading[-n_charges:] < 0)] = 0
            if heading @ heading < 1e-12:
                break
            distance = max(min(target, self._run.cost) - best.bound, 1e-7 * abs(best.bound))
            prices = best.prices + pace * distance / (heading @ heading) * heading
            prices[-n_charges:] = np.maximum(prices[-n_charges:], 0)
            priced, best = self.price(node, prices, best)

            gradient = pricer.subgradient(priced)
            change = gradient - direction
            blend = np.clip(-(direction @ change) / max(change @ change, 1e-12), 0.01, 0.1)
            if priced is best:
                pace, failures = min(2.0, pace * (1.1 if gradient @ direction >= 0 else 1)), 0
            elif (failures := failures + 1) % 10 == 0:
                pace *= 0.66
            direction += blend * change
            shares += blend * ((priced.members & priced.is_used[:, None]) - shares)
            if step > steps - 30:
                self._add(priced, priced.is_used)
            if DBG>1 and step%50==0: print("vol",step,best.bound,pace,self._run.seconds)
        return best, shares

    def generate_columns(self, node: Node, rounds: int) -> tuple[Priced, Relaxed | None, bool]:
        """Alternate the master, its prices held in a box round the best so far, and pricing.

        Returns the best pricing, the master's last optimum, and whether the bound has settled.
        """
        master, relaxed = self._master, None
        master.restrict_to(node)
        _, best = self.price(node, node.prices, None)
        self._add(best, node.heaviest >= 0)
        room = min(self._cutoff() - best.bound, 0.1 * abs(self._cutoff()))
        radius = RAD * room / np.sqrt(len(node.prices))
        for it in range(rounds):
            if node.bound >= self._cutoff():
                break
            master.set_box(best.prices, radius)
            relaxed = master.solve(self._run.seconds_left)
            if relaxed is None:
                self._run.checkpoint()
                break
            inside = relaxed.outside_box < 1e-6
            promise = relaxed.value - best.bound
            if DBG>2: print("cg",it,best.bound,relaxed.value,relaxed.outside_box,radius,self._run.seconds)
            if inside and promise <= TAIL * (self._cutoff() - relaxed.value):
                break

            centre, added = best, 0
            for smoothing in (SM, 0.0):
                prices = smoothing * centre.prices + (1 - smoothing) * relaxed.prices
                priced, best = self.price(node, prices, best)
                added = self._add(priced, self._would_help(priced, relaxed))
                if added:
                    break
            if inside and not added:
                break
            if not added or (not inside and best.bound - centre.bound > 0.3 * promise):
                radius *= GROW
            elif best is centre:
                radius *= SHR
        else:
            return best, relaxed, False
        return best, relaxed, True

    def _would_help(self, priced: Priced, relaxed: Relaxed) -> np.ndarray:
        pricer = self._pricer
        rise = pricer.split(relaxed.prices - priced.prices)[0]
        members = priced.members.reshape(len(rise), pricer.problem.n_dcs, -1)
        value = priced.set_value - np.einsum("pki,pi->pk", members, rise).ravel()
        reduced = value + pricer.use_charge(relaxed.prices) - relaxed.point_prices
        return reduced < -pricer.slack(relaxed.prices)

    def _add(self, priced: Priced, wanted: np.ndarray) -> int:
        points = np.flatnonzero(wanted & np.isfinite(priced.set_value))
        costs = self._pricer.column_costs(priced, points)
        return self._master.add(points, priced.members[points], costs)
