"""No-fly zones as a PX4 geofence, and a vehicle's geofence as areas."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from fstsp_planner.flight.items import Command, Item, all_match, fence_polygon
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic, to_local
from fstsp_planner.model.requests import NoFlyZone

Shape = Sequence[Item]  # A circle, or the vertices of one polygon.
Ring = list[tuple[float, float]]

_VERTICES = (Command.INCLUSION_VERTEX, Command.EXCLUSION_VERTEX)
_INCLUSIONS = (Command.INCLUSION_VERTEX, Command.INCLUSION_CIRCLE)
_CIRCLES = (Command.INCLUSION_CIRCLE, Command.EXCLUSION_CIRCLE)
# The vehicle's home, and with it a local zone, wanders by this much between flights.
_SAME_PLACE_DEG = 2e-5


def solid_rings(zones: Sequence[NoFlyZone]) -> Iterator[tuple[Ring, bool]]:
    """A plan's zones as polygons without holes, which PX4 lacks, each with its `keep_inside`."""
    for zone in zones:
        boundary, *holes = (_ring(ring) for ring in (zone.boundary, *zone.holes))
        if zone.keep_inside or not holes:
            yield boundary, zone.keep_inside
            yield from ((hole, False) for hole in holes)
        else:
            import shapely

            yield from ((part, False) for part in _cut_open(shapely.Polygon(boundary, holes)))


def fence_shapes(zones: Sequence[NoFlyZone], origin: GeoPoint) -> list[Shape]:
    """The zones themselves: the margin is the room that keeps the vehicle from breaching them."""
    return [
        fence_polygon([to_geographic(origin, LocalPoint(*xy)) for xy in ring], keep_inside=inside)
        for ring, inside in solid_rings(zones)
    ]


def missing_from(fence: Sequence[Item], shapes: Sequence[Shape]) -> list[Item]:
    """The items of the shapes that a vehicle's fence does not hold yet."""
    held = list(_shapes(fence))
    return [
        item
        for shape in shapes
        if not any(all_match(shape, other, _SAME_PLACE_DEG) for other in held)
        for item in shape
    ]


def breach(fence: Sequence[Item], path: Sequence[GeoPoint]) -> str | None:
    """How a path breaks a fence. PX4 checks only the waypoints, and finds the rest in flight."""
    if not fence:
        return None
    import shapely

    def metres(points: Sequence[GeoPoint]) -> Ring:
        return _ring([to_local(path[0], point) for point in points])

    line = shapely.LineString(metres(path))
    allowed = []
    for shape in _shapes(fence):
        first, corners = shape[0], metres([item.position for item in shape])
        if first.command in _CIRCLES:
            area = shapely.Point(corners[0]).buffer(first.params[0])
        elif len(corners) >= 3:
            area = shapely.make_valid(shapely.Polygon(corners))
        else:
            continue
        if first.command in _INCLUSIONS:
            allowed.append(area)
        elif area.intersects(line):
            place = first.position
            return f"crosses the exclusion zone at {place.latitude:.5f}, {place.longitude:.5f}"
    if allowed and not shapely.union_all(allowed).covers(line):
        return "leaves the inclusion zone"
    return None


def _shapes(fence: Sequence[Item]) -> Iterator[Shape]:
    start = 0
    while start < len(fence):
        first = fence[start]
        size = max(round(first.params[0]), 1) if first.command in _VERTICES else 1
        yield fence[start : start + size]
        start += size


def _ring(corners: Sequence[Any]) -> Ring:
    return [(corner.x_m, corner.y_m) for corner in corners]


def _cut_open(polygon: Any) -> Iterator[Ring]:
    """Cut north to south through each hole."""
    import shapely

    if not polygon.interiors:
        yield list(polygon.exterior.coords)[:-1]
        return
    cut = shapely.Polygon(polygon.interiors[0]).representative_point().x
    west, south, east, north = polygon.bounds
    for half in (shapely.box(west, south, cut, north), shapely.box(cut, south, east, north)):
        for part in shapely.get_parts(polygon.intersection(half)):
            if part.area > 0:
                yield from _cut_open(part)
