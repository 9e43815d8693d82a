"""Where one parcel adds least: in a trip, or for a fleet in a new trip of some drone."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from fstsp_planner.cost.leg_data import DISTANCE, Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import laden
from fstsp_planner.cost.schedule.fleet import drone_legs
from fstsp_planner.cost.schedule.timing import after_break, timed_price, window
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.solvers.search.annealing import uniform
from fstsp_planner.solvers.search.multi_trip.timetable import (
    Timetable,
    delay_penalty,
    drone_slot,
    forced_penalty,
    stop_sums,
    timed_day,
    weighted,
)
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    NO_TRIP,
    WorkingSolution,
    penalised_cost,
    penalty,
    price,
    trip_legs,
)
from fstsp_planner.world.geometry import SAME_ADDRESS_M

_BLINK = 0.01  # The chance to overlook a place, which keeps the greedy choice from repeating.
_DRONES_OFFERED = 8  # Random drones that are tried for a new trip; at least 1.


class _Progress(NamedTuple):
    """How a trip has gone so far with the new parcel aboard."""

    clock_s: float
    more_penalty: float  # For lateness, overrun and waiting.
    waited_s: float
    grounded_s: float  # The part of `waited_s` that is done before the take-off; negative at first.
    slack_s: float  # By which the take-off could be later without making a parcel late.


@inline_kernel
def better_place(
    shared: Legs,
    timetable: Timetable | None,
    working: WorkingSolution,
    trip: int,
    stop: int,
    best_place: int,
    best_rise: float,
) -> tuple[int, float]:
    """Look in one trip for a slot after which `stop` adds less than `best_rise`.

    Every leg before the stop gets heavier. Those legs are priced once, in one pass, and only as
    far as the last place whose detour alone does not rule it out.
    """
    slots, state, mass_kg = working.slots, working.state[0], shared.mass_kg[stop]
    whole = slots[trip]
    legs = trip_legs(shared, timetable, whole)
    limits, phases = legs.limits, legs.phases
    overload = penalty(whole.load_kg + mass_kg - limits.capacity_kg, state.load_weight)
    fixed = overload + legs.objective.reload_cost - penalised_cost(legs, state, whole)
    floor = overload - penalty(whole.load_kg - limits.capacity_kg, state.load_weight)
    if floor >= best_rise or whole.stops >= limits.max_parcels:
        return best_place, best_rise
    halt_s, release_s = phases.climb_s + phases.descent_s + phases.settle_s, phases.release_s
    if timetable is not None:
        timed_day(shared, timetable, slots, whole.drone)
        times = timetable.fleet.times[stop]
        takeoff_s = max(timetable.clock[trip].leave_s, times.ready_s)
        progress = _Progress(takeoff_s, -forced_penalty(timetable, trip), 0.0, -1.0, math.inf)
        release_s += times.service_s
    halt, release = (0.0, 0.0) if legs.objective.kind == DISTANCE else (halt_s, release_s)
    spare_charge = max(limits.usable_charge - whole.charge, 0.0)
    halt += penalty(halt_s * laden(legs, 0.0).drain - spare_charge, state.charge_weight)
    place = priced = trip
    head_cost = head_charge = heavier = 0.0
    while True:
        here = slots[place]
        following = slots[here.after]
        in_m, out_m = distance(legs, here.node, stop), distance(legs, stop, following.node)
        guess = floor + heavier + release + (in_m + out_m - here.length_m) * here.pace
        halts = min(in_m, out_m) >= SAME_ADDRESS_M
        guess += halt if halts else 0.0
        if timetable is not None and guess < best_rise:
            more_s = (in_m + out_m - here.length_m) * here.pace_s + release_s + halts * halt_s
            guess += _least_delay_penalty(legs, timetable, slots, place, stop, more_s)
        if guess < best_rise and uniform(working.random) > _BLINK:
            while True:
                start = slots[priced]
                load = laden(legs, min(start.load_kg + mass_kg, limits.capacity_kg))
                end = stop if priced == place else start.after
                cost, charge, in_s = price(legs, timetable, start.node, end, load)
                if priced == place:
                    break
                head_cost += cost
                head_charge += charge
                if timetable is not None:
                    progress = _served(
                        legs, timetable, progress, end, in_s, timetable.clock[end].leave_s
                    )
                priced = start.after
            heavier = head_cost + here.cost - whole.cost
            load = laden(legs, min(here.load_kg, limits.capacity_kg))
            out_cost, out_charge, out_s = price(legs, timetable, stop, following.node, load)
            cost += head_cost + out_cost + (following.cost if following.node else 0.0)
            charge += head_charge + out_charge + (following.charge if following.node else 0.0)
            rise = fixed + cost + penalty(charge - limits.usable_charge, state.charge_weight)
            if timetable is not None and rise < best_rise:
                served = _served(legs, timetable, progress, stop, in_s, -math.inf)
                spare_s = max(limits.usable_charge - charge, 0.0) / load.drain
                rise += _rest_of_day(timetable, slots, place, stop, served, out_s, spare_s)
            if rise < best_rise:
                best_place, best_rise = place, rise
        place = here.after
        if place == trip:
            return best_place, best_rise


@inline_kernel
def _least_delay_penalty(
    legs: Legs, timetable: Timetable, slots: Any, place: int, stop: int, more_s: float
) -> float:
    """A quick guess, from the detour and the stop's window alone."""
    fleet, clock, here = timetable.fleet, timetable.clock, slots[place]
    whole = slots[here.trip]
    if not fleet.has_windows:
        return delay_penalty(timetable, whole.drone, whole.next_trip, more_s)
    opens_s, sums = (
        window(legs, fleet, stop)[0],
        stop_sums(legs, timetable, stop, clock[place].leave_s),
    )
    delay_s = max(more_s, opens_s - clock[place].leave_s - here.leg_s)
    following = whole.next_trip if here.after == here.trip else here.after
    own = weighted(timetable.state[0], sums) - forced_penalty(timetable, here.trip)
    return own + delay_penalty(timetable, whole.drone, following, delay_s)


@inline_kernel
def _served(
    legs: Legs, timetable: Timetable, before: _Progress, stop: int, leg_s: float, was_left_s: float
) -> _Progress:
    if not timetable.fleet.has_windows:
        return _Progress(before.clock_s + leg_s, 0.0, 0.0, 0.0, math.inf)
    opens_s, closes_s = window(legs, timetable.fleet, stop)
    wait_s = max(opens_s - before.clock_s - leg_s, 0.0)
    clock_s, waited_s = before.clock_s + leg_s + wait_s, before.waited_s + wait_s
    state = timetable.state[0]
    more = weighted(state, stop_sums(legs, timetable, stop, clock_s))
    more -= weighted(state, stop_sums(legs, timetable, stop, was_left_s))
    return _Progress(
        clock_s,
        before.more_penalty + more,
        waited_s,
        wait_s if before.grounded_s < 0.0 else before.grounded_s,
        min(before.slack_s, waited_s + max(closes_s - clock_s, 0.0)),
    )


@inline_kernel
def _rest_of_day(
    timetable: Timetable,
    slots: Any,
    place: int,
    stop: int,
    served: _Progress,
    out_s: float,
    spare_s: float,
) -> float:
    """What the day's penalties rise by. The battery has `spare_s` of hovering to spare."""
    fleet, clock, following = timetable.fleet, timetable.clock, slots[place].after
    whole, reach_s = slots[slots[place].trip], served.clock_s + out_s
    waited_s, slack_s = served.waited_s, served.slack_s
    if fleet.has_windows and slots[following].node:
        delay_s = reach_s - clock[following].reach_s
        slack_s = min(slack_s, waited_s + max(clock[following].trip_slack_s - delay_s, 0.0))
        waited_s += max(clock[following].idle_s - clock[whole.next_trip].idle_s - delay_s, 0.0)
    else:
        reach_s += slots[following].duration_s if slots[following].node else 0.0
        following = whole.next_trip
        delay_s = reach_s + fleet.drones[whole.drone].reload_s - clock[following].reach_s
    # Hovering that the battery cannot cover delays the take-off, and with it the earlier stops.
    state, priority, hover_s = (
        timetable.state[0],
        fleet.times[stop].priority,
        waited_s - served.grounded_s,
    )
    forced = (
        penalty(waited_s - slack_s - spare_s, priority),
        0.0,
        penalty(hover_s - spare_s, priority),
    )
    own = served.more_penalty + weighted(state, forced)
    own += state.hover_weight * (hover_s - clock[whole.trip].hover_s)
    return own + delay_penalty(timetable, whole.drone, following, delay_s)


@leaf_kernel
def better_new_trip(
    shared: Legs, timetable: Timetable, working: WorkingSolution, stop: int, best_rise: float
) -> int:
    """The slot before which a trip for `stop` alone adds less than `best_rise`, or NO_TRIP.

    Where the parcel has no place yet, it gets one here, though that may break a limit.
    """
    fleet, slots, state, days = timetable.fleet, working.slots, working.state[0], timetable.state[0]
    first, depot, best = (
        int(uniform(working.random) * days.drones),
        plain_int(0),
        plain_int(NO_TRIP),
    )
    is_needed, times = not best_rise < math.inf, fleet.times[stop]
    for rank in range(days.drones if is_needed else min(days.drones, _DRONES_OFFERED)):
        drone = timetable.drones[(first + rank) % days.drones]
        head = drone_slot(timetable, drone)
        is_extra = fleet.one_trip and slots[head].next_trip != head
        if is_extra and not is_needed:
            continue
        legs, mass_kg = drone_legs(shared, fleet, drone), shared.mass_kg[stop]
        load = laden(legs, min(mass_kg, legs.limits.capacity_kg))
        out_cost, out_charge, out_s = timed_price(legs, fleet, depot, stop, load)
        cost, charge, back_s = timed_price(legs, fleet, stop, depot, laden(legs, 0.0))
        floor = out_cost + cost + legs.objective.reload_cost
        floor += penalty(mass_kg - legs.limits.capacity_kg, state.load_weight)
        floor += penalty(out_charge + charge - legs.limits.usable_charge, state.charge_weight)
        floor += days.overtime_weight * (out_s + back_s + 1.0) if is_extra else 0.0
        if not floor < best_rise:
            continue
        timed_day(shared, timetable, slots, drone)
        opens_s, later = window(legs, fleet, stop)[0], head
        while True:
            later = slots[later].next_trip
            free_s = timetable.clock[later].reach_s
            leave_s = max(max(free_s, times.ready_s) + out_s, opens_s)
            resumes_s = after_break(fleet, drone, leave_s - out_s, leave_s + back_s)
            if resumes_s:
                leave_s = max(resumes_s + out_s, opens_s)
            rise = floor + weighted(days, stop_sums(legs, timetable, stop, leave_s))
            if rise >= best_rise:
                break
            delay_s = leave_s + back_s + fleet.drones[drone].reload_s - free_s
            rise += delay_penalty(timetable, drone, later, delay_s)
            if rise < best_rise:
                best, best_rise = later, rise
            if later == head:
                break
    if is_needed and best == NO_TRIP:
        return drone_slot(timetable, timetable.drones[first])
    return best
