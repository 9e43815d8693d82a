"""Signs that coordinates do not mean what their names say."""

from __future__ import annotations

import math
from collections.abc import Collection

from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position, distance_m
from fstsp_planner.model.limits import MAX_STOP_DISTANCE_M

_OPEN_SEA_DEG = 5.0  # Around 0, 0 there is only ocean, so small numbers are metres.
_SETTLED_LATITUDES = (-56, 72)


def looks_swapped(point: Position, anchor: Position) -> bool:
    """Whether the point is out of the anchor's reach, but would be within it if swapped."""
    if not isinstance(point, GeoPoint) or abs(point.longitude) > 90:
        return False
    swapped = GeoPoint(point.longitude, point.latitude)
    return distance_m(swapped, anchor) < MAX_STOP_DISTANCE_M < distance_m(point, anchor)


def is_polar(point: Position) -> bool:
    """Swapping latitude and longitude moves India and the eastern Americas to the poles."""
    south, north = _SETTLED_LATITUDES
    return isinstance(point, GeoPoint) and not south <= point.latitude <= north


def look_like_degrees(
    points: Collection[LocalPoint], decimals: int = 3, spread: float = 1.0
) -> bool:
    """Whether the numbers could be a town's latitude and longitude, in either order.

    The points must differ by less than `spread`, and some number must have as many `decimals`.
    """
    if not points:
        return False
    axes = [point.x_m for point in points], [point.y_m for point in points]
    smaller, larger = sorted(max(map(abs, axis)) for axis in axes)
    return (
        smaller <= 90
        and _OPEN_SEA_DEG < larger <= 180
        and all(max(axis) - min(axis) < spread for axis in axes)
        and any(round(value, decimals - 1) != value for axis in axes for value in axis)
    )


def fit_one_mission_as_degrees(points: Collection[LocalPoint]) -> bool:
    """Whether they could be degrees, in either order, that are all in reach of one depot."""
    if not look_like_degrees(points, 1, math.inf):
        return False
    axes = [point.x_m for point in points], [point.y_m for point in points]
    return any(
        distance_m(GeoPoint(min(north), min(east)), GeoPoint(max(north), max(east)))
        < 2 * math.sqrt(2) * MAX_STOP_DISTANCE_M
        for north, east in (axes, axes[::-1])
        if max(map(abs, north)) <= _SETTLED_LATITUDES[1]
    )
