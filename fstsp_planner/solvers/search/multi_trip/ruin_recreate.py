"""Ruin and recreate by string removals (SISR; Christiaens and Vanden Berghe, 2020)."""

from __future__ import annotations

import math

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.solvers.search.annealing import uniform
from fstsp_planner.solvers.search.multi_trip.insertion import better_new_trip, better_place
from fstsp_planner.solvers.search.multi_trip.timetable import Timetable
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    NO_TRIP,
    WorkingSolution,
    edited,
    link_after,
    schedule_before,
    spare_trip,
    touch,
)
from fstsp_planner.world.geometry import Ints

_MEAN_REMOVED = 10  # Stops that one ruin removes on average; at least 1.
_LONGEST_STRING = 10  # Consecutive stops that it removes from one trip; at least 1.
_LONG_STRING_SHARE = 0.1  # Of ruins, 0 to 1: those with strings three times as long.
_NEAR_STOPS = 30  # A parcel is offered to the trips of this many neighbours.
_NEW_TRIP_SHARE = 0.02  # Of repairs, 0 to 1: those that open a trip whatever it costs.


@leaf_kernel
def ruin(
    legs: Legs, timetable: Timetable | None, working: WorkingSolution, neighbours: Ints, centre: int
) -> int:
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
        edited(legs, timetable, working, slots[slot].before)
        strings -= 1
        if strings == 0:
            break
    return removed


@leaf_kernel
def recreate(
    legs: Legs,
    timetable: Timetable | None,
    working: WorkingSolution,
    neighbours: Ints,
    removed: int,
) -> None:
    """Put each removed parcel where it adds least, which may be a trip of its own."""
    slots, state, random = working.slots, working.state[0], working.random
    _sort_removed(legs, timetable, working, removed)
    near = min(neighbours.shape[1], _NEAR_STOPS)
    for index in range(removed):
        stop = working.removed[index]
        place, rise = spare_trip(working), math.inf
        state.visit += 1
        working.visited[NO_TRIP] = state.visit
        # One stop seldom pays for a trip, so now and then a trip is opened regardless.
        opens_trip = index == 0 and uniform(random) < _NEW_TRIP_SHARE
        if timetable is not None:
            opens_trip &= not timetable.fleet.one_trip
        offers = 0 if opens_trip else near + state.touched + 2
        for offer in range(offers):
            if offer < near:
                trip = slots[neighbours[stop, offer]].trip
            elif offer < offers - 2:
                trip = working.touched[offer - near]
            elif offer == offers - 2:
                trip = slots[1 + int(uniform(random) * (len(legs.mass_kg) - 1))].trip
            else:
                trip = state.spare
            if timetable is not None and not slots[trip].stops:
                continue
            if working.visited[trip] != state.visit:
                working.visited[trip] = state.visit
                place, rise = better_place(legs, timetable, working, trip, stop, place, rise)
        if timetable is not None:
            later = better_new_trip(legs, timetable, working, stop, rise)
            if later != NO_TRIP:
                place = state.spare
                schedule_before(timetable, working, place, later)
        touch(working, slots[place].trip)
        link_after(slots, place, stop)
        edited(legs, timetable, working, stop)


@inline_kernel
def _sort_removed(
    legs: Legs, timetable: Timetable | None, working: WorkingSolution, removed: int
) -> None:
    """At random, heaviest first, farthest first, nearest first, or by their windows."""
    random, stops, keys = working.random, working.removed, working.sort_keys
    rule = uniform(random) * 11
    if timetable is not None and timetable.fleet.has_windows:
        rule *= 17 / 11
    for index in range(removed):
        stop, key = stops[index], uniform(random)
        if rule < 4:
            key = -legs.mass_kg[stop] * (1 + 1e-6 * key)
        elif rule < 7:
            key = distance(legs, plain_int(0), stop) * (1.0 if rule < 5 else -1.0)
        if timetable is not None and rule > 11:
            times = timetable.fleet.times[stop]
            key = times.latest_s if rule < 13 else times.latest_s - times.earliest_s
            key = -max(times.earliest_s, times.ready_s) if rule > 15 else key
        while index and keys[index - 1] > key:
            stops[index], keys[index] = stops[index - 1], keys[index - 1]
            index -= 1
        stops[index], keys[index] = stop, key
