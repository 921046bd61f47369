"""Why an instance is infeasible, once that is proven and no simple reason applies.

Each statement rests on solving a changed instance: one product alone, or one limit dropped.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from locinv.instances.schema import Instance

Data = dict[str, Any]
IsFeasible = Callable[[Instance], bool | None]
"""None where that could not be settled in time."""

_LIMITS = (
    ("products", "min_service_level"),
    ("products", "shelf_life"),
    ("products", "max_dcs"),
    ("dcs", "max_demand"),
    ("parameters", "vehicles"),
)


def diagnose(instance: Instance, is_feasible: IsFeasible) -> str:
    def holds(data: Data) -> bool | None:
        return is_feasible(Instance.from_dict(data).with_inventory(instance.inventory))

    data, subject = instance.to_dict(), "no assignment meets all the limits together"
    for product in instance.products:
        alone = _one_product(data, product.id)
        if len(instance.products) == 1 or holds(alone) is False:
            data, subject = alone, f"product {product.id!r} cannot be served within its limits"
            break
    culprits = [
        field for part, field in _LIMITS if (less := _without(data, part, field)) and holds(less)
    ]
    return subject + (f"; it would be possible without {' or '.join(culprits)}" if culprits else "")


def _without(data: Data, part: str, field: str) -> Data | None:
    """The data without a field, or None if no record has it."""
    changed = data | {part: deepcopy(data.get(part, []))}
    records = changed[part] if isinstance(changed[part], list) else [changed[part]]
    removed = [record.pop(field, None) for record in records]
    return changed if any(value is not None for value in removed) else None


def _one_product(data: Data, product: str) -> Data:
    def only(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {product: value[product]} if product in value else {}

    def narrowed(record: Data) -> Data:
        kept = {field: only(value) for field, value in record.items()}
        if kept.get("products") is not None:
            kept["products"] = [name for name in kept["products"] if name == product]
        return kept

    return data | {
        "products": [record for record in data["products"] if record["id"] == product],
        "dcs": [narrowed(dc) for dc in data["dcs"]],
        "retailers": [narrowed(retailer) for retailer in data["retailers"]],
        "transport_cost": {
            dc: {retailer: only(cost) for retailer, cost in lanes.items()}
            for dc, lanes in data["transport_cost"].items()
        },
    }
