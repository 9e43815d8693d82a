"""Chooses the parcels to leave out when the hours, the windows or one trip cannot hold them all.

A parcel is kept if it fits beside the more urgent ones that are kept. Insertion gives a first
answer at once. While time remains, the solver then tries each parcel that insertion left out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from fstsp_planner.cost.evaluate import measure
from fstsp_planner.cost.price import is_better
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.serviceable import one_trip_fault
from fstsp_planner.cost.solution import NO_TRIPS, Departure, Solution
from fstsp_planner.model.errors import Unserved
from fstsp_planner.model.requests import Delivery
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.fleet.proof import MAX_SHARED_PARCELS
from fstsp_planner.solvers.routing import priced_routing
from fstsp_planner.solvers.scheduling.takeoffs import schedule, solution_of
from fstsp_planner.solvers.search.multi_trip.acceptance import TripSet
from fstsp_planner.solvers.search.multi_trip.filling import filled

# Shares of the time that is left, each 0 to 1: for all parcels, for all tries, and for one try.
_WHOLE_SHARE, _TRIES_SHARE, _TRY_SHARE = 0.4, 0.8, 0.25
_CAREFUL_ROUNDS = 8  # In so many rounds of dropping parcels, each drone loses only one.


def urgency(parcel: Delivery) -> tuple[float, float]:
    """The most urgent sorts first. A stable sort keeps equals in the order of their requests."""
    return -parcel.priority, math.inf if parcel.latest_s is None else parcel.latest_s


class Overflow:
    """Its solutions use the whole problem's nodes, and keep every limit."""

    def __init__(
        self, problem: Problem, solve: Callable[[Problem, Budget], Solution], *, on_time: bool
    ) -> None:
        self._problem, self._solve, self._on_time = problem, solve, on_time
        self._nodes = [problem.nodes[each.id] for each in sorted(problem.deliveries, key=urgency)]
        self._ranks = {node: rank for rank, node in enumerate(self._nodes)}

    def solve(self, budget: Budget) -> tuple[Problem, Solution, list[Unserved]]:
        """The problem of the parcels that fit, its solution, and the other parcels."""
        kept = self._refilled(NO_TRIPS, budget)
        if self._left_out(kept):
            whole = self._solved(self._nodes, kept, budget.share(_WHOLE_SHARE, quiet=True))
            if whole.found:  # It may have late parcels, which are dropped.
                kept = max(kept, self._refilled(whole, budget), key=self._served)
        kept = self._with_more(kept, budget.share(_TRIES_SHARE, quiet=True))
        best = self._solved(_stops(kept), kept, budget.share(0.95 if self._left_out(kept) else 1.0))
        is_worse = is_better(kept.price, best.price)
        if self._is_valid(best) and (best.proven or not is_worse):
            kept = best
        kept = self._refilled(kept, budget)
        left_out = sorted(self._left_out(kept))
        nodes = np.array([0, *sorted(_stops(kept))], np.int64)
        departures = (d._replace(stops=np.searchsorted(nodes, d.stops)) for d in kept.departures)
        solution = replace(kept, departures=tuple(departures), proven=kept.proven and not left_out)
        masses_kg = self._problem.legs.mass_kg[nodes[1:]].tolist()
        reasons = [self._reason(self._problem.deliveries[n - 1], masses_kg) for n in left_out]
        return self._problem.without(set(left_out)), solution, reasons

    def _with_more(self, kept: Solution, budget: Budget) -> Solution:
        """Each parcel that is left out may take the place of less urgent ones."""
        stops = _stops(kept)
        for rank, node in enumerate(self._nodes):
            if node in stops or budget.expired():
                continue
            nodes = [*stops.intersection(self._nodes[:rank]), node]
            if self._is_valid(tried := self._solved(nodes, kept, budget.share(_TRY_SHARE))):
                other = self._refilled(tried, budget)
                # In a large plan, insertion may fail to put back parcels that do fit.
                if len(stops) <= MAX_SHARED_PARCELS or self._served(other) >= self._served(kept):
                    kept, stops = other, _stops(other)
        return kept

    def _solved(self, nodes: Collection[int], start: Solution, budget: Budget) -> Solution:
        problem, own = self._problem, np.array([0, *sorted(nodes)], np.int64)
        earlier = problem.earlier_trips if len(nodes) == len(self._nodes) else ()
        earlier = earlier or tuple(
            (problem.aircraft[row].name, tuple(problem.deliveries[n - 1].id for n in stops))
            for stops, row, *_ in start.departures
        )
        part = replace(problem.without({*self._nodes} - {*nodes}), earlier_trips=earlier)
        found = self._solve(part, budget)
        departures = (each._replace(stops=own[each.stops]) for each in found.departures)
        return replace(found, departures=tuple(departures))

    def _refilled(self, start: Solution, budget: Budget) -> Solution:
        problem = self._problem
        start = (
            start if self._is_valid(start) else self._trimmed(self._trips(start.departures), budget)
        )
        nodes, trips = self._left_out(start), self._trips(start.departures)
        if not nodes:
            return start
        more = filled(problem.legs, problem.fleet, trips, nodes, on_time=self._on_time)
        other, stops = self._trimmed(more, budget), _stops(start)
        # Separation may have cost a parcel of `start`. Only a large plan may trade it for others.
        gains = len(stops) > MAX_SHARED_PARCELS and self._served(other) > self._served(start)
        return other if gains or stops <= _stops(other) else start

    def _trimmed(self, trips: TripSet, budget: Budget) -> Solution:
        """Keep the drones apart, dropping the least urgent parcels of trips that break a limit."""
        problem, fleet = self._problem, self._problem.fleet
        departures = [Departure(*each, 0.0) for each in zip(*trips, strict=True)]
        for round_ in count():
            # In wind, a trip may have needed the stop that was dropped.
            flyable = np.isfinite(measure(problem, departures)[0]["landing_s"])
            stops, drones = self._trips(d for d, ok in zip(departures, flyable, strict=True) if ok)
            if not stops:
                break
            routing = priced_routing(problem.legs, fleet, stops, drones)
            flown = schedule(problem, routing, budget.share(0.01))
            departures, measured = list(flown.departures), measure(problem, flown.departures)[0]
            is_broken = ~measured["flyable"] | (self._on_time & (measured["lateness"] > 0))
            if flown.depot:
                counts = [flown.depot.counts_packs(each.row % fleet.size) for each in departures]
                is_broken |= np.array(counts) & [not each.battery for each in departures]
            broken = np.flatnonzero(is_broken).tolist()
            if not broken:
                return solution_of(problem, routing, flown, 0.0)
            firsts = {departures[index].row % fleet.size: index for index in broken[::-1]}
            for index in firsts.values() if round_ < _CAREFUL_ROUNDS else broken:
                own = departures[index].stops
                dropped = max(own.tolist(), key=self._ranks.__getitem__)
                departures[index] = departures[index]._replace(stops=own[own != dropped])
            departures = [each for each in departures if len(each.stops)]
        return NO_TRIPS

    def _trips(self, departures: Iterable[Departure]) -> TripSet:
        each = list(departures)
        return TripSet([d.stops for d in each], [d.row % self._problem.fleet.size for d in each])

    def _is_valid(self, solution: Solution) -> bool:
        return solution.found and not (self._on_time and solution.price.lateness)

    def _left_out(self, solution: Solution) -> list[int]:
        stops = _stops(solution)
        return [node for node in self._nodes if node not in stops]

    def _served(self, solution: Solution) -> float:
        """The sum of its parcels' priorities."""
        return math.fsum(self._problem.fleet.times["priority"][list(_stops(solution))])

    def _reason(self, parcel: Delivery, kept_kg: list[float]) -> Unserved:
        problem = self._problem
        start = f"Parcel {parcel.id!r} is left out:"
        if problem.fleet.one_trip and (
            fault := one_trip_fault(problem.site, [*kept_kg, parcel.mass_kg])
        ):
            return Unserved(
                parcel.id,
                fault[0],
                f"{start} with it, the parcels {fault[1]}, and reload is never.",
            )
        has_hours = np.isfinite(problem.fleet.drones["until_s"]).any()
        if (
            self._on_time
            and (parcel.latest_s is not None or not has_hours)
            and problem.fleet.has_windows
        ):
            return Unserved(
                parcel.id, "late", f"{start} no way was found to add it and keep every window."
            )
        if has_hours:
            return Unserved(
                parcel.id, "out_of_hours", f"{start} no time was found for it in the drones' hours."
            )
        if problem.resources and not problem.resources.chargers:
            reason = f"{start} no pack has enough charge left, and the depot has no charger."
            return Unserved(parcel.id, "out_of_range", reason)
        return Unserved(
            parcel.id, "queue_full", f"{start} no trip has room for it, and reload is never."
        )


def _stops(solution: Solution) -> set[int]:
    return {node for each in solution.departures for node in each.stops.tolist()}
