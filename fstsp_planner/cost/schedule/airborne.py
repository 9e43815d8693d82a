"""Separation for finished trips of different plans, whose problems are gone."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_time import STEP
from fstsp_planner.cost.schedule.separation import (
    FLIGHT,
    MAX_CONFLICTS,
    PIECE,
    Traffic,
    Vector,
    clearing_delay,
    stretched,
)
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.plan import Trip, Waypoint, end_height_m
from fstsp_planner.world.geometry import SAME_ADDRESS_M

_SPARE_S = 2.0  # To each side of a later take-off, so that there is time to use it.


class Airborne(NamedTuple):
    """`flight` is that of `Plan.profile_of`. The trip's own `start_s` does not count."""

    trip: Trip
    flight: Flight
    takeoff_s: float


def takeoff_delay_s(own: Airborne, others: Sequence[Airborne]) -> float:
    """By how much `own` must put off its take-off, to keep apart from the others."""
    rows: list[tuple[float, ...]] = []
    flights = np.zeros(len(others) + 1, FLIGHT)
    for index, each in enumerate([*others, own]):
        first = len(rows)
        rows += pieces_of(each)
        flights[index] = index, first, len(rows), each.takeoff_s, each.takeoff_s + each.trip.time_s
    placed = np.array([len(others)], np.int64)
    conflicts = np.empty((MAX_CONFLICTS, 2))
    traffic = Traffic(np.array(rows, PIECE), flights, placed, conflicts, np.empty(0, STEP))
    delay_s = 0.0
    while more_s := clearing_delay(traffic, _SPARE_S if delay_s else 0.0):
        delay_s += more_s
        traffic.pieces["start_s"][first:] += more_s
        flights["takeoff_s"][-1] += more_s
    return delay_s


def pieces_of(airborne: Airborne) -> Iterator[tuple[float, ...]]:
    """The pieces that `trace_trip` gives the same trip while it is planned."""
    trip, flight, clock_s = airborne
    here = (*_place(trip.waypoints[0]), trip.waypoints[0].ground_m)
    for end, moving_s, time_s, early_m in _moves(trip, flight):
        step = end[0] - here[0], end[1] - here[1], end[2] - here[2]
        start, way, more_m = stretched(here, step, early_m)
        early_s = more_m and more_m * moving_s / math.hypot(*step[:2])
        lag_s = max(time_s - moving_s, 0.0)
        yield (*start, *way, clock_s - early_s, early_s + min(moving_s, time_s), lag_s)
        here, clock_s = end, clock_s + time_s


def _moves(trip: Trip, flight: Flight) -> Iterator[tuple[Vector, float, float, float]]:
    """Where each ends, the least time that it can take, the time that it does, and the radius of
    the corner before it."""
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


def warm_up() -> None:
    """Load the kernel ahead of the first take-off."""
    empty = Traffic(
        np.zeros(0, PIECE),
        np.zeros(1, FLIGHT),
        np.zeros(1, np.int64),
        np.empty((1, 2)),
        np.empty(0, STEP),
    )
    clearing_delay(empty, 0.0)
