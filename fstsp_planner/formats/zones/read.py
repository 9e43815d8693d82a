"""No-fly zones from GeoJSON, or from the fence of a QGroundControl plan."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fstsp_planner.formats.parsing import geojson
from fstsp_planner.formats.parsing.dataclass_trees import as_flag, as_list, as_mapping, as_number
from fstsp_planner.formats.parsing.documents import parse_json
from fstsp_planner.formats.parsing.plausibility import looks_swapped, rough_distance_m
from fstsp_planner.formats.parsing.text import FilePath, decode, naming, read_bytes, shown
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position, to_geographic
from fstsp_planner.model.limits import MAX_ID_CHARACTERS, MAX_NO_FLY_VERTICES, MAX_STOP_DISTANCE_M
from fstsp_planner.model.requests import NoFlyZone

CIRCLE_CORNERS = 24
_WIDEST_ZONE_DEG = 3.0
_OUT_OF_REACH_M = 2 * MAX_STOP_DISTANCE_M  # A stop's reach from the depot, and the depot's offset.
_SAY_UNITS = 'add "units": "m" or "units": "degrees" at the top level of the file.'
_TOO_MANY = f"The zones have more vertices than the limit of {MAX_NO_FLY_VERTICES:,}."
_log = logging.getLogger("fstsp_planner")

Ring = list[tuple[float, float]]


@dataclass(frozen=True)
class _Shape:
    """Coordinates are east, north, in a unit not yet known. A circle's ring is its centre."""

    place: str
    name: str
    keep_inside: bool
    rings: list[Ring]
    radius_m: float = 0.0


def read_zones(
    path: FilePath, has_origin: bool, *, near: GeoPoint | None = None
) -> tuple[NoFlyZone, ...]:
    """`has_origin` says whether degrees can be placed; `near` shows whether they are swapped."""
    with naming(path):
        tree = as_mapping(parse_json(decode(read_bytes(path))), "A file of zones")
        if geojson.is_geojson(tree):
            shapes = _limited(_geojson_shapes(tree, path))
            units = geojson.declared_units(tree) or _likely_units(shapes, has_origin)
        elif "geoFence" in tree or tree.get("fileType") == "Plan":
            shapes, units = _limited(_fence_shapes(tree)), "degrees"
        else:
            raise InputError("This is neither GeoJSON nor a QGroundControl plan.")
        if shapes and units == "degrees" and not has_origin:
            raise InputError(
                "The zones are in degrees, but the requests are in metres with no origin; give an "
                'origin (--origin LAT,LON). Zones that are in metres can say "units": "m".'
            )
        zones = tuple(_zone(shape, units, near) for shape in shapes)
        if zones and near and units == "degrees" and _all_far_from(near, zones):
            if geojson.is_geojson(tree) and not geojson.declared_units(tree):
                raise InputError(f"Read as degrees, no zone is near the origin; {_SAY_UNITS}")
            _log.warning("%s: No zone is near the origin.", path)
    if not zones:
        _log.warning("%s: The file holds no zones.", path)
    return zones


def _all_far_from(origin: GeoPoint, zones: tuple[NoFlyZone, ...]) -> bool:
    corners = (corner for zone in zones for corner in zone.boundary)
    return all(rough_distance_m(corner, origin) > _OUT_OF_REACH_M for corner in corners)


def _limited(shapes: Iterator[_Shape]) -> list[_Shape]:
    kept, vertices = [], 0
    for shape in shapes:
        vertices += CIRCLE_CORNERS if shape.radius_m else sum(map(len, shape.rings))
        if vertices > MAX_NO_FLY_VERTICES:
            raise InputError(_TOO_MANY)
        kept.append(shape)
    return kept


def _ring(tree: object, place: str, *, north_first: bool = False) -> Ring:
    corners = as_list(tree, f"{place}: a ring of coordinates")
    if len(corners) > MAX_NO_FLY_VERTICES + 1:
        raise InputError(_TOO_MANY)
    ring = []
    for corner in corners:
        if not isinstance(corner, list) or len(corner) < 2:
            raise InputError(f"{place}: a corner must be a pair of numbers, not {shown(corner)}.")
        first, second = (as_number(value, f"{place}: a coordinate") for value in corner[:2])
        ring.append((second, first) if north_first else (first, second))
    if not ring:
        raise InputError(f"{place}: a ring has no corners.")
    return ring[:-1] if len(ring) > 1 and ring[0] == ring[-1] else ring


def _radius(value: object, place: str) -> float:
    return as_number(value, f"{place}: the radius", above=0, at_most=10 * MAX_STOP_DISTANCE_M)


def _geojson_shapes(tree: dict[str, Any], path: FilePath) -> Iterator[_Shape]:
    points = 0
    for place, id_, properties, geometry in geojson.features(tree):
        labels = (properties.get("name"), properties.get("Name"), properties.get("id"), id_)
        name = next((str(label) for label in labels if isinstance(label, str | int)), "")
        keep_inside = as_flag(properties.get("keep_inside") or False, f"{place}: keep_inside")
        radius = properties.get("radius_m", properties.get("radius"))
        for kind, coordinates in _simple_parts(geometry, place):
            if kind == "Polygon":
                rings = [_ring(ring, place) for ring in as_list(coordinates, place) or [[]]]
                yield _Shape(place, name, keep_inside, rings)
            elif radius is not None:
                centre = _ring([coordinates], place)
                yield _Shape(place, name, keep_inside, [centre], _radius(radius, place))
            else:
                points += 1
    if points:
        _log.warning("%s: A point is no zone without a radius_m; left out: %d.", path, points)


def _simple_parts(geometry: dict[str, Any], place: str) -> Iterator[tuple[str, Any]]:
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        for member in as_list(geometry.get("geometries"), f"{place}: geometries"):
            yield from _simple_parts(as_mapping(member, f"{place}: a geometry"), place)
    elif kind in ("MultiPolygon", "MultiPoint"):
        for part in as_list(geometry.get("coordinates"), f"{place}: coordinates"):
            yield kind.removeprefix("Multi"), part
    elif kind in ("Polygon", "Point"):
        yield kind, geometry.get("coordinates")
    else:
        raise InputError(f"{place}: its geometry is {shown(kind)}; draw the zone as a Polygon.")


def _fence_shapes(plan: dict[str, Any]) -> Iterator[_Shape]:
    fence = as_mapping(plan.get("geoFence") or {}, "geoFence")
    if fence.get("version", 2) not in (1, 2):
        raise InputError(f"geoFence.version is {shown(fence['version'])}; 1 and 2 are read.")
    if fence.get("polygon"):  # Version 1 has one inclusion polygon.
        yield _Shape(
            "geoFence", "fence", True, [_ring(fence["polygon"], "geoFence", north_first=True)]
        )
    for kind in ("polygon", "circle"):
        for number, member in enumerate(as_list(fence.get(f"{kind}s", []), f"geoFence.{kind}s"), 1):
            name, place = f"{kind} {number}", f"Fence {kind} {number}"
            entry = as_mapping(member, place)
            keep_inside = as_flag(entry.get("inclusion"), f"{place}: inclusion")
            corners, radius_m = entry.get("polygon"), 0.0
            if kind == "circle":
                circle = as_mapping(entry.get("circle"), f"{place}: circle")
                corners, radius_m = [circle.get("center")], _radius(circle.get("radius"), place)
            ring = _ring(corners, place, north_first=True)
            yield _Shape(place, name, keep_inside, [ring], radius_m)


def _likely_units(shapes: list[_Shape], has_origin: bool) -> str:
    """GeoJSON is in degrees by its standard, but zones for local requests are drawn in metres."""
    outlines = [list(zip(*shape.rings[0], strict=True)) for shape in shapes]
    axes = [axis for outline in outlines for axis in outline]
    furthest = max((abs(value) for axis in axes for value in axis), default=0.0)
    widest = max((max(axis) - min(axis) for axis in axes), default=0.0)
    if furthest <= 180 and widest <= _WIDEST_ZONE_DEG:
        return "degrees"
    if has_origin and furthest > _OUT_OF_REACH_M:
        raise InputError("The coordinates look like a map projection; export as WGS 84.")
    if has_origin and furthest <= 180:
        raise InputError(f"The coordinates could be metres or degrees; {_SAY_UNITS}")
    return "m"


def _zone(shape: _Shape, units: str, near: GeoPoint | None) -> NoFlyZone:
    with naming(shape.place):
        rings = [[_position(*corner, units, near) for corner in ring] for ring in shape.rings]
        if shape.radius_m:
            rings = [_circle(rings[0][0], shape.radius_m, shape.keep_inside)]
        return NoFlyZone(rings[0], rings[1:], shape.keep_inside, shape.name[:MAX_ID_CHARACTERS])


def _position(east: float, north: float, units: str, near: GeoPoint | None) -> Position:
    if units == "m":
        return LocalPoint(east, north)
    swapped = abs(east) <= 90 < abs(north) <= 180
    if swapped or (near and looks_swapped(GeoPoint(north, east), near)):
        raise InputError(
            f"Latitude {north:g} and longitude {east:g} look swapped. GeoJSON puts the longitude "
            "first, and QGroundControl the latitude."
        )
    return GeoPoint(north, east)


def _circle(centre: Position, radius_m: float, keep_inside: bool) -> list[Position]:
    """A polygon that errs on the safe side: around a zone, and within an inclusion fence."""
    step = 2 * math.pi / CIRCLE_CORNERS
    reach_m = radius_m if keep_inside else radius_m / math.cos(step / 2)
    offsets = [
        LocalPoint(reach_m * math.cos(corner * step), reach_m * math.sin(corner * step))
        for corner in range(CIRCLE_CORNERS)
    ]
    if isinstance(centre, GeoPoint):
        return [to_geographic(centre, offset) for offset in offsets]
    return [LocalPoint(centre.x_m + offset.x_m, centre.y_m + offset.y_m) for offset in offsets]
