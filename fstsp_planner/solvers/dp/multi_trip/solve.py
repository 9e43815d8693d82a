"""The best set of trips: proven where that is in reach, else good and with a bound."""

from __future__ import annotations

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.solvers.bounds.spanning_tree import fewest_trips_by_load, simple_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.proof import prove
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import MAX_SUBSET_PARCELS
from fstsp_planner.solvers.dp.single_trip.solve import solve_one_trip
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.routing import Routing
from fstsp_planner.solvers.search.multi_trip.search import keep_searching, start_search
from fstsp_planner.solvers.search.single_trip.iterated_local_search import good_trip
from fstsp_planner.solvers.threads import prove_and_search

_QUICKLY_PROVEN = 20  # Up to so many parcels, the proof runs without trying a single trip first.
# Shares of the time that is left, each 0 to 1, for the thread that works on the proof.
_ONE_TRIP_SHARE, _PROOF_SHARE, _BOUND_SHARE = 0.75, 0.7, 0.3
_HOPELESS_COST = 1.05  # A single trip is given up if it costs this many times the best plan.
_HOPELESS_CHARGE = 1.5  # No single trip is tried if the best plan uses so many batteries.


def solve_many_trips(legs: Legs, budget: Budget, at_least: int = 1) -> Routing:
    """Always finds a valid mission, even with no time left."""
    best = Incumbent(legs, budget)
    budget = budget.part(stop=best.closed)
    annealer = start_search(legs, best, budget)
    if annealer is None:
        best.raise_bound(simple_bound(legs, budget, at_least)[0])
        return best.routing()
    prove_and_search(
        lambda own: _certify(legs, best, own, at_least),
        lambda threads: keep_searching(legs, annealer, best, budget, threads),
        budget,
    )
    return best.routing()


def _certify(legs: Legs, best: Incumbent, budget: Budget, at_least: int) -> None:
    """Make sure that no single trip beats `best`, then bound or prove it."""
    parcels = parcel_count(legs)
    if at_least == 1 and parcels > _QUICKLY_PROVEN:
        at_least += _try_one_trip(legs, best, budget.share(_ONE_TRIP_SHARE))
    share = _PROOF_SHARE if parcels <= MAX_SUBSET_PARCELS else _BOUND_SHARE
    prove(legs, best, budget.share(share), at_least)


def _try_one_trip(legs: Legs, best: Incumbent, budget: Budget) -> bool:
    """Offer the best single trip, unless it clearly loses. True if no other can be better."""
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
