"""Simulated annealing that keeps the user's constraints, to give CP-SAT a good plan to beat.

A route is the parcels in order, with a 0 wherever the drone returns to the depot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import is_overloaded, trip_price
from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.search.annealing import (
    Cooling,
    Random,
    new_random,
    tolerated_rise,
    uniform,
)
from fstsp_planner.world.geometry import Ints

if TYPE_CHECKING:
    from fstsp_planner.solvers.cpsat.order import OrderRules

_LEGS_A_SLICE = 100_000  # Some milliseconds.
_SPARE_TRIPS = 2
_ROUNDS = 6


class _SearchState(NamedTuple):
    route: Ints
    candidate: Ints
    best: Ints
    place: Ints  # By node, in the candidate.
    pinned_place: Ints  # By node; -1 where it is free.
    pairs: Ints
    named: Ints
    random: Random


def anneal(
    best: Incumbent, start: Sequence[Ints], order: OrderRules | None, single: bool, budget: Budget
) -> None:
    """Offer `best` what a few rounds find from `start`, which must meet the constraints."""
    pairs, named = (order.pairs, list(order.place_index)) if order else ([], [])
    legs = best.legs
    sequence = np.concatenate(start)
    route = np.concatenate([np.append(trip, 0) for trip in start])[:-1]
    route = np.append(route, np.zeros(0 if single else _SPARE_TRIPS, np.int64))
    pinned = np.array(list(order.pinned if order else ()), np.int64)
    pinned_place = np.full(len(sequence) + 1, -1)
    pinned_place[pinned] = np.argsort(sequence)[pinned - 1]
    state = _SearchState(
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
    batch = max(min(_LEGS_A_SLICE // (len(route) + len(pairs)), planned // 10), 1)
    # Each move prices the whole route, so a long one could not recover from much heat.
    heat = 0.5 * min((40 / len(route)) ** 2, 1.0) / len(route)
    for _ in range(_ROUNDS):
        cooling = Cooling(planned, budget)
        while (progress := cooling.progress()) < 1:
            cooling.steps_done += batch
            if _try_moves(legs, state, batch, heat * (1 - progress) ** 2, best.cost):
                parts = np.split(state.best, np.flatnonzero(state.best == 0))
                best.offer([part[part > 0] for part in parts if part.any()])


@leaf_kernel
def _try_moves(
    legs: Legs, state: _SearchState, moves: int, temperature: float, to_beat: float
) -> bool:
    """Try so many moves. True if `state.best` now costs less than `to_beat`."""
    route, candidate = state.route, state.candidate
    kept = _price(legs, route)[0]
    improved = False
    for _ in range(moves):
        _copy(route, candidate)
        _change(legs, state)
        if not _meets_constraints(state):
            continue
        cost, flyable = _price(legs, candidate)
        if flyable and cost < to_beat * (1 - 1e-12):
            to_beat, improved = cost, True
            _copy(candidate, state.best)
        if cost <= kept * (1 + tolerated_rise(state.random, temperature)):
            kept = cost
            _copy(candidate, route)
    return improved


@inline_kernel
def _change(legs: Legs, state: _SearchState) -> None:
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
def _meets_constraints(state: _SearchState) -> bool:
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
def _price(legs: Legs, route: Ints) -> tuple[float, bool]:
    """The cost, raised where a trip drains the battery too far, and whether none does."""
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
def _reverse(route: Ints, first: int, last: int) -> None:
    for step in range((last - first) // 2):
        route[first + step], route[last - 1 - step] = route[last - 1 - step], route[first + step]


@inline_kernel
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]
