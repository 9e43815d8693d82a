"""A mission under edit: trips as linked rings, which can be repriced, kept or rolled back.

Slots 1..n are the parcels. Each later slot is the depot of one trip, and names that trip.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.model.jit import inline_kernel, leaf_kernel
from fstsp_planner.model.legs import Floats, Ints, Legs, distance, laden, leg_price, parcel_count
from fstsp_planner.solvers.heuristics.annealing import Random, new_random

NO_TRIP = 0

# `stops`, `load_kg`, `cost` and `charge` count from leaving the slot to landing, so a trip's own
# slot holds its totals. `length_m` and `pace` are those of the leg that leaves.
_SLOT = np.dtype(
    [(name, np.int64) for name in ("node", "after", "before", "trip", "stops")]
    + [(name, np.float64) for name in ("load_kg", "cost", "charge", "length_m", "pace")]
)
_STATE = np.dtype(
    [(name, np.int64) for name in ("touched", "spare", "visit", "broken")]
    + [(name, np.float64) for name in ("cost", "best_cost", "price_a_kg", "price_a_charge")]
)


class Draft(NamedTuple):
    """`slots` differs from `kept` only in the touched trips."""

    slots: Any
    kept: Any
    state: Any  # One record. Its `cost` and `broken` (trips past a limit) describe `kept`.
    random: Random
    touched: Ints
    is_touched: NDArray[np.bool_]
    visited: Ints  # By trip: the value of `state.visit` when it was last looked at.
    removed: Ints
    sort_keys: Floats
    best_after: Ints  # The links of the cheapest mission seen that keeps every limit.


def new_draft(legs: Legs, seed: Sequence[int]) -> Draft:
    """An empty draft. No limit may be broken until its prices are lowered."""
    nodes = parcel_count(legs) + 1
    state = np.zeros(1, _STATE)
    state["spare"] = nodes
    state["price_a_kg"] = state["price_a_charge"] = math.inf
    return Draft(
        slots=np.zeros(2 * nodes, _SLOT),
        kept=np.zeros(2 * nodes, _SLOT),
        state=state,
        random=new_random(seed),
        touched=np.zeros(nodes, np.int64),
        is_touched=np.zeros(2 * nodes, np.bool_),
        visited=np.zeros(2 * nodes, np.int64),
        removed=np.zeros(nodes, np.int64),
        sort_keys=np.zeros(nodes),
        best_after=np.zeros(2 * nodes, np.int64),
    )


def load_trips(legs: Legs, draft: Draft, trips: Sequence[Ints]) -> None:
    """Start again from these trips, which need not hold every parcel or keep the limits."""
    _load(legs, draft, np.concatenate(trips), np.array([len(trip) for trip in trips], np.int64))


def kept_trips(draft: Draft) -> list[Ints]:
    return _trips(np.ascontiguousarray(draft.kept["after"]))


def best_trips(draft: Draft) -> list[Ints] | None:
    return _trips(draft.best_after) if draft.state["best_cost"][0] < math.inf else None


def _trips(after: Ints) -> list[Ints]:
    stops, ends = np.empty((2, len(after) // 2), np.int64)
    bounds = [0, *ends[: _unlink(after, stops, ends)].tolist()]
    return [stops[bounds[trip] : bounds[trip + 1]] for trip in range(len(bounds) - 1)]


@leaf_kernel
def _unlink(after: Ints, stops: Ints, ends: Ints) -> int:
    trips = count = 0
    for trip in range(len(stops), len(after)):
        slot = after[trip]
        while slot != trip:
            stops[count] = slot
            count += 1
            slot = after[slot]
        if after[trip] != trip:
            ends[trips] = count
            trips += 1
    return trips


@leaf_kernel
def _load(legs: Legs, draft: Draft, stops: Ints, sizes: Ints) -> None:
    slots, state, nodes = draft.slots, draft.state[0], len(legs.mass_kg)
    for slot in range(len(slots)):
        slots[slot].node = slot if slot < nodes else 0
        slots[slot].trip = NO_TRIP if slot < nodes else slot
        slots[slot].after = slots[slot].before = slot
    state.cost, state.broken = 0.0, 0
    taken = 0
    for index in range(nodes):
        trip = nodes + index
        for _ in range(sizes[index] if index < len(sizes) else 0):
            link_after(slots, slots[trip].before, stops[taken])
            taken += 1
        reprice(legs, slots, slots[trip].before)
        state.cost += with_reload(legs, slots[trip])
        state.broken += is_broken(legs, slots[trip])
    for slot in range(len(slots)):
        draft.kept[slot] = slots[slot]
        draft.best_after[slot] = slots[slot].after
    state.best_cost = math.inf if state.broken else state.cost


@inline_kernel
def link_after(slots: Any, place: int, stop: int) -> None:
    following = slots[place].after
    slots[stop].before, slots[stop].after, slots[stop].trip = place, following, slots[place].trip
    slots[place].after = slots[following].before = stop


@leaf_kernel
def reprice(legs: Legs, slots: Any, slot: int) -> None:
    """Renew the figures from this slot back to the take-off; later ones do not depend on them."""
    trip = slots[slot].trip
    stops, load_kg, cost, charge = 0, 0.0, 0.0, 0.0
    following = slots[slots[slot].after]
    end = following.node
    if end:
        stops, load_kg = following.stops + 1, following.load_kg + legs.mass_kg[end]
        cost, charge = following.cost, following.charge
    while True:
        here = slots[slot]
        load = laden(legs, min(load_kg, legs.limits.capacity_kg))
        if stops or here.node:
            more_cost, more_charge = leg_price(legs, here.node, end, load)
            cost += more_cost
            charge += more_charge
        here.stops, here.load_kg, here.cost, here.charge = stops, load_kg, cost, charge
        here.length_m, here.pace = distance(legs, here.node, end), load.pace
        if slot == trip:
            return
        stops += 1
        load_kg += legs.mass_kg[slot]
        end, slot = slot, here.before


@inline_kernel
def with_reload(legs: Legs, trip: Any) -> float:
    return trip.cost + legs.objective.reload_cost if trip.stops else 0.0


@inline_kernel
def is_broken(legs: Legs, trip: Any) -> bool:
    return trip.load_kg > legs.limits.capacity_kg or trip.charge > legs.limits.usable_charge


@inline_kernel
def fine(excess: float, price: float) -> float:
    return excess * price if excess > 0.0 else 0.0


@inline_kernel
def fined_cost(legs: Legs, state: Any, trip: Any) -> float:
    """The search may overload a trip or overdraw its battery, at a price."""
    if trip.stops > legs.limits.max_parcels:
        return math.inf
    return (
        with_reload(legs, trip)
        + fine(trip.load_kg - legs.limits.capacity_kg, state.price_a_kg)
        + fine(trip.charge - legs.limits.usable_charge, state.price_a_charge)
    )


@inline_kernel
def touch(draft: Draft, trip: int) -> None:
    if not draft.is_touched[trip]:
        draft.is_touched[trip] = True
        draft.touched[draft.state[0].touched] = trip
        draft.state[0].touched += 1


@inline_kernel
def spare_trip(draft: Draft) -> int:
    """An empty trip; there is one more slot for trips than there are parcels."""
    state, slots = draft.state[0], draft.slots
    while slots[state.spare].after != state.spare:
        state.spare = state.spare + 1 if state.spare + 1 < len(slots) else len(slots) // 2
    return state.spare


@leaf_kernel
def settle(legs: Legs, draft: Draft, tolerance: float) -> None:
    """Keep the edit if it adds less than `tolerance` to the fined cost; else roll it back."""
    state, slots, kept = draft.state[0], draft.slots, draft.kept
    rise, cost, broken = 0.0, state.cost, state.broken
    for index in range(state.touched):
        new, old = slots[draft.touched[index]], kept[draft.touched[index]]
        rise += fined_cost(legs, state, new) - fined_cost(legs, state, old)
        cost += with_reload(legs, new) - with_reload(legs, old)
        broken += is_broken(legs, new) - is_broken(legs, old)
    source, target = kept, slots
    if rise < tolerance:
        if broken or cost > state.cost:
            note_best(draft)
        state.cost, state.broken = cost, broken
        source, target = slots, kept
    for index in range(state.touched):
        slot = trip = draft.touched[index]
        draft.is_touched[trip] = False
        while True:
            target[slot] = source[slot]
            slot = source[slot].after
            if slot == trip:
                break
    state.touched = 0


@inline_kernel
def note_best(draft: Draft) -> None:
    """Copying takes a while, so it waits until the kept mission is about to get worse."""
    state = draft.state[0]
    if not state.broken and state.cost < state.best_cost:
        state.best_cost = state.cost
        for slot in range(len(draft.kept)):
            draft.best_after[slot] = draft.kept[slot].after
