"""Hands long trips to the single-trip solver, whose moves cost less there."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count, restricted
from fstsp_planner.solvers.bounds.spanning_tree import fewest_trips_by_load
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.single_trip.solve import solve_one_trip
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.search.single_trip.iterated_local_search import good_trip
from fstsp_planner.world.geometry import Ints

_LONG_TRIP = 60
_HALF_TIME_TRIP = 1500  # With trips this long, polishing gets half of the time.
_MAX_COPIED_STOPS = 2000  # Copying a longer trip's matrix would hold up the clock.
_HOPELESS_COST = 1.05  # A first single trip this much dearer than the best mission is given up.
_HOPELESS_CHARGE = 1.5  # No single trip is sought where the best mission takes so many batteries.


def try_one_trip(legs: Legs, best: Incumbent, budget: Budget) -> bool:
    """Offer the best single trip, unless it clearly loses. True if none is left that could win."""
    if fewest_trips_by_load(legs) > 1 or best.charge > _HOPELESS_CHARGE * legs.limits.usable_charge:
        return False
    budget = budget.part(quiet=True)  # A bound on one trip is no bound on several.
    budget.threads = 1
    first = good_trip(legs, budget.share(0.25), kicks=2 * parcel_count(legs))
    if first.cost > _HOPELESS_COST * best.cost:
        return False
    best.offer(first.trips)
    single = solve_one_trip(legs, budget, budget.remaining_s())
    if single.found:
        best.offer(single.trips)
    return single.proven


def polishing_share(best: Incumbent) -> float:
    longest = max(len(trip) for trip in best.trips)
    return min(0.5 * longest / _HALF_TIME_TRIP + 0.03, 0.5) if longest >= _LONG_TRIP else 0.0


def polish(legs: Legs, best: Incumbent, budget: Budget) -> None:
    """Reorder each long trip, for a share of the budget in proportion to its stops."""
    if budget.expired():
        return
    trips = best.trips
    long_stops = sum(len(trip) for trip in trips if len(trip) >= _LONG_TRIP)
    seconds_a_stop = budget.remaining_s() * budget.threads / max(long_stops, 1)

    def polished(trip: Ints) -> Ints:
        if len(trip) < _LONG_TRIP or budget.expired():
            return trip
        part = budget.part(seconds_a_stop * len(trip), quiet=True)
        if len(trips) == 1:
            return good_trip(legs, part, trip).trips[0]
        if len(trip) > _MAX_COPIED_STOPS and len(legs.geometry.distance_m):
            return trip
        start = np.arange(1, len(trip) + 1, dtype=np.int64)
        return trip[good_trip(restricted(legs, trip), part, start).trips[0] - 1]

    with ThreadPoolExecutor(budget.threads) as pool:
        best.offer(list(pool.map(polished, trips)))
