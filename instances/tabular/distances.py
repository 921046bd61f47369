"""Transport costs as a rate times a distance."""

import math
from collections.abc import Callable
from typing import Any

from locinv.instances import limits
from locinv.instances.errors import InputError, shown
from locinv.instances.schema import DC, Instance, Retailer
from locinv.instances.tabular.hints import RATE
from locinv.instances.values import is_number

_EARTH_RADIUS_KM = 6371.0088


def from_coordinates(instance: Instance, rate: float) -> dict[str, dict[str, float]]:
    places: list[DC | Retailer] = [*instance.dcs, *instance.retailers]
    distance = _metric(places)
    lanes = {
        dc.id: {retailer.id: rate * distance(dc, retailer) for retailer in instance.retailers}
        for dc in instance.dcs
    }
    if instance.model == "routing":
        for start in instance.retailers:
            lanes[start.id] = {
                end.id: rate * distance(start, end) for end in places if end is not start
            }
    return lanes


def scaled(value: Any, rate: float) -> Any:
    """Lanes with each distance multiplied. What is no distance is left for the checks to name."""
    if isinstance(value, dict):
        return {name: scaled(item, rate) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [scaled(item, rate) for item in value]
    return rate * float(value) if is_number(value) and 0 <= value <= limits.LARGEST else value


def _metric(places: list[DC | Retailer]) -> Callable[[Any, Any], float]:
    no_plane = [place for place in places if place.x is None]
    no_globe = [place for place in places if place.latitude is None]
    if not no_plane and not no_globe:
        raise InputError(
            "both x, y and latitude, longitude are given; say which to measure by dropping the "
            "other pair, as in --column x= --column y="
        )
    if no_plane and no_globe:
        place = min(no_plane, no_globe, key=len)[0]
        raise InputError(
            f"{RATE} needs x and y, or latitude and longitude, for every DC and retailer alike, "
            f"but {'DC' if isinstance(place, DC) else 'retailer'} {shown(place.id)} lacks them"
        )
    return _great_circle if no_plane else _planar


def _planar(start: Any, end: Any) -> float:
    return math.hypot(start.x - end.x, start.y - end.y)


def _great_circle(start: Any, end: Any) -> float:
    """Kilometres, by the haversine formula."""
    first, second = math.radians(start.latitude), math.radians(end.latitude)
    across = math.sin(math.radians(end.longitude - start.longitude) / 2) ** 2
    haversine = math.sin((second - first) / 2) ** 2 + math.cos(first) * math.cos(second) * across
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1.0)))
