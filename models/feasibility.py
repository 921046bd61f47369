"""Simple proofs that an instance has no solution, in words."""

import math

import numpy as np

from locinv.models.problem import Fleet, Problem

_ROUNDING = 1e-9


def simple_infeasibility(problem: Problem) -> str | None:
    """A reason why no solution exists, if a simple one does. None proves nothing."""
    for p, product in enumerate(problem.product_ids):
        if reason := _product_reason(problem, p):
            return reason if product is None else f"product {product!r}: {reason}"
    return _fleet_reason(problem, problem.fleet) if problem.fleet else None


def _product_reason(problem: Problem, p: int) -> str | None:
    demand, limit = problem.demand[p], problem.max_dcs[p]
    most = np.zeros(problem.n_dcs)
    for k in np.flatnonzero(problem.allowed[p].any(axis=1)).tolist():
        most[k] = problem.stock_points[p, k].max_load

    for i, name in enumerate(problem.retailer_ids):
        usable = problem.allowed[p, :, i]
        if not usable.any():
            hint = "; it needs one even where its demand is zero" if demand[i] == 0 else ""
            return f"retailer {name!r} has no lane from a DC that may serve it{hint}"
        if demand[i] > most[usable].max():
            return (
                f"retailer {name!r} needs {demand[i]:.12g}, and no DC that can reach it may "
                f"carry that much (the limit is {most[usable].max():.12g})"
            )

    forced = np.sum(problem.forced_open & problem.eligible[p])
    if limit == 0:
        return "max_dcs is 0"
    if problem.limit_counts_eligible and forced > limit:
        return f"{forced} DCs that may hold it are forced open, but max_dcs is {limit}"

    which = "the DCs" if limit >= problem.n_dcs else f"the {limit} DCs that max_dcs allows"
    total, capacity = math.fsum(demand), np.sort(most)[-limit:].sum()
    if total > capacity * (1 + _ROUNDING):
        return f"total demand is {total:,.12g}, but {which} can carry at most {capacity:,.12g}"
    places = np.searchsorted(np.cumsum(np.sort(demand)), most * (1 + _ROUNDING), side="right")
    if (room := np.sort(places)[-limit:].sum()) < len(demand):
        return f"there are {len(demand)} retailers, but {which} have room for at most {room}"
    return None


def _fleet_reason(problem: Problem, fleet: Fleet) -> str | None:
    demand = problem.demand[0]
    for i, name in enumerate(problem.retailer_ids):
        if demand[i] > fleet.capacity:
            return (
                f"retailer {name!r} needs {demand[i]:.12g}, "
                f"above vehicle_capacity {fleet.capacity:.12g}"
            )
        if np.isinf(fleet.arcs[:, i]).all() or np.isinf(fleet.arcs[i]).all():
            return f"retailer {name!r} lacks an arc in or an arc out"
    if fleet.vehicles == 0:
        return "there are no vehicles"
    if fleet.vehicles and demand.sum() > fleet.vehicles * fleet.capacity * (1 + _ROUNDING):
        return (
            f"total demand is {demand.sum():,.12g}, but {fleet.vehicles} vehicles "
            f"carry at most {fleet.vehicles * fleet.capacity:,.12g}"
        )
    return None
