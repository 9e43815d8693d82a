"""The cheapest way to split a few parcels into trips, by dynamic programming over all sets."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import SubsetTrips, best_trip_by_subset
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.routing import Routing
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Floats, Ints

# Up to so many parcels, trying every set is quicker than any search.
_TINY_TRIP, _TINY_MISSION = 11, 13


def solve_by_subsets(legs: Legs, budget: Budget, *, single: bool) -> Routing | None:
    """The proven optimum, as the paper finds it. None if the parcels are too many for the time."""
    parcels, best = parcel_count(legs), Incumbent(legs, budget)
    is_tiny = parcels <= (_TINY_TRIP if single else _TINY_MISSION)
    table = best_trip_by_subset(legs, budget) if is_tiny else None
    if table and single:
        if len(table.masks) and table.masks[-1] == 2**parcels - 1:  # Sets come smallest first.
            best.offer([table.order(len(table.masks) - 1)])
        best.raise_bound(math.inf)
    elif table:
        partition(legs, table, best, budget)
    return best.routing() if best.proven else None


def partition(legs: Legs, table: SubsetTrips, best: Incumbent, budget: Budget) -> None:
    """Prove `best` optimal, or improve it. `table` must hold the trips of every better plan."""
    costs = table.costs + legs.objective.reload_cost
    chosen = cheapest_partition(parcel_count(legs), table.masks, costs, budget)
    if chosen:
        best.offer([table.order(index) for index in chosen])
    if chosen is not None:
        best.raise_bound(best.cutoff)


def cheapest_partition(
    parcels: int, masks: Ints, costs: Floats, budget: Budget
) -> list[int] | None:
    """The indices of the chosen sets: none if no split exists, and None if time ran out."""
    trip_costs = np.full(2**parcels, math.inf)
    trip_costs[masks] = costs
    # The trip with the highest parcel is chosen last, so only half the sets are needed.
    everything, half = 2**parcels - 1, 2 ** (parcels - 1)
    least, first_trip = np.zeros(2**parcels), np.zeros(2**parcels, np.int64)
    end = 0
    for start, end in slices(budget, half, first=256):
        _split_sets(trip_costs, least, first_trip, max(start, 1), end)
    if end < half:
        return None
    _split_sets(trip_costs, least, first_trip, everything, everything + 1)
    chosen, left = [], everything if least[everything] < math.inf else 0
    while left:
        chosen.append(int(np.flatnonzero(masks == first_trip[left])[0]))
        left ^= int(first_trip[left])
    return chosen


@leaf_kernel
def _split_sets(trip_costs: Floats, least: Floats, first_trip: Ints, start: int, end: int) -> None:
    """least(S) = min over the T in S that hold S's highest parcel of trip(T) + least(S - T)."""
    highest = 1
    for subset in range(start, end):
        while 2 * highest <= subset:
            highest *= 2
        rest = others = subset ^ highest
        best, best_rest = trip_costs[subset], 0
        while rest:
            cost = trip_costs[subset ^ rest] + least[rest]
            if cost < best:
                best, best_rest = cost, rest
            rest = (rest - 1) & others
        least[subset], first_trip[subset] = best, subset ^ best_rest
