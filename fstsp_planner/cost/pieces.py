"""A trip of a finished plan as the straight pieces that `separation.py` compares."""

from __future__ import annotations

import math
from collections.abc import Iterator

from fstsp_planner.model.flight import Flight
from fstsp_planner.model.plan import Trip, Waypoint, end_height_m
from fstsp_planner.model.situation import CommittedTrip
from fstsp_planner.world.geometry import SAME_ADDRESS_M

Vector = tuple[float, float, float]


def stretched(start: Vector, step: Vector, radius_m: float) -> tuple[Vector, Vector, float]:
    """Extend a sloping piece back by the radius of the corner before it, where it may begin."""
    length_m = math.sqrt(step[0] * step[0] + step[1] * step[1])
    if abs(step[2]) < SAME_ADDRESS_M or length_m < SAME_ADDRESS_M:
        return start, step, 0.0
    east, north = step[0] * radius_m / length_m, step[1] * radius_m / length_m
    earlier = start[0] - east, start[1] - north, start[2]
    return earlier, (step[0] + east, step[1] + north, step[2]), radius_m


def pieces_of(committed: CommittedTrip) -> Iterator[tuple[float, ...]]:
    """The pieces that `trace_trip` gives the same trip while it is planned."""
    trip, flight, clock_s = committed
    here = (*_place(trip.waypoints[0]), trip.waypoints[0].ground_m)
    for end, moving_s, time_s, early_m in _moves(trip, flight):
        step = end[0] - here[0], end[1] - here[1], end[2] - here[2]
        start, way, more_m = stretched(here, step, early_m)
        early_s = more_m and more_m * moving_s / math.hypot(*step[:2])
        lag_s = max(time_s - moving_s, 0.0)
        yield (*start, *way, clock_s - early_s, early_s + min(moving_s, time_s), lag_s)
        here, clock_s = end, clock_s + time_s


def _moves(trip: Trip, flight: Flight) -> Iterator[tuple[Vector, float, float, float]]:
    """For each move: its end, its least time, its planned time, and the radius before it."""
    xy, z = _place(trip.waypoints[0]), trip.waypoints[0].ground_m
    for leg in trip.legs:
        if leg.climb_time_s or leg.descent_time_s or leg.distance_m >= SAME_ADDRESS_M:
            top, segments = leg.segments[0].end.height_m, leg.segments[1:]
            if top is None:
                top, segments = flight.cruise_height_m, leg.segments
            yield (*xy, top), (top - z) / flight.climb_mps, leg.climb_time_s, 0.0
            radius_m = 0.0
            for segment in segments:
                end, length_m, time_s = segment.end, segment.distance_m, segment.time_s
                if length_m >= SAME_ADDRESS_M and not time_s:  # A plan of version 1.
                    time_s = flight.segment_time_s(length_m, segment.speed_mps)
                xy, z = _place(end), top if end.height_m is None else end.height_m
                yield (*xy, z), length_m / segment.speed_mps, time_s, radius_m
                radius_m = end.radius_m
        low = end_height_m(leg, flight)
        yield (*xy, low), (z - low) / flight.descent_mps, leg.wait_s + leg.descent_time_s, 0.0
        yield (*xy, low), 0.0, leg.release_time_s, 0.0
        z = low


def _place(waypoint: Waypoint) -> tuple[float, float]:
    assert waypoint.position, "only a distance matrix leaves a stop without a position"
    return waypoint.position.x_m, waypoint.position.y_m
