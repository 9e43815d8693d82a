"""Separation for finished trips of different plans, whose problems are gone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fstsp_planner.model.flight import Flight
from fstsp_planner.model.legs import SAME_ADDRESS_M
from fstsp_planner.model.plan import Trip, Waypoint
from fstsp_planner.model.schedule.separation import (
    FLIGHT,
    MAX_CONFLICTS,
    PIECE,
    Traffic,
    clearing_delay,
)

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
    traffic = Traffic(np.array(rows, PIECE), flights, placed, np.empty((MAX_CONFLICTS, 2)))
    delay_s = 0.0
    while more_s := clearing_delay(traffic, _SPARE_S if delay_s else 0.0):
        delay_s += more_s
        traffic.pieces["start_s"][first:] += more_s
        flights["takeoff_s"][-1] += more_s
    return delay_s


def pieces_of(airborne: Airborne) -> Iterator[tuple[float, ...]]:
    """The pieces that `trace_trip` gives the same trip while it is planned."""
    trip, flight, clock_s = airborne
    here = (*_place(trip.waypoints[0]), 0.0)
    for end, moving_s, time_s in _moves(trip, flight):
        step = (to - at for to, at in zip(end, here, strict=True))
        yield (*here, *step, clock_s, min(moving_s, time_s), max(time_s - moving_s, 0.0))
        here, clock_s = end, clock_s + time_s


def _moves(trip: Trip, flight: Flight) -> Iterator[tuple[tuple[float, float, float], float, float]]:
    """Where each ends, the least time that it can take, and the time that it does."""
    xy, z, top = _place(trip.waypoints[0]), 0.0, flight.cruise_height_m
    for leg in trip.legs:
        if leg.climb_time_s or leg.descent_time_s or leg.distance_m >= SAME_ADDRESS_M:
            yield (*xy, top), (top - z) / flight.climb_mps, leg.climb_time_s
            for segment in leg.segments:
                length_m, speed_mps = segment.distance_m, segment.speed_mps
                moves = length_m >= SAME_ADDRESS_M
                time_s = flight.segment_time_s(length_m, speed_mps) if moves else 0.0
                xy, z = _place(segment.end), top
                yield (*xy, top), length_m / speed_mps, time_s
        lands = leg is trip.legs[-1] or flight.release == "landing"
        low = 0.0 if lands else flight.drop_height_m
        yield (*xy, low), (z - low) / flight.descent_mps, leg.wait_s + leg.descent_time_s
        yield (*xy, low), 0.0, leg.release_time_s
        z = low


def _place(waypoint: Waypoint) -> tuple[float, float]:
    assert waypoint.position, "only a distance matrix leaves a stop without a position"
    return waypoint.position.x_m, waypoint.position.y_m


def warm_up() -> None:
    """Load the kernel ahead of the first take-off."""
    empty = Traffic(
        np.zeros(0, PIECE), np.zeros(1, FLIGHT), np.zeros(1, np.int64), np.empty((1, 2))
    )
    clearing_delay(empty, 0.0)
