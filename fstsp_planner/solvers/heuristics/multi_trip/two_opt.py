"""Moves that change long stretches at once: turning a trip round, cutting and joining trips."""

from __future__ import annotations

from typing import Any

from fstsp_planner.model.jit import inline_kernel, leaf_kernel
from fstsp_planner.model.legs import Legs, laden, leg_price
from fstsp_planner.solvers.heuristics.multi_trip.working_solution import (
    Draft,
    fine,
    link_after,
    reprice,
    touch,
)


@leaf_kernel
def orient_touched(legs: Legs, draft: Draft) -> None:
    """Fly each touched trip in its better direction."""
    slots, state = draft.slots, draft.state[0]
    for index in range(state.touched):
        trip = draft.touched[index]
        whole = slots[trip]
        if whole.stops < 2:
            continue
        cost = charge = load_kg = 0.0
        slot = trip
        while True:
            end, slot = slots[slot].node, slots[slot].after
            load = laden(legs, min(load_kg, legs.limits.capacity_kg))
            more_cost, more_charge = leg_price(legs, slots[slot].node, end, load)
            cost += more_cost
            charge += more_charge
            if slot == trip:
                break
            load_kg += legs.mass_kg[slot]
        cost += fine(charge - legs.limits.usable_charge, state.price_a_charge)
        if cost < whole.cost + fine(whole.charge - legs.limits.usable_charge, state.price_a_charge):
            _reverse(slots, whole.after, whole.before)
            reprice(legs, slots, whole.before)


@leaf_kernel
def reconnect(
    legs: Legs, draft: Draft, one: int, one_forward: bool, other: int, other_forward: bool
) -> None:
    """Make two stops adjacent: 2-opt within a trip, and an exchange of ends between two.

    Each stop keeps its way to the depot in the given direction, and the two ends left over become
    the other trip. With an empty trip as `other`, this splits a trip. It must start an edit.
    """
    slots, kept = draft.slots, draft.kept
    trip, other_trip = kept[one].trip, kept[other].trip
    touch(draft, trip)
    touch(draft, other_trip)
    if trip == other_trip:
        first, last = (one, other) if kept[one].stops > kept[other].stops else (other, one)
        if one_forward:
            _reverse(slots, first, kept[last].before)
        else:
            _reverse(slots, kept[first].after, last)
    else:
        for emptied in (trip, other_trip):
            slots[emptied].after = slots[emptied].before = emptied
        for slot, forward, target, in_front in (
            (one, one_forward, trip, True),
            (other, other_forward, trip, False),
            (_step(kept, one, not one_forward), not one_forward, other_trip, True),
            (_step(kept, other, not other_forward), not other_forward, other_trip, False),
        ):
            while kept[slot].node:
                link_after(slots, target if in_front else slots[target].before, slot)
                slot = _step(kept, slot, forward)
    for index in range(draft.state[0].touched):
        reprice(legs, slots, slots[draft.touched[index]].before)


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
