"""Simulated annealing over whole missions, on one thread or several."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fstsp_planner.model.jit import clock_s, inline_kernel, leaf_kernel, plain_bool
from fstsp_planner.model.legs import Ints, Legs, distances_from, laden, parcel_count
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.heuristics.annealing import Cooling, tolerated_rise, uniform
from fstsp_planner.solvers.heuristics.multi_trip.ruin_recreate import recreate, ruin
from fstsp_planner.solvers.heuristics.multi_trip.two_opt import orient_touched, two_opt
from fstsp_planner.solvers.heuristics.multi_trip.working_solution import (
    NO_TRIP,
    WorkingSolution,
    accept_or_undo,
    accepted_trips,
    best_trips,
    load_trips,
    new_working_solution,
    note_best,
    spare_trip,
)
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.slices import slices

_TWO_OPT_SHARE = 0.2
_SPLIT_SHARE = 0.1
_STEPS_AN_UPDATE = 100
_PENALTY_RISE, _PENALTY_FALL = 1.05, 0.9
_ROUNDS = 24
_MAX_ROUND_S = 0.5
_MIN_REGION_PARCELS = 100
_MIN_REGION_TRIPS = 4
_MAX_THREADS = 16
_HOT, _COLD = 2.5, 0.02  # Temperatures, in typical legs.
_FULL_HEAT_STEPS_A_PARCEL = 2000


@leaf_kernel
def _anneal(
    legs: Legs,
    working: WorkingSolution,
    neighbours: Ints,
    members: Ints,
    first_step: int,
    end_step: int,
    temperature: float,
    least_penalty: float,
) -> None:
    random, slots = working.random, working.slots
    for step in range(first_step, end_step):
        stop = members[int(uniform(random) * len(members))]
        if uniform(random) < _TWO_OPT_SHARE:
            other = neighbours[stop, int(uniform(random) ** 2 * min(neighbours.shape[1], 12))]
            if slots[other].trip == NO_TRIP or uniform(random) < _SPLIT_SHARE:
                other = spare_trip(working)
            two_opt(legs, working, stop, uniform(random) < 0.5, other, uniform(random) < 0.5)
        else:
            recreate(legs, working, neighbours, ruin(legs, working, neighbours, stop))
        orient_touched(legs, working)
        accept_or_undo(legs, working, tolerated_rise(random, temperature))
        if step % _STEPS_AN_UPDATE == _STEPS_AN_UPDATE - 1:
            _update_penalties(legs, working, least_penalty)
    note_best(working)


@inline_kernel
def _update_penalties(legs: Legs, working: WorkingSolution, least_penalty: float) -> None:
    """A penalty rises while its limit is broken and falls while it is kept."""
    state = working.state[0]
    overloaded = overdrawn = plain_bool(False)
    for trip in range(len(legs.mass_kg), len(working.slots) if state.infeasible else 0):
        overloaded |= working.slots[trip].load_kg > legs.limits.capacity_kg
        overdrawn |= working.slots[trip].charge > legs.limits.usable_charge
    state.load_weight = _updated(
        state.load_weight, overloaded, least_penalty / legs.limits.capacity_kg
    )
    state.charge_weight = _updated(state.charge_weight, overdrawn, least_penalty)


@inline_kernel
def _updated(price: float, infeasible: bool, least: float) -> float:
    return min(max(price * (_PENALTY_RISE if infeasible else _PENALTY_FALL), least), 1e12 * least)


class Annealer:
    """Improves the incumbent. Threads share out a large mission and race on a small one."""

    def __init__(self, legs: Legs, neighbours: Ints, best: Incumbent, seed: int) -> None:
        self._legs = legs
        self._neighbours = neighbours
        self._best = best
        self._seed = seed
        self._random = np.random.default_rng(seed)
        self._workings: list[WorkingSolution] = []
        self._leg_cost = self._typical_leg_cost()
        # Penalties are for a whole payload or battery too many.
        self._least_penalty = 0.05 * max(best.cost / len(best.trips), self._leg_cost)
        self._hot = _HOT
        self.steps_done = 0
        self.busy_s = 0.0

    def cool(
        self,
        steps: float,
        budget: Budget,
        threads: Callable[[], int],
        *,
        whole_budget: bool = False,
    ) -> None:
        """Heat the incumbent, the more for more `steps`, and let it cool."""
        patience = steps / parcel_count(self._legs) / _FULL_HEAT_STEPS_A_PARCEL
        self._hot = _HOT * min(max(patience, 0.01), 1.0) ** 0.5
        cooling = Cooling(math.inf if whole_budget else steps, budget)
        missions, began_s = [list(self._best.trips)], clock_s()
        with ThreadPoolExecutor(budget.threads) as pool:
            while cooling.progress() < 1:
                missions = self._round(missions, cooling, min(threads(), _MAX_THREADS), pool)
        self.steps_done += cooling.steps_done
        self.busy_s += clock_s() - began_s

    def _round(
        self, missions: list[list[Ints]], cooling: Cooling, threads: int, pool: ThreadPoolExecutor
    ) -> list[list[Ints]]:
        """Run each thread for a while. Returns the missions to go on from."""
        most_regions = min(
            parcel_count(self._legs) // _MIN_REGION_PARCELS, len(missions[0]) // _MIN_REGION_TRIPS
        )
        shared_out = most_regions > 1 and threads > 1
        if shared_out:
            starts = self._regions(missions[0], min(threads, most_regions))
        else:
            starts = [missions[index % len(missions)] for index in range(threads)]
        workings = [self._working(index) for index in range(len(starts))]
        span = cooling.budget.part(min(cooling.duration_s / _ROUNDS + 0.01, _MAX_ROUND_S))
        others = [
            pool.submit(self._run, working, trips, cooling, span)
            for working, trips in zip(workings[1:], starts[1:], strict=True)
        ]
        self._run(workings[0], starts[0], cooling, span)
        for other in others:
            other.result()
        bests = [best_trips(working) for working in workings]
        if shared_out:
            if all(bests):
                self._best.offer([trip for part in bests for trip in part or ()])
            return [[trip for working in workings for trip in accepted_trips(working)]]
        for trips in filter(None, bests):
            self._best.offer(trips)
        return [accepted_trips(working) for working in workings]

    def _run(
        self, working: WorkingSolution, trips: Sequence[Ints], cooling: Cooling, span: Budget
    ) -> None:
        load_trips(self._legs, working, trips)
        members = np.concatenate(trips)
        for start, end in slices(span):
            end = int(min(end, start + cooling.steps / _ROUNDS + 1))
            _anneal(
                self._legs,
                working,
                self._neighbours,
                members,
                start,
                end,
                self._leg_cost * self._hot * (_COLD / self._hot) ** cooling.progress(),
                self._least_penalty,
            )
            cooling.steps_done += end - start
            if cooling.progress() == 1:
                return

    def _working(self, index: int) -> WorkingSolution:
        if index == len(self._workings):
            working = new_working_solution(self._legs, [self._seed, index])
            working.state["charge_weight"] = first_penalty = 100 * self._least_penalty
            working.state["load_weight"] = first_penalty / self._legs.limits.capacity_kg
            self._workings.append(working)
        return self._workings[index]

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
