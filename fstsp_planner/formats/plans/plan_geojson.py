"""A plan as GeoJSON for a map: the depot and pads, the stops, a line for each leg, and the zones.

RFC 7946 draws edges straight in degrees, so long ones get more points, and all are cut at 180°.
Over terrain, a third number is the height above sea level: of the flight, or of a stop's ground.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from fstsp_planner.formats.plans.plan_csv import LEG_FIGURES, TIME_FIGURES
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, bend_per_m, to_geographic, to_geographic_array
from fstsp_planner.model.plan import Plan, Trip, Waypoint, depot_and_pads
from fstsp_planner.model.requests import DEPOT_ID, NoFlyZone

FORMAT_VERSION = 1
_SAG_M = 0.25
NEEDS_ORIGIN = (
    "GeoJSON holds latitudes and longitudes, and this plan has none; "
    "give an origin (--origin LAT,LON)."
)


def render(plan: Plan) -> str:
    if plan.origin is None:
        raise InputError(NEEDS_ORIGIN)
    features = []
    for zone in plan.no_fly_zones:
        area = _area(plan.origin, zone)
        features.append(_feature(*area, kind="zone", name=zone.name, keep_inside=zone.keep_inside))
    if plan.trips:
        depot, pads = depot_and_pads(plan)
        places = [(depot, {"kind": "depot", "id": DEPOT_ID})]
        places += [(pad, {"kind": "pad", "drone": name}) for name, pad in pads.items()]
        for point, properties in places:
            place = to_geographic(plan.origin, point)
            features.append(_feature("Point", [place.longitude, place.latitude], **properties))
    for number, trip in enumerate(plan.trips, start=1):
        features += _trip_features(plan, plan.origin, trip, number)
    collection = {
        "type": "FeatureCollection",
        "format_version": FORMAT_VERSION,
        "features": features,
    }
    return json.dumps(collection, allow_nan=False) + "\n"


def _trip_features(
    plan: Plan, origin: GeoPoint, trip: Trip, number: int
) -> Iterator[dict[str, Any]]:
    start = trip.waypoints[0]
    for order, leg in enumerate(trip.legs, start=1):
        waypoints = [start, *(segment.end for segment in leg.segments)]
        ends = _coordinates(start), _coordinates(waypoints[-1])
        line = _dense(origin, [waypoint.position for waypoint in waypoints])
        line[0], line[-1] = ends
        place = ends[1]
        if plan.terrain:
            sea_m = plan.terrain.depot_elevation_m
            line, place = (
                _raised(origin, waypoints[1:], sea_m),
                [*place, sea_m + waypoints[-1].ground_m],
            )
        figures = {"from": leg.from_id, "to": leg.to_id, "drone": trip.drone}
        figures |= {figure: getattr(leg, figure) for figure in LEG_FIGURES}
        yield _feature(*_cut_line(line), kind="leg", trip=number, order=order, **figures)
        start = leg.segments[-1].end
        if start.kind == "stop":
            stop = {"id": start.id, "trip": number, "order": order, "arrival_s": leg.arrival_s}
            stop |= {"drone": trip.drone, "release_start_s": leg.release_start_s}
            stop |= {figure: getattr(leg, figure) for figure in TIME_FIGURES}
            stop |= {"release_height_m": leg.release_height_m} if plan.terrain else {}
            yield _feature("Point", place, kind="stop", **stop)


def _feature(shape: str, coordinates: object, **properties: object) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _coordinates(waypoint: Waypoint) -> list[float]:
    if waypoint.geographic is None:
        raise InputError("GeoJSON needs positions, and this plan has only a distance matrix.")
    return [waypoint.geographic.longitude, waypoint.geographic.latitude]


def _dense(origin: GeoPoint, points: Sequence[Any]) -> list[list[float]]:
    """Local points in degrees, with enough between them to follow the straight line."""
    longest_m = math.sqrt(_SAG_M / bend_per_m(abs(origin.latitude) + 1))
    xy_m = [(point.x_m, point.y_m) for point in points]
    dense = [xy_m[0]]
    for start, end in pairwise(xy_m):
        if (steps := math.ceil(math.dist(start, end) / longest_m)) > 1:
            dense += np.linspace(start, end, steps, endpoint=False)[1:].tolist()
        dense.append(end)
    return to_geographic_array(origin, np.array(dense)).tolist()


def _raised(origin: GeoPoint, waypoints: Sequence[Any], sea_m: float) -> list[list[float]]:
    """The line through these waypoints, at their heights."""
    line = [[*_coordinates(waypoints[0]), sea_m + waypoints[0].height_m]]
    for start, end in pairwise(waypoints):
        places = _dense(origin, [start.position, end.position])
        heights_m = np.linspace(start.height_m, end.height_m, len(places)) + sea_m
        line += np.column_stack((places, heights_m))[1:].tolist()
    return line


def _cut_line(line: list[list[float]]) -> tuple[str, object]:
    pieces = [line[:1]]
    for (east, *rest), after in pairwise(line):
        if abs(after[0] - east) > 180:
            edge = math.copysign(180, east)
            share = (edge - east) / (after[0] + 2 * edge - east or 1)
            crossing = [at + share * (to - at) for at, to in zip(rest, after[1:], strict=True)]
            pieces[-1].append([edge, *crossing])
            pieces.append([[-edge, *crossing]])
        pieces[-1].append(after)
    return ("LineString", line) if len(pieces) == 1 else ("MultiLineString", pieces)


def _area(origin: GeoPoint, zone: NoFlyZone) -> tuple[str, object]:
    """Wound as RFC 7946 asks."""
    import shapely
    from shapely.affinity import translate

    rings = [np.array(_dense(origin, [*ring, ring[0]])) for ring in (zone.boundary, *zone.holes)]
    for ring in rings:
        ring[:, 0] -= 360 * np.round((ring[:, 0] - origin.longitude) / 360)
    parts = [shapely.Polygon(rings[0], rings[1:])]
    if abs(rings[0][:, 0]).max() > 180:
        whole, earth = shapely.make_valid(parts[0]), shapely.box(-180, -90, 180, 90)
        cuts = [translate(whole, turn) & earth for turn in (0, -360, 360)]
        parts = [part for part in shapely.get_parts(cuts) if part.area]
    polygons = [
        shapely.geometry.polygon.orient(part).__geo_interface__["coordinates"] for part in parts
    ]
    return ("Polygon", polygons[0]) if len(polygons) == 1 else ("MultiPolygon", polygons)
