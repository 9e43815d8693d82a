"""What a leg costs, given its two ends and the load. Every solver prices legs through here.

Node 0 is the depot and nodes 1..n are the parcels. A leg that cannot be flown costs infinity.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import CHARGE, DISTANCE, FITTED_TIME, TIME, Legs
from fstsp_planner.cost.leg_time import distance, leg_time_at
from fstsp_planner.jit import callable_inline_kernel, inline_kernel, leaf_kernel
from fstsp_planner.model import speed as speed_laws
from fstsp_planner.world.geometry import Floats, Ints, Relief

thrust_speed = inline_kernel(speed_laws.thrust_speed)
table_speed = inline_kernel(speed_laws.table_speed)


class Laden(NamedTuple):
    """The values that depend on the load alone. Compute them once for many legs."""

    airspeed_mps: float
    pace: float  # The objective's cost per metre in still air.
    drain: float  # The share of a full battery that is used per second.
    hover_share: float  # The share of the thrust that hovering takes; 0 if not known.


@callable_inline_kernel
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


@callable_inline_kernel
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
        # A straight line that is fitted to a steep curve can be negative.
        pace = max(fitted, 0.01 / airspeed(legs, 0.0))
    elif objective.kind == DISTANCE:
        pace = 1.0
    else:
        pace = drain_per_s / speed
    hover_share = (legs.speed.empty_kg + load_kg) / (legs.speed.empty_kg + legs.speed.stall_kg)
    return Laden(speed, pace, drain_per_s, hover_share)


@leaf_kernel
def best_laden(legs: Legs, low_kg: float, high_kg: float) -> Laden:
    """The best values for any load in the range, so that they give a lower bound on a leg.

    The lightest load is not always best: a fitted parabola or a speed table can fall and rise.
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
        return Laden(best.airspeed_mps, weight / best.airspeed_mps, best.drain, best.hover_share)
    return best


@inline_kernel
def _better(one: Laden, other: Laden) -> Laden:
    return Laden(
        max(one.airspeed_mps, other.airspeed_mps),
        min(one.pace, other.pace),
        min(one.drain, other.drain),
        min(one.hover_share, other.hover_share),
    )


@callable_inline_kernel
def leg_price(legs: Legs, start: int, end: int, load: Laden) -> tuple[float, float]:
    """The leg's cost under the objective, and the share of a full battery that it uses."""
    if legs.objective.separable:
        length_m = distance(legs, start, end)
        if load.drain == 0.0:
            return length_m * load.pace, 0.0
        return length_m * load.pace, length_m / load.airspeed_mps * load.drain
    time_s = leg_time_at(legs, start, end, load.airspeed_mps, load.hover_share)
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
    fitted_mps = max(1.0 / load.pace, 1.01 * legs.wind.speed_mps)
    return leg_time_at(legs, start, end, fitted_mps, load.hover_share), charge


@callable_inline_kernel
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

    def kept(table: Any, index: Any) -> Any:
        return table[index] if len(table) else table

    geometry = whole._replace(
        xy_m=whole.xy_m[nodes],
        distance_m=kept(whole.distance_m, pairs),
        first_corner=kept(whole.first_corner, pairs),
    )
    ground_m, first_point, points = legs.relief
    return legs._replace(
        mass_kg=legs.mass_kg[nodes[: len(stops) + 1]],
        geometry=geometry,
        relief=Relief(kept(ground_m, nodes), kept(first_point, pairs), points),
    )


def distances_from(legs: Legs, node: int) -> Floats:
    xy_m, distance_m = legs.geometry[:2]
    lengths_m = distance_m[node] if len(distance_m) else np.hypot(*(xy_m - xy_m[node]).T)
    return lengths_m[: len(legs.mass_kg)]
