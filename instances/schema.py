"""An instance as its file states it."""

import hashlib
import json
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

Model = Literal["backorder", "lost-sales", "disruption", "perishable", "routing"]

Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Rate = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Trapezoid = tuple[Amount, Amount, Amount, Amount]
Quantity = Amount | Trapezoid | dict[str, Amount]
Lane = Amount | Trapezoid | dict[str, Amount | None] | None


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Robust(_Record):
    method: Literal["rpp", "pccp"]
    optimality_weight: Amount | None = None
    feasibility_weight: Amount | None = None
    confidence: Annotated[float, Field(ge=0.5, le=1)] | None = None


class Parameters(_Record):
    replenishment_rate: Rate | None = None
    transport_weight: Amount = 1
    inventory_weight: Amount = 1
    reorder_count: Literal["balanced", "printed"] = "balanced"
    robust: Robust | None = None
    max_dcs_counts: Literal["eligible", "serving"] = "eligible"
    vehicle_capacity: Rate | None = None
    route_cost: Amount = 0
    vehicles: Annotated[int, Field(ge=0)] | None = None


class _Place(_Record):
    id: str
    x: float | None = None
    y: float | None = None
    latitude: float | None = None
    longitude: float | None = None


class DC(_Place):
    fixed_cost: Amount | Trapezoid
    holding_cost: Quantity
    shortage_cost: Quantity
    order_cost: Quantity
    purchase_cost: Quantity
    storage_capacity: Quantity | None = None
    replenishment_rate: Rate | None = None
    max_demand: Amount | None = None
    status: Literal["open", "closed"] | None = None
    failure_rate: Amount | None = None
    repair_rate: Rate | None = None
    products: tuple[str, ...] | None = None


class Retailer(_Place):
    demand: Amount | dict[str, Amount]


class Product(_Record):
    id: str
    replenishment_rate: Rate
    shelf_life: Rate | None = None
    min_service_level: Annotated[float, Field(ge=0, le=1)] | None = None
    max_dcs: Annotated[int, Field(ge=0)] | None = None


class Instance(_Record):
    """A validated, read-only problem instance."""

    format: Literal[1] = 1
    model: Model
    name: str = "instance"
    parameters: Parameters = Parameters()
    products: tuple[Product, ...] = ()
    dcs: tuple[DC, ...]
    retailers: tuple[Retailer, ...]
    transport_cost: dict[str, dict[str, Lane]]

    _inventory: Any = PrivateAttr(default=None)

    @classmethod
    def from_dict(cls, data: Any, source: str = "instance") -> Self:
        """Validate the contents of an instance file; `source` names it in error messages."""
        return cls.model_validate(data)

    def to_dict(self) -> dict[str, Any]:
        """The contents of the instance's file, as a fresh copy that may be edited."""
        return self.model_dump(mode="json", exclude_unset=True)

    @property
    def inventory(self) -> Any:
        """The user's own inventory model, or None where the instance follows its paper."""
        return self._inventory

    def with_inventory(self, inventory: Any) -> Self:
        """The same data under another `InventoryModel`. Files do not store that model."""
        changed = self.model_copy()
        changed._inventory = inventory
        return changed

    def fingerprint(self) -> str:
        """A SHA-256 of the data, which the name and the spelling of numbers do not affect."""
        data = self.model_dump(mode="json", exclude={"name"}, exclude_defaults=True)
        return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
