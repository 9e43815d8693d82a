"""Large neighbourhood search: CP-SAT improves a large plan, a few stops at a time."""

from __future__ import annotations

import numpy as np

from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import parcel_count, restricted, trip_price, with_limits
from fstsp_planner.solvers.bounds.single_trip.arc_fixing import Arcs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.order import OrderRules
from fstsp_planner.solvers.cpsat.refinement import all_arcs, solve_by_refinement
from fstsp_planner.solvers.incumbent import CPSAT_TOLERANCE, Incumbent
from fstsp_planner.world.geometry import Ints

_RUN_STOPS = 14  # The most stops that are reordered at once.
_PAIR_STOPS = 10  # The most stops of two trips that are divided again.
_NEIGHBOURHOOD_S = 0.4  # The time limit for one such subproblem.


def large_neighbourhood_search(best: Incumbent, order: OrderRules | None, budget: Budget) -> None:
    """Until the budget ends, reorder runs of stops, or divide the stops of two trips again."""
    random = np.random.default_rng(budget.seed)
    while not budget.expired() and not best.proven:
        trips = _Neighbourhood(best, order, budget.part(_NEIGHBOURHOOD_S, quiet=True)).improved(
            random
        )
        if not budget.expired() or len(trips) < 500:  # Pricing a large plan takes time too.
            best.offer(trips)


class _Neighbourhood:
    """One subproblem, cut out of the best plan."""

    def __init__(self, best: Incumbent, order: OrderRules | None, budget: Budget) -> None:
        self._legs, self._trips = best.legs, list(best.trips)
        self._order, self._budget = order, budget

    def improved(self, random: np.random.Generator) -> list[Ints]:
        trips, sizes = self._trips, np.array([len(trip) for trip in self._trips])
        number = int(random.choice(len(trips), p=sizes / sizes.sum()))
        for partner in self._partners(number, random):
            if sizes[partner] + sizes[number] <= _PAIR_STOPS:
                number, partner = sorted((number, partner))
                trips.insert(number + 1, trips.pop(partner))
                trips[number : number + 2] = self._divided(number)
                return trips
        first = int(random.integers(max(sizes[number] - _RUN_STOPS, 0) + 1))
        trips[number] = self._reordered(number, first)
        return trips

    def _partners(self, number: int, random: np.random.Generator) -> list[int]:
        """Other trips, the nearer ones first. Under constraints, trips cannot change places."""
        legs, trips = self._legs, self._trips
        if self._order:
            others = [k for k in (number - 1, number + 1) if 0 <= k < len(trips)]
        else:
            others = [k for k in random.permutation(len(trips))[:50].tolist() if k != number]
        here = int(random.choice(trips[number]))
        reach_m = {k: distance(legs, here, int(random.choice(trips[k]))) for k in others}
        return sorted(others, key=lambda k: reach_m[k] * random.uniform(0.5, 1))

    def _divided(self, number: int) -> list[Ints]:
        """The best trips for the parcels of this trip and the next."""
        pair = self._trips[number : number + 2]
        stops = np.concatenate(pair)
        part = Incumbent(restricted(self._legs, stops), self._budget, CPSAT_TOLERANCE)
        part.offer(np.split(np.arange(1, len(stops) + 1), [len(pair[0])]))
        self._solve(part, all_arcs(part.legs, single=False), number, 0)
        return [stops[trip - 1] for trip in part.trips] or pair

    def _reordered(self, number: int, first: int) -> Ints:
        """The trip with the best order of a run of its stops.

        The run is solved as a trip of its own. If the real trip has stops before or after it,
        that end of the run is fixed. The last stop takes the mass of all that follow it.
        """
        legs, trip = self._legs, self._trips[number]
        stops = trip[first : first + _RUN_STOPS]
        last, as_flown = first + len(stops), np.arange(1, len(stops) + 1)
        run = restricted(legs, stops)
        run.mass_kg[-1] += legs.mass_kg[trip[last:]].sum()
        if np.isfinite(legs.limits.usable_charge):
            spare = legs.limits.usable_charge - trip_price(legs, trip)[1]
            run = with_limits(run, usable_charge=trip_price(run, as_flown)[1] + spare)
        part = Incumbent(run, self._budget, CPSAT_TOLERANCE)
        if not part.offer([as_flown]):
            return trip
        arcs = all_arcs(run, single=True)
        if first > 0:
            arcs.high_kg[0, 2:] = arcs.high_kg[1:, 1] = -1.0
        if last < len(trip):
            arcs.high_kg[:-1, 0] = arcs.high_kg[-1, 1:] = -1.0
        self._solve(part, arcs, number, first)
        return np.concatenate((trip[:first], stops[part.trips[0] - 1], trip[last:]))

    def _solve(self, part: Incumbent, arcs: Arcs, number: int, first: int) -> None:
        """The parcels of `part` start at stop `first` of trip `number`."""
        first += sum(len(trip) for trip in self._trips[:number])
        sequence, last = np.concatenate(self._trips), first + parcel_count(part.legs)
        rules = self._order and self._order.within(sequence, first, last)
        solve_by_refinement(part, arcs, rules, self._budget)
