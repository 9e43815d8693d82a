"""Adds parcels to a mission one at a time, each only if it breaks no limit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import at_pad
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.solvers.routing import by_true_time
from fstsp_planner.solvers.search.multi_trip.acceptance import (
    TripSet,
    accept_or_undo,
    accepted_mission,
    load,
)
from fstsp_planner.solvers.search.multi_trip.fleet_annealing import strict_search
from fstsp_planner.solvers.search.multi_trip.insertion import better_new_trip, better_place
from fstsp_planner.solvers.search.multi_trip.timetable import Timetable, timed_day
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    NO_TRIP,
    WorkingSolution,
    edited,
    is_infeasible,
    link_after,
    schedule_before,
    spare_trip,
    touch,
    trip_legs,
)
from fstsp_planner.world.geometry import Ints

_LATE_WEIGHTS = {False: 100.0, True: 1e10}  # By whether lateness is refused.
_MOST_RISE = 1e9  # A place that costs more breaks a limit.


def filled(
    legs: Legs, fleet: Fleet, start: TripSet, nodes: Sequence[int], *, on_time: bool
) -> TripSet:
    """`start` with those of `nodes` that fit, tried in their order. Separation is not checked."""
    legs = at_pad(by_true_time(legs), 0)
    fleet = fleet._replace(margin_s=0.0, minimises_waiting=False)  # Neither decides what fits.
    late_weight = _LATE_WEIGHTS[on_time] / fleet.times["priority"][1:].min()
    timetable, working = search = strict_search(legs, fleet, 0, late_weight)
    assert timetable
    load(legs, *search, start)
    _fill(legs, timetable, working, np.array(nodes, np.int64), on_time)
    return accepted_mission(*search)


@leaf_kernel
def _fill(
    legs: Legs, timetable: Timetable, working: WorkingSolution, nodes: Ints, on_time: bool
) -> None:
    slots, days = working.slots, timetable.state[0]
    for stop in nodes:
        days.ramp_s = max(days.landing_s, 1.0) / 4
        days.horizon_s = days.landing_s - days.ramp_s
        spare = spare_trip(working)
        place, rise = spare, _MOST_RISE if on_time else math.inf
        for head in range(len(slots) - timetable.fleet.size, len(slots)):
            trip = slots[head].next_trip
            while trip != head:
                place, rise = better_place(legs, timetable, working, trip, stop, place, rise)
                trip = slots[trip].next_trip
        rise = rise if rise < _MOST_RISE else math.inf  # Then every drone is asked.
        later = better_new_trip(legs, timetable, working, stop, rise)
        if later != NO_TRIP:
            place = spare
            schedule_before(timetable, working, place, later)
        touch(working, slots[place].trip)
        link_after(slots, place, stop)
        edited(legs, timetable, working, stop)
        whole = slots[slots[stop].trip]
        day = timed_day(legs, timetable, slots, whole.drone)
        fits = not is_infeasible(trip_legs(legs, timetable, whole), whole) and day.overtime_s == 0.0
        fits = fits and whole.cost < math.inf and not (on_time and day.lateness > 0.0)
        accept_or_undo(legs, timetable, working, math.inf if fits else -math.inf)
