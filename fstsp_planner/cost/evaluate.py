"""The one evaluator: turns any order of stops into trips, and checks them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import (
    distance,
    ground_speed,
    leg_time_at,
    new_steps,
    position,
    vertical_times,
)
from fstsp_planner.cost.legs import laden
from fstsp_planner.cost.problem import ROUNDING, Problem
from fstsp_planner.cost.schedule.fleet import Departure
from fstsp_planner.cost.schedule.timing import ON_TIME_S, new_timed_legs, time_trip
from fstsp_planner.cost.serviceable import lateness_alone
from fstsp_planner.cost.tracing import Tracer
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.model.collector import collector_paused
from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.plan import Leg, Segment, Trip
from fstsp_planner.model.requests import DEPOT_ID
from fstsp_planner.world.geometry import Floats, Ints

_FIGURES = 12


class InvalidPlanError(PlannerError):
    """A stop order breaks a rule. From a solver, this is a bug."""


def evaluate(
    problem: Problem, orders: Sequence[Sequence[int] | Ints], *, earliest_first: bool = False
) -> tuple[Trip, ...]:
    """Fly each list of nodes as a trip, by the true model whatever the objective.

    With `earliest_first` the trips are sorted so that parcels arrive soonest on average.
    """
    routes = _routes(problem, orders)
    measured = [(route, _checked_figures(problem.legs, route)) for route in routes]
    flight = problem.site.profile.flight
    reload_s = flight.reload_time_s if flight else 0.0
    if earliest_first:  # Smith's rule: the least time a parcel goes first.
        measured.sort(key=lambda trip: (trip[1][:, 0].sum() + reload_s) / (len(trip[0]) - 2))
    trips: list[Trip] = []
    tracer = Tracer(problem, problem.legs, flight, new_steps(problem.legs))
    with collector_paused():
        for route, figures in measured:
            start_s = trips[-1].legs[-1].arrival_s + reload_s if trips else 0.0
            trips.append(_trip(problem, tracer, route.tolist(), figures.tolist(), start_s))
    if drones := problem.site.drones:  # A fleet of one.
        trips = [replace(trip, drone=drones[0].name) for trip in trips]
    return tuple(trips)


def evaluate_fleet(problem: Problem, departures: Sequence[Departure]) -> tuple[Trip, ...]:
    """Fly each trip from its take-off. Also checks times, hours, and that the drones keep apart."""
    from fstsp_planner.cost.schedule.separation import clearing_delay, new_traffic, trace_trip

    shared, fleet, drones = problem.legs, problem.fleet, problem.site.drones
    assert fleet
    departures = sorted(departures, key=lambda each: (each.takeoff_s, each.row % fleet.size))
    orders = [each.stops for each in departures]
    routes, timed, alone_s = (
        _routes(problem, orders),
        new_timed_legs(shared),
        lateness_alone(problem),
    )
    traffic, trips = new_traffic(shared, fleet, orders, [each.row for each in departures]), []
    free_s: dict[int, float] = {}
    with collector_paused():
        for route, (stops, row, takeoff_s) in zip(routes, departures, strict=True):
            drone, aircraft = row % fleet.size, problem.aircraft[row]
            if drone in free_s and (fleet.one_trip or takeoff_s < free_s[drone] - ON_TIME_S):
                raise InvalidPlanError("A drone takes off again when it may not.")
            figures = _checked_figures(aircraft.legs, route)
            timing = time_trip(shared, fleet, row, stops, takeoff_s, False, timed)
            if not timing.flyable or timing.takeoff_s > takeoff_s + ON_TIME_S:
                raise InvalidPlanError(
                    "A trip breaks its drone's hours, its battery or a ready time."
                )
            free_s[drone] = timing.landing_s + fleet.drones["reload_s"][row]
            if fleet.keeps_apart:
                trace_trip(shared, fleet, row, stops, takeoff_s, timed, traffic)
                if clearing_delay(traffic, 0.0):
                    raise InvalidPlanError("Two drones come too near each other.")
                traffic.placed[0] += 1
            _add_times(figures, timed[: len(figures)], fleet.times[route[1:]], alone_s[route[1:]])
            tracer = Tracer(problem, aircraft.legs, aircraft.flight, traffic.steps)
            trip = _trip(problem, tracer, route.tolist(), figures.tolist(), takeoff_s)
            name = drones[drone].name if drones else ""
            trips.append(replace(trip, drone=name, raised_m=aircraft.raised_m))
    return tuple(trips)


def _routes(problem: Problem, orders: Sequence[Sequence[int] | Ints]) -> list[Ints]:
    routes = [np.array([0, *order, 0], np.int64) for order in orders if len(order)]
    served = sorted(node for route in routes for node in route[1:-1].tolist())
    if served != list(range(1, len(problem.deliveries) + 1)):
        raise InvalidPlanError("The trips do not deliver every parcel exactly once.")
    return routes


def _add_times(figures: Floats, timed: Any, times: Any, late_alone_s: Floats) -> None:
    hover_s = times["service_s"] + timed["wait_s"]
    figures[:, 0] += hover_s
    figures[:, 1] += hover_s * timed["drain"]
    figures[:, 8] += times["service_s"]
    figures[:, 9], figures[:, 10], figures[:, 11] = timed["wait_s"], timed["late_s"], late_alone_s


@leaf_kernel
def _measure(legs: Legs, route: Ints, figures: Floats) -> None:
    load_kg = 0.0
    for index in range(len(route) - 2, -1, -1):
        start, end = route[index], route[index + 1]
        load_kg += legs.mass_kg[end]
        load = laden(legs, load_kg)
        length_m = distance(legs, start, end)
        (x, y), (end_x, end_y) = position(legs, start), position(legs, end)
        row = figures[index]
        row[0] = leg_time_at(legs, start, end, load.airspeed_mps)
        row[1] = row[0] * load.drain
        row[2], row[3], row[4] = load_kg, length_m, load.airspeed_mps
        row[5] = ground_speed(legs, end_x - x, end_y - y, load.airspeed_mps)
        row[6], row[7], row[8] = vertical_times(legs, start, end, length_m)


def _checked_figures(legs: Legs, route: Ints) -> Floats:
    """A row a leg: time, charge, load, length, airspeed, ground speed, climb, descent, release.

    The wait, the lateness and the lateness alone follow, at zero.
    """
    figures = np.zeros((len(route) - 1, _FIGURES))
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


def _trip(
    problem: Problem, tracer: Tracer, route: list[int], figures: list[list[float]], start_s: float
) -> Trip:
    legs, own = [], tracer.legs
    arrival_s, charge_left = start_s, 1.0
    for (start, end), row in zip(pairwise(route), figures, strict=True):
        time_s, charge, load_kg, length_m, airspeed_mps, speed_mps, *vertical_s = row[:9]
        wait_s, late_s, late_alone_s = row[9:]
        parcel = problem.deliveries[end - 1] if end else None
        arrival_s += time_s
        charge_left -= charge
        way = tracer.winding(start, end, airspeed_mps)
        flown_s = max(time_s - sum(vertical_s) - wait_s, 0.0)
        segments = way.segments or (
            Segment(
                end=tracer.waypoint(end), distance_m=length_m, speed_mps=speed_mps, time_s=flown_s
            ),
        )
        cruise_s = sum(segment.distance_m / segment.speed_mps for segment in segments)
        if way.segments:
            speed_mps = length_m / cruise_s if own.wind.speed_mps and cruise_s else airspeed_mps
        acceleration_s = flown_s - cruise_s if own.phases.hovers else 0.0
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
                battery_fraction=charge_left if own.limits.usable_charge < math.inf else None,
                segments=segments,
                wait_s=wait_s,
                late_s=late_s,
                late_alone_s=late_alone_s,
                earliest_s=parcel.earliest_s if parcel else 0.0,
                latest_s=parcel.latest_s if parcel else None,
                release_height_m=way.release_height_m,
                ground_m=way.ground_m,
            )
        )
    return Trip(start_s=start_s, legs=tuple(legs))
