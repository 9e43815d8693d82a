"""A plan's zones as shapely polygons in the local frame, and as outlines with no holes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import shapely

from fstsp_planner.model.requests import NoFlyZone

Ring = list[tuple[float, float]]


def area_of(zone: NoFlyZone) -> Any:
    """A zone in the local frame, as a shapely polygon."""
    return shapely.Polygon(ring_of(zone.boundary), [ring_of(hole) for hole in zone.holes])


def solid_rings(zones: Sequence[NoFlyZone]) -> Iterator[tuple[Ring, bool]]:
    """Zones as polygons without holes, each with its `keep_inside`."""
    for zone in zones:
        if zone.keep_inside:
            yield ring_of(zone.boundary), True
            yield from ((ring_of(hole), False) for hole in zone.holes)
        else:
            yield from ((part.exterior.coords[:-1], False) for part in without_holes(area_of(zone)))


def without_holes(polygon: Any) -> Iterator[Any]:
    """Split a polygon into parts with no holes, by a north-south cut through each hole."""
    if not polygon.interiors:
        yield polygon
        return
    cut = shapely.Polygon(polygon.interiors[0]).representative_point().x
    west, south, east, north = polygon.bounds
    for half in (shapely.box(west, south, cut, north), shapely.box(cut, south, east, north)):
        for part in polygons_of(polygon & half):
            yield from without_holes(part)


def polygons_of(geometry: Any) -> list[Any]:
    return [part for part in shapely.get_parts(geometry) if part.area > 0]


def ring_of(corners: Iterable[Any]) -> Ring:
    return [(corner.x_m, corner.y_m) for corner in corners]
