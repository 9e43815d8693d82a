"""Whether two drones come too near each other, and by how much a take-off must move if so.

A trip is a row of straight pieces. The model knows when each piece begins and ends, and the drone's
top speed. It does not know where in the piece the drone speeds up, settles or waits. So the drone
occupies each point from the earliest to the latest time at which it could be there. On a sloping
piece, it occupies all of that piece's heights.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import (
    STEP,
    distance,
    ground_of,
    leg_steps,
    new_steps,
    position,
    release_height,
    top_of,
    vertical_times,
)
from fstsp_planner.cost.pieces import Vector, pieces_of, stretched
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.schedule.fleet import Fleet, drone_legs
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.model.minima import HORIZONTAL_SEPARATION_M, TIME_MARGIN_S, VERTICAL_SEPARATION_M
from fstsp_planner.model.situation import CommittedTrip
from fstsp_planner.world.geometry import SAME_ADDRESS_M, Floats, Ints

_RADIUS_M = HORIZONTAL_SEPARATION_M - 1e-6  # Pads at exactly the distance are far enough apart.
_HEIGHT_M = VERTICAL_SEPARATION_M - 1e-6
_LOOKAHEAD_S = 90.0  # How far ahead conflicts are collected when a delay is chosen.
_MAX_CONFLICTS = 4096  # The most that are collected for one trip.
_SPARE_S = 2.0  # Extra margin before and after a delayed take-off, so that it can be met.

# At share u of a piece, the drone is there from start + u * moving to that plus lag.
PIECE = np.dtype(
    [
        (name, np.float64)
        for name in ("x", "y", "z", "east", "north", "up", "start_s", "moving_s", "lag_s")
    ]
)
FLIGHT = np.dtype(
    [(name, np.int64) for name in ("drone", "first", "end")]
    + [(name, np.float64) for name in ("takeoff_s", "landing_s")]
)


class Traffic(NamedTuple):
    """The trips whose times are fixed. The trip that is being tested comes after them."""

    pieces: Any
    flights: Any
    placed: Ints  # One number.
    conflicts: Floats  # Scratch: rows of the least and most delay that a conflict rules out.
    steps: Any  # Scratch: the segments of a leg.


def new_traffic(problem: Problem, trips: Sequence[Ints], rows: Sequence[int]) -> Traffic:
    """The problem's committed trips, with room for these others."""
    legs, fleet = problem.legs, problem.fleet
    steps, corners = new_steps(legs), 0
    if fleet.keeps_apart and len(steps) > 1:
        flown = zip(rows, trips, strict=True)
        corners = sum(_corners(legs, fleet, row, stops, steps) for row, stops in flown)
    drones = {each.name: row % fleet.size for row, each in enumerate(problem.aircraft)}
    committed = [(drones.get(each.trip.drone, -1), each) for each in problem.committed]
    return traffic_of(committed, len(trips), 4 * (len(legs.mass_kg) + len(trips)) + corners, steps)


def traffic_of(
    committed: Sequence[tuple[int, CommittedTrip]], more_trips: int, more_pieces: int, steps: Any
) -> Traffic:
    """Each committed trip comes with a number for its drone."""
    rows: list[tuple[float, ...]] = []
    flights = np.zeros(len(committed) + more_trips + 1, FLIGHT)
    for index, (drone, each) in enumerate(committed):
        first = len(rows)
        rows += pieces_of(each)
        flights[index] = drone, first, len(rows), each.takeoff_s, each.takeoff_s + each.trip.time_s
    pieces = np.empty(len(rows) + more_pieces, PIECE)
    pieces[: len(rows)] = np.array(rows, PIECE)
    placed = np.array([len(committed)], np.int64)
    return Traffic(pieces, flights, placed, np.empty((_MAX_CONFLICTS, 2)), steps)


def takeoff_delay_s(own: CommittedTrip, others: Sequence[CommittedTrip]) -> float:
    """By how much `own` must delay its take-off, to keep apart from the others."""
    traffic, delay_s = traffic_of(list(enumerate([*others, own])), 0, 0, np.empty(0, STEP)), 0.0
    traffic.placed[0], trial = len(others), traffic.flights[len(others)]
    while more_s := clearing_delay(traffic, _SPARE_S if delay_s else 0.0):
        delay_s += more_s
        traffic.pieces["start_s"][trial["first"] :] += more_s
        trial["takeoff_s"] += more_s
    return delay_s


def warm_up_separation() -> None:
    """Load the kernel now, so that the first take-off does not wait for it."""
    clearing_delay(traffic_of((), 0, 0, np.empty(0, STEP)), 0.0)


@leaf_kernel
def _corners(shared: Legs, fleet: Fleet, row: int, stops: Ints, steps: Any) -> int:
    legs, corners = drone_legs(shared, fleet, row), 0
    for index in range(len(stops) + 1):
        start, end = stops[index - 1] if index else 0, stops[index] if index < len(stops) else 0
        corners += leg_steps(legs, start, end, 1.0, 0.0, steps) - 1
    return corners


@leaf_kernel
def trace_trip(
    shared: Legs,
    fleet: Fleet,
    row: int,
    stops: Ints,
    takeoff_s: float,
    timed: Any,
    traffic: Traffic,
) -> None:
    """Store this trip as the one to test. `timed` must be as `time_trip` filled it."""
    legs, drone, pieces = drone_legs(shared, fleet, row), fleet.drones[row], traffic.pieces
    flight = traffic.flights[traffic.placed[0]]
    at = traffic.flights[traffic.placed[0] - 1].end if traffic.placed[0] else 0
    flight.drone, flight.first, flight.takeoff_s = row % fleet.size, at, takeoff_s
    clock_s, z = takeoff_s, ground_of(legs, plain_int(0))[0]
    x, y = position(legs, plain_int(0))
    for index in range(len(stops) + 1 if legs.phases.hovers else 0):
        start, end = stops[index - 1] if index else 0, stops[index] if index < len(stops) else 0
        length_m, leg = distance(legs, start, end), timed[index]
        climb_s, descent_s, release_s = vertical_times(legs, start, end, length_m, leg.hover_share)
        if climb_s or descent_s or length_m >= SAME_ADDRESS_M:
            up, early_m = top_of(legs, start, end) + drone.cruise_height_m - z, 0.0
            _set(pieces[at], (x, y, z), (0.0, 0.0, up), clock_s, up / drone.climb_mps, climb_s)
            at, clock_s, z = at + 1, clock_s + climb_s, z + up
            count = leg_steps(legs, start, end, leg.airspeed_mps, leg.hover_share, traffic.steps)
            for step in traffic.steps[:count]:
                up = step.z + drone.cruise_height_m - z
                tail, way, more_m = _stretched((x, y, z), (step.x - x, step.y - y, up), early_m)
                early_s = more_m / step.speed_mps
                moving_s = early_s + step.length_m / step.speed_mps
                _set(pieces[at], tail, way, clock_s - early_s, moving_s, early_s + step.time_s)
                at, clock_s, early_m = at + 1, clock_s + step.time_s, step.radius_m
                x, y, z = step.x, step.y, z + up
        up = release_height(legs, end, drone.cruise_height_m) - z
        time_s = timed[index].wait_s + descent_s
        _set(pieces[at], (x, y, z), (0.0, 0.0, up), clock_s, -up / drone.descent_mps, time_s)
        clock_s, z = clock_s + time_s, z + up
        time_s = release_s + fleet.times[end].service_s
        _set(pieces[at + 1], (x, y, z), (0.0, 0.0, 0.0), clock_s, 0.0, time_s)
        at, clock_s = at + 2, clock_s + time_s
    flight.end, flight.landing_s = at, clock_s


_stretched = inline_kernel(stretched)


@inline_kernel
def _set(
    piece: Any,
    start: Vector,
    step: Vector,
    start_s: float,
    moving_s: float,
    time_s: float,
) -> None:
    piece.x, piece.y, piece.z = start
    piece.east, piece.north, piece.up = step
    piece.start_s, piece.moving_s = start_s, min(moving_s, time_s)
    piece.lag_s = time_s - piece.moving_s


@leaf_kernel
def clearing_delay(traffic: Traffic, spare_s: float) -> float:
    """Zero if the tested trip keeps apart from the others. Else the next delay to try."""
    own, pieces, conflicts = traffic.flights[traffic.placed[0]], traffic.pieces, traffic.conflicts
    found, margin_s = 0, TIME_MARGIN_S + spare_s
    for other in traffic.flights[: traffic.placed[0]]:
        if other.drone == own.drone or other.landing_s + margin_s < own.takeoff_s:
            continue
        first = other.first
        for piece in pieces[own.first : own.end]:
            while first < other.end and _end_s(pieces[first]) + margin_s < piece.start_s:
                first += 1
            for theirs in pieces[first : other.end]:
                if theirs.start_s > _end_s(piece) + margin_s + _LOOKAHEAD_S:
                    break
                if _boxes_meet(piece, theirs):
                    least_s, most_s = _forbidden_delays(piece, theirs, margin_s)
                    if most_s > 0.0 and (least_s < 0.0 or found < len(conflicts) // 2):
                        row = min(found, len(conflicts) - 1)
                        conflicts[row, 0], conflicts[row, 1], found = least_s, most_s, row + 1
    delay_s, before_s = 0.0, -1.0
    while delay_s > before_s:
        before_s = delay_s
        for row in range(found):
            if conflicts[row, 0] < delay_s < conflicts[row, 1]:
                delay_s = conflicts[row, 1] + 0.01
    return delay_s


@inline_kernel
def _end_s(piece: Any) -> float:
    return piece.start_s + piece.moving_s + piece.lag_s


@inline_kernel
def _boxes_meet(one: Any, other: Any) -> bool:
    return (
        abs(2 * (one.x - other.x) + one.east - other.east)
        < abs(one.east) + abs(other.east) + 2 * _RADIUS_M
        and abs(2 * (one.y - other.y) + one.north - other.north)
        < abs(one.north) + abs(other.north) + 2 * _RADIUS_M
        and abs(2 * (one.z - other.z) + one.up - other.up)
        < abs(one.up) + abs(other.up) + 2 * _HEIGHT_M
    )


@leaf_kernel
def _forbidden_delays(one: Any, other: Any, margin_s: float) -> tuple[float, float]:
    """The range of delays of `one` that bring it too near `other`; empty if there is none.

    The pairs of shares (u, v) at which the two are too near form an ellipse cut by a rectangle.
    The difference in time is linear in them, so it is extreme on an edge or at a tangent.
    """
    u_low, u_high = _shares_near_height(one, other)
    v_low, v_high = _shares_near_height(other, one)
    least_s, most_s = math.inf, -math.inf
    for edge in range(4):
        if edge < 2:
            u_first = u_last = u_high if edge else u_low
            v_first, v_last = _shares_near_point(one, u_first, other, v_low, v_high)
        else:
            v_first = v_last = v_high if edge == 3 else v_low
            u_first, u_last = _shares_near_point(other, v_first, one, u_low, u_high)
        if u_first <= u_last and v_first <= v_last:
            least_s = min(least_s, v_first * other.moving_s - u_last * one.moving_s)
            most_s = max(most_s, v_last * other.moving_s - u_first * one.moving_s)
    cross = one.east * other.north - one.north * other.east
    if abs(cross) > 1e-9:
        # The gap between the two points, (x, y), fixes u and v; time rises along (east, north).
        east = (other.moving_s * one.north - one.moving_s * other.north) / cross
        north = (one.moving_s * other.east - other.moving_s * one.east) / cross
        scale = _RADIUS_M / max(math.sqrt(east * east + north * north), 1e-300)
        for side in (-scale, scale):
            x, y = side * east + other.x - one.x, side * north + other.y - one.y
            u, v = (
                (x * other.north - y * other.east) / cross,
                (x * one.north - y * one.east) / cross,
            )
            if u_low <= u <= u_high and v_low <= v <= v_high:
                gap_s = v * other.moving_s - u * one.moving_s
                least_s, most_s = min(least_s, gap_s), max(most_s, gap_s)
    ahead_s = other.start_s - one.start_s
    return (
        ahead_s + least_s - one.lag_s - margin_s,
        ahead_s + most_s + other.lag_s + margin_s,
    )


@inline_kernel
def _shares_near_height(piece: Any, other: Any) -> tuple[float, float]:
    if piece.up == 0.0 or piece.east or piece.north:
        return 0.0, 1.0
    below = (other.z + min(other.up, 0.0) - _HEIGHT_M - piece.z) / piece.up
    above = (other.z + max(other.up, 0.0) + _HEIGHT_M - piece.z) / piece.up
    return max(min(below, above), 0.0), min(max(below, above), 1.0)


@inline_kernel
def _shares_near_point(
    fixed: Any, share: float, piece: Any, low: float, high: float
) -> tuple[float, float]:
    """The part of `piece` between two shares that is within the radius of a point of `fixed`."""
    x, y = fixed.x + share * fixed.east - piece.x, fixed.y + share * fixed.north - piece.y
    square = piece.east * piece.east + piece.north * piece.north
    if square < 1e-12:
        return (low, high) if x * x + y * y < _RADIUS_M * _RADIUS_M else (1.0, 0.0)
    room = _RADIUS_M * _RADIUS_M - (x * piece.north - y * piece.east) ** 2 / square
    if room <= 0.0:
        return 1.0, 0.0
    middle, half = (x * piece.east + y * piece.north) / square, math.sqrt(room / square)
    return max(middle - half, low), min(middle + half, high)
