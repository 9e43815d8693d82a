"""The special case of one drone with no times, which has the fastest exact solvers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fstsp_planner.cost.evaluate import measure
from fstsp_planner.cost.leg_data import DISTANCE, Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.solution import Departure, Solution
from fstsp_planner.solvers.backend import Backend
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.routing import IMPOSSIBLE, Routing
from fstsp_planner.world.geometry import Floats, Ints

_ONE_TRIP_SHARE = 0.4  # Of the time, 0 to 1: how long `if-needed` looks for a single trip.


def solve_untimed(problem: Problem, backend: Backend, budget: Budget) -> Solution:
    legs, reload_s = problem.legs, problem.fleet.drones["reload_s"][0]
    found = best_routing(legs, backend, problem.reload, budget)
    trips, may_reverse = list(found.trips), legs.objective.kind == DISTANCE
    if len(trips) == 1 and not may_reverse:  # There is nothing to time or to sort.
        only = Departure(trips[0], 0, 0.0)
        return Solution((only,), found.price, found.lower_bound, found.proven)
    times_s, lengths_m = _flown_alone(problem, trips)
    if may_reverse and not backend.fixes_order:
        # Of two directions that are equally long, the quicker is flown.
        backwards = [trip[::-1].copy() for trip in trips]
        back_s, back_m = _flown_alone(problem, backwards)
        for turned in np.flatnonzero((back_s < times_s) & (back_m <= lengths_m * (1 + 1e-12))):
            trips[turned], times_s[turned] = backwards[turned], back_s[turned]
    times_s, order = times_s + reload_s, np.arange(len(trips))
    if not backend.fixes_order:  # Smith's rule delivers soonest on average.
        order = np.argsort(times_s / [len(trip) for trip in trips], kind="stable")
    takeoffs_s = [0.0, *np.cumsum(times_s[order]).tolist()]
    departures = (Departure(trips[n], 0, at_s) for n, at_s in zip(order, takeoffs_s, strict=False))
    return Solution(tuple(departures), found.price, found.lower_bound, found.proven)


def _flown_alone(problem: Problem, trips: Sequence[Ints]) -> tuple[Floats, Floats]:
    """Each trip's seconds, which are infinite where it breaks a limit, and its metres."""
    measured = measure(problem, [Departure(trip, 0, 0.0) for trip in trips])[0]
    return measured["landing_s"], measured["length_m"]


def best_routing(legs: Legs, backend: Backend, reload: str, budget: Budget) -> Routing:
    """Chooses between one trip and several by the reload rule."""
    parcels = parcel_count(legs)
    if parcels == 0:
        return Routing(cost=0.0, proven=True)
    if reload == "if-faster":
        return backend.many_trips(legs, budget)
    single = IMPOSSIBLE
    if legs.mass_kg.sum() <= legs.limits.capacity_kg and parcels <= legs.limits.max_parcels:
        patience_s = budget.remaining_s() * (1.0 if reload == "never" else _ONE_TRIP_SHARE)
        single = backend.one_trip(legs, budget, patience_s)
    if single.found or reload == "never":
        return single
    several = backend.many_trips(legs, budget, 2 if single.proven else 1)
    # While a single trip may exist, several are not proven to be what the rule asks for.
    return several if single.proven or len(several.trips) == 1 else replace(several, proven=False)
