"""Hands long trips to the single-trip search, whose moves cost less there."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import restricted
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.search.single_trip.iterated_local_search import good_trip
from fstsp_planner.world.geometry import Ints

_LONG_TRIP = 60  # The fewest stops of a trip that is polished.
_HALF_TIME_TRIP = 1500  # With trips this long, polishing gets half of the time.
_MAX_COPIED_STOPS = 2000  # Copying a longer trip's matrix would hold up the clock.


def polishing_share(best: Incumbent) -> float:
    longest = max(len(trip) for trip in best.trips)
    return min(0.5 * longest / _HALF_TIME_TRIP + 0.03, 0.5) if longest >= _LONG_TRIP else 0.0


def polish(legs: Legs, best: Incumbent, budget: Budget) -> None:
    """Reorder each long trip, for a share of the budget in proportion to its stops."""
    if budget.expired():
        return
    trips = best.trips
    long_stops = sum(len(trip) for trip in trips if len(trip) >= _LONG_TRIP)
    seconds_per_stop = budget.remaining_s() * budget.threads / max(long_stops, 1)

    def polished(trip: Ints) -> Ints:
        if len(trip) < _LONG_TRIP or budget.expired():
            return trip
        part = budget.part(seconds_per_stop * len(trip), quiet=True)
        if len(trips) == 1:
            return good_trip(legs, part, trip).trips[0]
        if len(trip) > _MAX_COPIED_STOPS and len(legs.geometry.distance_m):
            return trip
        start = np.arange(1, len(trip) + 1, dtype=np.int64)
        return trip[good_trip(restricted(legs, trip), part, start).trips[0] - 1]

    with ThreadPoolExecutor(budget.threads) as pool:
        best.offer(list(pool.map(polished, trips)))
