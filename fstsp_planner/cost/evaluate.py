"""The one evaluator: turns a solution into trips, and checks them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from fstsp_planner.cost.depot import Use, checked_charges
from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import (
    distance,
    ground_speed,
    new_steps,
    position,
    vertical_times,
)
from fstsp_planner.cost.price import ON_TIME_S
from fstsp_planner.cost.problem import ROUNDING, Problem
from fstsp_planner.cost.schedule.fleet import Fleet, drone_legs
from fstsp_planner.cost.schedule.timing import new_timed_legs, time_trip
from fstsp_planner.cost.solution import Departure
from fstsp_planner.cost.tracing import Tracer
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.model.collector import collector_paused
from fstsp_planner.model.depot import Charging
from fstsp_planner.model.errors import InvalidPlanError
from fstsp_planner.model.fleet import depot_of
from fstsp_planner.model.plan import Leg, Segment, Trip
from fstsp_planner.model.requests import DEPOT_ID
from fstsp_planner.world.geometry import Floats, Ints

# A trip's stops end at `end` in the array of all. The fields from `load_kg` on are results.
_TRIP = np.dtype(
    [("end", np.int64), ("row", np.int64), ("takeoff_s", np.float64)]
    + [
        (name, np.float64)
        for name in ("load_kg", "charge", "first_takeoff_s", "landing_s", "lateness", "length_m")
    ]
    + [("flyable", np.bool_)]
)
_FIGURES = 12


def evaluate(
    problem: Problem, departures: Sequence[Departure], charging: Sequence[Charging] = ()
) -> tuple[Trip, ...]:
    """Fly each trip from its take-off, by the true model whatever the objective."""
    fleet = problem.fleet
    departures = sorted(departures, key=lambda each: (each.takeoff_s, each.row % fleet.size))
    served = sorted(node for each in departures for node in each.stops.tolist())
    if served != list(range(1, len(problem.deliveries) + 1)):
        raise InvalidPlanError("The trips do not deliver every parcel exactly once.")
    measured, figures = measure(problem, departures)
    _check_limits(problem, departures, measured)
    charges = _start_charges(problem, departures, charging, measured, figures)
    if fleet.keeps_apart:
        _check_separation(problem, departures)
    steps = new_steps(problem.legs)
    aircraft = (
        problem.aircraft if fleet.size > 1 else [problem.aircraft[0]._replace(legs=problem.legs)]
    )
    tracers = [Tracer(problem, each, steps) for each in aircraft]
    with collector_paused():
        rows = iter(figures.tolist())
        trips = tuple(
            _trip(tracers[each.row], each, charge, rows)
            for each, charge in zip(departures, charges, strict=True)
        )
    _check_precedences(problem, trips)
    return trips


def measure(problem: Problem, departures: Sequence[Departure]) -> tuple[Any, Floats]:
    """A record for each trip, and a row of figures for each leg. Checks nothing."""
    stops = np.concatenate([np.zeros(0, np.int64), *(each.stops for each in departures)])
    trips = np.zeros(len(departures), _TRIP)
    trips["end"] = list(accumulate(len(each.stops) for each in departures))
    trips["row"] = [each.row for each in departures]
    trips["takeoff_s"] = [each.takeoff_s for each in departures]
    drones = problem.fleet.drones.copy()  # Solvers add up in other orders, so allow for rounding.
    drones["capacity_kg"] *= 1 + ROUNDING
    drones["usable_charge"] += ROUNDING
    fleet, timed = problem.evaluated_fleet._replace(drones=drones), new_timed_legs(problem.legs)
    figures = np.zeros((len(stops) + len(trips), _FIGURES))
    _measure(problem.legs, fleet, stops, problem.late_alone_s, trips, timed, figures)
    return trips, figures


@leaf_kernel
def _measure(
    shared: Legs, fleet: Fleet, nodes: Ints, alone_s: Floats, trips: Any, timed: Any, figures: Any
) -> None:
    """The columns of `figures` are in the order in which `_trip` unpacks them."""
    for number in range(len(trips)):
        trip, first = trips[number], trips[number - 1].end if number else 0
        legs, stops = drone_legs(shared, fleet, trip.row), nodes[first : trip.end]
        timing = time_trip(shared, fleet, trip.row, stops, trip.takeoff_s, timed)
        trip.first_takeoff_s, trip.landing_s = timing.takeoff_s, timing.landing_s
        trip.charge, trip.lateness, trip.flyable = timing.charge, timing.lateness, timing.flyable
        trip.length_m = timing.length_m
        for index in range(len(stops), -1, -1):
            start, end = stops[index - 1] if index else 0, stops[index] if index < len(stops) else 0
            leg, row = timed[index], figures[first + number + index]
            trip.load_kg += legs.mass_kg[end]
            (x, y), (end_x, end_y) = position(legs, start), position(legs, end)
            row[0] = leg.time_s + leg.wait_s
            row[1], row[2], row[3] = row[0] * leg.drain, trip.load_kg, distance(legs, start, end)
            row[4] = leg.airspeed_mps
            row[5] = ground_speed(legs, end_x - x, end_y - y, leg.airspeed_mps)
            row[6], row[7], row[8] = vertical_times(legs, start, end, row[3], leg.hover_share)
            row[8] += fleet.times[end].service_s
            row[9], row[10], row[11] = leg.wait_s, leg.late_s, alone_s[end]


def _check_limits(problem: Problem, departures: Sequence[Departure], measured: Any) -> None:
    fleet, free_s = problem.fleet, [0.0] * problem.fleet.size
    reloads_s = fleet.drones["reload_s"].tolist()
    for departure, figures in zip(departures, measured.tolist(), strict=True):
        _, row, takeoff_s, load_kg, charge, first_s, landing_s, *_, flyable = figures
        limits, drone = problem.aircraft[row].legs.limits, row % fleet.size
        if charge == math.inf:
            raise InvalidPlanError("A trip has a leg that cannot be flown.")
        if charge > limits.usable_charge + ROUNDING:
            raise InvalidPlanError("A trip breaks the battery's reserve.")
        if landing_s == math.inf:
            raise InvalidPlanError(f"A trip is overloaded, with {load_kg:g} kg.")
        if not flyable or first_s > takeoff_s + ON_TIME_S:
            raise InvalidPlanError("A trip breaks its drone's hours, its battery or a ready time.")
        loaded_s = (
            takeoff_s if departure.load_start_s is None else departure.load_start_s + reloads_s[row]
        )
        if (
            not free_s[drone] * (1 - 1e-12) - ON_TIME_S
            <= loaded_s
            <= takeoff_s * (1 + 1e-12) + ON_TIME_S
        ):
            raise InvalidPlanError("A drone is loaded or takes off when it may not.")
        free_s[drone] = math.inf if fleet.one_trip else landing_s + reloads_s[row]


def _start_charges(
    problem: Problem,
    departures: Sequence[Departure],
    charging: Sequence[Charging],
    measured: Any,
    figures: Floats,
) -> list[float]:
    """By trip. Checks the packs, the chargers and the loaders."""
    if problem.resources is None or not departures:
        return [1.0] * len(departures)
    first_legs = np.append(0, measured["end"][:-1]) + np.arange(len(departures))
    charges, landings_s = np.add.reduceat(figures[:, 1], first_legs), measured["landing_s"]
    uses = [
        Use(
            each.row % problem.fleet.size,
            each.battery,
            _loading_s(problem, each),
            each.takeoff_s,
            landing_s,
            charge,
        )
        for each, landing_s, charge in zip(
            departures, landings_s.tolist(), charges.tolist(), strict=True
        )
    ]
    return checked_charges(problem.resources, uses, charging)


def _loading_s(problem: Problem, departure: Departure) -> tuple[float, float]:
    """With no loader to wait for, loading ends at the take-off, or was done before the start."""
    flight = problem.aircraft[departure.row].flight
    reload_s = flight.reload_time_s if flight else 0.0
    if departure.load_start_s is None:
        return max(departure.takeoff_s - reload_s, 0.0), departure.takeoff_s
    return departure.load_start_s, departure.load_start_s + reload_s


def _check_separation(problem: Problem, departures: Sequence[Departure]) -> None:
    from fstsp_planner.cost.separation import clearing_delay, new_traffic, trace_trip

    legs, fleet, timed = problem.legs, problem.fleet, new_timed_legs(problem.legs)
    traffic = new_traffic(problem, [d.stops for d in departures], [d.row for d in departures])
    for stops, row, takeoff_s, *_ in departures:
        time_trip(legs, fleet, row, stops, takeoff_s, timed)
        trace_trip(legs, fleet, row, stops, takeoff_s, timed, traffic)
        if clearing_delay(traffic, 0.0):
            raise InvalidPlanError("Two drones come too near each other.")
        traffic.placed[0] += 1


def _check_precedences(problem: Problem, trips: Sequence[Trip]) -> None:
    legs = {leg.to_id: leg for trip in trips for leg in trip.legs}
    for pair in problem.fleet.precedences.tolist():
        first, second = (legs[problem.deliveries[node - 1].id] for node in pair)
        if first.arrival_s > second.release_start_s + ON_TIME_S:
            raise InvalidPlanError(f"Parcel {second.to_id!r} is delivered before {first.to_id!r}.")


def _trip(
    tracer: Tracer, departure: Departure, start_charge: float, rows: Iterator[list[float]]
) -> Trip:
    """Takes the next rows of figures, one for each of its legs."""
    legs, problem, aircraft, own = [], tracer.problem, tracer.aircraft, tracer.aircraft.legs
    arrival_s, charge_left = departure.takeoff_s, start_charge
    for (start, end), row in zip(pairwise([0, *departure.stops.tolist(), 0]), rows, strict=False):
        time_s, charge, load_kg, length_m, airspeed_mps, speed_mps, *vertical_s = row[:9]
        wait_s, late_s, late_alone_s = row[9:]
        parcel = problem.deliveries[end - 1] if end else None
        arrival_s += time_s
        charge_left -= charge
        way = tracer.winding(start, end, load_kg)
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
    return Trip(
        start_s=departure.takeoff_s,
        legs=tuple(legs),
        drone=aircraft.name,
        raised_m=aircraft.raised_m,
        depot=depot.name if (depot := depot_of(problem.site.drones)) else "",
        load_start_s=_loading_s(problem, departure)[0],
        battery=departure.battery,
        start_charge=start_charge,
    )
