"""Simulated annealing that keeps the user's constraints, to give CP-SAT a good plan to beat.

A route is the parcels in order, with a 0 wherever the drone returns to the depot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import is_overloaded, trip_price
from fstsp_planner.cost.price import is_better_kernel
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.schedule.timing import (
    TripTiming,
    held_until,
    new_timed_legs,
    note_deliveries,
    time_trip,
)
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.search.annealing import (
    Cooling,
    Random,
    new_random,
    tolerated_rise,
    uniform,
)
from fstsp_planner.world.geometry import Floats, Ints

if TYPE_CHECKING:
    from fstsp_planner.solvers.cpsat.order import OrderRules

_LEGS_PER_SLICE = 100_000  # Priced between two checks of the time limit: some milliseconds.
_SPARE_TRIPS = 2  # For each drone: how many trips the search may add.
_ROUNDS = 6  # How often the search cools from hot to cold; at least 1.
_LATE_WEIGHT = 1e3  # Far above 1, as limits count before lateness, and that before the objective.
_OVERRUN_WEIGHT = 0.03  # Of a second inside the margin, against a second late; 0 to 1.
_WAITING_WEIGHT = 0.01  # Far below 1: the mean waiting only guides among equal last landings.
_UNFLYABLE_S = 1e4  # The penalty for each stop of a trip that cannot be flown.


class _Walk(NamedTuple):
    route: Ints
    candidate: Ints
    best: Ints
    place: Ints  # By node, in the candidate.
    pinned_place: Ints  # By node; -1 where it is free.
    pairs: Ints
    named: Ints
    random: Random


class _Dispatch(NamedTuple):
    """What timing a route needs. Each trip goes to the drone that suits it best at its turn."""

    fleet: Fleet
    timed: Any
    free_s: Floats  # Scratch, by drone.
    done_s: Floats  # Scratch, by node.
    drones: Ints  # By trip: the result.


def offer_in_order(best: Incumbent, trips: Sequence[Ints]) -> None:
    """Offer `best` these trips in this order. With times, each is first given a drone."""
    drones: list[int] = []
    if dispatch := _new_dispatch(best):
        _price(best.legs, dispatch, _route(trips))
        drones = dispatch.drones[: len(trips)].tolist()
    best.offer(trips, drones)


def _new_dispatch(best: Incumbent) -> _Dispatch | None:
    if not (fleet := best.fleet):
        return None
    done_s, drones = np.zeros_like(best.legs.mass_kg), np.zeros(len(best.legs.mass_kg), np.int64)
    return _Dispatch(fleet, new_timed_legs(best.legs), np.zeros(fleet.size), done_s, drones)


def _route(trips: Sequence[Ints]) -> Ints:
    return np.concatenate([np.append(trip, 0) for trip in trips])[:-1]


def anneal(
    best: Incumbent, start: Sequence[Ints], order: OrderRules | None, single: bool, budget: Budget
) -> None:
    """Offer `best` what a few rounds find from `start`, which must meet the constraints."""
    pairs, named = (order.pairs, list(order.place_index)) if order else ([], [])
    legs = best.legs
    sequence = np.concatenate(start)
    dispatch, drones = _new_dispatch(best), best.fleet.size if best.fleet else 1
    route = np.append(_route(start), np.zeros(0 if single else _SPARE_TRIPS * drones, np.int64))
    to_beat = (
        _price(legs, dispatch, _route(best.trips))[0] if dispatch and best.found else best.cost
    )
    pinned = np.array(list(order.pinned if order else ()), np.int64)
    pinned_place = np.full(len(sequence) + 1, -1)
    pinned_place[pinned] = np.argsort(sequence)[pinned - 1]
    state = _Walk(
        route,
        candidate=route.copy(),
        best=route.copy(),
        place=np.zeros_like(pinned_place),
        pinned_place=pinned_place,
        pairs=np.array(pairs, np.int64).reshape(-1, 2),
        named=np.array(named or [1], np.int64),
        random=new_random([budget.seed]),
    )
    planned = 60 * len(route) ** 2
    batch = max(min(_LEGS_PER_SLICE // (len(route) * drones + len(pairs)), planned // 10), 1)
    # Moves on a long route are slow, so it gets too few of them for a high temperature.
    heat = 0.5 * min((40 / len(route)) ** 2, 1.0) / len(route)
    for _ in range(_ROUNDS):
        cooling = Cooling(planned, budget)
        while (progress := cooling.progress()) < 1:
            cooling.steps_done += batch
            least = _try_moves(legs, dispatch, state, batch, heat * (1 - progress) ** 2, to_beat)
            if least < to_beat:
                to_beat, parts = least, np.split(state.best, np.flatnonzero(state.best == 0))
                offer_in_order(best, [part[part > 0] for part in parts if part.any()])


@leaf_kernel
def _try_moves(
    legs: Legs, dispatch: _Dispatch | None, state: _Walk, moves: int, heat: float, to_beat: float
) -> float:
    """Try so many moves. Returns `to_beat`, or the lower price of the route now in `state.best`."""
    route, candidate = state.route, state.candidate
    kept = _price(legs, dispatch, route)[0]
    for _ in range(moves):
        _copy(route, candidate)
        _change(legs, state)
        if not _meets_constraints(state):
            continue
        cost, flyable = _price(legs, dispatch, candidate)
        if flyable and cost < to_beat * (1 - 1e-12):
            to_beat = cost
            _copy(candidate, state.best)
        if cost <= kept * (1 + tolerated_rise(state.random, heat)):
            kept = cost
            _copy(candidate, route)
    return to_beat


@inline_kernel
def _change(legs: Legs, state: _Walk) -> None:
    """Bring two stops together, or swap them. They are mostly near each other."""
    candidate, random = state.candidate, state.random
    size = len(candidate)
    one, other = int(uniform(random) * size), int(uniform(random) * size)
    if uniform(random) < 0.25:
        node = state.named[int(uniform(random) * len(state.named))]
        one = 0
        while candidate[one] != node:
            one += 1
    nearest_m = math.inf
    rivals = 1 + int(uniform(random) * size / 3)
    for rival in range(other, other + size, size // rivals):
        length_m = distance(legs, candidate[one], candidate[rival % size])
        if rival % size != one and length_m < nearest_m:
            nearest_m, other = length_m, rival % size
    kind, after = divmod(int(uniform(random) * 16), 2)
    low, high = min(one, other), max(one, other)
    if kind == 0:
        candidate[low], candidate[high] = candidate[high], candidate[low]
    elif kind <= 2:
        _reverse(candidate, low + after, high + after)
    else:
        length = max(kind - 3, 1) if kind < 7 else 1 + int(uniform(random) * (high - low))
        low, high = (one, other + after) if one < other else (other + after, one + 1)
        length = min(length, high - low)
        middle = low + length if one < other else high - length
        # Three reversals exchange two neighbouring runs; leaving one out turns that run round.
        if after or one > other:
            _reverse(candidate, low, middle)
        if not after or one < other:
            _reverse(candidate, middle, high)
        _reverse(candidate, low, high)


@inline_kernel
def _meets_constraints(state: _Walk) -> bool:
    """Swap each pinned parcel back into its place, then check the pairs."""
    candidate, place = state.candidate, state.place
    count = 0
    for node in candidate:
        if node:
            place[node] = count
            count += 1
    for node in state.named:
        wanted = state.pinned_place[node]
        if wanted >= 0 and place[node] != wanted:
            here = there = 0
            for index in range(len(candidate)):
                if candidate[index] == node:
                    here = index
                elif candidate[index] and place[candidate[index]] == wanted:
                    there = index
            place[candidate[there]], place[node] = place[node], wanted
            candidate[here], candidate[there] = candidate[there], node
    for pair in range(len(state.pairs)):
        if place[state.pairs[pair, 0]] > place[state.pairs[pair, 1]]:
            return False
    return True


@leaf_kernel
def _price(legs: Legs, dispatch: _Dispatch | None, route: Ints) -> tuple[float, bool]:
    """The cost with penalties for broken limits, and whether all limits are kept."""
    if dispatch is not None:
        return _timed_price(legs, dispatch, route)
    cost, excess, first = -legs.objective.reload_cost, 0.0, 0
    for end in range(len(route) + 1):
        if end == len(route) or route[end] == 0:
            if end > first:
                if is_overloaded(legs, route[first:end]):
                    return math.inf, False
                more_cost, charge = trip_price(legs, route[first:end])
                cost += more_cost + legs.objective.reload_cost
                excess += max(0.0, charge - legs.limits.usable_charge)
            first = end + 1
    return (cost * (1 + 3 * excess) if cost < math.inf else cost), excess == 0.0


@leaf_kernel
def _timed_price(legs: Legs, dispatch: _Dispatch, route: Ints) -> tuple[float, bool]:
    fleet, timed, free_s, done_s, drones = dispatch
    free_s[:], done_s[:] = 0.0, 0.0
    lateness = excess = last_s = length_m = waiting = 0.0
    first = trip = 0
    for end in range(len(route) + 1):
        if end < len(route) and route[end]:
            continue
        stops, first = route[first:end], end + 1
        if not len(stops):
            continue
        chosen, least = plain_int(0), (math.inf, math.inf, math.inf)
        for drone in range(fleet.size):
            timing, broken = _fly(legs, dispatch, drone, stops)
            harm = broken, _tardiness(timing), timing.landing_s
            if drone == 0 or is_better_kernel(harm, least):
                chosen, least = drone, harm
        timing, broken = _fly(legs, dispatch, chosen, stops)
        drones[trip], trip, excess = chosen, trip + 1, excess + broken
        if timing.landing_s < math.inf:
            note_deliveries(stops, timed, done_s)
            free_s[chosen] = timing.landing_s + fleet.drones[chosen].reload_s
            lateness, last_s = lateness + _tardiness(timing), max(last_s, timing.landing_s)
            length_m, waiting = length_m + timing.length_m, waiting + timing.waiting
    cost = last_s + _WAITING_WEIGHT * waiting / len(route)
    if legs.objective.kind == DISTANCE or fleet.minimises_waiting:
        cost = waiting if fleet.minimises_waiting else length_m
    return cost + _LATE_WEIGHT * (lateness + _LATE_WEIGHT * excess), excess == 0.0


@inline_kernel
def _tardiness(timing: TripTiming) -> float:
    return timing.lateness + _OVERRUN_WEIGHT * timing.overrun


@leaf_kernel
def _fly(legs: Legs, dispatch: _Dispatch, drone: int, stops: Ints) -> tuple[TripTiming, float]:
    """The drone's next trip, and how far it breaks the limits, roughly in seconds."""
    fleet, timed, free_s = dispatch.fleet, dispatch.timed, dispatch.free_s[drone]
    from_s = held_until(legs, fleet, drone, stops, free_s, timed, dispatch.done_s)
    timing = time_trip(legs, fleet, drone, stops, from_s, timed)
    if timing.landing_s == math.inf or (fleet.one_trip and free_s > 0.0):
        return timing, _UNFLYABLE_S * len(stops)
    return timing, 0.0 if timing.flyable else timing.landing_s - fleet.drones[drone].until_s


@leaf_kernel
def _reverse(route: Ints, first: int, last: int) -> None:
    for step in range((last - first) // 2):
        route[first + step], route[last - 1 - step] = route[last - 1 - step], route[first + step]


@inline_kernel
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]
