"""Turns a plan that ignores the user's constraints into one that meets them."""

from __future__ import annotations

import graphlib
import heapq
import math
from collections.abc import Mapping, Sequence

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import trip_cost
from fstsp_planner.model.errors import InfeasibleError
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.cpsat.order import ORDER_PARAMETERS, OrderRules
from fstsp_planner.solvers.cpsat.run import run
from fstsp_planner.world.geometry import Ints

# A last try after the time limit. It is limited by work, not time, to suit a busy machine.
_LAST_TRY = {**ORDER_PARAMETERS, "stop_after_first_solution": True, "max_deterministic_time": 0.01}
_LAST_TRY_S = 1.0
_MOST_SHIFTS = 100  # If constraints name more parcels, any allowed order is taken, near or not.
_CONTRADICTION = "The constraints contradict each other: no order of the parcels meets them all."


def allowed_sequence(order: OrderRules, sequence: Ints, budget: Budget) -> Ints | None:
    """An order near `sequence` that meets the constraints, unless the budget ends first."""
    sequence = _in_precedence(order, sequence)
    if order.only_pairs:
        return sequence
    model, places = order.model()
    wished = np.argsort(sequence).tolist()
    shifts = []
    for node, place in places.items():
        model.add_hint(place, wished[node - 1])
        if len(places) <= _MOST_SHIFTS:  # add_abs_equality misreads an offset in OR-Tools 9.12.
            shifts.append(model.new_int_var(0, len(sequence), ""))
            model.add(shifts[-1] >= place - wished[node - 1])
            model.add(shifts[-1] >= wished[node - 1] - place)
    model.minimize(sum(shifts))
    outcome = run(model, budget, ORDER_PARAMETERS, enough_s=min(0.1 * budget.remaining_s(), 0.2))
    if outcome.values is None and not outcome.finished and len(places) <= _MOST_SHIFTS:
        outcome = run(model, Budget(_LAST_TRY_S), _LAST_TRY)
    if outcome.values is None:
        if outcome.finished:
            raise InfeasibleError(_CONTRADICTION)
        return None
    allowed = np.zeros_like(sequence)
    for node, place in places.items():
        allowed[outcome.values[place.index]] = node
    allowed[allowed == 0] = sequence[~np.isin(sequence, list(places))]
    return allowed


def can_avoid(order: OrderRules, barred: Mapping[int, int], budget: Budget) -> bool:
    """Whether some allowed order avoids, for each node, the places set as bits in `barred`."""
    model, places = order.model()
    for node, bits in barred.items():
        for place in range(64):
            if bits >> place & 1:
                model.add(places[node] != place)
    result = run(model, budget, ORDER_PARAMETERS)
    if not result.finished:
        raise OutOfBudgetError
    return result.values is not None


def _in_precedence(order: OrderRules, sequence: Ints) -> Ints:
    """Each parcel waits until those that must come before it have been delivered."""
    place = np.argsort(sequence).tolist()
    sorter = graphlib.TopologicalSorter[int]()
    for first, second in order.pairs:
        sorter.add(place[second - 1], place[first - 1])
    try:
        sorter.prepare()
    except graphlib.CycleError:
        raise InfeasibleError(_CONTRADICTION) from None
    ready: list[int] = []
    new_place, latest = np.arange(len(sequence), dtype=np.float64), -1.0
    while sorter.is_active():
        for freed in sorter.get_ready():
            heapq.heappush(ready, freed)
        taken = heapq.heappop(ready)
        sorter.done(taken)
        new_place[taken] = latest = max(taken, latest + 0.5 / len(sequence))
    return sequence[np.argsort(new_place)]


def as_trips(legs: Legs, sequence: Ints, like: Sequence[Ints], budget: Budget) -> list[Ints]:
    """Cut `sequence` into flyable trips, where possible at the same parcels as `like`."""
    trip_of = np.zeros(len(sequence) + 1, np.int64)
    for number, trip in enumerate(like):
        trip_of[trip] = number
    trips: list[Ints] = []
    for part in np.split(sequence, np.flatnonzero(np.diff(trip_of[sequence])) + 1):
        intact = np.array_equal(part, like[trip_of[part[0]]])
        for trip in [part] if intact else _flyable_parts(legs, part):
            if (
                trips
                and not intact
                and not budget.expired()
                and _gains_by_joining(legs, trips[-1], trip)
            ):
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
        joined < trip_cost(legs, one) + legs.objective.reload_cost + trip_cost(legs, other)
    )
