"""The cost of a stock point under an (s, Q) that the heuristic chose, rather than the best one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from locinv.models.compiled import kernel
from locinv.models.inventory.reorder_point import ReorderPoint
from locinv.models.problem import Problem
from locinv.models.tables import Tables
from locinv.solvers.heuristics.landscape import Stock, penalty_above, typical_weights

Sites = NDArray[np.void]
"""A record of `_SITE` for each stock point."""

_FROM_SITE = ("replenishment_rate", "failure_rate", "repair_rate")
_PRICES = ("holding_cost", "shortage_cost", "order_cost", "purchase_cost")
_LIMITS = ("max_load", "min_service_level", "shelf_life")
_SITE = np.dtype(
    [(name, float) for name in (*_FROM_SITE, *_PRICES, *_LIMITS, "unit", "sure", "risk_price")]
    + [(name, np.int64) for name in ("orders_while_down", "storage", "most_weight", "s", "Q")]
)

# One record stands in for the model, the site and the policy, so the formulas exist only once.
_measures = kernel(ReorderPoint.measures)

NO_SITES: Sites = np.zeros(0, dtype=_SITE)


def sites_of(problem: Problem) -> Sites:
    assert isinstance(problem.inventory, ReorderPoint)
    sites = np.zeros(problem.n_products * problem.n_dcs, dtype=_SITE)
    sites["orders_while_down"] = problem.inventory.orders_while_down
    for (p, k), point in problem.stock_points.items():
        row, demands = sites[p * problem.n_dcs + k], problem.demands[p]
        for name in _FROM_SITE:
            row[name] = getattr(point.site, name)
        for name in _PRICES:
            row[name] = getattr(point.site, name) * point.inventory_weight
        for name in _LIMITS:
            row[name] = getattr(point, name)
        row["unit"], row["most_weight"] = float(demands.unit), demands.most_weight(point.max_load)
        row["storage"] = point.site.storage_capacity or 0
        if point.soft_storage:
            row["sure"], row["risk_price"] = point.soft_storage.sure, point.soft_storage.price
    return sites


def untabulated_stock(problem: Problem, sites: Sites) -> Stock:
    """The penalty alone, since no cost is read from a table."""
    demand = np.repeat(problem.demand.sum(axis=1), problem.n_dcs)
    bought = demand * (1 + sites["failure_rate"] / np.maximum(sites["repair_rate"], 1e-300))
    most = (
        (sites["holding_cost"] + sites["risk_price"]) * sites["storage"]
        + sites["shortage_cost"] * demand
        + (sites["order_cost"] + sites["purchase_cost"]) * bought
    )
    whole, real, starts = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int32)
    tables = Tables(whole.reshape(0, 0), whole, whole, real, real, whole, starts, real, real)
    return Stock(tables, whole, whole, typical_weights(problem), penalty_above(problem, most.sum()))


@kernel
def chosen_cost(
    site: Any, s: int, quantity: int, weight: int, transport: float, typical: float
) -> tuple[float, float]:
    """Cost and violation. A policy that is not allowed is priced as a near one that is."""
    if weight == 0:
        return 0.0, 0.0
    if site.storage < 1:
        return transport, 1.0 + weight / typical
    site.s = min(s, quantity - 1, (site.storage - 1) // 2)
    site.Q = min(quantity, site.storage - site.s)
    load, peak = weight * site.unit, site.s + site.Q
    at = _measures(site, site, load, site)
    cost = site.holding_cost * at.stock + site.shortage_cost * at.shortages
    cost += site.order_cost * at.orders + site.purchase_cost * at.bought
    cost += site.risk_price * max(peak - site.sure, 0.0) + at.fill * transport
    violation = (s + quantity - peak) / site.storage + max(weight - site.most_weight, 0) / typical
    violation += max(site.min_service_level * (1 - 1e-13) - at.fill, 0.0) * weight / typical
    violation += max(peak / (site.shelf_life * load) - (1 + 1e-13), 0.0)
    return cost, violation
