"""The best set of trips: proven where that is in reach, else good and with a bound."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from fstsp_planner.model.legs import Legs, parcel_count
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solution import Solution
from fstsp_planner.solvers.trips.heuristic import keep_searching, start_search
from fstsp_planner.solvers.trips.incumbent import Incumbent
from fstsp_planner.solvers.trips.long_trips import try_one_trip
from fstsp_planner.solvers.trips.proof import partition, prove
from fstsp_planner.solvers.trips.subsets import MAX_SUBSET_PARCELS, best_trip_by_subset

_TINY = 13  # Up to here, trying every set is quicker than any search.
_QUICKLY_PROVEN = 20
_ONE_TRIP_SHARE = 0.4
_PROOF_SHARE, _BOUND_SHARE = 0.7, 0.25  # Of one thread's time.


def solve_many_trips(legs: Legs, budget: Budget) -> Solution:
    """Always finds a valid mission, even with no time left."""
    parcels = parcel_count(legs)
    best = Incumbent(legs, budget)
    budget = budget.part(stop=best.closed)
    if parcels <= _TINY and (table := best_trip_by_subset(legs, budget)):
        partition(legs, table, best, budget)
        if best.closed.is_set():
            return best.solution()
    annealer = start_search(legs, best, budget)
    if annealer is None:
        return best.solution()
    if parcels > _QUICKLY_PROVEN:
        try_one_trip(legs, best, budget.part(budget.remaining_s() * _ONE_TRIP_SHARE))
    share = _PROOF_SHARE if parcels <= MAX_SUBSET_PARCELS else _BOUND_SHARE
    proof_budget = budget.part(budget.remaining_s() * share * min(budget.threads / 2, 1))
    if budget.threads == 1:
        prove(legs, best, proof_budget)
        keep_searching(legs, annealer, best, budget, lambda: 1)
        return best.solution()
    with ThreadPoolExecutor(1) as pool:
        proof = pool.submit(prove, legs, best, proof_budget)
        keep_searching(legs, annealer, best, budget, lambda: budget.threads - (not proof.done()))
        proof.result()
    return best.solution()
