"""When a trip takes off, waits and lands, and how late its parcels are.

The clock is read as the drone leaves a stop, so a window is moved by the time spent there.
A drone leaves stop j at max(left i + leg(i, j), opening of j).
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, Legs
from fstsp_planner.cost.leg_time import distance, leg_time_at
from fstsp_planner.cost.legs import Laden, is_overloaded, laden
from fstsp_planner.cost.schedule.fleet import Fleet, drone_legs
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_bool
from fstsp_planner.world.geometry import Floats, Ints

ON_TIME_S = 1e-6  # Less lateness than this is rounding.
TIMED_LEG = np.dtype(
    [(name, np.float64) for name in ("time_s", "wait_s", "late_s", "airspeed_mps", "drain")]
)


class TripTiming(NamedTuple):
    takeoff_s: float
    landing_s: float
    lateness: float  # The sum of priority times seconds late.
    length_m: float
    charge: float  # Of the flight without its waits, which are kept within what is left.
    flyable: bool  # Within the payload, the battery, the wind and the drone's hours.


def is_better(one: tuple[float, float, float], other: tuple[float, float, float]) -> bool:
    """Of two missions' lateness, objective and time in the air, the first that differs decides."""
    for rank in range(3):
        if one[rank] * (1 + 1e-10) + ON_TIME_S < other[rank]:
            return True
        if other[rank] * (1 + 1e-10) + ON_TIME_S < one[rank]:
            return False
    return False


is_better_kernel = inline_kernel(is_better)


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
        time_s = leg_time_at(legs, start, end, load.airspeed_mps)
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


@leaf_kernel
def time_trip(
    shared: Legs, fleet: Fleet, row: int, stops: Ints, free_s: float, postpone: bool, timed: Any
) -> TripTiming:
    """Fly a trip from `free_s` on, and fill `timed` with its legs.

    The take-off waits for the parcels, and for as long as the battery cannot pay for the hovering.
    With `postpone`, it waits for as long as that makes no parcel and no landing later.
    """
    legs = drone_legs(shared, fleet, row)
    takeoff_s, load_kg, length_m, charge = max(free_s, fleet.drones[row].from_s), 0.0, 0.0, 0.0
    for index in range(len(stops), -1, -1):
        start, end = stops[index - 1] if index else 0, stops[index] if index < len(stops) else 0
        load, leg = laden(legs, load_kg), timed[index]
        _, more_charge, leg.time_s = timed_price(legs, fleet, start, end, load)
        leg.airspeed_mps, leg.drain = load.airspeed_mps, load.drain
        load_kg += legs.mass_kg[start]
        length_m += distance(legs, start, end)
        charge += more_charge
        takeoff_s = max(takeoff_s, fleet.times[start].ready_s)
    spare_charge = legs.limits.usable_charge - charge
    if is_overloaded(legs, stops) or not spare_charge >= 0.0:
        return TripTiming(takeoff_s, math.inf, math.inf, length_m, charge, False)
    landing_s, lateness, slack_s = _run_clock(legs, fleet, stops, takeoff_s, timed)
    delay_s = max(_unaffordable_wait(timed[: len(stops)], spare_charge), timed[0].wait_s)
    delay_s = max(delay_s, slack_s) if postpone else delay_s
    if delay_s > 0.0:
        takeoff_s += delay_s
        landing_s, lateness, _ = _run_clock(legs, fleet, stops, takeoff_s, timed)
    in_hours = landing_s <= fleet.drones[row].until_s + ON_TIME_S
    return TripTiming(takeoff_s, landing_s, lateness, length_m, charge, in_hours)


@leaf_kernel
def _run_clock(
    legs: Legs, fleet: Fleet, stops: Ints, takeoff_s: float, timed: Any
) -> tuple[float, float, float]:
    """The landing, the lateness, and the delay of the take-off that would change neither."""
    clock_s, lateness, waited_s, slack_s = takeoff_s, 0.0, 0.0, math.inf
    for index in range(len(stops)):
        leg = timed[index]
        opens_s, closes_s = window(legs, fleet, stops[index])
        clock_s += leg.time_s
        leg.wait_s = opens_s - clock_s if opens_s - clock_s > ON_TIME_S / 1000 else 0.0
        clock_s += leg.wait_s
        leg.late_s = clock_s - closes_s if clock_s - closes_s > ON_TIME_S else 0.0
        lateness += fleet.times[stops[index]].priority * leg.late_s
        waited_s += leg.wait_s
        slack_s = min(slack_s, waited_s + max(closes_s - clock_s, 0.0))
    home = timed[len(stops)]
    home.wait_s = home.late_s = 0.0
    return clock_s + home.time_s, lateness, min(slack_s, waited_s)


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
def time_mission(
    legs: Legs, fleet: Fleet, stops: Ints, sizes: Ints, drones: Ints, free_s: Floats, timed: Any
) -> tuple[float, float, float]:
    """The lateness, the objective and the time in the air; infinite where a limit is broken.

    Each drone flies its trips in the order given. `free_s` is scratch, by drone.
    """
    lateness = last_landing_s = length_m = air_s = 0.0
    for drone in range(fleet.size):
        free_s[drone] = -math.inf
    first = 0
    for trip in range(len(sizes)):
        drone, own = drones[trip], stops[first : first + sizes[trip]]
        timing = time_trip(legs, fleet, drone, own, free_s[drone], plain_bool(True), timed)
        if not timing.flyable or (fleet.one_trip and free_s[drone] > -math.inf):
            return math.inf, math.inf, math.inf
        free_s[drone] = timing.landing_s + fleet.drones[drone].reload_s
        lateness += timing.lateness
        last_landing_s = max(last_landing_s, timing.landing_s)
        length_m += timing.length_m
        air_s += timing.landing_s - timing.takeoff_s
        first += sizes[trip]
    return lateness, length_m if legs.objective.kind == DISTANCE else last_landing_s, air_s


@leaf_kernel
def time_alone(legs: Legs, fleet: Fleet, trip: Ints, timed: Any, late_s: Floats) -> None:
    """By node, the least lateness on a trip of its own; infinite where no drone can fly that."""
    for node in range(1, len(late_s)):
        trip[0], late_s[node] = node, math.inf
        for drone in range(fleet.size):
            if time_trip(legs, fleet, drone, trip, 0.0, plain_bool(True), timed).flyable:
                late_s[node] = min(late_s[node], timed[0].late_s)
                if late_s[node] == 0.0:
                    break
