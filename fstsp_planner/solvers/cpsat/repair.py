"""Turns a plan that ignores the user's constraints into one that meets them."""

from __future__ import annotations

import graphlib
import heapq
import math
from collections.abc import Sequence

import numpy as np

from fstsp_planner.model.errors import InfeasibleError
from fstsp_planner.model.legs import Ints, Legs, trip_cost
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.order import Order
from fstsp_planner.solvers.cpsat.run import run

_GRACE_S = 0.06  # Even a spent budget allows this long to find an order.
_CONTRADICTION = "The constraints contradict each other: no order of the parcels meets them all."


def allowed_sequence(order: Order, sequence: Ints, budget: Budget) -> Ints | None:
    """An order near `sequence` that meets the constraints, unless the budget ends first."""
    sequence = _in_precedence(order, sequence)
    if order.only_pairs:
        return sequence
    if budget.remaining_s() < _GRACE_S:
        budget = Budget(_GRACE_S)
    model, places = order.model()
    wished = np.argsort(sequence).tolist()
    shifts = []
    for node, place in places.items():
        if budget.expired():
            return None
        model.add_hint(place, wished[node - 1])
        if len(places) <= 100:  # With more, any order at all is hard enough to find.
            shifts.append(model.new_int_var(0, len(sequence), ""))
            model.add_abs_equality(shifts[-1], place - wished[node - 1])
    model.minimize(sum(shifts))
    parameters = {"num_workers": 1, "cp_model_presolve": False, "linearization_level": 0}
    outcome = run(model, budget, parameters, enough_s=min(0.1 * budget.remaining_s(), 0.2))
    if outcome.values is None:
        if outcome.finished:
            raise InfeasibleError(_CONTRADICTION)
        return None
    allowed = np.zeros_like(sequence)
    for node, place in places.items():
        allowed[outcome.values[place.index]] = node
    allowed[allowed == 0] = sequence[~np.isin(sequence, list(places))]
    return allowed


def _in_precedence(order: Order, sequence: Ints) -> Ints:
    """Each parcel waits until those that must come before it have been delivered."""
    place = np.argsort(sequence).tolist()
    sorter = graphlib.TopologicalSorter[int](dict.fromkeys(range(len(sequence)), ()))
    for first, second in order.pairs:
        sorter.add(place[second - 1], place[first - 1])
    try:
        sorter.prepare()
    except graphlib.CycleError:
        raise InfeasibleError(_CONTRADICTION) from None
    ready: list[int] = []
    done = []
    while sorter.is_active():
        for freed in sorter.get_ready():
            heapq.heappush(ready, freed)
        done.append(heapq.heappop(ready))
        sorter.done(done[-1])
    return sequence[done]


def as_trips(legs: Legs, sequence: Ints, like: Sequence[Ints], budget: Budget) -> list[Ints]:
    """Cut `sequence` into flyable trips, where possible at the same parcels as `like`."""
    trip_of = np.zeros(len(sequence) + 1, np.int64)
    for number, trip in enumerate(like):
        trip_of[trip] = number
    trips: list[Ints] = []
    for part in np.split(sequence, np.flatnonzero(np.diff(trip_of[sequence])) + 1):
        intact = np.array_equal(part, like[trip_of[part[0]]])
        for trip in [part] if intact else _flyable_parts(legs, part):
            if trips and not budget.expired() and _gains_by_joining(legs, trips[-1], trip):
                trips[-1] = np.concatenate((trips[-1], trip))
            else:
                trips.append(trip)
    return trips


def _flyable_parts(legs: Legs, trip: Ints) -> list[Ints]:
    if len(trip) == 1 or trip_cost(legs, trip) < math.inf:
        return [trip]
    return [part for half in np.array_split(trip, 2) for part in _flyable_parts(legs, half)]


def _gains_by_joining(legs: Legs, one: Ints, other: Ints) -> bool:
    joined = trip_cost(legs, np.concatenate((one, other)))
    return joined < math.inf and (
        joined < trip_cost(legs, one) + legs.reload_cost + trip_cost(legs, other)
    )
