"""Bounds that need no linear programme, for a short time limit and for ruling out DCs."""

import numpy as np

from locinv.models.arrays import Bools, Floats
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.load_costs import LoadCosts

_PRICE_RANGE = (1e-30, 1e30)
_BISECTIONS = 32
_ROUNDING = 1e-12


def travel_bound(graph: Graph) -> float:
    """Each retailer is entered once, and each route returns to a DC."""
    n, routes = graph.n, graph.routes_needed(graph.weight.sum())
    entries = graph.arcs[:, :n].min(axis=0).sum()
    return float(entries + routes * (graph.route_cost + graph.arcs[:n, n:].min()))


def location_bounds(graph: Graph, load_costs: LoadCosts, forced: Bools) -> tuple[float, Floats]:
    """On the fixed and inventory costs: of any solution, and of those that open each DC.

    A price on load takes the place of meeting the demand. Every price gives a bound.
    """
    total = graph.load_of(range(graph.n))
    envelopes = {
        k: load_costs.envelope(k, 0.0, min(graph.max_load[k], total))
        for k in np.flatnonzero(graph.max_load >= 0).tolist()
    }
    (low, high), best, if_open = _PRICE_RANGE, 0.0, np.zeros(graph.m)
    for _ in range(_BISECTIONS):
        price = (low * high) ** 0.5
        net, carried = np.full(graph.m, np.inf), np.zeros(graph.m)
        for k, (loads, costs) in envelopes.items():
            corner = (costs - price * loads).argmin()
            net[k] = graph.fixed[k] + costs[corner] - price * loads[corner]
            carried[k] = loads[corner]
        opens = forced | (net < 0)
        bound = price * (total - _ROUNDING * (total + carried.sum())) + net[opens].sum()
        best, if_open = max(best, bound), np.maximum(if_open, bound + np.where(opens, 0.0, net))
        low, high = (price, high) if carried[opens].sum() < total else (low, price)
    return best, if_open
