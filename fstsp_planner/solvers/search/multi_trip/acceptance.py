"""Missions into and out of the working solution; accepting an edit; the penalties' weights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.price import is_better_kernel
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_bool
from fstsp_planner.solvers.search.multi_trip.timetable import (
    Timetable,
    day_penalty,
    drone_slot,
    timed_day,
)
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    NO_TRIP,
    WorkingSolution,
    is_infeasible,
    link_after,
    penalised_cost,
    reprice,
    schedule_before,
    trip_legs,
    with_reload,
)
from fstsp_planner.world.geometry import Ints

_PENALTY_RISE, _PENALTY_FALL = 1.05, 0.9  # Factors for a limit that is broken (>1) or kept (<1).


class TripSet(NamedTuple):
    """It need not hold every parcel or keep the limits."""

    trips: Sequence[Ints]
    drones: Sequence[int] = ()  # For a fleet: by trip. Each flies its trips in this order.


def load(legs: Legs, timetable: Timetable | None, working: WorkingSolution, start: TripSet) -> None:
    sizes = np.array([len(trip) for trip in start.trips], np.int64)
    stops = np.concatenate([np.zeros(0, np.int64), *start.trips])
    _load(legs, timetable, working, stops, sizes, np.array(start.drones, np.int64))


def accepted_mission(timetable: Timetable | None, working: WorkingSolution) -> TripSet:
    after = np.ascontiguousarray(working.accepted["after"])
    return _mission(working, after, working.accepted["next_trip"] if timetable else None)


def best_mission(timetable: Timetable | None, working: WorkingSolution) -> TripSet | None:
    if working.state["best_cost"][0] == math.inf:
        return None
    return _mission(working, working.best_after, timetable.best_next_trip if timetable else None)


def _mission(working: WorkingSolution, after: Ints, next_trip: Ints | None) -> TripSet:
    nodes = len(working.removed)
    stops, ends, names = np.empty((3, nodes), np.int64)
    bounds = [0, *ends[: _unlink(after, stops, ends, names)].tolist()]
    trips = [stops[bounds[trip] : bounds[trip + 1]] for trip in range(len(bounds) - 1)]
    if next_trip is None:
        return TripSet(trips)
    by_slot, flown, drones = dict(zip(names.tolist(), trips, strict=False)), [], []
    for head in range(2 * nodes, len(after)):
        trip = head
        while (trip := int(next_trip[trip])) != head:
            flown.append(by_slot[trip])
            drones.append(head - 2 * nodes)
    return TripSet(flown, drones)


@leaf_kernel
def _unlink(after: Ints, stops: Ints, ends: Ints, names: Ints) -> int:
    trips = count = 0
    for trip in range(len(stops), len(after)):
        slot = after[trip]
        while slot != trip:
            stops[count] = slot
            count += 1
            slot = after[slot]
        if after[trip] != trip:
            ends[trips], names[trips] = count, trip
            trips += 1
    return trips


@leaf_kernel
def _load(
    legs: Legs,
    timetable: Timetable | None,
    working: WorkingSolution,
    stops: Ints,
    sizes: Ints,
    drones: Ints,
) -> None:
    slots, state, nodes = working.slots, working.state[0], len(legs.mass_kg)
    for slot in range(len(slots)):
        slots[slot].node = slot if slot < nodes else 0
        slots[slot].trip = NO_TRIP if slot < nodes else slot
        slots[slot].after = slots[slot].before = slot
        if timetable is not None:
            slots[slot].next_trip = slots[slot].previous_trip = slot
            slots[slot].drone = max(slot - 2 * nodes, 0)
    state.cost, state.infeasible = 0.0, 0
    taken = 0
    for index in range(nodes):
        trip = nodes + index
        for _ in range(sizes[index] if index < len(sizes) else 0):
            link_after(slots, slots[trip].before, stops[taken])
            taken += 1
        if timetable is not None and index < len(sizes):
            schedule_before(timetable, working, trip, drone_slot(timetable, drones[index]))
        reprice(legs, timetable, slots, slots[trip].before)
        own = trip_legs(legs, timetable, slots[trip])
        state.cost += with_reload(own, slots[trip])
        state.infeasible += is_infeasible(own, slots[trip])
    for slot in range(len(slots)):
        working.accepted[slot], working.is_touched[slot] = slots[slot], False
    state.touched, state.best_cost = 0, math.inf
    if timetable is not None:
        for drone in range(timetable.fleet.size):
            timetable.days[drone].is_stale = timetable.days[drone].is_touched = True
            timed_day(legs, timetable, slots, drone)
        _end_days(timetable, plain_bool(True))
        timetable.state[0].best_lateness = math.inf
    note_best(timetable, working)


@leaf_kernel
def accept_or_undo(
    legs: Legs, timetable: Timetable | None, working: WorkingSolution, tolerance: float
) -> None:
    """Keep the edit if it adds less than `tolerance` to the penalised cost; else roll it back.

    An infinite tolerance is for building a mission, which is not yet whole.
    """
    state, slots, accepted = working.state[0], working.slots, working.accepted
    rise, cost, infeasible = 0.0, state.cost, state.infeasible
    for index in range(state.touched):
        new, old = slots[working.touched[index]], accepted[working.touched[index]]
        new_legs, old_legs = trip_legs(legs, timetable, new), trip_legs(legs, timetable, old)
        rise += penalised_cost(new_legs, state, new) - penalised_cost(old_legs, state, old)
        cost += with_reload(new_legs, new) - with_reload(old_legs, old)
        infeasible += is_infeasible(new_legs, new) - is_infeasible(old_legs, old)
    gets_worse = infeasible > 0 or cost > state.cost
    if timetable is not None:
        more_rise, gets_later = _change_of_days(legs, timetable, working)
        rise, gets_worse = rise + more_rise, gets_worse or gets_later
    source, target = accepted, slots
    is_accepted = rise < tolerance or tolerance == math.inf
    if is_accepted:
        if gets_worse and tolerance < math.inf:
            note_best(timetable, working)
        state.cost, state.infeasible = cost, infeasible
        source, target = slots, accepted
    if timetable is not None:
        _end_days(timetable, is_accepted)
    for index in range(state.touched):
        slot = trip = working.touched[index]
        working.is_touched[trip] = False
        while True:
            target[slot] = source[slot]
            slot = source[slot].after
            if slot == trip:
                break
    state.touched = 0


@inline_kernel
def _change_of_days(
    legs: Legs, timetable: Timetable, working: WorkingSolution
) -> tuple[float, bool]:
    """What the edit adds to the days' penalties, and whether it may make the mission worse."""
    state, rise, gets_later = timetable.state[0], 0.0, False
    for drone in range(timetable.fleet.size):
        if timetable.days[drone].is_touched:
            day = timed_day(legs, timetable, working.slots, drone)
            sums = day.lateness, day.overrun, day.waiting
            before = day.accepted_lateness, day.accepted_overrun, day.accepted_waiting
            rise += day_penalty(state, sums, day.landing_s, day.overtime_s)
            rise -= day_penalty(state, before, day.accepted_landing_s, day.accepted_overtime_s)
            rise += state.hover_weight * (day.hover_s - day.accepted_hover_s)
            gets_later |= state.hover_weight * (day.hover_s - day.accepted_hover_s) > 0.0
            gets_later |= day.lateness > day.accepted_lateness or day.overtime_s > 0.0
            gets_later |= day.overrun > day.accepted_overrun or day.waiting > day.accepted_waiting
            gets_later |= day.landing_s > state.landing_s and state.landing_weight > 0.0
    return rise, gets_later


@leaf_kernel
def _end_days(timetable: Timetable, is_accepted: bool) -> None:
    state = timetable.state[0]
    state.lateness = state.overrun = state.waiting = 0.0
    state.landing_s = state.overtime_s = state.hover_s = 0.0
    for day in timetable.days:
        if day.is_touched and is_accepted:
            day.accepted_lateness, day.accepted_landing_s = day.lateness, day.landing_s
            day.accepted_overrun, day.accepted_waiting = day.overrun, day.waiting
            day.accepted_overtime_s, day.accepted_hover_s = day.overtime_s, day.hover_s
        elif day.is_touched:
            day.is_stale = True
        day.is_touched = False
        state.lateness += day.accepted_lateness
        state.overrun += day.accepted_overrun
        state.waiting += day.accepted_waiting
        state.overtime_s += day.accepted_overtime_s
        state.hover_s += day.accepted_hover_s
        state.landing_s = max(state.landing_s, day.accepted_landing_s)


@inline_kernel
def note_best(timetable: Timetable | None, working: WorkingSolution) -> None:
    """Copying takes a while, so it waits until the accepted mission is about to get worse."""
    state = working.state[0]
    cost = state.cost
    if state.infeasible:
        return
    if timetable is None:
        if not cost < state.best_cost:
            return
    else:
        days = timetable.state[0]
        objective = days.landing_s if days.landing_weight > 0.0 else 0.0
        objective = cost if days.cost_is_objective else objective
        cost += days.hover_weight * days.hover_s
        price = days.lateness, days.overrun, objective, days.waiting
        best = days.best_lateness, days.best_overrun, days.best_objective, days.best_waiting
        if days.overtime_s or not is_better_kernel((*price, cost), (*best, state.best_cost)):
            return
        days.best_lateness, days.best_overrun, days.best_objective, days.best_waiting = price
        for slot in range(len(working.removed), len(working.accepted)):
            timetable.best_next_trip[slot] = working.accepted[slot].next_trip
    state.best_cost = cost
    for slot in range(len(working.accepted)):
        working.best_after[slot] = working.accepted[slot].after


@inline_kernel
def update_penalties(
    legs: Legs, timetable: Timetable | None, working: WorkingSolution, least_penalty: float
) -> None:
    """A penalty's weight rises while its limit is broken, and falls while it is kept."""
    state = working.state[0]
    overloaded = overdrawn = plain_bool(False)
    for trip in range(len(legs.mass_kg), len(working.slots) if state.infeasible else 0):
        limits = trip_legs(legs, timetable, working.slots[trip]).limits
        overloaded |= working.slots[trip].load_kg > limits.capacity_kg
        overdrawn |= working.slots[trip].charge > limits.usable_charge
    least_per_kg = least_penalty / legs.limits.capacity_kg
    state.load_weight = _updated(state.load_weight, overloaded, least_per_kg)
    state.charge_weight = _updated(state.charge_weight, overdrawn, least_penalty)
    if timetable is not None:
        days = timetable.state[0]
        days.overtime_weight = _updated(days.overtime_weight, days.overtime_s > 0.0, 0.1)
        # Where some lateness cannot be avoided, an ever higher weight would freeze the search.
        avoidable = days.lateness - days.least_lateness * (1 + 1e-9)
        avoidable += days.margin_share * max(days.overrun - days.least_overrun * (1 + 1e-9), 0.0)
        days.late_weight *= _PENALTY_RISE if avoidable > 0.0 else _PENALTY_FALL
        most = days.lateness_cap * (state.cost + 1.0) / avoidable if avoidable > 0.0 else math.inf
        days.late_weight = min(max(days.late_weight, days.least_late_weight), most)
        if days.horizon_follows:
            days.horizon_s = days.landing_s - days.ramp_s


@inline_kernel
def _updated(weight: float, is_broken: bool, least: float) -> float:
    return min(max(weight * (_PENALTY_RISE if is_broken else _PENALTY_FALL), least), 1e12 * least)
