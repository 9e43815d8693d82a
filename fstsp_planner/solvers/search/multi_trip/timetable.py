"""Each drone's day in the working solution, and what a delay anywhere in it would cost.

A forward pass times the day, with every take-off as early as it can be. A backward pass then gives
each slot the effect of being reached later (after Savelsbergh's forward time slack): the waits
that would absorb the delay, the priorities that are late already, and the next parcel to become
so. That prices an insertion in constant time. The price is an estimate: the day is timed
again before a move is accepted.

Most moves do not change the last landing, so each drone pays for landing beyond a
horizon that lies a little before it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.schedule.fleet import Fleet, drone_legs
from fstsp_planner.cost.schedule.timing import ON_TIME_S, window
from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.world.geometry import Ints


def _ints(*names: str) -> list[tuple[str, type]]:
    return [(name, np.int64) for name in names]


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names]


# Reaching a slot d seconds later delays the landing by d - idle_s, and adds
# slope * d + weight * (d - slack_s) to the lateness. Negative differences count as zero.
_CLOCK = np.dtype(
    _floats(
        "reach_s",  # When the slot could be left if there were no wait.
        "leave_s",  # When it is left.
        "idle_s",  # The waits from here to the end of the day.
        "slope",  # The sum of the priorities that any delay makes later.
        "slack_s",  # The delay at which the next parcel becomes late.
        "weight",  # That parcel's priority.
        "trip_slack_s",  # The delay that the slot's own trip absorbs.
        "forced",  # Of a trip: the lateness from a take-off that the battery delays.
        "hover_s",  # Of a trip: the waiting that cannot be done on the ground.
    )
)
_TOTALS = ("lateness", "landing_s", "overtime_s", "hover_s")
_DAY = np.dtype(
    _ints("is_stale", "is_touched") + _floats(*_TOTALS, *(f"accepted_{name}" for name in _TOTALS))
)
_STATE = np.dtype(
    _ints("drones", "horizon_follows")
    + _floats(*_TOTALS, "best_lateness", "best_landing_s", "least_lateness")
    + _floats("late_weight", "overtime_weight", "landing_weight", "hover_weight")  # Of penalties.
    + _floats("least_late_weight", "lateness_cap")  # The limits of `late_weight`.
    + _floats("horizon_s", "ramp_s")  # See `day_penalty`.
)


class Timetable(NamedTuple):
    fleet: Fleet
    clock: Any  # By slot; renewed when its drone is stale.
    days: Any  # By drone.
    state: Any  # One record. Its totals describe the accepted mission.
    drones: Ints  # The first `state.drones` of these are this search's to use.
    best_next_trip: Ints


def new_timetable(legs: Legs, fleet: Fleet) -> Timetable:
    slots = 2 * len(legs.mass_kg) + fleet.size
    return Timetable(
        fleet=fleet,
        clock=np.zeros(slots, _CLOCK),
        days=np.zeros(fleet.size, _DAY),
        state=np.zeros(1, _STATE),
        drones=np.arange(fleet.size, dtype=np.int64),
        best_next_trip=np.zeros(slots, np.int64),
    )


@inline_kernel
def drone_slot(timetable: Timetable, drone: int) -> int:
    return len(timetable.clock) - timetable.fleet.size + drone


@inline_kernel
def timed_day(legs: Legs, timetable: Timetable, slots: Any, drone: int) -> Any:
    if timetable.days[drone].is_stale:
        _time_forward(legs, timetable, slots, drone)
        _time_backward(legs, timetable, slots, drone)
        timetable.days[drone].is_stale = False
    return timetable.days[drone]


@leaf_kernel
def _time_forward(shared: Legs, timetable: Timetable, slots: Any, drone: int) -> None:
    fleet, clock, day = timetable.fleet, timetable.clock, timetable.days[drone]
    legs, hours, head = (
        drone_legs(shared, fleet, drone),
        fleet.drones[drone],
        drone_slot(timetable, drone),
    )
    free_s, trip = hours.from_s, slots[head].next_trip
    day.lateness = day.landing_s = day.overtime_s = day.hover_s = 0.0
    while trip != head:
        whole, takeoff = slots[trip], clock[trip]
        takeoff.reach_s, takeoff.leave_s, takeoff.forced = free_s, max(free_s, whole.ready_s), 0.0
        landing_s = takeoff.leave_s + whole.duration_s
        if fleet.has_windows:
            here, clock_s, hover, waited_s, slack_s = whole, takeoff.leave_s, 0.0, 0.0, math.inf
            while here.after != trip:
                stop = here.after
                opens_s, closes_s = window(legs, fleet, stop)
                clock[stop].reach_s = clock_s + here.leg_s
                clock[stop].leave_s = clock_s = max(clock_s + here.leg_s, opens_s)
                hover += (clock_s - clock[stop].reach_s) * here.drain
                waited_s += clock_s - clock[stop].reach_s
                slack_s = min(slack_s, waited_s + max(closes_s - clock_s, 0.0))
                if clock_s > closes_s + ON_TIME_S:
                    day.lateness += fleet.times[stop].priority * (clock_s - closes_s)
                here = slots[stop]
            landing_s, takeoff.hover_s = clock_s + here.leg_s, max(waited_s - slack_s, 0.0)
            day.hover_s += takeoff.hover_s
            excess = hover - max(legs.limits.usable_charge - whole.charge, 0.0)
            if excess > 0.0:
                takeoff.forced = _forced_lateness(legs, timetable, slots, trip, excess)
                day.lateness += takeoff.forced
        if fleet.one_trip and trip != slots[head].next_trip:
            day.overtime_s += whole.duration_s + 1.0
        day.landing_s, free_s, trip = landing_s, landing_s + hours.reload_s, whole.next_trip
    day.overtime_s += max(day.landing_s - hours.until_s - ON_TIME_S, 0.0)
    clock[head].reach_s = free_s


@inline_kernel
def _forced_lateness(
    legs: Legs, timetable: Timetable, slots: Any, trip: int, excess_charge: float
) -> float:
    """What it adds to take off so much later that the hovering takes this much less charge."""
    clock, delay_s, lateness = timetable.clock, 0.0, 0.0
    here = slots[trip]
    while excess_charge > 0.0 and here.after != trip:
        wait_s = clock[here.after].leave_s - clock[here.after].reach_s
        delay_s += min(wait_s, excess_charge / here.drain)
        excess_charge, here = excess_charge - wait_s * here.drain, slots[here.after]
    stop = slots[trip].after
    while delay_s > 0.0 and stop != trip:
        delay_s -= clock[stop].leave_s - clock[stop].reach_s
        slack_s = max(window(legs, timetable.fleet, stop)[1] - clock[stop].leave_s, 0.0)
        if delay_s > slack_s + ON_TIME_S:
            lateness += timetable.fleet.times[stop].priority * (delay_s - slack_s)
        stop = slots[stop].after
    return lateness


@leaf_kernel
def _time_backward(shared: Legs, timetable: Timetable, slots: Any, drone: int) -> None:
    fleet, clock, head = timetable.fleet, timetable.clock, drone_slot(timetable, drone)
    legs = drone_legs(shared, fleet, drone)
    idle_s, slope, slack_s, weight = 0.0, 0.0, math.inf, 0.0
    clock[head].slack_s, trip = slack_s, slots[head].previous_trip
    while trip != head:
        slot, trip_slack_s = slots[trip].before if fleet.has_windows else trip, math.inf
        while True:
            here = clock[slot]
            if slot != trip:
                own_slack_s = window(legs, fleet, slot)[1] - here.leave_s
                trip_slack_s = min(trip_slack_s, max(own_slack_s, 0.0))
                if own_slack_s <= 0.0:
                    slope += fleet.times[slot].priority
                elif own_slack_s < slack_s:
                    slack_s, weight = own_slack_s, fleet.times[slot].priority
            wait_s = here.leave_s - here.reach_s
            if wait_s > 0.0:
                if slope > 0.0:
                    slope, slack_s, weight = 0.0, 0.0, slope
                idle_s, slack_s, trip_slack_s = (
                    idle_s + wait_s,
                    slack_s + wait_s,
                    trip_slack_s + wait_s,
                )
            here.idle_s, here.slope, here.slack_s, here.weight = idle_s, slope, slack_s, weight
            here.trip_slack_s = trip_slack_s
            if slot == trip:
                break
            slot = slots[slot].before
        trip = slots[trip].previous_trip


@inline_kernel
def day_penalty(state: Any, lateness: float, landing_s: float, overtime_s: float) -> float:
    """The price of a second beyond the horizon rises over the ramp, and a little further."""
    beyond = max(landing_s - state.horizon_s, 0.0) / state.ramp_s
    beyond = beyond * beyond / 2 if beyond < 2.0 else 2 * beyond - 2
    return (
        state.late_weight * lateness
        + state.landing_weight * state.ramp_s * beyond
        + state.overtime_weight * overtime_s
    )


@inline_kernel
def delay_penalty(timetable: Timetable, drone: int, slot: int, delay_s: float) -> float:
    """What reaching a slot so much later adds, on a day that is timed."""
    if delay_s <= 0.0:
        return 0.0
    here, day, state = timetable.clock[slot], timetable.days[drone], timetable.state[0]
    lateness = here.slope * delay_s + here.weight * max(delay_s - here.slack_s, 0.0)
    if delay_s <= here.idle_s:
        return state.late_weight * lateness
    hours = timetable.fleet.drones[drone]
    free_s = timetable.clock[drone_slot(timetable, drone)].reach_s
    landing_s = free_s - hours.reload_s + delay_s - here.idle_s
    overtime_s = max(landing_s - max(hours.until_s + ON_TIME_S, day.landing_s), 0.0)
    now = day_penalty(state, 0.0, day.landing_s, 0.0)
    return day_penalty(state, lateness, landing_s, overtime_s) - now
