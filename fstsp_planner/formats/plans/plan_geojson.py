"""A plan as GeoJSON for a map: the depot, the stops, a line for each leg, and the zones."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from fstsp_planner.formats.plans.plan_csv import LEG_FIGURES
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position, to_geographic
from fstsp_planner.model.plan import Plan, Trip, Waypoint

FORMAT_VERSION = 1
NEEDS_ORIGIN = (
    "GeoJSON holds latitudes and longitudes, and this plan has none; "
    "give an origin (--origin LAT,LON)."
)


def render(plan: Plan) -> str:
    if plan.origin is None:
        raise InputError(NEEDS_ORIGIN)
    features = []
    for zone in plan.no_fly_zones:
        rings = [
            _ring(plan.origin, ring, anticlockwise=index == 0)
            for index, ring in enumerate((zone.boundary, *zone.holes))
        ]
        features.append(
            _feature("Polygon", rings, kind="zone", name=zone.name, keep_inside=zone.keep_inside)
        )
    if plan.trips:
        depot = plan.trips[0].waypoints[0]
        features.append(_feature("Point", _coordinates(depot), kind="depot", id=depot.id))
    for number, trip in enumerate(plan.trips, start=1):
        features += _trip_features(trip, number)
    collection = {
        "type": "FeatureCollection",
        "format_version": FORMAT_VERSION,
        "features": features,
    }
    return json.dumps(collection, allow_nan=False) + "\n"


def _trip_features(trip: Trip, number: int) -> Iterator[dict[str, Any]]:
    start = trip.waypoints[0]
    for order, leg in enumerate(trip.legs, start=1):
        line = [_coordinates(start), *(_coordinates(segment.end) for segment in leg.segments)]
        figures = {"from": leg.from_id, "to": leg.to_id}
        figures |= {figure: getattr(leg, figure) for figure in LEG_FIGURES}
        yield _feature("LineString", line, kind="leg", trip=number, order=order, **figures)
        start = leg.segments[-1].end
        if start.kind == "stop":
            stop = {"id": start.id, "trip": number, "order": order, "arrival_s": leg.arrival_s}
            yield _feature("Point", line[-1], kind="stop", **stop)


def _feature(shape: str, coordinates: object, **properties: object) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _coordinates(waypoint: Waypoint) -> list[float]:
    if waypoint.geographic is None:
        raise InputError("GeoJSON needs positions, and this plan has only a distance matrix.")
    return [waypoint.geographic.longitude, waypoint.geographic.latitude]


def _ring(origin: GeoPoint, ring: Sequence[Position], *, anticlockwise: bool) -> list[list[float]]:
    """Closed, and wound as RFC 7946 asks."""
    local = [corner for corner in (*ring, ring[0]) if isinstance(corner, LocalPoint)]
    area = sum(one.x_m * other.y_m - other.x_m * one.y_m for one, other in pairwise(local))
    if (area > 0) != anticlockwise:
        local.reverse()
    points = (to_geographic(origin, corner) for corner in local)
    return [[point.longitude, point.latitude] for point in points]
