"""Each drone's day in the working solution, and what a delay anywhere in it would cost.

A forward pass times the day, with every take-off as early as it can be. A backward pass then gives
each slot the effect of being reached later (after Savelsbergh's forward time slack): the waits
that would absorb the delay, the priorities that are late already, and the next parcel to become
so. That prices an insertion in constant time. The price is an estimate: the day is timed
again before a move is accepted.

The margin and the waiting are priced in the same way. Each is lateness against an earlier due
time: the start of the margin, or the time from which the parcel waits.

Most moves do not change the last landing, so each drone pays for landing beyond a
horizon that lies a little before it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.price import ON_TIME_S, seconds_after
from fstsp_planner.cost.schedule.fleet import Fleet, drone_legs
from fstsp_planner.cost.schedule.timing import after_break, waits_from, window
from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.world.geometry import Ints


def _ints(*names: str) -> list[tuple[str, type]]:
    return [(name, np.int64) for name in names]


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names]


_LATENESS, _OVERRUN, _WAITING = range(3)  # The three sums of priority times seconds.
Sums = tuple[float, float, float]
# A slope, a slack and a weight. Reaching a slot d seconds later adds slope * d + weight *
# max(d - slack, 0) to one of the sums. The slope is the sum of the priorities that any delay
# affects, and the weight is that of the next parcel to be affected.
_Ramp = tuple[float, float, float]
_CLOCK = np.dtype(
    _floats(
        "reach_s",  # When the slot could be left if there were no wait.
        "leave_s",  # When it is left.
        "idle_s",  # The waits from here to the end of the day, which absorb a delay.
        "trip_slack_s",  # The delay that the slot's own trip absorbs with no parcel late.
        "hover_s",  # Of a trip: the waiting that is not done on the ground.
    )
    # Of a trip: what a take-off that the battery delays adds to the three sums.
    + _floats("forced_lateness", "forced_overrun", "forced_waiting")
    + _floats("late_slope", "late_slack_s", "late_weight")  # A ramp for each sum.
    + _floats("margin_slope", "margin_slack_s", "margin_weight")
    + _floats("wait_slope", "wait_slack_s", "wait_weight")
)
_TOTALS = ("lateness", "overrun", "waiting", "landing_s", "overtime_s", "hover_s")
_DAY = np.dtype(
    _ints("is_stale", "is_touched") + _floats(*_TOTALS, *(f"accepted_{name}" for name in _TOTALS))
)
_STATE = np.dtype(
    _ints("drones", "horizon_follows", "cost_is_objective")
    + _floats(*_TOTALS, "best_lateness", "best_overrun", "best_objective", "best_waiting")
    + _floats("least_lateness", "least_overrun")  # What no mission can avoid.
    + _floats("late_weight", "overtime_weight", "landing_weight", "hover_weight")  # Of penalties.
    + _floats("wait_weight", "margin_share")  # The overrun's weight is that share of `late_weight`.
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
    day.lateness = day.overrun = day.waiting = day.landing_s = day.overtime_s = day.hover_s = 0.0
    while trip != head:
        whole, takeoff = slots[trip], clock[trip]
        takeoff.reach_s, takeoff.leave_s = free_s, max(free_s, whole.ready_s)
        while True:
            landing_s, sums = takeoff.leave_s + whole.duration_s, (0.0, 0.0, 0.0)
            if fleet.has_windows:
                landing_s, sums = _time_stops(legs, timetable, slots, trip)
            resumes_s = after_break(fleet, drone, takeoff.leave_s, landing_s)
            if not resumes_s:
                break
            takeoff.leave_s = resumes_s
        day.lateness += sums[_LATENESS]
        day.overrun += sums[_OVERRUN]
        day.waiting += sums[_WAITING]
        day.hover_s += takeoff.hover_s
        if fleet.one_trip and trip != slots[head].next_trip:
            day.overtime_s += whole.duration_s + 1.0
        day.landing_s, free_s, trip = landing_s, landing_s + hours.reload_s, whole.next_trip
    day.overtime_s += max(day.landing_s - hours.until_s - ON_TIME_S, 0.0)
    clock[head].reach_s = free_s


@inline_kernel
def _time_stops(legs: Legs, timetable: Timetable, slots: Any, trip: int) -> tuple[float, Sums]:
    """Time a trip from its take-off. Returns its landing and its share of the three sums."""
    fleet, clock, takeoff, here = (
        timetable.fleet,
        timetable.clock,
        timetable.clock[trip],
        slots[trip],
    )
    clock_s, hover, waited_s, sums = takeoff.leave_s, 0.0, 0.0, (0.0, 0.0, 0.0)
    while here.after != trip:
        stop = here.after
        clock[stop].reach_s = clock_s + here.leg_s
        clock[stop].leave_s = clock_s = max(clock_s + here.leg_s, window(legs, fleet, stop)[0])
        hover += (clock_s - clock[stop].reach_s) * here.drain
        waited_s += clock_s - clock[stop].reach_s if here.node else 0.0
        sums, here = _added(sums, stop_sums(legs, timetable, stop, clock_s), 1.0), slots[stop]
    excess = hover - max(legs.limits.usable_charge - slots[trip].charge, 0.0)
    forced = _forced_sums(legs, timetable, slots, trip, excess) if excess > 0.0 else (0.0, 0.0, 0.0)
    takeoff.forced_lateness, takeoff.forced_overrun, takeoff.forced_waiting = forced
    takeoff.hover_s = waited_s
    return clock_s + here.leg_s, _added(sums, forced, 1.0)


@inline_kernel
def stop_sums(legs: Legs, timetable: Timetable, stop: int, leave_s: float) -> Sums:
    """What a stop that is left at this time adds to the sums. One with no weight stays zero."""
    fleet, overrun, waiting = timetable.fleet, 0.0, 0.0
    priority, closes_s = fleet.times[stop].priority, window(legs, fleet, stop)[1]
    if fleet.margin_s:
        overrun = priority * seconds_after(leave_s, closes_s - fleet.margin_s)
    if timetable.state[0].wait_weight:
        waiting = priority * seconds_after(leave_s, waits_from(legs, fleet, stop))
    return priority * seconds_after(leave_s, closes_s), overrun, waiting


@inline_kernel
def _added(sums: Sums, more: Sums, factor: float) -> Sums:
    return sums[0] + factor * more[0], sums[1] + factor * more[1], sums[2] + factor * more[2]


@inline_kernel
def weighted(state: Any, sums: Sums) -> float:
    """The penalty for the three sums."""
    tardiness = sums[_LATENESS] + state.margin_share * sums[_OVERRUN]
    return state.late_weight * tardiness + state.wait_weight * sums[_WAITING]


@inline_kernel
def forced_penalty(timetable: Timetable, trip: int) -> float:
    takeoff = timetable.clock[trip]
    sums = takeoff.forced_lateness, takeoff.forced_overrun, takeoff.forced_waiting
    return weighted(timetable.state[0], sums)


@leaf_kernel
def _forced_sums(
    legs: Legs, timetable: Timetable, slots: Any, trip: int, excess_charge: float
) -> Sums:
    """What it adds to take off so much later that the hovering takes this much less charge."""
    clock, delay_s, sums = timetable.clock, 0.0, (0.0, 0.0, 0.0)
    here = slots[trip]
    while excess_charge > 0.0 and here.after != trip:
        wait_s = clock[here.after].leave_s - clock[here.after].reach_s
        delay_s += min(wait_s, excess_charge / here.drain)
        excess_charge, here = excess_charge - wait_s * here.drain, slots[here.after]
    stop = slots[trip].after
    while stop != trip:
        leave_s = clock[stop].leave_s
        delay_s -= leave_s - clock[stop].reach_s
        if delay_s <= 0.0:
            break
        sums = _added(sums, stop_sums(legs, timetable, stop, leave_s + delay_s), 1.0)
        sums, stop = (
            _added(sums, stop_sums(legs, timetable, stop, leave_s), -1.0),
            slots[stop].after,
        )
    return sums


@leaf_kernel
def _time_backward(shared: Legs, timetable: Timetable, slots: Any, drone: int) -> None:
    fleet, clock, head = timetable.fleet, timetable.clock, drone_slot(timetable, drone)
    legs, counts_waiting = drone_legs(shared, fleet, drone), timetable.state[0].wait_weight > 0.0
    late = margin = waiting = 0.0, math.inf, 0.0
    idle_s, trip = 0.0, slots[head].previous_trip
    while trip != head:
        slot, trip_slack_s = slots[trip].before if fleet.has_windows else trip, math.inf
        while True:
            here, slack_s, priority = clock[slot], math.inf, 0.0
            if slot != trip:
                slack_s = window(legs, fleet, slot)[1] - here.leave_s
                priority = fleet.times[slot].priority
            wait_s = here.leave_s - here.reach_s
            here.idle_s = idle_s = idle_s + wait_s
            here.trip_slack_s = trip_slack_s = min(trip_slack_s, max(slack_s, 0.0)) + wait_s
            late = _ramp_before(late, slack_s, priority, wait_s)
            here.late_slope, here.late_slack_s, here.late_weight = late
            if fleet.margin_s:
                margin = _ramp_before(margin, slack_s - fleet.margin_s, priority, wait_s)
                here.margin_slope, here.margin_slack_s, here.margin_weight = margin
            if counts_waiting:
                waiting = _ramp_before(waiting, 0.0, priority, wait_s)
                here.wait_slope, here.wait_slack_s, here.wait_weight = waiting
            if slot == trip:
                break
            slot = slots[slot].before
        trip = slots[trip].previous_trip


@inline_kernel
def _ramp_before(ramp: _Ramp, own_slack_s: float, priority: float, wait_s: float) -> _Ramp:
    """A slot's ramp, from that of the next slot. Its own parcel is due in `own_slack_s`."""
    slope, slack_s, weight = ramp
    if own_slack_s <= 0.0:
        slope += priority
    elif own_slack_s < slack_s:
        slack_s, weight = own_slack_s, priority
    if wait_s > 0.0:
        if slope > 0.0:
            slope, slack_s, weight = 0.0, 0.0, slope
        slack_s += wait_s
    return slope, slack_s, weight


@inline_kernel
def day_penalty(state: Any, sums: Sums, landing_s: float, overtime_s: float) -> float:
    """The price of a second beyond the horizon rises over the ramp, and a little further."""
    beyond = max(landing_s - state.horizon_s, 0.0) / state.ramp_s
    beyond = beyond * beyond / 2 if beyond < 2.0 else 2 * beyond - 2
    return (
        weighted(state, sums)
        + state.landing_weight * state.ramp_s * beyond
        + state.overtime_weight * overtime_s
    )


@inline_kernel
def delay_penalty(timetable: Timetable, drone: int, slot: int, delay_s: float) -> float:
    """What reaching a slot so much later adds, on a day that is timed."""
    if delay_s <= 0.0:
        return 0.0
    here, day, state = timetable.clock[slot], timetable.days[drone], timetable.state[0]
    sums = (
        here.late_slope * delay_s + here.late_weight * max(delay_s - here.late_slack_s, 0.0),
        here.margin_slope * delay_s + here.margin_weight * max(delay_s - here.margin_slack_s, 0.0),
        here.wait_slope * delay_s + here.wait_weight * max(delay_s - here.wait_slack_s, 0.0),
    )
    if delay_s <= here.idle_s:
        return weighted(state, sums)
    hours = timetable.fleet.drones[drone]
    free_s = timetable.clock[drone_slot(timetable, drone)].reach_s
    landing_s = free_s - hours.reload_s + delay_s - here.idle_s
    overtime_s = max(landing_s - max(hours.until_s + ON_TIME_S, day.landing_s), 0.0)
    now = day_penalty(state, (0.0, 0.0, 0.0), day.landing_s, 0.0)
    return day_penalty(state, sums, landing_s, overtime_s) - now
