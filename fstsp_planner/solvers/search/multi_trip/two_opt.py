"""Moves that change long stretches at once: turning a trip round, cutting and joining trips."""

from __future__ import annotations

from typing import Any

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import laden
from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.solvers.search.multi_trip.timetable import Timetable
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    WorkingSolution,
    edited,
    link_after,
    penalty,
    price,
    touch,
    trip_legs,
)


@leaf_kernel
def orient_touched(shared: Legs, timetable: Timetable | None, working: WorkingSolution) -> None:
    """Fly each touched trip in its better direction. Windows leave no such choice."""
    if timetable is not None and timetable.fleet.has_windows:
        return
    slots, state = working.slots, working.state[0]
    for index in range(state.touched):
        trip = working.touched[index]
        whole = slots[trip]
        if whole.stops < 2:
            continue
        legs = trip_legs(shared, timetable, whole)
        cost = charge = load_kg = 0.0
        slot = trip
        while True:
            end, slot = slots[slot].node, slots[slot].after
            load = laden(legs, min(load_kg, legs.limits.capacity_kg))
            more_cost, more_charge, _ = price(legs, timetable, slots[slot].node, end, load)
            cost += more_cost
            charge += more_charge
            if slot == trip:
                break
            load_kg += legs.mass_kg[slot]
        usable, weight = legs.limits.usable_charge, state.charge_weight
        cost += penalty(charge - usable, weight)
        if cost < whole.cost + penalty(whole.charge - usable, weight):
            _reverse(slots, whole.after, whole.before)
            edited(shared, timetable, working, whole.before)


@leaf_kernel
def two_opt(
    legs: Legs,
    timetable: Timetable | None,
    working: WorkingSolution,
    one: int,
    one_forward: bool,
    other: int,
    other_forward: bool,
) -> None:
    """Make two stops adjacent: 2-opt within a trip, and an exchange of ends between two.

    Each stop keeps its way to the depot in the given direction, and the two ends left over become
    the other trip. With an empty trip as `other`, this splits a trip. No stop may have moved
    since the last edit was accepted or undone.
    """
    slots, accepted = working.slots, working.accepted
    trip, other_trip = accepted[one].trip, accepted[other].trip
    touch(working, trip)
    touch(working, other_trip)
    if trip == other_trip:
        first, last = (one, other) if accepted[one].stops > accepted[other].stops else (other, one)
        if one_forward:
            _reverse(slots, first, accepted[last].before)
        else:
            _reverse(slots, accepted[first].after, last)
    else:
        for emptied in (trip, other_trip):
            slots[emptied].after = slots[emptied].before = emptied
        for slot, forward, target, in_front in (
            (one, one_forward, trip, True),
            (other, other_forward, trip, False),
            (_step(accepted, one, not one_forward), not one_forward, other_trip, True),
            (_step(accepted, other, not other_forward), not other_forward, other_trip, False),
        ):
            while accepted[slot].node:
                link_after(slots, target if in_front else slots[target].before, slot)
                slot = _step(accepted, slot, forward)
        if timetable is not None and slots[other_trip].after != other_trip and not one_forward:
            _reverse(slots, slots[other_trip].after, slots[other_trip].before)  # As it was flown.
        edited(legs, timetable, working, slots[other_trip].before)
    edited(legs, timetable, working, slots[trip].before)


@inline_kernel
def _step(slots: Any, slot: int, forward: bool) -> int:
    return slots[slot].after if forward else slots[slot].before


@inline_kernel
def _reverse(slots: Any, first: int, last: int) -> None:
    before, after = slots[first].before, slots[last].after
    slot = first
    while slot != after:
        here = slots[slot]
        slot = here.after
        here.after, here.before = here.before, here.after
    slots[before].after, slots[last].before = last, before
    slots[after].before, slots[first].after = first, after
