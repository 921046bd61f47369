"""Ways to split a node in two. Each returns None where it has nothing to split."""

import math

import numpy as np

from locinv.models.arrays import Floats
from locinv.solvers.exact.routing.cuts import assigned_shares
from locinv.solvers.exact.routing.graph import Graph
from locinv.solvers.exact.routing.load_costs import LoadCosts
from locinv.solvers.exact.routing.master import Master, Mix
from locinv.solvers.exact.routing.node import Node
from locinv.solvers.exact.routing.rows import Row

Children = tuple[Node, Node] | None

_WHOLE = 1e-5
_PROBES = 4
_NO_GAIN = 0.002
"""A share of the gap. Below it probes tie, and the earlier, coarser split wins."""


def on_open_dcs(node: Node, mix: Mix) -> Children:
    """On how many DCs are open, and then on which."""
    count = mix.opened.sum()
    if _distance(count) > _WHOLE:
        down, up = _either_side(Row((), opens=1.0), count)
        if down not in node.rows and up not in node.rows:
            return node.with_row(down), node.with_row(up)
    doubt = np.where(node.must_open, 0.0, _distance(mix.opened))
    k = int(doubt.argmax())
    return (node.closing(k), node.opening(k)) if doubt[k] > _WHOLE else None


def on_load(node: Node, mix: Mix, load_costs: LoadCosts, least: float) -> Children:
    """On the load of the DC whose envelope is furthest below its cost, if by more than `least`."""
    children = None
    for k in np.flatnonzero(mix.opened > 0.5).tolist():
        shortfall, split = load_costs.shortfall(k, node.low[k], node.high[k], mix.loads[k])
        if shortfall > least:
            least, children = shortfall, node.split_at(k, split)
    return children


def on_routes(node: Node, mix: Mix, graph: Graph, master: Master, gap: float) -> Children:
    """On a number of routes, an assignment or an edge: the one that lifts both children most."""
    everyone = tuple(range(graph.n))
    counts = np.bincount(mix.routes[:, 0], mix.shares, graph.m).astype(float)
    shares = assigned_shares(graph, mix)
    heavy = 1 + graph.demand / (graph.demand.mean() or 1)
    edges = np.triu(graph.edge_flows(mix.routes, mix.shares))
    candidates = [(Row(everyone), counts.sum())] if _distance(counts.sum()) > _WHOLE else []
    if np.count_nonzero(counts) > 1:
        candidates += [(Row(everyone, dc=k), counts[k]) for (k,) in _doubtful(counts, _PROBES)]
    candidates += [(Row((i,), dc=k), shares[k, i]) for k, i in _doubtful(shares, _PROBES, heavy)]
    # A pair is entered twice unless a route joins its two retailers.
    candidates += [(Row((i, j)), 2 - edges[i, j]) for i, j in _doubtful(edges, 2 * _PROBES)]

    best, best_score = None, -math.inf
    for row, activity in candidates:
        down, up = _either_side(row, activity)
        if down in node.rows or up in node.rows:
            continue
        gains = np.clip(
            np.divide(master.probe(down, up), master.cost_factor), _NO_GAIN * gap, 2 * gap
        )
        if (score := gains.min() ** 2 * gains.max()) > best_score:
            best, best_score = (down, up), score
    if best is None:
        return None
    down, up = best
    if len(down.members) == 1 and node.allowed[:, down.members[0]].sum() > 1 and down.dc >= 0:
        return node.assigning(down.dc, down.members[0])
    return node.with_row(down), node.with_row(up)


def on_any_assignment(node: Node, mix: Mix, graph: Graph) -> Children:
    """The last resort: once every retailer has one DC left, the loads and their costs are exact."""
    undecided = node.allowed & (node.allowed.sum(axis=0) > 1)
    if not undecided.any():
        return None
    merit = (1 + assigned_shares(graph, mix)) * (1 + graph.demand / (graph.demand.max() or 1))
    return node.assigning(*divmod(int((merit * undecided).argmax()), graph.n))


def _distance(values: Floats) -> Floats:
    return np.abs(values - np.round(values))


def _doubtful(values: Floats, count: int, weight: Floats | float = 1.0) -> list[list[int]]:
    """The positions of the values that are furthest from whole."""
    distance = _distance(values).ravel()
    order = np.argsort(-(_distance(values).round(6) * weight).ravel(), kind="stable")[:count]
    return np.column_stack(np.unravel_index(order[distance[order] > _WHOLE], values.shape)).tolist()


def _either_side(row: Row, activity: float) -> tuple[Row, Row]:
    return row._replace(upper=math.floor(activity)), row._replace(lower=math.ceil(activity))
