"""The one evaluator: turns any order of stops into trips, and checks them."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.model.jit import leaf_kernel
from fstsp_planner.model.legs import (
    STRAIGHT,
    Floats,
    Ints,
    Legs,
    corner_after,
    distance,
    ground_speed,
    laden,
    leg_time_at,
    vertical_times,
)
from fstsp_planner.model.plan import Leg, Segment, Trip, Waypoint
from fstsp_planner.model.problem import ROUNDING, Problem
from fstsp_planner.model.requests import DEPOT_ID

_FIGURES = 9


class InvalidPlanError(PlannerError):
    """A stop order breaks a rule. From a solver, this is a bug."""


def evaluate(
    problem: Problem, orders: Sequence[Sequence[int] | Ints], *, earliest_first: bool = False
) -> tuple[Trip, ...]:
    """Fly each list of nodes as a trip, by the true model whatever the objective.

    With `earliest_first` the trips are sorted so that parcels arrive soonest on average.
    """
    routes = [np.array([0, *order, 0], np.int64) for order in orders if len(order)]
    served = sorted(node for route in routes for node in route[1:-1].tolist())
    if served != list(range(1, len(problem.deliveries) + 1)):
        raise InvalidPlanError("The trips do not deliver every parcel exactly once.")
    measured = [(route, _checked_figures(problem.legs, route)) for route in routes]
    flight = problem.site.profile.flight
    reload_s = flight.reload_time_s if flight else 0.0
    if earliest_first:  # Smith's rule: the least time a parcel goes first.
        measured.sort(key=lambda trip: (trip[1][:, 0].sum() + reload_s) / (len(trip[0]) - 2))
    trips: list[Trip] = []
    with _collector_paused():
        for route, figures in measured:
            start_s = trips[-1].legs[-1].arrival_s + reload_s if trips else 0.0
            trips.append(_trip(problem, route.tolist(), figures.tolist(), start_s))
    return tuple(trips)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Thousands of new legs would set off a full collection, 0.1 s long, at the deadline."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@leaf_kernel
def _measure(legs: Legs, route: Ints, figures: Floats) -> None:
    load_kg = 0.0
    for index in range(len(route) - 2, -1, -1):
        start, end = route[index], route[index + 1]
        load_kg += legs.mass_kg[end]
        load = laden(legs, load_kg)
        length_m = distance(legs, start, end)
        east, north = (
            legs.geometry.xy_m[end, 0] - legs.geometry.xy_m[start, 0],
            legs.geometry.xy_m[end, 1] - legs.geometry.xy_m[start, 1],
        )
        row = figures[index]
        row[0] = leg_time_at(legs, start, end, load.airspeed_mps)
        row[1] = row[0] * load.drain
        row[2], row[3], row[4] = load_kg, length_m, load.airspeed_mps
        row[5] = ground_speed(legs, east, north, load.airspeed_mps)
        row[6], row[7], row[8] = vertical_times(legs, start, end, length_m)


def _checked_figures(legs: Legs, route: Ints) -> Floats:
    """A row a leg: time, charge, load, length, airspeed, ground speed, climb, descent, release."""
    figures = np.empty((len(route) - 1, _FIGURES))
    _measure(legs, route, figures)
    if (
        figures[0, 2] > legs.limits.capacity_kg * (1 + ROUNDING)
        or len(route) - 2 > legs.limits.max_parcels
    ):
        raise InvalidPlanError(f"A trip is overloaded, with {figures[0, 2]:g} kg.")
    if not math.isfinite(figures[:, 0].sum()):
        raise InvalidPlanError("A trip has a leg that cannot be flown.")
    if figures[:, 1].sum() > legs.limits.usable_charge + ROUNDING:
        raise InvalidPlanError("A trip breaks the battery's reserve.")
    return figures


def _trip(problem: Problem, route: list[int], figures: list[list[float]], start_s: float) -> Trip:
    legs = []
    arrival_s, charge_left = start_s, 1.0
    for (start, end), row in zip(pairwise(route), figures, strict=True):
        time_s, charge, load_kg, length_m, airspeed_mps, speed_mps, *vertical_s = row
        arrival_s += time_s
        charge_left -= charge
        segments = _detour(problem, start, end, airspeed_mps) or (
            Segment(end=_waypoint(problem, end), distance_m=length_m, speed_mps=speed_mps),
        )
        cruise_s = sum(segment.distance_m / segment.speed_mps for segment in segments)
        if len(segments) > 1:
            speed_mps = length_m / cruise_s if problem.legs.wind.speed_mps else airspeed_mps
        acceleration_s = time_s - cruise_s - sum(vertical_s) if problem.legs.phases.hovers else 0.0
        legs.append(
            Leg(
                from_id=problem.deliveries[start - 1].id if start else DEPOT_ID,
                to_id=segments[-1].end.id,
                distance_m=length_m,
                payload_kg=load_kg,
                speed_mps=speed_mps,
                airspeed_mps=airspeed_mps,
                climb_time_s=vertical_s[0],
                cruise_time_s=cruise_s,
                acceleration_time_s=max(acceleration_s, 0.0),
                descent_time_s=vertical_s[1],
                release_time_s=vertical_s[2],
                time_s=time_s,
                arrival_s=arrival_s,
                battery_fraction=charge_left if problem.site.profile.battery else None,
                segments=segments,
            )
        )
    return Trip(start_s=start_s, legs=tuple(legs))


def _detour(problem: Problem, start: int, end: int, airspeed_mps: float) -> tuple[Segment, ...]:
    """The segments of a leg that a zone blocks, or none."""
    legs = problem.legs
    if not len(legs.geometry.first_corner) or legs.geometry.first_corner[start, end] == STRAIGHT:
        return ()
    ends, points = [], [legs.geometry.xy_m[start]]
    corner = corner_after(legs, start, end, STRAIGHT)
    while corner != STRAIGHT:
        points.append(legs.geometry.corner_xy_m[corner])
        point = LocalPoint(*points[-1])
        ends.append(
            Waypoint(id="", kind="corner", position=point, geographic=_on_earth(problem, point))
        )
        corner = corner_after(legs, start, end, corner)
    steps = np.diff([*points, legs.geometry.xy_m[end]], axis=0).tolist()
    return tuple(
        Segment(
            end=waypoint,
            distance_m=math.hypot(east, north),
            speed_mps=ground_speed(legs, east, north, airspeed_mps),
        )
        for waypoint, (east, north) in zip([*ends, _waypoint(problem, end)], steps, strict=True)
    )


def _waypoint(problem: Problem, node: int) -> Waypoint:
    point = problem.points[node]
    if node == 0:
        return Waypoint(
            id=DEPOT_ID, kind="depot", position=point, geographic=_on_earth(problem, point)
        )
    delivery = problem.deliveries[node - 1]
    given = delivery.position
    geographic = given if isinstance(given, GeoPoint) else _on_earth(problem, point)
    return Waypoint(id=delivery.id, kind="stop", position=point, geographic=geographic)


def _on_earth(problem: Problem, point: LocalPoint | None) -> GeoPoint | None:
    origin = problem.site.origin
    return to_geographic(origin, point) if origin and point else None
