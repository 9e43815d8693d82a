"""What a leg costs, given its two ends and the load. Every solver prices legs through here.

Node 0 is the depot and nodes 1..n are the parcels. A leg that cannot be flown costs infinity.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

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


class Geometry(NamedTuple):
    """Where the nodes are, and the ways between them."""

    xy_m: Floats  # By node.
    distance_m: Floats  # By pair of nodes; empty where straight lines are measured when asked.
    corner_xy_m: Floats
    first_corner: NDArray[np.int16]  # By pair of nodes; empty where there are no zones.
    next_corner: NDArray[np.int16]  # By corner and the corner aimed at.
    # In a fleet the pads follow the parcels in these arrays, and node 0 stands for this one.
    pad: int | None = None


class Speed(NamedTuple):
    """The speed law."""

    points: Floats  # Rows of payload and airspeed; empty for the thrust law.
    empty_mps: float
    empty_kg: float
    stall_kg: float
    max_mps: float


class WindVector(NamedTuple):
    east_mps: float
    north_mps: float
    speed_mps: float


class Phases(NamedTuple):
    """The parts of a leg other than cruise. The defaults are for a profile with no flight block."""

    hovers: bool = False
    takeoff_s: float = 0.0
    climb_s: float = 0.0
    descent_s: float = 0.0
    landing_s: float = 0.0
    release_s: float = 0.0
    acceleration_mps2: float = math.inf
    settle_s: float = 0.0


class Discharge(NamedTuple):
    """The share of a full battery that a second takes is base + slope * mass^1.5."""

    drain_base: float = 0.0
    drain_slope: float = 0.0


class Objective(NamedTuple):
    kind: int
    separable: bool  # The fast path: cost = distance * pace(load).
    reload_cost: float  # Of each trip after the first.
    fit_constant: float = 0.0
    fit_linear: float = 0.0
    fit_square: float = 0.0


class Limits(NamedTuple):
    """Of one trip, rounding tolerance included."""

    capacity_kg: float
    max_parcels: int
    usable_charge: float  # Infinite with no battery.


class Legs(NamedTuple):
    """One drone's problem as arrays and numbers."""

    mass_kg: Floats  # By node.
    geometry: Geometry
    speed: Speed
    wind: WindVector
    phases: Phases
    battery: Discharge
    objective: Objective
    limits: Limits


class Laden(NamedTuple):
    """All that a leg's cost needs to know of the load; work it out once for many legs."""

    airspeed_mps: float
    pace: float  # The objective's cost a metre in still air.
    drain: float  # Share of a full battery a second.


@inline_kernel
def airspeed(legs: Legs, load_kg: float) -> float:
    law = legs.speed
    if len(law.points):
        return min(table_speed(law.points, load_kg), law.max_mps)
    return min(thrust_speed(law.empty_mps, law.empty_kg, law.stall_kg, load_kg), law.max_mps)


@inline_kernel
def drain(legs: Legs, load_kg: float) -> float:
    """Rotor power grows with mass to the power 1.5 (momentum theory)."""
    if legs.battery.drain_slope == 0.0:
        return legs.battery.drain_base
    mass_kg = legs.speed.empty_kg + load_kg
    return legs.battery.drain_base + legs.battery.drain_slope * mass_kg * math.sqrt(mass_kg)


@inline_kernel
def laden(legs: Legs, load_kg: float) -> Laden:
    objective = legs.objective
    speed = airspeed(legs, load_kg)
    drain_per_s = drain(legs, load_kg)
    if objective.kind == TIME:
        pace = 1.0 / speed
    elif objective.kind == FITTED_TIME:
        fitted = objective.fit_constant + load_kg * (
            objective.fit_linear + load_kg * objective.fit_square
        )
        # A line through a steep curve can dip below zero.
        pace = max(fitted, 0.01 / airspeed(legs, 0.0))
    elif objective.kind == DISTANCE:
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
    for row in range(len(legs.speed.points)):
        if low_kg < legs.speed.points[row, 0] < high_kg:
            best = _better(best, laden(legs, legs.speed.points[row, 0]))
    if legs.objective.kind == FITTED_TIME and legs.objective.fit_square > 0.0:
        vertex_kg = -legs.objective.fit_linear / (2 * legs.objective.fit_square)
        best = _better(best, laden(legs, min(max(vertex_kg, low_kg), high_kg)))
    if legs.objective.kind == TIME or legs.objective.kind == CHARGE:
        weight = best.drain if legs.objective.kind == CHARGE else 1.0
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
def _row(pad: int | None, node: int) -> int:
    """Where a node stands in the geometry. With no pad, numba compiles the test away."""
    if pad is None:
        return node
    return node if node else pad


@inline_kernel
def position(legs: Legs, node: int) -> tuple[float, float]:
    row = _row(legs.geometry.pad, node)
    return legs.geometry.xy_m[row, 0], legs.geometry.xy_m[row, 1]


@inline_kernel
def distance(legs: Legs, start: int, end: int) -> float:
    """Metres flown, detours included; infinite where zones leave no way."""
    geometry = legs.geometry
    tail, head = _row(geometry.pad, start), _row(geometry.pad, end)
    if len(geometry.distance_m):
        return geometry.distance_m[tail, head]
    east = geometry.xy_m[head, 0] - geometry.xy_m[tail, 0]
    north = geometry.xy_m[head, 1] - geometry.xy_m[tail, 1]
    return math.sqrt(east * east + north * north)


@inline_kernel
def ground_speed(legs: Legs, east_m: float, north_m: float, airspeed_mps: float) -> float:
    """Solve the wind triangle along a track. Zero or less means that it cannot be held."""
    wind = legs.wind
    length_m = math.sqrt(east_m * east_m + north_m * north_m)
    if wind.speed_mps == 0.0 or length_m == 0.0:
        return airspeed_mps
    tailwind = (east_m * wind.east_mps + north_m * wind.north_mps) / length_m
    headroom = airspeed_mps * airspeed_mps - wind.speed_mps * wind.speed_mps + tailwind * tailwind
    if headroom < 0.0:
        return 0.0
    speed = tailwind + math.sqrt(headroom)
    # A wind as fast as the drone leaves rounding error, not headway.
    return min(speed, legs.speed.max_mps) if speed > 1e-6 * airspeed_mps else 0.0


@inline_kernel
def segment_time(legs: Legs, length_m: float, speed_mps: float) -> float:
    """From rest to rest: a trapezoid of speed, or a triangle where the segment is too short."""
    phases = legs.phases
    if speed_mps <= 0.0:
        return math.inf
    if not phases.hovers:
        return length_m / speed_mps
    if length_m < SAME_ADDRESS_M:
        return 0.0
    if length_m * phases.acceleration_mps2 < speed_mps * speed_mps:
        return 2 * math.sqrt(length_m / phases.acceleration_mps2) + phases.settle_s
    return length_m / speed_mps + speed_mps / phases.acceleration_mps2 + phases.settle_s


@inline_kernel
def vertical_times(legs: Legs, start: int, end: int, length_m: float) -> tuple[float, float, float]:
    """The climb, descent and release of a leg. Parcels for one address share one descent."""
    phases = legs.phases
    if end == 0:
        return (phases.climb_s, phases.landing_s, 0.0) if start else (0.0, 0.0, 0.0)
    if start == 0:
        return phases.takeoff_s, phases.descent_s, phases.release_s
    if length_m < SAME_ADDRESS_M:
        return 0.0, 0.0, phases.release_s
    return phases.climb_s, phases.descent_s, phases.release_s


@inline_kernel
def corner_after(legs: Legs, start: int, end: int, corner: int) -> int:
    """Walk a leg's detour: pass STRAIGHT to get the first corner; STRAIGHT follows the last."""
    geometry = legs.geometry
    if len(geometry.first_corner) == 0:
        return STRAIGHT
    tail, head = _row(geometry.pad, start), _row(geometry.pad, end)
    if corner == STRAIGHT:
        return geometry.first_corner[tail, head]
    last = geometry.first_corner[head, tail]
    return STRAIGHT if corner == last else geometry.next_corner[corner, last]


@inline_kernel
def segment_end(legs: Legs, end: int, corner: int) -> tuple[float, float]:
    """The corner, or the leg's end where that is STRAIGHT."""
    if corner == STRAIGHT:
        return position(legs, end)
    return legs.geometry.corner_xy_m[corner, 0], legs.geometry.corner_xy_m[corner, 1]


@leaf_kernel
def leg_time_at(legs: Legs, start: int, end: int, airspeed_mps: float) -> float:
    """Seconds for the whole leg. A higher airspeed never takes longer."""
    length_m = distance(legs, start, end)
    if length_m == math.inf or (legs.phases.hovers and airspeed_mps <= legs.wind.speed_mps):
        return math.inf
    climb_s, descent_s, release_s = vertical_times(legs, start, end, length_m)
    time_s = climb_s + descent_s + release_s
    corner = corner_after(legs, start, end, STRAIGHT)
    if corner == STRAIGHT and legs.wind.speed_mps == 0.0:
        return time_s + segment_time(legs, length_m, airspeed_mps)
    x, y = position(legs, start)
    while True:
        next_x, next_y = segment_end(legs, end, corner)
        east, north = next_x - x, next_y - y
        speed_mps = ground_speed(legs, east, north, airspeed_mps)
        time_s += segment_time(legs, math.sqrt(east * east + north * north), speed_mps)
        if corner == STRAIGHT:
            return time_s
        x, y = next_x, next_y
        corner = corner_after(legs, start, end, corner)


@inline_kernel
def leg_price(legs: Legs, start: int, end: int, load: Laden) -> tuple[float, float]:
    """The leg's cost under the objective, and the share of a full battery that it uses."""
    if legs.objective.separable:
        length_m = distance(legs, start, end)
        if load.drain == 0.0:
            return length_m * load.pace, 0.0
        return length_m * load.pace, length_m * load.drain / load.airspeed_mps
    time_s = leg_time_at(legs, start, end, load.airspeed_mps)
    if time_s == math.inf:
        return math.inf, math.inf
    charge = time_s * load.drain
    if legs.objective.kind == TIME:
        return time_s, charge
    if legs.objective.kind == CHARGE:
        return charge, charge
    if legs.objective.kind == DISTANCE:
        return distance(legs, start, end), charge
    # Only the true speed may rule a leg out, so the fitted one is kept above the wind's.
    return leg_time_at(legs, start, end, max(1.0 / load.pace, 1.01 * legs.wind.speed_mps)), charge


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


@inline_kernel
def is_overloaded(legs: Legs, stops: Ints) -> bool:
    load_kg = 0.0
    for stop in stops:
        load_kg += legs.mass_kg[stop]
    return load_kg > legs.limits.capacity_kg or len(stops) > legs.limits.max_parcels


@leaf_kernel
def checked_price(legs: Legs, stops: Ints) -> tuple[float, float]:
    """As `trip_price`, but at infinite cost where it breaks the payload, bay or battery limit."""
    if is_overloaded(legs, stops):
        return math.inf, math.inf
    cost, charge = trip_price(legs, stops)
    return cost if charge <= legs.limits.usable_charge else math.inf, charge


def trip_cost(legs: Legs, stops: Ints) -> float:
    return checked_price(legs, stops)[0]


def parcel_count(legs: Legs) -> int:
    return len(legs.mass_kg) - 1


def with_limits(legs: Legs, **limits: Any) -> Legs:
    return legs._replace(limits=legs.limits._replace(**limits))


def with_objective(legs: Legs, **terms: Any) -> Legs:
    return legs._replace(objective=legs.objective._replace(**terms))


def at_pad(legs: Legs, row: int) -> Legs:
    return legs._replace(geometry=legs.geometry._replace(pad=row))


def by_charge(legs: Legs) -> Legs:
    """The same problem with the battery's use as its objective."""
    separable = legs.objective.separable and not legs.phases.hovers
    return with_objective(legs, kind=CHARGE, separable=separable)


def restricted(legs: Legs, stops: Ints) -> Legs:
    """The problem of these parcels alone: node k of the result is `stops[k - 1]`."""
    pads = np.arange(len(legs.mass_kg), len(legs.geometry.xy_m))
    nodes = np.concatenate(([0], stops, pads)).astype(np.int64)
    pairs, whole = np.ix_(nodes, nodes), legs.geometry
    geometry = whole._replace(
        xy_m=whole.xy_m[nodes],
        distance_m=whole.distance_m[pairs] if len(whole.distance_m) else whole.distance_m,
        first_corner=whole.first_corner[pairs] if len(whole.first_corner) else whole.first_corner,
    )
    return legs._replace(mass_kg=legs.mass_kg[nodes[: len(stops) + 1]], geometry=geometry)


def distances_from(legs: Legs, node: int) -> Floats:
    xy_m, distance_m = legs.geometry[:2]
    lengths_m = distance_m[node] if len(distance_m) else np.hypot(*(xy_m - xy_m[node]).T)
    return lengths_m[: len(legs.mass_kg)]
