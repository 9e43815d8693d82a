"""Moves of whole trips, within a drone's day or between two drones."""

from __future__ import annotations

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.solvers.search.annealing import uniform
from fstsp_planner.solvers.search.multi_trip.timetable import Timetable, drone_slot, timed_day
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    WorkingSolution,
    edited,
    schedule_before,
)


@leaf_kernel
def random_place(legs: Legs, timetable: Timetable, working: WorkingSolution, trip: int) -> int:
    """A slot of any drone before which to fly; with windows, at about the time of `trip`."""
    slots, random, clock = working.slots, working.random, timetable.clock
    drone = timetable.drones[int(uniform(random) * timetable.state[0].drones)]
    timed_day(legs, timetable, slots, slots[trip].drone)
    when_s = uniform(random) * 1.2 * timed_day(legs, timetable, slots, drone).landing_s
    if timetable.fleet.has_windows and uniform(random) < 0.8:
        when_s = clock[trip].leave_s + (3 * uniform(random) - 1.5) * slots[trip].duration_s
    head = drone_slot(timetable, drone)
    later = slots[head].next_trip
    while later != head and clock[later].leave_s < when_s and not timetable.fleet.one_trip:
        later = slots[later].next_trip
    return later


@leaf_kernel
def move_trips(legs: Legs, timetable: Timetable, working: WorkingSolution, trip: int) -> None:
    """Relocate a trip, swap it with another, or swap the rest of two drones' days."""
    slots, kind = working.slots, uniform(working.random)
    other, following = random_place(legs, timetable, working, trip), slots[trip].next_trip
    if other == trip:
        return
    own_head = drone_slot(timetable, slots[trip].drone)
    other_head = drone_slot(timetable, slots[other].drone)
    if kind < 0.3 and own_head != other_head:
        last_own, last_other = slots[own_head].previous_trip, slots[other_head].previous_trip
        _move_run(legs, timetable, working, trip, last_own, other_head)
        if other != other_head:
            _move_run(legs, timetable, working, other, last_other, own_head)
    elif other == following and other != own_head:
        _move_run(legs, timetable, working, other, other, trip)
    else:
        _move_run(legs, timetable, working, trip, trip, other)
        if other != other_head and (kind < 0.7 or timetable.fleet.one_trip):
            _move_run(legs, timetable, working, other, other, following)


@leaf_kernel
def _move_run(
    legs: Legs, timetable: Timetable, working: WorkingSolution, first: int, last: int, later: int
) -> None:
    trip = first
    while True:
        following = working.slots[trip].next_trip
        schedule_before(timetable, working, trip, later)
        edited(legs, timetable, working, working.slots[trip].before)
        if trip == last:
            return
        trip = following
