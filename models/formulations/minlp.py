"""The papers' nonlinear models, in which the load and the policy are variables.

Each function below states one stock point. Numbers are the equations of its paper. Every
feasible design, with its best policies, is a point of the model at the same cost, so a global
solver's bound holds for the problem.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import pyomo.environ as pyo

from locinv.instances.errors import InputError
from locinv.models.decimals import Demands
from locinv.models.formulations.frame import frame
from locinv.models.formulations.network import (
    Checkpoint,
    assigned,
    customers,
    lane_key,
    loaded_points,
    point_key,
    too_large,
)
from locinv.models.inventory.backorder import Backorder
from locinv.models.inventory.base import Measures
from locinv.models.inventory.lost_sales import LostSales
from locinv.models.inventory.reorder_point import ReorderPoint
from locinv.models.problem import Problem
from locinv.models.stock_point import StockPoint

MAX_STATES = 200_000
"""Stock levels over all DCs, in the lost-sales model."""
_RETAILERS_TRIED_IN_FULL = 14


def _backorder(block: Any, point: StockPoint) -> Measures:
    """Dehghani & Taki (2019); the routing paper has the same queue."""
    block.S = pyo.Var(domain=pyo.Integers, bounds=(0, _most_base_stock(point, block.lam.ub)))
    block.idle_holds_nothing = pyo.Constraint(expr=block.S.ub * block.busy >= block.S)
    rho = block.positive_lam / point.site.replenishment_rate
    empty = pyo.exp(block.S * pyo.log(rho))
    return Measures(
        stock=block.S - rho * (1 - empty) / (1 - rho),  # 3.7, with its sign mended
        shortages=block.lam * empty,  # 3.8
        orders=block.lam,  # 3.5
        bought=block.lam,
        fill=1 - empty,
    )


def _most_base_stock(point: StockPoint, most_load: float) -> int:
    """One more unit pays only while ρ^S·(ρ + (1 − ρ)·πλ/h) > 1, which bounds the best S twice."""
    site = point.site
    storage = math.inf if site.storage_capacity is None else site.storage_capacity
    if site.shortage_cost == 0 or site.holding_cost == 0:
        return int(storage) if site.shortage_cost else 0
    pressure = site.shortage_cost * most_load / site.holding_cost
    decay = math.log1p((site.replenishment_rate - most_load) / most_load)
    return int(min(storage, 1 + min(pressure, math.log1p(pressure) / decay)))


def _lost_sales(block: Any, point: StockPoint) -> Measures:
    """The lost-sales study. Its closed forms are 0/0 at λ = μ, so this states the chain itself."""
    storage = point.site.storage_capacity or 0
    levels, rho = range(1, storage + 1), block.lam / point.site.replenishment_rate
    block.holds = pyo.Var(levels, domain=pyo.Binary)  # whether S ≥ j
    block.S = pyo.Expression(expr=sum(block.holds.values()))
    block.P = pyo.Var(range(storage + 1), bounds=(0, 1))
    block.total = pyo.Constraint(expr=sum(block.P.values()) == 1)

    @block.Constraint(levels)
    def balance(block: Any, j: int) -> Any:
        return rho * block.P[j] == block.P[j - 1] * block.holds[j]

    @block.Constraint(levels)
    def from_the_bottom(block: Any, j: int) -> Any:
        return block.holds[j] <= (block.holds[j - 1] if j > 1 else block.busy)

    @block.Constraint(levels)
    def only_if_held(block: Any, j: int) -> Any:
        return block.P[j] <= block.holds[j]

    fill = 1 - block.P[0]
    return Measures(
        stock=sum(j * block.P[j] for j in levels),
        shortages=block.lam * block.P[0],
        orders=block.lam * fill,
        bought=block.lam * fill,
        fill=fill,
    )


def _reorder_point(block: Any, point: StockPoint) -> Measures:
    """The disruption paper's chain 4.3-4.15, solved as in docs/models.md.

    Without failures these are equations 11 to 15 of the perishable paper.
    """
    assert isinstance(point.model, ReorderPoint)
    site, storage = point.site, point.site.storage_capacity or 0
    s = block.s = pyo.Var(domain=pyo.Integers, bounds=(0, max(storage - 1, 0) // 2))
    q = block.Q = pyo.Var(domain=pyo.Integers, bounds=(1, max(storage, 1)))
    # An idle stock point rests at s = 0, Q = 1, where it holds nothing.
    peak = s + q - (1 - block.busy)
    block.storage = pyo.Constraint(expr=peak <= storage * block.busy)  # 4.20; 27
    block.one_order_at_a_time = pyo.Constraint(expr=s + 1 <= q)  # 4.21; 31

    load, rate = block.positive_lam, site.replenishment_rate
    down = site.failure_rate / site.repair_rate
    down_waiting = site.failure_rate / (site.repair_rate + rate)
    refill = (1 + down_waiting) * rate
    empty = pyo.exp(-s * pyo.log(1 + refill / load))
    waiting = load * (1 - empty) / refill
    fill = block.fill = pyo.Var(bounds=(0, 1))
    block.fill_rate = pyo.Constraint(expr=fill * (1 + down + load * empty / (q * rate)) == 1)
    sold = block.lam * fill
    bought = sold * (1 + down * point.model.orders_while_down)
    held = (1 + down) * (
        s + (q + 1) / 2 - waiting
    ) + down_waiting * rate / site.repair_rate * waiting

    if point.min_service_level:
        block.service_level = pyo.Constraint(
            expr=fill >= point.min_service_level * block.busy
        )  # 28
    if point.shelf_life < math.inf:
        block.shelf_life = pyo.Constraint(expr=peak <= point.shelf_life * block.lam)  # 29
    if point.soft_storage:
        block.beyond_sure = pyo.Var(bounds=(0, storage))  # 5.16 at the best confidence level
        block.storage_risk = pyo.Constraint(
            expr=peak - block.beyond_sure <= point.soft_storage.sure
        )
    block.stock = pyo.Var(bounds=(0, storage))
    block.mean_stock = pyo.Constraint(expr=block.stock == block.busy * fill * held)
    return Measures(block.stock, block.lam * (1 - fill), bought / q, bought, fill)


_QUEUES: dict[type, Callable[[Any, StockPoint], Measures]] = {
    Backorder: _backorder,
    LostSales: _lost_sales,
    ReorderPoint: _reorder_point,
}


def _most_load(demands: Demands, retailers: list[int], limit: float) -> float:
    """The tighter this is, the less a solver's tolerance can pass λ = μ for λ < μ."""
    if demands.load(retailers) <= limit:
        return demands.load(retailers)
    if len(retailers) <= _RETAILERS_TRIED_IN_FULL:
        sets = (s for size in range(len(retailers)) for s in combinations(retailers, size))
        return max(load for load in map(demands.load, sets) if load <= limit)
    return float(demands.most_weight(limit) * demands.unit) if demands.is_exact else limit


def _add_load(block: Any, model: Any, problem: Problem, p: int, k: int) -> None:
    """λ (3.12), at most the largest load that is allowed, which makes λ < μ strict (3.13)."""
    demands, retailers = problem.demands[p], customers(problem, p, k)
    most = _most_load(demands, retailers.tolist(), problem.stock_points[p, k].max_load)
    least = float(problem.demand[p, retailers].min())
    if most < least:
        most = least = min(least, problem.stock_points[p, k].site.replenishment_rate) / 2
    served = [model.assign[lane_key(problem, p, k, i)] for i in retailers]

    block.lam = pyo.Var(bounds=(0, most))
    block.demand = pyo.Constraint(
        expr=block.lam == assigned(model, problem, p, k, problem.demand[p])
    )
    block.busy = pyo.Var(domain=pyo.Binary)
    block.busy_if_serving = pyo.Constraint(
        range(len(served)), rule=lambda block, n: served[n] <= block.busy
    )
    block.idle_otherwise = pyo.Constraint(expr=block.busy <= sum(served))
    # The formulas divide by λ, so an idle stock point evaluates them at a stand-in.
    block.positive_lam = pyo.Var(bounds=(least, most), initialize=least)
    block.stand_in = pyo.Constraint(expr=block.positive_lam == block.lam + least * (1 - block.busy))


def _add_stock_points(model: Any, problem: Problem, _: Checkpoint, scale: float) -> None:
    points = {point_key(problem, p, k): (p, k) for p, k in loaded_points(problem)}

    @model.Block(list(points))
    def stock_point(block: Any, *key: str) -> None:
        p, k = points[key]
        point, site = problem.stock_points[p, k], problem.stock_points[p, k].site
        _add_load(block, model, problem, p, k)
        measures = _QUEUES[type(point.model)](block, point)
        inventory = (
            site.holding_cost * measures.stock
            + site.shortage_cost * measures.shortages
            + site.order_cost * measures.orders
            + site.purchase_cost * measures.bought
        )
        paid = 1 if point.model.shortages_wait else measures.fill
        transport = assigned(model, problem, p, k, problem.transport[p, k])
        cost = point.inventory_weight * inventory + paid * transport  # 3.9; 12; 4.16; 23
        if point.soft_storage:
            cost += point.soft_storage.price * block.beyond_sure
        # A variable of its own lets a solver bound each stock point separately.
        block.scaled_cost = pyo.Var(domain=pyo.NonNegativeReals)
        block.costing = pyo.Constraint(expr=block.scaled_cost >= scale * cost)
        block.cost = pyo.Expression(expr=block.scaled_cost / scale)


def check_algebraic(problem: Problem) -> None:
    """Refuse what has no nonlinear model, or too large a one."""
    if type(problem.inventory) not in _QUEUES:
        raise InputError(
            f"minlp needs algebraic formulas, and {type(problem.inventory).__name__} "
            "has none; milp and exact take any inventory model"
        )
    states = sum(point.site.storage_capacity or 0 for point in problem.stock_points.values())
    if isinstance(problem.inventory, LostSales) and states > MAX_STATES:
        raise too_large(problem, f"{states:,} stock levels, and the limit is {MAX_STATES:,}")


def minlp_model(problem: Problem, scale: float = 1.0) -> Any:
    """`scale` multiplies the objective, to suit a solver's absolute tolerances."""
    check_algebraic(problem)
    model = frame(problem, partial(_add_stock_points, scale=scale), lambda: None)
    model.total_cost.expr *= scale
    return model
