"""A mission with times or several drones: the search, the proof, then keeping the drones apart."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.schedule.timing import is_better, new_timed_legs, time_trip
from fstsp_planner.solvers.bounds.fleet import fleet_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.deconfliction import Schedule, schedule, separation_delay_s
from fstsp_planner.solvers.dp.fleet.proof import MAX_SHARED_PARCELS, Assign, prove
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.rerouting import reroute
from fstsp_planner.solvers.routing import Routing
from fstsp_planner.solvers.search.multi_trip.fleet_annealing import FleetAnnealer
from fstsp_planner.solvers.search.multi_trip.search import keep_cooling
from fstsp_planner.solvers.threads import prove_and_search
from fstsp_planner.world.geometry import Ints

_FIRST_STEPS_A_PARCEL, _MOST_FIRST_STEPS = 100, 5000
_TIDYING_SHARE = 0.08
_SCHEDULING_S_A_PARCEL = 1e-5  # Kept back from the search; times the root of the drones apart.
# Where keeping apart can make parcels late, so much of the time goes to a first try.
_FIRST_TRY, _FIRST_TRY_WITH_PROOF = 0.25, 0.8
_BUFFER = 1.5  # Times the mean delay of a trip in the first try.
# Past so many parcels, rerouting tries too few missions to be worth its share of the time.
_MOST_REROUTED, _REROUTING_SHARE = 200, 0.15


def solve_fleet(
    legs: Legs, fleet: Fleet, assign: Assign, budget: Budget
) -> tuple[Routing, Schedule | None]:
    """The best mission if drones could share the air, and the best found in which they do not.

    The first is `proven`, and has its bound, only as far as that holds for the second.
    """
    parcels, best = parcel_count(legs), Incumbent(legs, budget, fleet=fleet)
    scheduling_s = _SCHEDULING_S_A_PARCEL * parcels * (fleet.size**0.5 if fleet.keeps_apart else 1)
    reroutes = fleet.keeps_apart and parcels <= _MOST_REROUTED
    searching_s = budget.remaining_s() * (0.98 - _REROUTING_SHARE * reroutes)
    searching = budget.part(max(searching_s - 1.5 * scheduling_s, 0.0))
    bound, least_lateness = fleet_bound(legs, fleet, budget.share(0.05))
    annealer = FleetAnnealer(legs, fleet, best, budget.seed)
    best.raise_bound(bound, least_lateness)
    has_deadlines = min(fleet.times["latest_s"].min(), fleet.drones["until_s"].min()) < math.inf
    tries_twice = fleet.keeps_apart and has_deadlines
    share = _FIRST_TRY_WITH_PROOF if parcels <= MAX_SHARED_PARCELS else _FIRST_TRY
    _search(annealer, best, assign, searching.share(share if tries_twice else 1.0))
    if not best.found and tries_twice:
        _search(annealer, best, assign, searching.share(0.8))
    if not best.found:
        return best.routing(), None
    flown = schedule(legs, fleet, best.routing(), budget.share(0.1 if tries_twice else 1.0))

    is_harmed = is_better((0.0, best.lateness, 0.0), (flown.overtime_s, flown.lateness, 0.0))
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
            other = schedule(legs, fleet, second.routing(), budget)
            flown = other if other.beats(flown) else flown

    if reroutes and not flown.is_as_good_as(best.routing()):
        rerouted, flown = reroute(legs, fleet, flown, best.routing(), budget.share(0.9))
        best.offer(rerouted.trips, rerouted.drones)

    solution = best.routing()
    if not flown.is_as_good_as(solution):
        is_later = is_better((solution.lateness, 0.0, 0.0), (flown.lateness, 0.0, 0.0))
        lower_bound = bound if is_later else solution.lower_bound
        solution = replace(solution, proven=False, lower_bound=lower_bound)
    solution = replace(
        solution, separation_delay_s=separation_delay_s(legs, fleet, solution, flown)
    )
    return solution, None if flown.overtime_s else flown


def _search(annealer: FleetAnnealer, best: Incumbent, assign: Assign, budget: Budget) -> None:
    legs, fleet = best.legs, best.fleet
    assert fleet
    searching = budget.part(budget.remaining_s() * (1 - _TIDYING_SHARE), stop=best.closed)
    steps = min(_FIRST_STEPS_A_PARCEL * parcel_count(legs), _MOST_FIRST_STEPS)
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
    if best.found and legs.objective.kind == DISTANCE:
        best.offer(_quicker_directions(best), best.drones)


def _quicker_directions(best: Incumbent) -> list[Ints]:
    """Turn round each trip that then lands sooner, and is no longer and no later."""
    legs, fleet, timed = best.legs, best.fleet, new_timed_legs(best.legs)
    assert fleet
    trips, free_s = [], np.zeros(fleet.size)
    for trip, drone in zip(best.trips, best.drones, strict=True):
        reverse = trip[::-1].copy()
        own, other = (
            time_trip(legs, fleet, drone, way, free_s[drone], True, timed)
            for way in (trip, reverse)
        )
        turns = other.flyable and other.landing_s < own.landing_s
        turns = (
            turns
            and other.lateness <= own.lateness
            and other.length_m <= own.length_m * (1 + 1e-12)
        )
        trips.append(reverse if turns else trip)
        free_s[drone] = (other if turns else own).landing_s + fleet.drones[drone]["reload_s"]
    return trips


def _with_buffers(fleet: Fleet, flown: Schedule) -> Fleet:
    """A stricter problem, whose missions have room for the delays that keeping apart brings."""
    drones, times = fleet.drones.copy(), fleet.times.copy()
    margin_s = float(np.quantile(flown.delays_s, 0.99)) + 1.0
    drones["reload_s"] += _BUFFER * flown.delays_s.mean()
    drones["until_s"] -= max(margin_s, flown.overtime_s)
    times["latest_s"] = np.maximum(
        times["latest_s"] - margin_s, np.minimum(times["earliest_s"], times["latest_s"])
    )
    return fleet._replace(drones=drones, times=times)
