"""First missions: one at once, and a better one by Clarke and Wright's savings."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import distances_from, laden, leg_price, parcel_count
from fstsp_planner.jit import leaf_kernel, plain_int
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.search.multi_trip.acceptance import (
    TripSet,
    accept_or_undo,
    accepted_mission,
    load,
)
from fstsp_planner.solvers.search.multi_trip.two_opt import orient_touched, two_opt
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    WorkingSolution,
    new_working_solution,
)
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Floats, Ints

_MAX_SAVINGS = 150_000  # Sorting more would hold up the clock.


def sweep_trips(legs: Legs) -> list[Ints]:
    """Fill one trip after another, going round the depot and out and in by turns."""
    east, north = (legs.geometry.xy_m[1:] - legs.geometry.xy_m[0]).T
    sector = np.floor(np.arctan2(north, east) / math.tau * math.sqrt(len(east)))
    order = np.lexsort((np.hypot(east, north) * (-1) ** (sector % 2), sector)).astype(np.int64) + 1
    starts_trip = np.zeros_like(order)
    _fill_trips(legs, order, starts_trip)
    return [trip[::-1].copy() for trip in np.split(order, np.flatnonzero(starts_trip)[1:])]


@leaf_kernel
def _fill_trips(legs: Legs, order: Ints, starts_trip: Ints) -> None:
    """Trips grow at the front, where a stop leaves the later legs' loads as they are."""
    first = depot = stops = index = plain_int(0)
    load_kg = charge = 0.0
    while index < len(order):
        stop = order[index]
        charge += leg_price(legs, stop, first, laden(legs, load_kg))[1]
        load_kg += legs.mass_kg[stop]
        total = charge + leg_price(legs, depot, stop, laden(legs, load_kg))[1]
        fits = load_kg <= legs.limits.capacity_kg and stops < legs.limits.max_parcels
        if stops == 0 or (fits and total <= legs.limits.usable_charge and total < math.inf):
            starts_trip[index] = stops == 0
            first, stops, index = stop, stops + 1, index + 1
        else:
            first, stops = depot, 0
            load_kg = charge = 0.0


def savings_trips(legs: Legs, neighbours: Ints, lengths_m: Floats, budget: Budget) -> list[Ints]:
    """Start with a trip for each parcel and join trips end to end, greatest saving first."""
    parcels = parcel_count(legs)
    working = new_working_solution(legs, [0])
    load(legs, None, working, TripSet(list(np.arange(1, parcels + 1, dtype=np.int64)[:, None])))
    width = min(neighbours.shape[1], _MAX_SAVINGS // parcels)
    others, out_m = neighbours[1:, :width], distances_from(legs, 0)
    order = np.argsort(lengths_m[1:, :width] - out_m[1:, None] - out_m[others], axis=None)
    pairs = np.column_stack((order // width + 1, others.ravel()[order]))
    for start, end in slices(budget, len(pairs), first=64):
        _join_ends(legs, working, pairs[start:end])
    return list(accepted_mission(None, working).trips)


@leaf_kernel
def _join_ends(legs: Legs, working: WorkingSolution, pairs: Ints) -> None:
    accepted = working.accepted
    for index in range(len(pairs)):
        one, other = accepted[pairs[index, 0]], accepted[pairs[index, 1]]
        if (
            one.trip != other.trip
            and one.trip in (one.before, one.after)
            and other.trip in (other.before, other.after)
            and accepted[one.trip].load_kg + accepted[other.trip].load_kg <= legs.limits.capacity_kg
        ):
            two_opt(
                legs,
                None,
                working,
                one.node,
                one.before == one.trip,
                other.node,
                other.before == other.trip,
            )
            orient_touched(legs, None, working)
            accept_or_undo(legs, None, working, 0.0)
