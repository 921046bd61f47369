"""Seeded instances from the five papers' parameter ranges."""

import random
from collections.abc import Mapping
from itertools import combinations
from typing import Any, get_args

from locinv.instances import limits
from locinv.instances.arguments import require_whole
from locinv.instances.errors import InputError, note, shown, suggestion
from locinv.instances.rules import UNIT_COSTS
from locinv.instances.schema import Instance, Model

_LOST_SALES = {
    "fixed_cost": (5000, 6500),
    "holding_cost": (25, 35),
    "shortage_cost": (70, 80),
    "order_cost": (5, 10),
    "purchase_cost": (5, 10),
    "storage_capacity": (15, 20),
    "demand": (75, 110),
    "replenishment_rate": (150, 350),
    "transport_cost": (4, 10),
}
RANGES: dict[str, dict[str, tuple[int, int]]] = {
    # Table 6, which omits μ; Table 9 agrees with Table 8 at 5000.
    "backorder": {
        "fixed_cost": (4500, 6500),
        "holding_cost": (25, 40),
        "shortage_cost": (65, 90),
        "order_cost": (5, 15),
        "purchase_cost": (35, 60),
        "demand": (550, 700),
        "replenishment_rate": (5000, 5000),
        "transport_cost": (15, 25),
    },
    # Table 2 of each.
    "lost-sales": _LOST_SALES,
    "disruption": {**_LOST_SALES, "failure_rate": (2, 3), "repair_rate": (4, 5)},
    # Table 3 of each.
    "perishable": {
        "fixed_cost": (4500, 6500),
        "holding_cost": (25, 35),
        "shortage_cost": (65, 85),
        "order_cost": (5, 15),
        "purchase_cost": (15, 25),
        "storage_capacity": (15, 25),
        "demand": (80, 110),
        "replenishment_rate": (150, 350),
        "transport_cost": (4, 10),
    },
    "routing": {
        "fixed_cost": (5000, 7000),
        "holding_cost": (25, 40),
        "shortage_cost": (70, 90),
        "order_cost": (5, 15),
        "purchase_cost": (5, 10),
        "storage_capacity": (15, 30),
        "demand": (50, 150),
        "replenishment_rate": (4500, 5500),
        "transport_cost": (5, 10),
        "vehicle_capacity": (250, 350),
    },
}

_WHOLE = {"demand", "replenishment_rate", "storage_capacity", "vehicle_capacity"}
_TRAPEZOID = (0.33, 0.5, 1, 1.33)
_ELIGIBILITY = 0.6
_MOST_DRAWS = 5000


def generate(
    model: str,
    retailers: int,
    dcs: int,
    products: int | None = None,
    *,
    seed: int = 0,
    replenishment_rate: float | None = None,
) -> Instance:
    """Draw an instance from the ranges of `model`'s paper.

    `products` is for `perishable`, where it defaults to 2. `replenishment_rate` takes the place
    of the drawn μ. The same arguments give the same instance on every platform.
    """
    if model not in get_args(Model):
        hint = suggestion(str(model), RANGES) or f"; the models are {', '.join(RANGES)}"
        raise InputError(f"unknown model {shown(model)}{hint}")
    if products is not None and model != "perishable":
        raise InputError(f"only perishable has products, {model} has none")
    sizes = {"retailers": retailers, "dcs": dcs}
    if model == "perishable":
        sizes["products"] = 2 if products is None else products
    require_whole(**{what: (count, 1) for what, count in sizes.items()}, seed=(seed, 0))
    limits.check_size(model, **sizes)
    rate = replenishment_rate
    if rate is not None and not (isinstance(rate, int | float) and 0 < rate <= limits.LARGEST):
        raise InputError(f"replenishment_rate must be a positive number, not {shown(rate)}")

    name = f"{model}-{'x'.join(map(str, sizes.values()))}-{seed}"
    draw = _Draw(name, RANGES[model], rate)
    ids = [_ids(what[0].upper(), count) for what, count in sizes.items()]
    if rate is not None:
        name += f"-mu{rate:g}"
    data = _perishable(name, draw, *ids) if model == "perishable" else _single(model, draw, *ids)
    return Instance.from_dict({"format": 1, "model": model, "name": name, **data}, name)


class _Draw:
    """Uses `Random.random` alone, whose stream Python promises not to change."""

    def __init__(
        self, seed: str, ranges: Mapping[str, tuple[int, int]], rate: float | None
    ) -> None:
        self.uniform = random.Random(seed).random
        self.ranges, self._rate = ranges, rate

    def __call__(self, field: str) -> Any:
        low, high = self.ranges[field]
        share = self.uniform()
        if field == "replenishment_rate" and self._rate is not None:
            return self._rate
        if field in _WHOLE:
            return low + int(share * (high - low + 1))
        return round(low + share * (high - low), 2)

    def fuzzy(self, field: str) -> list[float]:
        likely = self(field)
        return [round(factor * likely, 4) for factor in _TRAPEZOID]

    def each(self, field: str, products: list[str]) -> dict[str, Any]:
        return {product: self(field) for product in products}


def _ids(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _single(model: str, draw: _Draw, *ids: list[str]) -> dict[str, Any]:
    retailers, dcs = ids

    def present(*fields: str) -> list[str]:
        return [field for field in fields if field in draw.ranges]

    parameters = {f: draw(f) for f in present("replenishment_rate", "vehicle_capacity")}
    value = draw.fuzzy if model == "disruption" else draw
    if model == "disruption":
        # The paper gives neither weight; an optimality weight of 1.5 yields costs of its size.
        robust = {"method": "rpp", "optimality_weight": 1.5, "feasibility_weight": 200}
        parameters |= {"robust": robust, "reorder_count": "printed"}
    sites = [
        {"id": dc}
        | {field: value(field) for field in present("fixed_cost", *UNIT_COSTS, "storage_capacity")}
        | {field: draw(field) for field in present("failure_rate", "repair_rate")}
        for dc in dcs
    ]
    demands = [{"id": retailer, "demand": draw("demand")} for retailer in retailers]
    lanes = {dc: {retailer: value("transport_cost") for retailer in retailers} for dc in dcs}
    if model == "routing":
        for start in retailers:
            lanes[start] = {end: draw("transport_cost") for end in dcs + retailers if end != start}
    return {"parameters": parameters, "dcs": sites, "retailers": demands, "transport_cost": lanes}


def _perishable(name: str, draw: _Draw, *ids: list[str]) -> dict[str, Any]:
    retailers, dcs, products = ids
    held = [
        [product for product in products if k < 2 or draw.uniform() < _ELIGIBILITY]
        for k in range(len(dcs))
    ]
    complete = [k for k, listed in enumerate(held) if listed == products]
    rates, storage, demands = _servable_draw(name, draw, complete, *ids)
    rules = {"shelf_life": 8760, "min_service_level": 0.5, "max_dcs": 2}
    return {
        "parameters": {},
        "products": [{"id": p, "replenishment_rate": rates[p], **rules} for p in products],
        "dcs": [
            {"id": dc, "fixed_cost": draw("fixed_cost")}
            | {field: draw.each(field, products) for field in UNIT_COSTS}
            | {"storage_capacity": {p: storage[p][k] for p in products}, "products": held[k]}
            for k, dc in enumerate(dcs)
        ],
        "retailers": [
            {"id": retailer, "demand": {p: demands[p][i] for p in products}}
            for i, retailer in enumerate(retailers)
        ],
        "transport_cost": {
            dc: {retailer: draw.each("transport_cost", products) for retailer in retailers}
            for dc in dcs
        },
    }


def _servable_draw(
    name: str, draw: _Draw, complete: list[int], *ids: list[str]
) -> tuple[dict[str, float], dict[str, list[int]], dict[str, list[int]]]:
    """Rates, storage and demands with which two of the DCs that hold everything can serve it.

    Under s = 0 and Q = U the fill rate is Uμ/(λ + Uμ), so a load below Uμ meets the service
    level of one half. No other policy carries more.
    """
    retailers, dcs, products = ids
    pairs = list(combinations(complete, min(2, len(complete))))
    rates, storage, demands = {}, {}, {}
    redraws = 0
    for product in products:
        for attempt in range(_MOST_DRAWS):
            rates[product] = rate = draw("replenishment_rate")
            if len(retailers) * draw.ranges["demand"][0] >= 2 * _most_storage(draw) * rate:
                continue
            storage[product] = room = [draw("storage_capacity") for _ in dcs]
            demands[product] = loads = [draw("demand") for _ in retailers]
            able = _able_pairs(pairs, [rate * units for units in room], loads)
            if able:
                pairs, redraws = able, redraws + attempt
                break
        else:
            raise InputError(
                f"{name}: no feasible draw in {_MOST_DRAWS}: two DCs cannot give {len(retailers)} "
                "retailers the paper's service level; use fewer or a higher replenishment rate"
            )
    if redraws:
        note(
            f"{name}: redrew a product's rate, storage and demands {redraws} time(s), until two "
            "DCs that hold every product could meet the service level"
        )
    return rates, storage, demands


def _most_storage(draw: _Draw) -> int:
    return draw.ranges["storage_capacity"][1]


def _able_pairs(
    pairs: list[tuple[int, ...]], capacity: list[float], demands: list[int]
) -> list[tuple[int, ...]]:
    """The pairs whose capacity exceeds the demand by enough to fill one and spill to the other."""
    needed = sum(demands) + max(demands)
    return [pair for pair in pairs if sum(capacity[k] for k in pair) > needed]
