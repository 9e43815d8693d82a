"""The working solution: trips as linked rings, which can be repriced, accepted or undone.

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
    [(name, np.int64) for name in ("touched", "spare", "visit", "infeasible")]
    + [(name, np.float64) for name in ("cost", "best_cost", "load_weight", "charge_weight")]
)


class WorkingSolution(NamedTuple):
    """`slots` differs from `accepted` only in the touched trips."""

    slots: Any
    accepted: Any
    state: Any  # One record. Its `cost` and `infeasible` (trips past a limit) describe `accepted`.
    random: Random
    touched: Ints
    is_touched: NDArray[np.bool_]
    visited: Ints  # By trip: the value of `state.visit` when it was last looked at.
    removed: Ints
    sort_keys: Floats
    best_after: Ints  # The links of the cheapest mission seen that keeps every limit.


def new_working_solution(legs: Legs, seed: Sequence[int]) -> WorkingSolution:
    """An empty one. No limit may be broken until the weights of its penalties are lowered."""
    nodes = parcel_count(legs) + 1
    state = np.zeros(1, _STATE)
    state["spare"] = nodes
    state["load_weight"] = state["charge_weight"] = math.inf
    return WorkingSolution(
        slots=np.zeros(2 * nodes, _SLOT),
        accepted=np.zeros(2 * nodes, _SLOT),
        state=state,
        random=new_random(seed),
        touched=np.zeros(nodes, np.int64),
        is_touched=np.zeros(2 * nodes, np.bool_),
        visited=np.zeros(2 * nodes, np.int64),
        removed=np.zeros(nodes, np.int64),
        sort_keys=np.zeros(nodes),
        best_after=np.zeros(2 * nodes, np.int64),
    )


def load_trips(legs: Legs, working: WorkingSolution, trips: Sequence[Ints]) -> None:
    """Start again from these trips, which need not hold every parcel or keep the limits."""
    _load(legs, working, np.concatenate(trips), np.array([len(trip) for trip in trips], np.int64))


def accepted_trips(working: WorkingSolution) -> list[Ints]:
    return _trips(np.ascontiguousarray(working.accepted["after"]))


def best_trips(working: WorkingSolution) -> list[Ints] | None:
    return _trips(working.best_after) if working.state["best_cost"][0] < math.inf else None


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
def _load(legs: Legs, working: WorkingSolution, stops: Ints, sizes: Ints) -> None:
    slots, state, nodes = working.slots, working.state[0], len(legs.mass_kg)
    for slot in range(len(slots)):
        slots[slot].node = slot if slot < nodes else 0
        slots[slot].trip = NO_TRIP if slot < nodes else slot
        slots[slot].after = slots[slot].before = slot
    state.cost, state.infeasible = 0.0, 0
    taken = 0
    for index in range(nodes):
        trip = nodes + index
        for _ in range(sizes[index] if index < len(sizes) else 0):
            link_after(slots, slots[trip].before, stops[taken])
            taken += 1
        reprice(legs, slots, slots[trip].before)
        state.cost += with_reload(legs, slots[trip])
        state.infeasible += is_infeasible(legs, slots[trip])
    for slot in range(len(slots)):
        working.accepted[slot] = slots[slot]
        working.best_after[slot] = slots[slot].after
    state.best_cost = math.inf if state.infeasible else state.cost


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
def is_infeasible(legs: Legs, trip: Any) -> bool:
    return trip.load_kg > legs.limits.capacity_kg or trip.charge > legs.limits.usable_charge


@inline_kernel
def penalty(excess: float, price: float) -> float:
    return excess * price if excess > 0.0 else 0.0


@inline_kernel
def penalised_cost(legs: Legs, state: Any, trip: Any) -> float:
    """The search may overload a trip or overdraw its battery, at a penalty."""
    if trip.stops > legs.limits.max_parcels:
        return math.inf
    return (
        with_reload(legs, trip)
        + penalty(trip.load_kg - legs.limits.capacity_kg, state.load_weight)
        + penalty(trip.charge - legs.limits.usable_charge, state.charge_weight)
    )


@inline_kernel
def touch(working: WorkingSolution, trip: int) -> None:
    if not working.is_touched[trip]:
        working.is_touched[trip] = True
        working.touched[working.state[0].touched] = trip
        working.state[0].touched += 1


@inline_kernel
def spare_trip(working: WorkingSolution) -> int:
    """An empty trip; there is one more slot for trips than there are parcels."""
    state, slots = working.state[0], working.slots
    while slots[state.spare].after != state.spare:
        state.spare = state.spare + 1 if state.spare + 1 < len(slots) else len(slots) // 2
    return state.spare


@leaf_kernel
def accept_or_undo(legs: Legs, working: WorkingSolution, tolerance: float) -> None:
    """Keep the edit if it adds less than `tolerance` to the penalised cost; else roll it back."""
    state, slots, accepted = working.state[0], working.slots, working.accepted
    rise, cost, infeasible = 0.0, state.cost, state.infeasible
    for index in range(state.touched):
        new, old = slots[working.touched[index]], accepted[working.touched[index]]
        rise += penalised_cost(legs, state, new) - penalised_cost(legs, state, old)
        cost += with_reload(legs, new) - with_reload(legs, old)
        infeasible += is_infeasible(legs, new) - is_infeasible(legs, old)
    source, target = accepted, slots
    if rise < tolerance:
        if infeasible or cost > state.cost:
            note_best(working)
        state.cost, state.infeasible = cost, infeasible
        source, target = slots, accepted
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
def note_best(working: WorkingSolution) -> None:
    """Copying takes a while, so it waits until the accepted mission is about to get worse."""
    state = working.state[0]
    if not state.infeasible and state.cost < state.best_cost:
        state.best_cost = state.cost
        for slot in range(len(working.accepted)):
            working.best_after[slot] = working.accepted[slot].after
