"""The working solution: trips as linked rings, which can be repriced, accepted or undone.

Slots 1..n are the parcels. Each later slot is the depot of one trip, and names that trip. For a
fleet, a last slot for each drone begins and ends the ring of its trips.

Every kernel takes a `timetable`, which is None for one drone with no times. numba compiles each
kernel once for either, and drops the branches that the other needs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import Laden, laden, leg_price
from fstsp_planner.cost.schedule.fleet import drone_legs
from fstsp_planner.cost.schedule.timing import timed_price
from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.solvers.search.annealing import Random, new_random
from fstsp_planner.solvers.search.multi_trip.timetable import Timetable
from fstsp_planner.world.geometry import Floats, Ints

NO_TRIP = 0

# `stops`, `load_kg`, `cost`, `charge`, `duration_s` and `ready_s` count from leaving the slot to
# landing, so a trip's own slot holds its totals. The other figures are of the leg that leaves.
_LINKS = [(name, np.int64) for name in ("node", "after", "before", "trip", "stops")]
_FIGURES = [(name, np.float64) for name in ("load_kg", "cost", "charge", "length_m", "pace")]
_SLOT = np.dtype(_LINKS + _FIGURES)
_FLEET_SLOT = np.dtype(
    _LINKS
    + _FIGURES
    + [(name, np.float64) for name in ("leg_s", "pace_s", "drain", "duration_s", "ready_s")]
    + [(name, np.int64) for name in ("drone", "next_trip", "previous_trip")]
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
    best_after: Ints  # The links of the best mission seen that keeps every limit.


def new_working_solution(legs: Legs, seed: Sequence[int], drones: int = 0) -> WorkingSolution:
    """An empty one. No limit may be broken until the weights of its penalties are lowered."""
    nodes = len(legs.mass_kg)
    state, size = np.zeros(1, _STATE), 2 * nodes + drones
    state["spare"] = nodes
    state["load_weight"] = state["charge_weight"] = math.inf
    return WorkingSolution(
        slots=np.zeros(size, _FLEET_SLOT if drones else _SLOT),
        accepted=np.zeros(size, _FLEET_SLOT if drones else _SLOT),
        state=state,
        random=new_random(seed),
        touched=np.zeros(nodes + drones, np.int64),
        is_touched=np.zeros(size, np.bool_),
        visited=np.zeros(size, np.int64),
        removed=np.zeros(nodes, np.int64),
        sort_keys=np.zeros(nodes),
        best_after=np.zeros(size, np.int64),
    )


@inline_kernel
def trip_legs(legs: Legs, timetable: Timetable | None, trip: Any) -> Legs:
    """The legs as the drone of this trip flies them."""
    if timetable is None:
        return legs
    return drone_legs(legs, timetable.fleet, trip.drone)


@inline_kernel
def price(
    legs: Legs, timetable: Timetable | None, start: int, end: int, load: Laden
) -> tuple[float, float, float]:
    """A leg's cost and charge, and for a fleet its seconds."""
    if timetable is None:
        cost, charge = leg_price(legs, start, end, load)
        return cost, charge, 0.0
    return timed_price(legs, timetable.fleet, start, end, load)


@inline_kernel
def link_after(slots: Any, place: int, stop: int) -> None:
    following = slots[place].after
    slots[stop].before, slots[stop].after, slots[stop].trip = place, following, slots[place].trip
    slots[place].after = slots[following].before = stop


@leaf_kernel
def reprice(shared: Legs, timetable: Timetable | None, slots: Any, slot: int) -> None:
    """Renew the figures from this slot back to the take-off; later ones do not depend on them."""
    trip = slots[slot].trip
    legs = trip_legs(shared, timetable, slots[trip])
    stops, load_kg, cost, charge = 0, 0.0, 0.0, 0.0
    following = slots[slots[slot].after]
    end = following.node
    if end:
        stops, load_kg = following.stops + 1, following.load_kg + legs.mass_kg[end]
        cost, charge = following.cost, following.charge
    while True:
        here, time_s = slots[slot], 0.0
        load = laden(legs, min(load_kg, legs.limits.capacity_kg))
        if stops or here.node:
            more_cost, more_charge, time_s = price(legs, timetable, here.node, end, load)
            cost += more_cost
            charge += more_charge
        here.stops, here.load_kg, here.cost, here.charge = stops, load_kg, cost, charge
        here.length_m, here.pace = distance(legs, here.node, end), load.pace
        if timetable is not None:
            here.leg_s, here.pace_s, here.drain = time_s, 1 / load.airspeed_mps, load.drain
            here.duration_s, here.ready_s = time_s, timetable.fleet.times[end].ready_s
            if end:
                here.duration_s += slots[end].duration_s
                here.ready_s = max(here.ready_s, slots[end].ready_s)
        if slot == trip:
            return
        stops += 1
        load_kg += legs.mass_kg[slot]
        end, slot = slot, here.before


@inline_kernel
def edited(legs: Legs, timetable: Timetable | None, working: WorkingSolution, slot: int) -> None:
    """Call after a touched trip has changed up to this slot."""
    reprice(legs, timetable, working.slots, slot)
    if timetable is not None:
        trip = working.slots[slot].trip
        _touch_drone(timetable, working.slots[trip].drone)
        if not working.slots[trip].stops:
            unschedule(timetable, working, trip)


@inline_kernel
def _touch_drone(timetable: Timetable, drone: int) -> None:
    timetable.days[drone].is_touched = timetable.days[drone].is_stale = True


@leaf_kernel
def unschedule(timetable: Timetable, working: WorkingSolution, trip: int) -> None:
    """Take a trip from its drone, if it has one."""
    slots, whole = working.slots, working.slots[trip]
    if whole.next_trip != trip:
        for changed in (trip, whole.previous_trip, whole.next_trip):
            touch(working, changed)
        _touch_drone(timetable, whole.drone)
        slots[whole.previous_trip].next_trip = whole.next_trip
        slots[whole.next_trip].previous_trip = whole.previous_trip
        whole.next_trip = whole.previous_trip = trip


@leaf_kernel
def schedule_before(timetable: Timetable, working: WorkingSolution, trip: int, later: int) -> None:
    """Give a trip to the drone of `later`, a trip or a drone's own slot. Then reprice it."""
    slots, whole = working.slots, working.slots[trip]
    unschedule(timetable, working, trip)
    earlier = slots[later].previous_trip
    for changed in (trip, earlier, later):
        touch(working, changed)
    whole.drone, whole.previous_trip, whole.next_trip = slots[later].drone, earlier, later
    slots[earlier].next_trip = slots[later].previous_trip = trip
    _touch_drone(timetable, whole.drone)


@inline_kernel
def with_reload(legs: Legs, trip: Any) -> float:
    return trip.cost + legs.objective.reload_cost if trip.stops else 0.0


@inline_kernel
def is_infeasible(legs: Legs, trip: Any) -> bool:
    return trip.load_kg > legs.limits.capacity_kg or trip.charge > legs.limits.usable_charge


@inline_kernel
def penalty(excess: float, weight: float) -> float:
    return excess * weight if excess > 0.0 else 0.0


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
    state, slots, nodes = working.state[0], working.slots, len(working.removed)
    while slots[state.spare].after != state.spare:
        state.spare = state.spare + 1 if state.spare + 1 < 2 * nodes else nodes
    return state.spare
