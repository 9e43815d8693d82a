"""Zones as areas of the local frame: cut to the reach, projected, and simplified outwards."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import (
    GeoPoint,
    LocalPoint,
    bend_per_m,
    to_geographic,
    to_geographic_array,
    to_local,
    to_local_array,
)
from fstsp_planner.world.airspace.envelope import FIRST_REACH_M
from fstsp_planner.world.airspace.zone import Volume

MITRE_LIMIT = 1.5  # A right angle is rounded with one waypoint, a sharper one with two.
_CIRCLE_CORNERS = 24  # The fewest corners of the polygon for a circle.
_CIRCLE_EXCESS_M = 10.0  # The most by which that polygon exceeds the circle.
_SHORTEST_DEGREE_M, _LONGEST_DEGREE_M = 110_500.0, 111_700.0
_SAG_M = 0.25  # The most by which a projected edge may differ from the true one.
_HARMLESS_SAG_M = 0.005  # An error that is smaller than the least clearance.
_SPARE_M = 500.0  # Zones are kept this far beyond the reach.
_EXACT_VERTICES = 1_000  # Up to so many, zones get only the finest tolerance.
_ENOUGH_VERTICES = 5_000  # With more, they are simplified until so many are left.
_TOLERANCES_M = (2.0, 5.0, 10.0, 20.0)  # For simplifying, in the order in which they are tried.


class Frame(NamedTuple):
    """Zones matter within `reach_m` of the depot."""

    origin: GeoPoint | None
    depot: LocalPoint
    reach_m: float


class Placed(NamedTuple):
    """A volume's area in the local frame. `centre` is a circle's."""

    volume: Volume
    area: Any
    centre: LocalPoint | None


class Placer:
    """Places zones in the local frame. It first cuts off what is far out of reach."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        x_m, y_m = frame.depot.x_m, frame.depot.y_m
        self._half_m = half_m = max(frame.reach_m, FIRST_REACH_M) + _SPARE_M
        self._square = shapely.box(x_m - half_m, y_m - half_m, x_m + half_m, y_m + half_m)
        self._depot = shapely.Point(x_m, y_m)
        self._on_earth = frame.origin and to_geographic(frame.origin, frame.depot)

    def place(self, volume: Volume, *, in_degrees: bool, keep_inside: bool) -> Placed | None:
        """None if the volume is out of reach. A fence is never out of reach."""
        area, centre = volume.shape, None
        if in_degrees:
            area = self._nearby(area, volume.buffer_m)
        if area is None and not keep_inside:
            return None
        if area is None:
            area = shapely.Polygon()
        elif isinstance(area, shapely.Point):
            area, centre = self._circle(area, volume.buffer_m, in_degrees, keep_inside)
        else:
            area, sag_m = self._projected(area) if in_degrees else (area, 0.0)
            if volume.buffer_m:  # The chords of its arcs fall short by up to 2%.
                area = area.buffer(volume.buffer_m * (1 if keep_inside else 1.025), quad_segs=6)
            if sag_m > _HARMLESS_SAG_M:
                area = area.buffer(-sag_m if keep_inside else sag_m, join_style="mitre")
        if not keep_inside and not shapely.dwithin(area, self._depot, self._frame.reach_m):
            return None
        if centre is None and not self._square.covers(area):
            area = _polygons(area.intersection(self._square))
        return Placed(volume, area, centre)

    def _nearby(self, shape: Any, buffer_m: float) -> Any:
        """The part of a shape that is near the depot, moved to the depot's side of 180°."""
        depot = self._on_earth
        if not depot:
            raise InputError(
                "A no-fly zone has a latitude and longitude, but the depot has none; "
                "give the depot's latitude and longitude, or an origin."
            )
        half_north = (1.5 * self._half_m + 1.1 * buffer_m) / _SHORTEST_DEGREE_M
        polemost = math.radians(min(abs(depot.latitude) + half_north, 90))
        half_east = min(half_north / math.cos(polemost), 180)
        low, high = depot.latitude - half_north, depot.latitude + half_north
        west, south, east, north = shape.bounds
        if south > high or north < low:
            return None
        if polemost == math.pi / 2 and not isinstance(shape, shapely.Point):
            raise InputError("No-fly zones in degrees cannot be placed this near to a pole.")
        parts = []
        for turn in (0, -360, 360):
            left, right = depot.longitude + turn - half_east, depot.longitude + turn + half_east
            if west <= right and east >= left:
                is_within = left <= west and east <= right and low <= south and north <= high
                part = shape if is_within else shape & shapely.box(left, low, right, high)
                parts.append(translate(part, -turn) if turn else part)
        near = parts[0] if len(parts) == 1 else shapely.union_all(parts)
        near = near if buffer_m else _polygons(near)
        return None if near.is_empty else near

    def _projected(self, shape: Any) -> tuple[Any, float]:
        """The shape in metres, and the largest error of an edge that was straight in degrees."""
        origin = self._frame.origin
        assert origin is not None
        bend = bend_per_m(max(map(abs, shape.bounds[1::2])))
        longest_m = math.sqrt(_SAG_M / bend)
        dense = shapely.segmentize(shape, longest_m / _LONGEST_DEGREE_M)
        area = shapely.transform(dense, lambda degrees: to_local_array(origin, degrees))
        steps_m = np.hypot(*np.diff(shapely.get_coordinates(area), axis=0).T)
        sag_m = bend * steps_m[steps_m <= longest_m].max(initial=0) ** 2  # Others join two rings.
        if not area.is_valid:  # Edges that touched may now cross.
            area = shapely.union_all(shapely.make_valid(shapely.get_parts(area)))
            area = area.buffer(_HARMLESS_SAG_M / 10, join_style="bevel")
        return area, float(sag_m)

    def _circle(
        self, point: Any, radius_m: float, in_degrees: bool, keep_inside: bool
    ) -> tuple[Any, LocalPoint]:
        """A polygon that errs on the safe side: around a zone, and within a fence."""
        corners = math.pi / math.acos(radius_m / (radius_m + _CIRCLE_EXCESS_M))
        turns = np.linspace(0, 2 * math.pi, max(math.ceil(corners), _CIRCLE_CORNERS), False)
        corner_m = radius_m if keep_inside else radius_m / math.cos(turns[1] / 2)
        offsets_m = corner_m * np.column_stack((np.cos(turns), np.sin(turns)))
        origin = self._frame.origin
        if not (in_degrees and origin):
            offsets_m += (point.x, point.y)
            return shapely.Polygon(offsets_m), LocalPoint(point.x, point.y)
        centre = GeoPoint(point.y, math.remainder(point.x, 360))
        ring = to_local_array(origin, to_geographic_array(centre, offsets_m))
        return shapely.Polygon(ring), to_local(origin, centre)


def _polygons(shape: Any) -> Any:
    """The shape without the lines and points that an intersection can leave."""
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    return shapely.union_all([part for part in shapely.get_parts(shape) if part.area])


def simplified(areas: Sequence[Any], keep_inside: Sequence[bool]) -> tuple[list[Any], float]:
    """The areas with fewer vertices, and the most by which an edge moved to its safe side."""
    exact, inwards = np.array(areas, object), np.array(keep_inside, bool)
    best, used_m = exact.copy(), 0.0
    for tolerance_m in _TOLERANCES_M:
        vertices = shapely.get_num_coordinates(best)
        enough = _EXACT_VERTICES if tolerance_m == _TOLERANCES_M[0] else _ENOUGH_VERTICES
        if vertices.sum() - len(best) <= enough:
            break
        # Simplifying moves edges both ways, so the result is then shifted to the safe side.
        rough = shapely.buffer(
            shapely.simplify(exact, 0.45 * tolerance_m),
            np.where(inwards, -0.5, 0.5) * tolerance_m,
            join_style="mitre",
            mitre_limit=MITRE_LIMIT,
        )
        outer, inner = np.where(inwards, exact, rough), np.where(inwards, rough, exact)
        for index in np.flatnonzero(~shapely.covers(outer, inner)):
            one, other = outer[index], inner[index]
            rough[index] = _polygons(one & other) if inwards[index] else one | other
        helps = (shapely.get_num_coordinates(rough) < 0.9 * vertices) & ~shapely.is_empty(rough)
        if helps.any():
            best[helps], used_m = rough[helps], tolerance_m
    return list(best), used_m
