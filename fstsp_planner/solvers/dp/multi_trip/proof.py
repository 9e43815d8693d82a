"""Raises the incumbent's lower bound, and closes the gap where the problem is small enough."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import by_charge, parcel_count, with_objective
from fstsp_planner.solvers.bounds.multi_trip.route_relaxation import (
    MAX_RELAXED_PARCELS,
    RouteRelaxation,
    first_duals,
    relax,
)
from fstsp_planner.solvers.bounds.spanning_tree import simple_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.set_partitioning import select_trips
from fstsp_planner.solvers.dp.multi_trip.subset_partition import partition
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import (
    MAX_SUBSET_PARCELS,
    MAX_SUBSETS,
    SubsetTrips,
    best_trip_by_subset,
)
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.search.neighbours import nearest_neighbours
from fstsp_planner.world.geometry import Floats, Ints

_FEW_SUBSETS = 2**15  # So few sets are listed at once, which is quicker than pruning them first.
_SOME_SUBSETS = 2**17  # With more sets after pruning, the bound with the long memory is tried.
_LONG_MEMORY_S = 0.3  # The least time left for which that bound is worth trying.
_MAX_PARTITIONED = 20  # The most parcels for trying every split, which takes 3ⁿ steps.
_PARTITION_S_PER_STEP = 2e-10  # About how long one of those steps takes.


class Candidates(NamedTuple):
    table: SubsetTrips | None  # None where they are too many, or none is needed for a proof.
    fewest_trips: int
    duals: Floats


def candidate_trips(legs: Legs, best: Incumbent, budget: Budget, at_least: int = 1) -> Candidates:
    """List the trips of every mission that costs less than `best.cutoff`, raising `best.bound`.

    The caller may know that such a mission has `at_least` so many trips.
    """
    bound, fewest = simple_bound(legs, budget, at_least)
    best.raise_bound(bound)
    if parcel_count(legs) > MAX_RELAXED_PARCELS:
        return Candidates(None, fewest, np.zeros(0))
    table = best_trip_by_subset(legs, budget, max_subsets=_FEW_SUBSETS)
    neighbours, _ = nearest_neighbours(legs, budget)
    duals = first_duals(legs, neighbours, best.cost)
    if table is None:
        fewest = _fewest_by_charge(legs, neighbours, best, fewest, budget)
        if relaxation := relax(legs, neighbours, best.cost, budget):
            table = _promising_trips(legs, relaxation, fewest, best, budget)
            duals = relaxation.duals
    return Candidates(table, fewest, duals)


def prove(legs: Legs, best: Incumbent, budget: Budget, at_least: int = 1) -> None:
    """Returns when `best` is proven, the budget ends, or there is nothing more to try."""
    table, fewest, duals = candidate_trips(legs, best, budget, at_least)
    if table is None:
        return
    if parcel_count(legs) > _MAX_PARTITIONED:
        select_trips(legs, table, duals, fewest, best, budget)
        return
    # Branching is nearly always quicker, but many ties can hold it up.
    partition_s = _PARTITION_S_PER_STEP * 3 ** parcel_count(legs)
    select_trips(legs, table, duals, fewest, best, budget.part(partition_s / 2))
    if not best.proven:
        partition(legs, table, best, budget)


def _promising_trips(
    legs: Legs, relaxation: RouteRelaxation, fewest: int, best: Incumbent, budget: Budget
) -> SubsetTrips | None:
    """Raise the bound, then list the trips that it leaves; try harder if they are many."""

    def attempt(ascent_budget: Budget, max_subsets: int) -> SubsetTrips | None:
        for bound in relaxation.bounds(fewest, ascent_budget):
            best.raise_bound(bound)
            if best.proven:
                return None
        if parcel_count(legs) > MAX_SUBSET_PARCELS or budget.expired():
            return None
        pruning = relaxation.pruning(fewest, best.cutoff)
        return best_trip_by_subset(legs, budget, pruning, max_subsets)

    table = attempt(budget, _SOME_SUBSETS)
    if table or best.proven:
        return table
    if budget.remaining_s() > _LONG_MEMORY_S:
        relaxation.lengthen_memory()
    return attempt(budget.share(0.5), MAX_SUBSETS)


def _fewest_by_charge(
    legs: Legs, neighbours: Ints, best: Incumbent, fewest: int, budget: Budget
) -> int:
    """The fewest trips: a lower bound on the total charge, divided by one battery's."""
    charge = best.charge
    if charge <= fewest * legs.limits.usable_charge:
        return fewest
    budget = budget.share(0.4)
    relaxation = relax(with_objective(by_charge(legs), reload_cost=0.0), neighbours, charge, budget)
    for bound in relaxation.bounds(fewest, budget) if relaxation else ():
        fewest = max(fewest, math.ceil(bound / legs.limits.usable_charge - 1e-9))
        if charge <= fewest * legs.limits.usable_charge:
            break
    return fewest
