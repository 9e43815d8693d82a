"""A mission drawn for RViz and Foxglove."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from fstsp_planner.model.requests import DEPOT_ID, NoFlyZone
from fstsp_planner.msg import Mission, Trip, Waypoint
from fstsp_planner.ros.messages import flying_point

MAX_LABELS = 300  # More cannot be read, and each is a marker of its own.
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
_GREY = ColorRGBA(r=0.6, g=0.6, b=0.6, a=1.0)
_MAGENTA = ColorRGBA(r=1.0, g=0.2, b=1.0, a=1.0)


def marker_array(
    mission: Mission,
    trips_out: Sequence[Trip],
    zones: Sequence[NoFlyZone],
    height_m: Callable[[Trip], float],
) -> MarkerArray:
    """Routes are drawn at their heights, from red where slowest to blue where fastest."""
    trips = [*mission.trips, *trips_out]
    canvas = _Canvas(mission, trips, height_m)
    canvas.add("depot", Marker.CUBE_LIST, 3, points=[mission.depot.position])
    canvas.draw_route("route", mission.trips, 0.6)
    canvas.draw_route("in_flight", trips_out, 1.5)
    stops = [
        (stop.position, flying_point(stop, height_m(trip)))
        for trip in trips
        for stop in _stops(trip)
    ]
    canvas.add("stops", Marker.SPHERE_LIST, 2, points=[stop for stop, _ in stops])
    drops = [end for ends in stops if ends[0] != ends[1] for end in ends]
    canvas.add("descents", Marker.LINE_LIST, 0.2, color=_GREY, points=drops)
    canvas.add("no_fly", Marker.LINE_LIST, 0.6, color=_MAGENTA, points=_zone_edges(zones))
    for place, text in islice(_labels(mission.trips, trips_out), MAX_LABELS):
        canvas.label(place, text)
    return MarkerArray(markers=canvas.markers)


class _Canvas:
    """Sizes are in hundredths of the mission's reach, so that any mission is legible."""

    def __init__(
        self, mission: Mission, trips: Sequence[Trip], height_m: Callable[[Trip], float]
    ) -> None:
        self._header = mission.header
        self._height_m = height_m
        tops = (flying_point(each, height_m(trip)) for trip in trips for each in _stops(trip))
        self._top_m = max((top.z for top in tops), default=0.0)
        waypoints = [waypoint for trip in trips for waypoint in trip.waypoints[1:]]
        depot = mission.depot.position
        reaches_m = (math.hypot(w.position.x - depot.x, w.position.y - depot.y) for w in waypoints)
        self._unit_m = max(max(reaches_m, default=100.0), 1.0) / 100
        speeds_mps = [waypoint.speed_mps for waypoint in waypoints]
        self._slowest_mps = min(speeds_mps, default=0.0)
        self._spread_mps = max(speeds_mps, default=0.0) - self._slowest_mps
        self.markers = [Marker(header=self._header, action=Marker.DELETEALL)]

    def add(self, layer: str, kind: int, size: float, color: Any = _WHITE, **fields: Any) -> None:
        if fields.get("points") == []:  # RViz reports an empty list as an error.
            return
        # RViz also warns of a scale on an axis that the kind does not use.
        x, y, z = {Marker.LINE_LIST: (1, 0, 0), Marker.TEXT_VIEW_FACING: (0, 0, 1)}.get(
            kind, (1, 1, 1)
        )
        size_m = size * self._unit_m
        scale = Vector3(x=x * size_m, y=y * size_m, z=z * size_m)
        self.markers.append(
            Marker(
                header=self._header,
                ns=layer,
                id=len(self.markers),
                type=kind,
                scale=scale,
                color=color,
                **fields,
            )
        )

    def draw_route(self, layer: str, trips: Sequence[Trip], width: float) -> None:
        points, colors = [], []
        for trip in trips:
            z = self._height_m(trip)
            for start, end in pairwise(trip.waypoints):
                points += [flying_point(waypoint, z) for waypoint in (start, end)]
                colors += [self._color(end.speed_mps)] * 2
        self.add(layer, Marker.LINE_LIST, width, points=points, colors=colors)

    def label(self, place: Point, text: str) -> None:
        self.add("labels", Marker.TEXT_VIEW_FACING, 4, text=text)
        self.markers[-1].pose.position = _above(place, self._top_m + 6 * self._unit_m)

    def _color(self, speed_mps: float) -> ColorRGBA:
        share = (speed_mps - self._slowest_mps) / self._spread_mps if self._spread_mps else 1.0
        red, green, blue = colorsys.hsv_to_rgb(0.6 * share, 0.85, 1.0)
        return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _above(point: Point, height_m: float) -> Point:
    return Point(x=point.x, y=point.y, z=height_m)


def _stops(trip: Trip) -> list[Waypoint]:
    return [waypoint for waypoint in trip.waypoints if waypoint.kind == Waypoint.STOP]


def _labels(trips: Sequence[Trip], trips_out: Sequence[Trip]) -> Iterator[tuple[Point, str]]:
    """The order, the id and the load on arrival. Parcels for one address share a label."""
    named = [(f"{n}." if len(trips) > 1 else "", trip) for n, trip in enumerate(trips, 1)]
    lines: dict[tuple[float, float], list[str]] = {}
    for prefix, trip in [("out.", trip) for trip in trips_out] + named:
        legs = (leg for leg in trip.legs if leg.to_id != DEPOT_ID)
        for order, (stop, leg) in enumerate(zip(_stops(trip), legs, strict=True), 1):
            text = f"{prefix}{order} {stop.id[:24]} ({leg.payload_kg:.3g} kg aboard)"
            text += f" by {trip.drone[:24]}" * bool(trip.drone)
            lines.setdefault((stop.position.x, stop.position.y), []).append(text)
    return ((Point(x=x, y=y), "\n".join(texts)) for (x, y), texts in lines.items())


def _zone_edges(zones: Sequence[NoFlyZone]) -> list[Point]:
    rings: list[Any] = [ring for zone in zones for ring in (zone.boundary, *zone.holes)]
    edges = (edge for ring in rings for edge in pairwise((*ring, ring[0])))
    return [Point(x=corner.x_m, y=corner.y_m) for edge in edges for corner in edge]
