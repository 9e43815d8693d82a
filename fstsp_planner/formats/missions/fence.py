"""A plan's zones as a PX4 geofence, and a vehicle's geofence as PX4 enforces it.

PX4 has no holes, keeps the vehicle inside every inclusion shape at once, and misreads a polygon
that follows a circle or spans the antimeridian.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import shapely

from fstsp_planner.formats.missions.items import (
    Command,
    Item,
    all_match,
    fence_circle,
    fence_polygon,
)
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic, to_local
from fstsp_planner.model.requests import NoFlyZone
from fstsp_planner.world.airspace.outlines import Ring, area_of, polygons_of, ring_of, without_holes

Shape = Sequence[Item]  # A circle, or the vertices of one polygon.

BOARD_POINTS = 64  # What most boards hold.
CIRCLES = (Command.INCLUSION_CIRCLE, Command.EXCLUSION_CIRCLE)
INCLUSIONS = (Command.INCLUSION_VERTEX, Command.INCLUSION_CIRCLE)

_VERTICES = (Command.INCLUSION_VERTEX, Command.EXCLUSION_VERTEX)
# From the route's convex hull, in which every straight way home lies too.
_NEEDED_M, _WANTED_M, _EVERYWHERE_M = 100.0, 1000.0, 1e6
# The vehicle's home, and with it a local zone, wanders by this much between flights.
_SAME_PLACE_DEG = 2e-5


class _Piece(NamedTuple):
    distance_m: float
    shape: Shape


def fence_shapes(
    zones: Sequence[NoFlyZone],
    origin: GeoPoint,
    route: Sequence[LocalPoint],
    room: int = BOARD_POINTS,
) -> list[Shape]:
    """Every zone near the route, and those farther off for which there is `room`, in points.

    They go without their margin, which is the room that keeps the vehicle from breaching them.
    """
    for reach_m in (_EVERYWHERE_M, _WANTED_M, _NEEDED_M):  # Outlines are cut short only if need be.
        pieces = sorted(_pieces(zones, origin, route, reach_m), key=lambda piece: piece.distance_m)
        shapes = [piece.shape for piece in pieces if piece.distance_m <= _NEEDED_M]
        if sum(map(len, shapes)) <= room:
            break
    for piece in pieces[len(shapes) :]:
        if piece.distance_m <= _WANTED_M and sum(map(len, shapes)) + len(piece.shape) <= room:
            shapes.append(piece.shape)
    return _in_order(shapes)


def merged(
    held: Sequence[Item],
    earlier: Sequence[Item],
    zones: Sequence[NoFlyZone],
    origin: GeoPoint,
    route: Sequence[LocalPoint],
) -> tuple[list[Item], list[Item]]:
    """The vehicle's fence with these zones in place of our `earlier` ones; and our part of it."""
    replaced = list(_shapes(earlier))
    kept = [shape for shape in _shapes(held) if not _is_among(shape, replaced)]
    wanted = fence_shapes(zones, origin, route)
    if taken := sum(len(shape) for shape in kept if not _is_among(shape, wanted)):
        wanted = fence_shapes(zones, origin, route, BOARD_POINTS - taken)
    ours = [shape for shape in wanted if not _is_among(shape, kept)]
    return list(chain(*_in_order([*kept, *ours]))), list(chain(*ours))


def count_dropped(held: Sequence[Item], fence: Sequence[Item]) -> int:
    kept = list(_shapes(fence))
    return sum(not _is_among(shape, kept) for shape in _shapes(held))


def breaches(fence: Sequence[Item], path: Sequence[GeoPoint]) -> list[str]:
    """The shapes that a path or a single point breaks, such as "the exclusion zone at ..."."""

    def metres(points: Iterable[GeoPoint]) -> Ring:
        return ring_of(to_local(path[0], point) for point in points)

    line = shapely.LineString(metres(path)) if len(set(path)) > 1 else shapely.Point(0, 0)
    found = []
    for shape in _shapes(fence):
        first, corners = shape[0], metres(item.position for item in shape)
        if first.command in CIRCLES:
            area = shapely.Point(corners[0]).buffer(first.params[0], quad_segs=128)
        elif len(corners) >= 3:
            area = shapely.make_valid(shapely.Polygon(corners))
        else:
            continue
        keep_inside, place = first.command in INCLUSIONS, first.position
        if not area.covers(line) if keep_inside else area.intersects(line):
            kind = "inclusion" if keep_inside else "exclusion"
            found.append(f"the {kind} zone at {place.latitude:.5f}, {place.longitude:.5f}")
    return found


def _pieces(
    zones: Sequence[NoFlyZone], origin: GeoPoint, route: Sequence[LocalPoint], reach_m: float
) -> Iterator[_Piece]:
    start, hull = shapely.Point(ring_of(route)[0]), shapely.MultiPoint(ring_of(route)).convex_hull
    window = hull.buffer(reach_m).envelope
    for zone in zones:
        area = area_of(zone)
        distance_m = 0.0 if zone.keep_inside else area.distance(hull)
        if distance_m > _WANTED_M:
            continue
        if isinstance(zone.centre, LocalPoint) and not zone.holes:
            centre = to_geographic(origin, zone.centre)
            circle = fence_circle(centre, zone.radius_m, keep_inside=zone.keep_inside)
            yield _Piece(distance_m, circle)
            continue
        exclusions = polygons_of(area if window.covers(area) else area & window)
        if zone.keep_inside:
            allowed = min(exclusions, key=lambda part: part.distance(start))
            outline = shapely.Polygon(allowed.exterior)
            exclusions = [shapely.Polygon(hole) for hole in allowed.interiors]
            if _spans_antimeridian(corners := _corners(outline, origin)):
                exclusions += polygons_of(outline.buffer(_NEEDED_M).envelope - outline)
            else:
                yield _Piece(0.0, fence_polygon(corners, keep_inside=True))
        for solid in (solid for polygon in exclusions for solid in without_holes(polygon)):
            for side in _sides(_corners(solid, origin)):
                yield _Piece(solid.distance(hull), fence_polygon(side, keep_inside=False))


def _sides(corners: Sequence[GeoPoint]) -> Iterator[Sequence[GeoPoint]]:
    """A polygon's parts on each side of the antimeridian."""
    if not _spans_antimeridian(corners):
        yield corners
        return
    whole = shapely.make_valid(shapely.Polygon([(c.longitude % 360, c.latitude) for c in corners]))
    for west, turn in ((0, 0), (180, 360)):
        for part in polygons_of(whole & shapely.box(west, -90, west + 180, 90)):
            yield [GeoPoint(y, x - turn) for x, y in part.exterior.coords[:-1]]


def _spans_antimeridian(corners: Sequence[GeoPoint]) -> bool:
    longitudes = [corner.longitude for corner in corners]
    return max(longitudes) - min(longitudes) > 180


def _corners(polygon: Any, origin: GeoPoint) -> list[GeoPoint]:
    return [to_geographic(origin, LocalPoint(*xy)) for xy in polygon.exterior.coords[:-1]]


def _in_order(shapes: Iterable[Shape]) -> list[Shape]:
    return sorted(shapes, key=lambda shape: shape[0].command in CIRCLES)


def _is_among(shape: Shape, others: Iterable[Shape]) -> bool:
    return any(all_match(shape, other, _SAME_PLACE_DEG) for other in others)


def _shapes(fence: Sequence[Item]) -> Iterator[Shape]:
    start = 0
    while start < len(fence):
        first = fence[start]
        size = max(round(first.params[0]), 1) if first.command in _VERTICES else 1
        yield fence[start : start + size]
        start += size
