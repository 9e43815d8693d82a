"""Ruin and recreate by string removals (SISR; Christiaens and Vanden Berghe, 2020)."""

from __future__ import annotations

import math

from fstsp_planner.model.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.model.legs import (
    DISTANCE,
    SAME_ADDRESS_M,
    Ints,
    Legs,
    distance,
    laden,
    leg_price,
)
from fstsp_planner.solvers.heuristics.annealing import uniform
from fstsp_planner.solvers.heuristics.multi_trip.working_solution import (
    NO_TRIP,
    WorkingSolution,
    link_after,
    penalised_cost,
    penalty,
    reprice,
    spare_trip,
    touch,
)

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_LONG_STRING_SHARE = 0.1
_BLINK = 0.01  # The chance to overlook a place, which keeps the greedy choice from repeating.
_NEAR_STOPS = 30  # A parcel is offered to the trips of this many neighbours.
_NEW_TRIP_SHARE = 0.02


@leaf_kernel
def ruin(legs: Legs, working: WorkingSolution, neighbours: Ints, centre: int) -> int:
    """Take one string of stops from each of a few trips near `centre`. Returns how many stops."""
    slots, random = working.slots, working.random
    longest = _LONGEST_STRING * (3 if uniform(random) < _LONG_STRING_SHARE else 1)
    longest = min(longest, max(slots[slots[centre].trip].stops, 3))
    strings = 1 + int(uniform(random) * max(4 * _MEAN_REMOVED / (1 + longest) - 1, 2.0))
    removed = 0
    for rank in range(-1, neighbours.shape[1]):
        slot = neighbours[centre, rank] if rank >= 0 else centre
        trip = slots[slot].trip
        # A long trip may pass by twice, so it may lose more than one string.
        if trip == NO_TRIP or (working.is_touched[trip] and slots[trip].stops < 2 * longest):
            continue
        touch(working, trip)
        stops, later = slots[trip].stops, slots[slot].stops
        length = 1 + int(uniform(random) * min(stops, longest))
        spared = 0
        if 1 < length < stops and uniform(random) < 0.5:
            spared = 1 + int(uniform(random) ** 2 * (stops - length))
        span, spare_from = length + spared, 1 + int(uniform(random) * (length - 1))
        fewest, most = max(span - 1 - later, 0), min(span - 1, stops - 1 - later)
        for _ in range(fewest + int(uniform(random) * (most - fewest + 1))):
            slot = slots[slot].before
        for step in range(span):
            here = slots[slot]
            if not spare_from <= step < spare_from + spared:
                slots[here.before].after, slots[here.after].before = here.after, here.before
                here.trip = NO_TRIP
                working.removed[removed] = slot
                removed += 1
            slot = here.after
        reprice(legs, slots, slots[slot].before)
        strings -= 1
        if strings == 0:
            break
    return removed


@leaf_kernel
def recreate(legs: Legs, working: WorkingSolution, neighbours: Ints, removed: int) -> None:
    """Put each removed parcel where it adds least, which may be a trip of its own."""
    slots, state, random = working.slots, working.state[0], working.random
    _sort_removed(legs, working, removed)
    near = min(neighbours.shape[1], _NEAR_STOPS)
    for index in range(removed):
        stop = working.removed[index]
        place, rise = spare_trip(working), math.inf
        state.visit += 1
        working.visited[NO_TRIP] = state.visit
        # One stop seldom pays for a trip, so now and then a trip is opened regardless.
        offers = 0 if index == 0 and uniform(random) < _NEW_TRIP_SHARE else near + state.touched + 2
        for offer in range(offers):
            if offer < near:
                trip = slots[neighbours[stop, offer]].trip
            elif offer < offers - 2:
                trip = working.touched[offer - near]
            elif offer == offers - 2:
                trip = slots[1 + int(uniform(random) * (len(legs.mass_kg) - 1))].trip
            else:
                trip = state.spare
            if working.visited[trip] != state.visit:
                working.visited[trip] = state.visit
                place, rise = _better_place(legs, working, trip, stop, place, rise)
        touch(working, slots[place].trip)
        link_after(slots, place, stop)
        reprice(legs, slots, stop)


@inline_kernel
def _sort_removed(legs: Legs, working: WorkingSolution, removed: int) -> None:
    """At random, heaviest first, farthest first or nearest first."""
    random, stops, keys = working.random, working.removed, working.sort_keys
    rule = uniform(random) * 11
    for index in range(removed):
        stop, key = stops[index], uniform(random)
        if rule < 4:
            key = -legs.mass_kg[stop] * (1 + 1e-6 * key)
        elif rule < 7:
            key = distance(legs, plain_int(0), stop) * (1.0 if rule < 5 else -1.0)
        while index and keys[index - 1] > key:
            stops[index], keys[index] = stops[index - 1], keys[index - 1]
            index -= 1
        stops[index], keys[index] = stop, key


@inline_kernel
def _better_place(
    legs: Legs, working: WorkingSolution, trip: int, stop: int, best_place: int, best_rise: float
) -> tuple[int, float]:
    """Look in one trip for a slot after which `stop` adds less than `best_rise`.

    Every leg before the stop gets heavier. Those legs are priced once, in one pass, and only as
    far as the last place whose detour alone does not rule it out.
    """
    limits = legs.limits
    slots, state, mass_kg = working.slots, working.state[0], legs.mass_kg[stop]
    whole = slots[trip]
    overload = penalty(whole.load_kg + mass_kg - limits.capacity_kg, state.load_weight)
    fixed = overload + legs.objective.reload_cost - penalised_cost(legs, state, whole)
    floor = overload - penalty(whole.load_kg - limits.capacity_kg, state.load_weight)
    if floor >= best_rise or whole.stops >= limits.max_parcels:
        return best_place, best_rise
    halt_s = legs.phases.climb_s + legs.phases.descent_s + legs.phases.settle_s
    halt = release = 0.0
    if legs.objective.kind != DISTANCE:
        halt, release = halt_s, legs.phases.release_s
    spare_charge = max(limits.usable_charge - whole.charge, 0.0)
    empty = laden(legs, 0.0)
    halt += penalty(halt_s * empty.drain - spare_charge, state.charge_weight)
    place = priced = trip
    head_cost = head_charge = heavier = 0.0
    while True:
        here = slots[place]
        following = slots[here.after]
        in_m, out_m = distance(legs, here.node, stop), distance(legs, stop, following.node)
        guess = floor + heavier + release + (in_m + out_m - here.length_m) * here.pace
        if min(in_m, out_m) >= SAME_ADDRESS_M:
            guess += halt
        if guess < best_rise and uniform(working.random) > _BLINK:
            while True:
                start = slots[priced]
                load = laden(legs, min(start.load_kg + mass_kg, limits.capacity_kg))
                end = stop if priced == place else start.after
                cost, charge = leg_price(legs, start.node, end, load)
                if priced == place:
                    break
                head_cost += cost
                head_charge += charge
                priced = start.after
            heavier = head_cost + here.cost - whole.cost
            load = laden(legs, min(here.load_kg, limits.capacity_kg))
            out_cost, out_charge = leg_price(legs, stop, following.node, load)
            cost += head_cost + out_cost + (following.cost if following.node else 0.0)
            charge += head_charge + out_charge + (following.charge if following.node else 0.0)
            rise = fixed + cost + penalty(charge - limits.usable_charge, state.charge_weight)
            if rise < best_rise:
                best_place, best_rise = place, rise
        place = here.after
        if place == trip:
            return best_place, best_rise
