"""Simulated annealing over whole missions, on one thread or several."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import distances_from, laden, parcel_count
from fstsp_planner.jit import clock_s, inline_kernel, leaf_kernel, plain_bool
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.search.annealing import Cooling, tolerated_rise, uniform
from fstsp_planner.solvers.search.multi_trip.acceptance import (
    TripSet,
    accept_or_undo,
    accepted_mission,
    best_mission,
    load,
    note_best,
    update_penalties,
)
from fstsp_planner.solvers.search.multi_trip.ruin_recreate import recreate, ruin
from fstsp_planner.solvers.search.multi_trip.timetable import Timetable
from fstsp_planner.solvers.search.multi_trip.trip_moves import move_trips, random_place
from fstsp_planner.solvers.search.multi_trip.two_opt import orient_touched, two_opt
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    NO_TRIP,
    WorkingSolution,
    new_working_solution,
    schedule_before,
    spare_trip,
)
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Ints

_TWO_OPT_SHARE = 0.2  # Of all moves, 0 to 1.
_SPLIT_SHARE = 0.1  # Of 2-opt moves, 0 to 1: those that split a trip.
_STEPS_PER_UPDATE = 100  # Moves between two updates of the penalties.
_TRIP_MOVE_SHARE = 0.15  # Of all moves in a fleet, 0 to 0.8. The rest are ruin and recreate.
_IN_ORDER_SHARE = 0.8  # Of 2-opt moves with windows: those that turn no stops round.
LEAST_PENALTY = 0.05  # In trips, for a whole payload or battery too many.
_ROUNDS = 24  # Of one cooling. Threads exchange their results after each.
_MAX_ROUND_S = 0.5
MIN_REGION_PARCELS = 100  # A thread gets its own part of a mission only with so many parcels,
MIN_REGION_TRIPS = 4  # and so many trips.
_MAX_THREADS = 16
_HOT, _COLD = 2.5, 0.02  # Temperatures, in typical legs.
_FULL_HEAT_STEPS_PER_PARCEL = 2000  # A shorter cooling starts at a lower temperature.


@leaf_kernel
def _anneal(
    legs: Legs,
    timetable: Timetable | None,
    working: WorkingSolution,
    neighbours: Ints,
    members: Ints,
    steps: tuple[int, int],
    temperature: float,
    least_penalty: float,
) -> None:
    random = working.random
    for step in range(steps[0], steps[1]):
        stop, kind = members[int(uniform(random) * len(members))], uniform(random)
        if kind < _TWO_OPT_SHARE:
            _random_two_opt(legs, timetable, working, neighbours, stop)
        elif timetable is not None and kind < _TWO_OPT_SHARE + _TRIP_MOVE_SHARE:
            move_trips(legs, timetable, working, working.slots[stop].trip)
        else:
            removed = ruin(legs, timetable, working, neighbours, stop)
            recreate(legs, timetable, working, neighbours, removed)
        orient_touched(legs, timetable, working)
        accept_or_undo(legs, timetable, working, tolerated_rise(random, temperature))
        if step % _STEPS_PER_UPDATE == _STEPS_PER_UPDATE - 1:
            update_penalties(legs, timetable, working, least_penalty)
    note_best(timetable, working)


@inline_kernel
def _random_two_opt(
    legs: Legs, timetable: Timetable | None, working: WorkingSolution, neighbours: Ints, stop: int
) -> None:
    random, slots = working.random, working.slots
    other = neighbours[stop, int(uniform(random) ** 2 * min(neighbours.shape[1], 12))]
    forward, other_forward = uniform(random) < 0.5, uniform(random) < 0.5
    if timetable is not None and timetable.fleet.has_windows and uniform(random) < _IN_ORDER_SHARE:
        forward, other_forward = plain_bool(False), plain_bool(True)
    if slots[other].trip == NO_TRIP or uniform(random) < _SPLIT_SHARE:
        other = spare_trip(working)
        if timetable is not None:
            later = slots[slots[stop].trip].next_trip
            if timetable.fleet.one_trip or uniform(random) < 0.5:
                later = random_place(legs, timetable, working, slots[stop].trip)
            schedule_before(timetable, working, other, later)
    two_opt(legs, timetable, working, stop, forward, other, other_forward)


class Search(NamedTuple):
    """What one thread works on."""

    timetable: Timetable | None
    working: WorkingSolution


class Annealer:
    """Improves the incumbent. Threads share out a large mission and race on a small one."""

    def __init__(self, legs: Legs, neighbours: Ints, best: Incumbent, seed: int) -> None:
        self._legs = legs
        self._neighbours = neighbours
        self._best = best
        self._seed = seed
        self._random = np.random.default_rng(seed)
        self._searches: list[Search] = []
        self._leg_cost = self._typical_leg_cost()
        self._hot = _HOT
        self._latest = TripSet(best.trips)  # To go on from, while no mission keeps the limits.
        trip_cost = best.cost / len(best.trips) if best.found else 0.0
        self._least_penalty = LEAST_PENALTY * max(trip_cost, self._leg_cost)
        self._steps_done = 0
        self._busy_s = 0.0

    def steps_per_second(self) -> float:
        return (self._steps_done + 1) / max(self._busy_s, 1e-4)

    def cool(
        self,
        steps: float,
        budget: Budget,
        threads: Callable[[], int],
        *,
        whole_budget: bool = False,
    ) -> None:
        """Heat the incumbent, the more for more `steps`, and let it cool."""
        patience = steps / parcel_count(self._legs) / _FULL_HEAT_STEPS_PER_PARCEL
        self._hot = _HOT * min(max(patience, 0.01), 1.0) ** 0.5
        cooling, best = Cooling(math.inf if whole_budget else steps, budget), self._best
        missions = [TripSet(best.trips, best.drones) if best.found else self._latest]
        began_s = clock_s()
        with ThreadPoolExecutor(budget.threads) as pool:
            while cooling.progress() < 1:
                missions = self._round(missions, cooling, min(threads(), _MAX_THREADS), pool)
        self._latest = missions[0]
        self._steps_done += cooling.steps_done
        self._busy_s += clock_s() - began_s

    def _round(
        self, missions: list[TripSet], cooling: Cooling, threads: int, pool: ThreadPoolExecutor
    ) -> list[TripSet]:
        """Run each thread for a while. Returns the missions to go on from."""
        searches = [self._search(index) for index in range(threads)]
        regions = self._share_out(missions[0], searches)
        starts = regions or [missions[index % len(missions)] for index in range(threads)]
        del searches[len(starts) :]
        span = cooling.budget.part(min(cooling.duration_s / _ROUNDS + 0.01, _MAX_ROUND_S))
        others = [
            pool.submit(self._run, search, start, cooling, span)
            for search, start in zip(searches[1:], starts[1:], strict=True)
        ]
        self._run(searches[0], starts[0], cooling, span)
        for other in others:
            other.result()
        bests = [best for search in searches if (best := best_mission(*search))]
        accepted = [accepted_mission(*search) for search in searches]
        if regions:
            bests, accepted = [_joined(bests)] * (len(bests) == len(regions)), [_joined(accepted)]
        for best in bests:
            self._best.offer(*best)
        return accepted

    def _run(self, search: Search, start: TripSet, cooling: Cooling, span: Budget) -> None:
        self._temperature(search, cooling.progress())
        load(self._legs, *search, start)
        members = np.concatenate(start.trips)
        for first, end in slices(span):
            steps = first, int(min(end, first + cooling.steps / _ROUNDS + 1))
            temperature = self._temperature(search, cooling.progress())
            _anneal(
                self._legs,
                *search,
                self._neighbours,
                members,
                steps,
                temperature,
                self._least_penalty,
            )
            cooling.steps_done += steps[1] - first
            if cooling.progress() == 1:
                return

    def _temperature(self, search: Search, progress: float) -> float:
        return self._leg_cost * self._hot * (_COLD / self._hot) ** progress

    def _search(self, index: int) -> Search:
        if index == len(self._searches):
            self._searches.append(self._new_search([self._seed, index]))
        return self._searches[index]

    def _new_search(self, seed: Sequence[int]) -> Search:
        working = new_working_solution(self._legs, seed)
        working.state["charge_weight"] = first_penalty = 100 * self._least_penalty
        working.state["load_weight"] = first_penalty / self._legs.limits.capacity_kg
        return Search(None, working)

    def _share_out(self, mission: TripSet, searches: Sequence[Search]) -> list[TripSet]:
        """A part of the mission for each of some searches, or none if it is too small."""
        count = min(
            parcel_count(self._legs) // MIN_REGION_PARCELS,
            len(mission.trips) // MIN_REGION_TRIPS,
            len(searches),
        )
        regions = self._regions(list(mission.trips), count) if count > 1 else []
        return [TripSet(trips) for trips in regions]

    def _regions(self, trips: list[Ints], count: int) -> list[list[Ints]]:
        """Cut the mission in two across the line between two random stops, and so on."""
        if count == 1:
            return [trips]
        stops = np.concatenate(trips)
        sizes = np.array([len(trip) for trip in trips])
        one, other = (distances_from(self._legs, node) for node in self._random.choice(stops, 2))
        side = np.add.reduceat(one[stops] - other[stops], np.cumsum(sizes) - sizes) / sizes
        ordered = [trips[index] for index in np.argsort(side)]
        half = count // 2
        cut = len(trips) * half // count
        return self._regions(ordered[:cut], half) + self._regions(ordered[cut:], count - half)

    def _typical_leg_cost(self) -> float:
        """The scale of temperature: what the way from one address to a near one costs."""
        sample = range(1, len(self._neighbours), 1 + len(self._neighbours) // 64)
        gaps_m = []
        for node in sample:
            lengths_m = distances_from(self._legs, node)
            lengths_m = np.unique(lengths_m[(lengths_m > 0) & (lengths_m < math.inf)])
            gaps_m += lengths_m[:5].tolist()
        gap_m = sum(gaps_m) / len(gaps_m) if gaps_m else 1.0
        full_kg = min(self._legs.mass_kg.sum(), self._legs.limits.capacity_kg)
        return gap_m * laden(self._legs, full_kg / 2).pace


def _joined(parts: Sequence[TripSet]) -> TripSet:
    trips = [trip for part in parts for trip in part.trips]
    return TripSet(trips, [drone for part in parts for drone in part.drones])
