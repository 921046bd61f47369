"""Small awkward routing instances, and their optima by a brute force that shares no solver code."""

import math
import random
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations

import numpy as np

import locinv


class Bumpy(locinv.InventoryModel):
    """Neither convex nor monotone in the load, and with loads that no policy can carry."""

    def policies(self, site):
        return [{"S": 0}, {"S": 1}]

    def measures(self, site, load, policy):
        stock = 2 + np.sin(load * (0.7 + policy["S"])) + policy["S"] / 3
        stock = np.where(np.cos(load * 1.3) > 0.9, np.inf, stock)
        return locinv.Measures(stock, 0.0, np.sqrt(load), load, 1.0)


def awkward(seed, retailers=None):
    """The contents of an instance file."""
    rng = random.Random(seed)
    n, m = retailers or rng.randint(1, 7), rng.randint(1, 3)
    digits = rng.choice([0, 0, 1, 7, 17])
    demands = [0 if rng.random() < 0.15 else round(rng.uniform(1, 9), digits) for _ in range(n)]
    if rng.random() < 0.1:
        demands[0] = rng.random() * 1e-5
    money = rng.choice([1, 1, 1, 1e-5, 1e6])

    def cost(most):
        return 0 if rng.random() < 0.1 else money * round(rng.uniform(0, most), 2)

    def some_load():
        chosen = rng.sample(demands, rng.randint(1, n))
        return max(*demands, 1, float(sum(Fraction(str(demand)) for demand in chosen)))

    dcs = []
    for k in range(m):
        dc = {"id": f"D{k}", "fixed_cost": cost(40), "storage_capacity": rng.randint(0, 6)}
        dc |= {f"{name}_cost": cost(3) for name in ("holding", "shortage", "order", "purchase")}
        dc |= {"max_demand": some_load()} if rng.random() < 0.3 else {}
        dc |= {"status": rng.choice(["open", "closed"])} if rng.random() < 0.2 else {}
        dcs.append(dc)
    parameters = {
        "replenishment_rate": some_load() * rng.choice([1, 1.5, 3]),
        "vehicle_capacity": some_load(),
        "route_cost": cost(10),
        "transport_weight": rng.choice([0, 1, 1, 1, 2.5]),
    } | ({"vehicles": rng.randint(1, 4)} if rng.random() < 0.4 else {})
    shops, closed = [f"R{i}" for i in range(n)], rng.choice([0, 0, 0.2, 0.5])
    nodes = shops + [dc["id"] for dc in dcs]
    arcs = {a: {} for a in nodes}
    symmetric = rng.random() < 0.3
    for a, b in permutations(nodes, 2):
        if (a in shops or b in shops) and rng.random() >= closed:
            arcs[a][b] = arcs[b][a] if symmetric and a in arcs[b] else cost(20)
    return {
        "model": "routing",
        "parameters": parameters,
        "dcs": dcs,
        "retailers": [{"id": i, "demand": d} for i, d in zip(shops, demands, strict=True)],
        "transport_cost": arcs,
    }


def base_stock_cost(dc, load, rate):
    if load >= rate:
        return math.inf
    rho = load / rate
    return (dc["order_cost"] + dc["purchase_cost"]) * load + min(
        dc["holding_cost"] * sum((level - j) * (1 - rho) * rho**j for j in range(level))
        + dc["shortage_cost"] * load * rho**level
        for level in range(dc["storage_capacity"] + 1)
    )


def bumpy_cost(dc, load, rate):
    stock = min(float(Bumpy().measures(None, load, {"S": level}).stock) for level in (0, 1))
    if math.isinf(stock):
        return stock
    return dc["holding_cost"] * stock + dc["order_cost"] * load**0.5 + dc["purchase_cost"] * load


def subsets(items):
    return (frozenset(part) for size in range(len(items) + 1) for part in combinations(items, size))


def brute_force(data, inventory_cost=base_stock_cost):
    """The optimum over every split into DCs and routes and every order; inf if there is none."""
    parameters, dcs, arcs = data["parameters"], data["dcs"], data["transport_cost"]
    demand = {shop["id"]: Fraction(str(shop["demand"])) for shop in data["retailers"]}
    load = cache(lambda shops: float(sum(demand[i] for i in shops)))

    @cache
    def path(start, shops, end):
        if not shops:
            return parameters["transport_weight"] * arcs[start][end] if end in arcs[start] else None
        legs = [(path(start, frozenset(), i), path(i, shops - {i}, end)) for i in shops]
        return min((sum(pair) for pair in legs if None not in pair), default=None)

    @cache
    def routes(dc, shops, count):
        if not shops or count == 0:
            return math.inf if shops else 0.0
        return min(
            (
                parameters["route_cost"] + length + routes(dc, shops - part, count - 1)
                for part in subsets(shops)
                if min(shops) in part and load(part) <= parameters["vehicle_capacity"]
                if (length := path(dc, part, dc)) is not None
            ),
            default=math.inf,
        )

    @cache
    def site(k, shops):
        dc = dcs[k]
        if not shops:
            return dc["fixed_cost"] if dc.get("status") == "open" else 0.0
        if dc.get("status") == "closed" or load(shops) > dc.get("max_demand", math.inf):
            return math.inf
        rate = parameters["replenishment_rate"]
        return dc["fixed_cost"] + (inventory_cost(dc, load(shops), rate) if load(shops) else 0.0)

    @cache
    def best(k, shops, vehicles):
        if k == len(dcs):
            return math.inf if shops else 0.0
        return min(
            site(k, part) + routes(dcs[k]["id"], part, used) + best(k + 1, shops - part, left)
            for part in subsets(shops)
            for used in range(min(vehicles, len(part)) + 1)
            for left in [min(vehicles - used, len(shops - part))]
        )

    return best(0, frozenset(demand), parameters.get("vehicles", len(demand)))
