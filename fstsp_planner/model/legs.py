"""What a leg costs, given its two ends and the load. Every solver prices legs through here.

Node 0 is the depot and nodes 1..n are the parcels. A leg that cannot be flown costs infinity.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.model import speed as speed_laws
from fstsp_planner.model.jit import inline_kernel, leaf_kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

TIME, FITTED_TIME, DISTANCE, CHARGE = range(4)
STRAIGHT = -1  # In `first_corner`: no zone is in the way.
SAME_ADDRESS_M = 1e-3

thrust_speed = inline_kernel(speed_laws.thrust_speed)
table_speed = inline_kernel(speed_laws.table_speed)


class Legs(NamedTuple):
    """A problem as arrays and numbers."""

    mass_kg: Floats  # By node.
    xy_m: Floats  # By node.
    distance_m: Floats  # By pair of nodes; empty where straight lines are measured when asked.
    corner_xy_m: Floats
    first_corner: NDArray[np.int16]  # By pair of nodes; empty where there are no zones.
    next_corner: NDArray[np.int16]  # By corner and the corner aimed at.
    speed_points: Floats  # Empty for the thrust law.
    empty_mps: float
    empty_kg: float
    stall_kg: float
    max_mps: float
    wind_east_mps: float
    wind_north_mps: float
    wind_mps: float
    hovers: bool  # The profile has a flight block, so the next seven apply.
    takeoff_s: float
    climb_s: float
    descent_s: float
    landing_s: float
    release_s: float
    acceleration_mps2: float
    settle_s: float
    drain_base: float
    drain_slope: float
    objective: int
    fit_constant: float
    fit_linear: float
    fit_square: float
    separable: bool  # The fast path: cost = distance * pace(load).
    # A trip's limits, rounding tolerance included, and the cost of each trip after the first.
    capacity_kg: float
    max_parcels: int
    usable_charge: float  # Infinite with no battery.
    reload_cost: float


class Laden(NamedTuple):
    """All that a leg's cost needs to know of the load; work it out once for many legs."""

    airspeed_mps: float
    pace: float  # The objective's cost a metre in still air.
    drain: float  # Share of a full battery a second.


@inline_kernel
def airspeed(legs: Legs, load_kg: float) -> float:
    if len(legs.speed_points):
        return min(table_speed(legs.speed_points, load_kg), legs.max_mps)
    return min(thrust_speed(legs.empty_mps, legs.empty_kg, legs.stall_kg, load_kg), legs.max_mps)


@inline_kernel
def drain(legs: Legs, load_kg: float) -> float:
    """Rotor power grows with mass to the power 1.5 (momentum theory)."""
    if legs.drain_slope == 0.0:
        return legs.drain_base
    mass_kg = legs.empty_kg + load_kg
    return legs.drain_base + legs.drain_slope * mass_kg * math.sqrt(mass_kg)


@inline_kernel
def laden(legs: Legs, load_kg: float) -> Laden:
    speed = airspeed(legs, load_kg)
    drain_per_s = drain(legs, load_kg)
    if legs.objective == TIME:
        pace = 1.0 / speed
    elif legs.objective == FITTED_TIME:
        fitted = legs.fit_constant + load_kg * (legs.fit_linear + load_kg * legs.fit_square)
        # A line through a steep curve can dip below zero.
        pace = max(fitted, 0.01 / airspeed(legs, 0.0))
    elif legs.objective == DISTANCE:
        pace = 1.0
    else:
        pace = drain_per_s / speed
    return Laden(speed, pace, drain_per_s)


@leaf_kernel
def best_laden(legs: Legs, low_kg: float, high_kg: float) -> Laden:
    """A state in which no leg costs more than with any load in the range.

    Cost need not grow with load: a parabola falls before it rises, and a table may do anything.
    """
    best = _better(laden(legs, low_kg), laden(legs, high_kg))
    for row in range(len(legs.speed_points)):
        if low_kg < legs.speed_points[row, 0] < high_kg:
            best = _better(best, laden(legs, legs.speed_points[row, 0]))
    if legs.objective == FITTED_TIME and legs.fit_square > 0.0:
        vertex_kg = -legs.fit_linear / (2 * legs.fit_square)
        best = _better(best, laden(legs, min(max(vertex_kg, low_kg), high_kg)))
    if legs.objective == TIME or legs.objective == CHARGE:
        weight = best.drain if legs.objective == CHARGE else 1.0
        return Laden(best.airspeed_mps, weight / best.airspeed_mps, best.drain)
    return best


@inline_kernel
def _better(one: Laden, other: Laden) -> Laden:
    return Laden(
        max(one.airspeed_mps, other.airspeed_mps),
        min(one.pace, other.pace),
        min(one.drain, other.drain),
    )


@inline_kernel
def distance(legs: Legs, start: int, end: int) -> float:
    """Metres flown, detours included; infinite where zones leave no way."""
    if len(legs.distance_m):
        return legs.distance_m[start, end]
    east = legs.xy_m[end, 0] - legs.xy_m[start, 0]
    north = legs.xy_m[end, 1] - legs.xy_m[start, 1]
    return math.sqrt(east * east + north * north)


@inline_kernel
def ground_speed(legs: Legs, east_m: float, north_m: float, airspeed_mps: float) -> float:
    """Solve the wind triangle along a track. Zero or less means that it cannot be held."""
    length_m = math.sqrt(east_m * east_m + north_m * north_m)
    if legs.wind_mps == 0.0 or length_m == 0.0:
        return airspeed_mps
    tailwind = (east_m * legs.wind_east_mps + north_m * legs.wind_north_mps) / length_m
    headroom = airspeed_mps * airspeed_mps - legs.wind_mps * legs.wind_mps + tailwind * tailwind
    if headroom < 0.0:
        return 0.0
    speed = tailwind + math.sqrt(headroom)
    # A wind as fast as the drone leaves rounding error, not headway.
    return min(speed, legs.max_mps) if speed > 1e-6 * airspeed_mps else 0.0


@inline_kernel
def segment_time(legs: Legs, length_m: float, speed_mps: float) -> float:
    """From rest to rest: a trapezoid of speed, or a triangle where the segment is too short."""
    if speed_mps <= 0.0:
        return math.inf
    if not legs.hovers:
        return length_m / speed_mps
    if length_m < SAME_ADDRESS_M:
        return 0.0
    if length_m * legs.acceleration_mps2 < speed_mps * speed_mps:
        return 2 * math.sqrt(length_m / legs.acceleration_mps2) + legs.settle_s
    return length_m / speed_mps + speed_mps / legs.acceleration_mps2 + legs.settle_s


@inline_kernel
def vertical_times(legs: Legs, start: int, end: int, length_m: float) -> tuple[float, float, float]:
    """The climb, descent and release of a leg. Parcels for one address share one descent."""
    if end == 0:
        return (legs.climb_s, legs.landing_s, 0.0) if start else (0.0, 0.0, 0.0)
    if start == 0:
        return legs.takeoff_s, legs.descent_s, legs.release_s
    if length_m < SAME_ADDRESS_M:
        return 0.0, 0.0, legs.release_s
    return legs.climb_s, legs.descent_s, legs.release_s


@inline_kernel
def corner_after(legs: Legs, start: int, end: int, corner: int) -> int:
    """Walk a leg's detour: pass STRAIGHT to get the first corner; STRAIGHT follows the last."""
    if len(legs.first_corner) == 0:
        return STRAIGHT
    if corner == STRAIGHT:
        return legs.first_corner[start, end]
    last = legs.first_corner[end, start]
    return STRAIGHT if corner == last else legs.next_corner[corner, last]


@leaf_kernel
def leg_time_at(legs: Legs, start: int, end: int, airspeed_mps: float) -> float:
    """Seconds for the whole leg. A higher airspeed never takes longer."""
    length_m = distance(legs, start, end)
    if length_m == math.inf or (legs.hovers and airspeed_mps <= legs.wind_mps):
        return math.inf
    climb_s, descent_s, release_s = vertical_times(legs, start, end, length_m)
    time_s = climb_s + descent_s + release_s
    corner = corner_after(legs, start, end, STRAIGHT)
    if corner == STRAIGHT and legs.wind_mps == 0.0:
        return time_s + segment_time(legs, length_m, airspeed_mps)
    x, y = legs.xy_m[start, 0], legs.xy_m[start, 1]
    while True:
        if corner == STRAIGHT:
            east, north = legs.xy_m[end, 0] - x, legs.xy_m[end, 1] - y
        else:
            east, north = legs.corner_xy_m[corner, 0] - x, legs.corner_xy_m[corner, 1] - y
        speed_mps = ground_speed(legs, east, north, airspeed_mps)
        time_s += segment_time(legs, math.sqrt(east * east + north * north), speed_mps)
        if corner == STRAIGHT:
            return time_s
        x, y = legs.corner_xy_m[corner, 0], legs.corner_xy_m[corner, 1]
        corner = corner_after(legs, start, end, corner)


@inline_kernel
def leg_price(legs: Legs, start: int, end: int, load: Laden) -> tuple[float, float]:
    """The leg's cost under the objective, and the share of a full battery that it uses."""
    if legs.separable:
        length_m = distance(legs, start, end)
        if load.drain == 0.0:
            return length_m * load.pace, 0.0
        return length_m * load.pace, length_m * load.drain / load.airspeed_mps
    time_s = leg_time_at(legs, start, end, load.airspeed_mps)
    if time_s == math.inf:
        return math.inf, math.inf
    charge = time_s * load.drain
    if legs.objective == TIME:
        return time_s, charge
    if legs.objective == CHARGE:
        return charge, charge
    if legs.objective == DISTANCE:
        return distance(legs, start, end), charge
    # Only the true speed may rule a leg out, so the fitted one is kept above the wind's.
    return leg_time_at(legs, start, end, max(1.0 / load.pace, 1.01 * legs.wind_mps)), charge


@inline_kernel
def leg_cost(legs: Legs, start: int, end: int, load_kg: float) -> float:
    return leg_price(legs, start, end, laden(legs, load_kg))[0]


@leaf_kernel
def trip_price(legs: Legs, stops: Ints) -> tuple[float, float]:
    """Cost and charge of flying from the depot through `stops` and back. Checks no limit."""
    cost = charge = load_kg = 0.0
    for index in range(len(stops) - 1, -2, -1):
        start = stops[index] if index >= 0 else 0
        end = stops[index + 1] if index + 1 < len(stops) else 0
        more_cost, more_charge = leg_price(legs, start, end, laden(legs, load_kg))
        cost += more_cost
        charge += more_charge
        load_kg += legs.mass_kg[start]
    return cost, charge


@leaf_kernel
def trip_cost(legs: Legs, stops: Ints) -> float:
    """A trip's cost, or infinity where it breaks the payload, parcel or battery limit."""
    load_kg = 0.0
    for stop in stops:
        load_kg += legs.mass_kg[stop]
    if load_kg > legs.capacity_kg or len(stops) > legs.max_parcels:
        return math.inf
    cost, charge = trip_price(legs, stops)
    return cost if charge <= legs.usable_charge else math.inf


def parcel_count(legs: Legs) -> int:
    return len(legs.mass_kg) - 1


def by_charge(legs: Legs) -> Legs:
    """The same problem with the battery's use as its objective."""
    return legs._replace(objective=CHARGE, separable=legs.separable and not legs.hovers)


def restricted(legs: Legs, stops: Ints) -> Legs:
    """The problem of these parcels alone: node k of the result is `stops[k - 1]`."""
    nodes = np.concatenate(([0], stops)).astype(np.int64)
    pairs = np.ix_(nodes, nodes)
    return legs._replace(
        mass_kg=legs.mass_kg[nodes],
        xy_m=legs.xy_m[nodes],
        distance_m=legs.distance_m[pairs] if len(legs.distance_m) else legs.distance_m,
        first_corner=legs.first_corner[pairs] if len(legs.first_corner) else legs.first_corner,
    )
