"""The solver for any number of drones, with times: search, proof, then the take-offs."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.cost.price import is_better
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.solution import Solution
from fstsp_planner.solvers.bounds.fleet import fleet_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.fleet.proof import MAX_SHARED_PARCELS, Assign, prove
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.scheduling.rerouting import reroute
from fstsp_planner.solvers.scheduling.takeoffs import Schedule, schedule, solution_of
from fstsp_planner.solvers.search.multi_trip.acceptance import TripSet
from fstsp_planner.solvers.search.multi_trip.fleet_annealing import FleetAnnealer
from fstsp_planner.solvers.search.multi_trip.search import keep_cooling
from fstsp_planner.solvers.threads import prove_and_search

_FIRST_STEPS_PER_PARCEL, _MOST_FIRST_STEPS = 100, 5000  # Of annealing, before a proof starts.
_SCHEDULING_S_PER_PARCEL = 1e-5  # Kept back for separation, times the root of the drone count.
_DEPOT_WORK = 8  # Placing packs and loaders takes so many times as long again.
_BUFFER = 1.5  # A second try adds so many mean separation delays to each reload; 1 to 3.
_MOST_REROUTED = 200  # With more parcels, rerouting makes too few trials to be worth its time.
# Shares of the time, each 0 to 1:
_TIDYING_SHARE = 0.08  # For shortening the waiting and the time in the air.
_REROUTING_SHARE, _DEPOT_REROUTING_SHARE = 0.15, 0.5
_FIRST_TRY, _FIRST_TRY_WITH_PROOF = 0.25, 0.8  # Where separation may call for a second try.


def solve_fleet(problem: Problem, assign: Assign, budget: Budget) -> Solution:
    """Finds the best trips as if no drone ever waited for another, then gives them take-offs."""
    legs, fleet = problem.legs, problem.fleet
    parcels, best = parcel_count(legs), Incumbent(legs, budget, fleet=fleet)
    has_depot = problem.resources is not None
    crowding = (fleet.size**0.5 if fleet.keeps_apart else 1) + _DEPOT_WORK * has_depot
    scheduling_s = _SCHEDULING_S_PER_PARCEL * parcels * crowding
    reroutes = (fleet.keeps_apart or has_depot) and parcels <= _MOST_REROUTED
    rerouting_share = _DEPOT_REROUTING_SHARE if has_depot else _REROUTING_SHARE
    searching_s = budget.remaining_s() * (0.98 - rerouting_share * reroutes)
    searching = budget.part(max(searching_s - 1.5 * scheduling_s, 0.0))
    bound, tardiness = fleet_bound(legs, fleet, budget.share(0.05))
    start = TripSet(*problem.starting_trips()) if problem.earlier_trips else None
    annealer = FleetAnnealer(legs, fleet, best, budget.seed, start)
    best.raise_bound(bound, tardiness)
    has_deadlines = min(fleet.times["latest_s"].min(), fleet.drones["until_s"].min()) < math.inf
    tries_twice = has_depot or (fleet.keeps_apart and has_deadlines)
    share = _FIRST_TRY_WITH_PROOF if parcels <= MAX_SHARED_PARCELS else _FIRST_TRY
    _search(annealer, best, assign, searching.share(share if tries_twice else 1.0))
    if not best.found and tries_twice:
        _search(annealer, best, assign, searching.share(0.8))
    if not best.found:
        return Solution(proven=best.proven)
    flown = schedule(problem, best.routing(), budget.share(0.1 if tries_twice else 1.0))

    is_harmed = is_better((0.0, *best.price.tardiness), (flown.overtime_s, *flown.price.tardiness))
    is_harmed |= has_depot and not flown.is_as_good_as(best.routing())
    if tries_twice and (is_harmed or not best.proven) and not searching.expired():
        second = best
        if is_harmed:
            second = Incumbent(legs, budget.part(quiet=True), fleet=_with_buffers(fleet, flown))
            second.offer(best.trips, best.drones)
            second.raise_bound(*fleet_bound(legs, second.fleet or fleet, budget.share(0.05)))
            annealer.start_again(second)
        _search(annealer, second, assign, searching)
        if second.found:
            best.offer(second.trips, second.drones)
            other = schedule(problem, second.routing(), budget)
            flown = other if other.beats(flown) else flown

    if reroutes and not flown.is_as_good_as(best.routing()):
        rerouted, flown = reroute(problem, flown, best.routing(), budget.share(0.9))
        best.offer(rerouted.trips, rerouted.drones)

    return solution_of(problem, best.routing(), flown, bound)


def _search(annealer: FleetAnnealer, best: Incumbent, assign: Assign, budget: Budget) -> None:
    legs, fleet = best.legs, best.fleet
    assert fleet
    searching = budget.part(budget.remaining_s() * (1 - _TIDYING_SHARE), stop=best.closed)
    steps = min(_FIRST_STEPS_PER_PARCEL * parcel_count(legs), _MOST_FIRST_STEPS)
    if parcel_count(legs) == 1:
        prove(fleet, best, assign, budget)
        return
    annealer.cool(steps, searching.share(0.05), lambda: 1)
    prove_and_search(
        lambda own: prove(fleet, best, assign, own),
        lambda threads: keep_cooling(legs, annealer, searching, threads),
        searching,
    )
    if best.found:
        annealer.tidy(budget)


def _with_buffers(fleet: Fleet, flown: Schedule) -> Fleet:
    """A stricter problem, whose missions have room for the delays of `flown`."""
    drones, times = fleet.drones.copy(), fleet.times.copy()
    margin_s = float(np.quantile(flown.delays_s, 0.99)) + 1.0
    drones["reload_s"] += _BUFFER * flown.delays_s.mean()
    overtime_s = (flown.last_landings_s - drones["until_s"][: fleet.size]).max()
    drones["until_s"] -= max(margin_s, overtime_s)
    times["latest_s"] = np.maximum(
        times["latest_s"] - margin_s, np.minimum(times["earliest_s"], times["latest_s"])
    )
    return fleet._replace(drones=drones, times=times)
