"""When a trip takes off, waits and lands, and how late its parcels are.

The clock is read as the drone leaves a stop, so a window is moved by the time spent there.
A drone leaves stop j at max(left i + leg(i, j), opening of j).
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, FITTED_TIME, Legs
from fstsp_planner.cost.leg_time import distance, leg_time_at
from fstsp_planner.cost.legs import Laden, is_overloaded, laden, leg_price
from fstsp_planner.cost.price import NO_PLAN, ON_TIME_S, Price, seconds_after
from fstsp_planner.cost.schedule.fleet import Fleet, drone_legs
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.world.geometry import Floats, Ints

_AFTER_S = 1e-3  # Between two deliveries that must be in order, so that they never tie.
TIMED_LEG = np.dtype(
    [
        (name, np.float64)
        for name in (
            "time_s",
            "wait_s",
            "late_s",
            "leave_s",
            "airspeed_mps",
            "hover_share",
            "drain",
        )
    ]
)


class TripTiming(NamedTuple):
    takeoff_s: float
    landing_s: float
    lateness: float  # This and the next two are the trip's share of the fields of `Price`.
    overrun: float
    waiting: float
    length_m: float
    charge: float  # Of the flight without its waits, which are kept within what is left.
    flyable: bool  # Within the payload, the battery, the wind and the drone's hours.


def new_timed_legs(legs: Legs) -> Any:
    """Room for the legs of any one trip."""
    return np.empty(len(legs.mass_kg) + 1, TIMED_LEG)


@inline_kernel
def timed_price(
    legs: Legs, fleet: Fleet, start: int, end: int, load: Laden
) -> tuple[float, float, float]:
    """A leg's cost, charge and seconds, with the service at its end but without any wait."""
    length_m = distance(legs, start, end)
    if legs.phases.hovers or legs.wind.speed_mps:
        time_s = leg_time_at(legs, start, end, load.airspeed_mps, load.hover_share)
    else:
        time_s = length_m / load.airspeed_mps
    if time_s == math.inf:
        return math.inf, math.inf, math.inf
    time_s += fleet.times[end].service_s
    return length_m if legs.objective.kind == DISTANCE else time_s, time_s * load.drain, time_s


@inline_kernel
def window(legs: Legs, fleet: Fleet, stop: int) -> tuple[float, float]:
    """When the drone may leave a stop at the earliest, and when it must to have been on time."""
    times = fleet.times[stop]
    dwell_s = legs.phases.release_s + times.service_s
    return times.earliest_s + dwell_s, times.latest_s + dwell_s


@inline_kernel
def waits_from(legs: Legs, fleet: Fleet, stop: int) -> float:
    """When the drone would leave a stop if its parcel did not wait at all."""
    times = fleet.times[stop]
    return max(times.earliest_s, times.ready_s) + legs.phases.release_s + times.service_s


@inline_kernel
def after_break(fleet: Fleet, row: int, takeoff_s: float, landing_s: float) -> float:
    """The end of the first break that a flight between these times runs into, or else zero."""
    for index in range(fleet.breaks_s.shape[1]):
        break_s = fleet.breaks_s[row % fleet.size, index]
        if takeoff_s < break_s[1] - ON_TIME_S and landing_s > break_s[0] + ON_TIME_S:
            return break_s[1]
    return 0.0


@leaf_kernel
def time_trip(
    shared: Legs, fleet: Fleet, row: int, stops: Ints, free_s: float, timed: Any
) -> TripTiming:
    """Fly a trip from `free_s` on, and fill `timed` with its legs.

    The take-off waits for the parcels, for the first stop's window, for the end of a break, and
    for as long as the battery cannot cover the hovering. Any later, a parcel would wait longer.
    """
    legs = drone_legs(shared, fleet, row)
    takeoff_s, load_kg, length_m, charge = max(free_s, fleet.drones[row].from_s), 0.0, 0.0, 0.0
    for index in range(len(stops), -1, -1):
        start, end = stops[index - 1] if index else 0, stops[index] if index < len(stops) else 0
        load, leg = laden(legs, load_kg), timed[index]
        _, more_charge, leg.time_s = timed_price(legs, fleet, start, end, load)
        leg.airspeed_mps, leg.hover_share, leg.drain = (
            load.airspeed_mps,
            load.hover_share,
            load.drain,
        )
        load_kg += legs.mass_kg[start]
        length_m += distance(legs, start, end)
        charge += more_charge
        takeoff_s = max(takeoff_s, fleet.times[start].ready_s)
    spare_charge = legs.limits.usable_charge - charge
    if is_overloaded(legs, stops) or not spare_charge >= 0.0:
        return TripTiming(
            takeoff_s, math.inf, math.inf, math.inf, math.inf, length_m, charge, False
        )
    while True:
        landing_s = _run_clock(legs, fleet, stops, takeoff_s, timed)
        delay_s = max(_unaffordable_wait(timed[: len(stops)], spare_charge), timed[0].wait_s)
        if delay_s > 0.0:
            takeoff_s += delay_s
            landing_s = _run_clock(legs, fleet, stops, takeoff_s, timed)
        resumes_s = after_break(fleet, row, takeoff_s, landing_s)
        if not resumes_s:
            break
        takeoff_s = resumes_s
    lateness = overrun = waiting = 0.0
    for index in range(len(stops)):
        stop, leg = stops[index], timed[index]
        priority, closes_s = fleet.times[stop].priority, window(legs, fleet, stop)[1]
        leg.late_s = seconds_after(leg.leave_s, closes_s)
        lateness += priority * leg.late_s
        overrun += priority * seconds_after(leg.leave_s, closes_s - fleet.margin_s)
        waiting += priority * seconds_after(leg.leave_s, waits_from(legs, fleet, stop))
    in_hours = landing_s <= fleet.drones[row].until_s + ON_TIME_S
    return TripTiming(takeoff_s, landing_s, lateness, overrun, waiting, length_m, charge, in_hours)


@leaf_kernel
def _run_clock(legs: Legs, fleet: Fleet, stops: Ints, takeoff_s: float, timed: Any) -> float:
    """Fill in the wait at each stop and when it is left. Returns the landing."""
    clock_s = takeoff_s
    for index in range(len(stops)):
        leg, opens_s = timed[index], window(legs, fleet, stops[index])[0]
        clock_s += leg.time_s
        leg.wait_s = opens_s - clock_s if opens_s - clock_s > ON_TIME_S / 1000 else 0.0
        leg.leave_s = clock_s = clock_s + leg.wait_s
    home = timed[len(stops)]
    home.wait_s = home.late_s = 0.0
    return clock_s + home.time_s


@inline_kernel
def _unaffordable_wait(timed: Any, spare_charge: float) -> float:
    """The seconds of waiting that must move to the ground. A later take-off cuts the first."""
    moved_s = 0.0
    for index in range(len(timed) - 1, -1, -1):
        leg = timed[index]
        paid_s = min(leg.wait_s, spare_charge / leg.drain) if leg.drain else leg.wait_s
        spare_charge = max(spare_charge - paid_s * leg.drain, 0.0)
        moved_s += leg.wait_s - paid_s
    return moved_s


@leaf_kernel
def held_until(
    shared: Legs, fleet: Fleet, row: int, stops: Ints, free_s: float, timed: Any, done_s: Floats
) -> float:
    """The first take-off that keeps the precedences. `done_s` is by node; zero until delivered."""
    if not len(fleet.precedences):
        return free_s
    takeoff_s = time_trip(shared, fleet, row, stops, free_s, timed).takeoff_s
    flown_s = 0.0
    for index in range(len(stops)):
        dwell_s = fleet.drones[row].release_s + fleet.times[stops[index]].service_s
        flown_s += timed[index].time_s
        for pair in range(len(fleet.precedences)):
            first_s = done_s[fleet.precedences[pair, 0]] + dwell_s
            is_early = dwell_s < first_s >= timed[index].leave_s
            if is_early and fleet.precedences[pair, 1] == stops[index]:
                takeoff_s = max(takeoff_s, first_s + _AFTER_S - flown_s)
    return takeoff_s


@inline_kernel
def note_deliveries(stops: Ints, timed: Any, done_s: Floats) -> None:
    for index in range(len(stops)):
        done_s[stops[index]] = timed[index].leave_s


@inline_kernel
def objective_step(legs: Legs, fleet: Fleet, start: int, end: int, load: Laden) -> float:
    """A leg's metres, or for a fitted objective its seconds at the fitted speed."""
    if legs.objective.kind == FITTED_TIME:
        return leg_price(legs, start, end, load)[0] + fleet.times[end].service_s
    return distance(legs, start, end)


@inline_kernel
def _fitted_landing(legs: Legs, fleet: Fleet, stops: Ints, clock_s: float) -> float:
    """When the trip would land if the drone flew at the fitted speed."""
    load_kg, start = 0.0, plain_int(0)
    for stop in stops:
        load_kg, clock_s = load_kg + legs.mass_kg[stop], max(clock_s, fleet.times[stop].ready_s)
    for stop in stops:
        clock_s += objective_step(legs, fleet, start, stop, laden(legs, load_kg))
        clock_s = max(clock_s, window(legs, fleet, stop)[0])
        start, load_kg = stop, max(load_kg - legs.mass_kg[stop], 0.0)
    return clock_s + objective_step(legs, fleet, start, plain_int(0), laden(legs, 0.0))


@leaf_kernel
def time_mission(
    legs: Legs, fleet: Fleet, stops: Ints, sizes: Ints, drones: Ints, scratch: Floats, timed: Any
) -> Price:
    """The trips are timed in the order given. `scratch` has three rows of zeros."""
    free_s, fitted_free_s, done_s = scratch[0], scratch[1], scratch[2]
    lateness = overrun = cost = waiting = air_s = 0.0
    first = 0
    for trip in range(len(sizes)):
        drone, own = drones[trip], stops[first : first + sizes[trip]]
        from_s = held_until(legs, fleet, drone, own, free_s[drone], timed, done_s)
        timing = time_trip(legs, fleet, drone, own, from_s, timed)
        if not timing.flyable or free_s[drone] == math.inf:
            return NO_PLAN
        note_deliveries(own, timed, done_s)
        landing_s, reload_s = timing.landing_s, fleet.drones[drone].reload_s
        free_s[drone] = math.inf if fleet.one_trip else landing_s + reload_s
        if legs.objective.kind == FITTED_TIME:
            from_s = max(fitted_free_s[drone], fleet.drones[drone].from_s)
            landing_s = _fitted_landing(drone_legs(legs, fleet, drone), fleet, own, from_s)
            fitted_free_s[drone] = landing_s + reload_s
        cost = cost + timing.length_m if legs.objective.kind == DISTANCE else max(cost, landing_s)
        lateness += timing.lateness
        overrun += timing.overrun
        waiting += timing.waiting
        air_s += timing.landing_s - timing.takeoff_s
        first += sizes[trip]
    return Price(lateness, overrun, waiting if fleet.minimises_waiting else cost, waiting, air_s)


@leaf_kernel
def time_alone(legs: Legs, fleet: Fleet, trip: Ints, timed: Any, late_s: Floats) -> None:
    """By node, the least lateness on a trip of its own; infinite where no drone can fly that."""
    for node in range(1, len(late_s)):
        trip[0], late_s[node] = node, math.inf
        for drone in range(fleet.size):
            if time_trip(legs, fleet, drone, trip, 0.0, timed).flyable:
                late_s[node] = min(late_s[node], timed[0].late_s)
                if late_s[node] == 0.0:
                    break
