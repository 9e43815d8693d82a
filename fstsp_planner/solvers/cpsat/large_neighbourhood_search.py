"""Large neighbourhood search: CP-SAT solves a few stops at a time of a plan too big to model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import restricted, trip_price, with_limits
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.order import OrderRules
from fstsp_planner.solvers.cpsat.refinement import Arcs, all_arcs, solve_by_refinement
from fstsp_planner.solvers.incumbent import CPSAT_TOLERANCE, Incumbent
from fstsp_planner.world.geometry import Ints

_RUN_STOPS = 14  # The most stops that are reordered at once.
_PAIR_STOPS = 10  # The most stops of two trips that are divided again.
_NEIGHBOURHOOD_S = 0.4  # The time limit for one such subproblem.


def large_neighbourhood_search(best: Incumbent, order: OrderRules | None, budget: Budget) -> None:
    """Until the budget ends, reorder runs of stops and share out the stops of two short trips."""
    random = np.random.default_rng(budget.seed)
    while not budget.expired() and not best.proven:
        trips = list(best.trips)
        sizes = np.array([len(trip) for trip in trips])
        number = int(random.choice(len(trips), p=sizes / sizes.sum()))
        part = budget.part(_NEIGHBOURHOOD_S, quiet=True)
        partners = _partners(best.legs, trips, number, order, random)
        partner = next((k for k in partners if sizes[k] + sizes[number] <= _PAIR_STOPS), None)
        if partner is None:
            first = int(random.integers(max(sizes[number] - _RUN_STOPS, 0) + 1))
            trips[number] = _reorder_run(best.legs, trips, number, first, order, part)
        else:
            number, partner = sorted((number, partner))
            trips.insert(number + 1, trips.pop(partner))
            trips[number : number + 2] = _share_out(best.legs, trips, number, order, part)
        if not budget.expired() or len(trips) < 500:  # Pricing a big plan takes time of its own.
            best.offer(trips)


def _partners(
    legs: Legs,
    trips: Sequence[Ints],
    number: int,
    order: OrderRules | None,
    random: np.random.Generator,
) -> Iterator[int]:
    """Other trips, the nearer ones first. Under constraints, trips cannot change places."""
    if order:
        others = [k for k in (number - 1, number + 1) if 0 <= k < len(trips)]
    else:
        others = [k for k in random.permutation(len(trips))[:50].tolist() if k != number]
    here = int(random.choice(trips[number]))
    reach_m = {k: distance(legs, here, int(random.choice(trips[k]))) for k in others}
    return iter(sorted(others, key=lambda k: reach_m[k] * random.uniform(0.5, 1)))


def _share_out(
    legs: Legs, trips: Sequence[Ints], number: int, order: OrderRules | None, budget: Budget
) -> list[Ints]:
    """The best trips for the parcels of this trip and the next."""
    stops = np.concatenate(trips[number : number + 2])
    part = Incumbent(restricted(legs, stops), budget, CPSAT_TOLERANCE)
    part.offer(np.split(np.arange(1, len(stops) + 1), [len(trips[number])]))
    rules = _rules(order, trips, number, 0, len(stops))
    solve_by_refinement(part, all_arcs(part.legs, single=False), rules, budget)
    return [stops[trip - 1] for trip in part.trips] or list(trips[number : number + 2])


def _reorder_run(
    legs: Legs,
    trips: Sequence[Ints],
    number: int,
    first: int,
    order: OrderRules | None,
    budget: Budget,
) -> Ints:
    """The trip with the best order of a run of its stops.

    The run is solved as a trip of its own. Where the real trip goes on, the run's end stays put,
    and the last stop takes the mass of all that follow it.
    """
    trip = trips[number]
    stops = trip[first : first + _RUN_STOPS]
    last = first + len(stops)
    as_flown = np.arange(1, len(stops) + 1)
    run = restricted(legs, stops)
    run.mass_kg[-1] += legs.mass_kg[trip[last:]].sum()
    if np.isfinite(legs.limits.usable_charge):
        spare = legs.limits.usable_charge - trip_price(legs, trip)[1]
        run = with_limits(run, usable_charge=trip_price(run, as_flown)[1] + spare)
    part = Incumbent(run, budget, CPSAT_TOLERANCE)
    if not part.offer([as_flown]):
        return trip
    arcs = all_arcs(run, single=True)
    _keep_ends(arcs, start=first > 0, end=last < len(trip))
    solve_by_refinement(part, arcs, _rules(order, trips, number, first, len(stops)), budget)
    return np.concatenate((trip[:first], stops[part.trips[0] - 1], trip[last:]))


def _keep_ends(arcs: Arcs, *, start: bool, end: bool) -> None:
    if start:
        arcs.high_kg[0, 2:] = arcs.high_kg[1:, 1] = -1.0
    if end:
        arcs.high_kg[:-1, 0] = arcs.high_kg[-1, 1:] = -1.0


def _rules(
    order: OrderRules | None, trips: Sequence[Ints], number: int, first: int, count: int
) -> OrderRules | None:
    first += sum(len(trip) for trip in trips[:number])
    return order and order.within(np.concatenate(trips), first, first + count)
