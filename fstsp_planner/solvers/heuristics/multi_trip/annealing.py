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
from fstsp_planner.solvers.heuristics.multi_trip.two_opt import orient_touched, reconnect
from fstsp_planner.solvers.heuristics.multi_trip.working_solution import (
    NO_TRIP,
    Draft,
    best_trips,
    kept_trips,
    load_trips,
    new_draft,
    note_best,
    settle,
    spare_trip,
)
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.slices import slices

_RECONNECT_SHARE = 0.2
_SPLIT_SHARE = 0.1
_STEPS_A_REVIEW = 100
_FINE_RISE, _FINE_FALL = 1.05, 0.9
_ROUNDS = 24
_MAX_ROUND_S = 0.5
_MIN_PART_PARCELS = 100
_MIN_PART_TRIPS = 4
_MAX_THREADS = 16
_HOT, _COLD = 2.5, 0.02  # Temperatures, in typical legs.
_FULL_HEAT_STEPS_A_PARCEL = 2000


@leaf_kernel
def _anneal(
    legs: Legs,
    draft: Draft,
    neighbours: Ints,
    members: Ints,
    first_step: int,
    end_step: int,
    temperature: float,
    least_fine: float,
) -> None:
    random, slots = draft.random, draft.slots
    for step in range(first_step, end_step):
        stop = members[int(uniform(random) * len(members))]
        if uniform(random) < _RECONNECT_SHARE:
            other = neighbours[stop, int(uniform(random) ** 2 * min(neighbours.shape[1], 12))]
            if slots[other].trip == NO_TRIP or uniform(random) < _SPLIT_SHARE:
                other = spare_trip(draft)
            reconnect(legs, draft, stop, uniform(random) < 0.5, other, uniform(random) < 0.5)
        else:
            recreate(legs, draft, neighbours, ruin(legs, draft, neighbours, stop))
        orient_touched(legs, draft)
        settle(legs, draft, tolerated_rise(random, temperature))
        if step % _STEPS_A_REVIEW == _STEPS_A_REVIEW - 1:
            _review_fines(legs, draft, least_fine)
    note_best(draft)


@inline_kernel
def _review_fines(legs: Legs, draft: Draft, least_fine: float) -> None:
    """A fine rises while its limit is broken and falls while it is kept."""
    state = draft.state[0]
    overloaded = overdrawn = plain_bool(False)
    for trip in range(len(legs.mass_kg), len(draft.slots) if state.broken else 0):
        overloaded |= draft.slots[trip].load_kg > legs.limits.capacity_kg
        overdrawn |= draft.slots[trip].charge > legs.limits.usable_charge
    state.price_a_kg = _reviewed(state.price_a_kg, overloaded, least_fine / legs.limits.capacity_kg)
    state.price_a_charge = _reviewed(state.price_a_charge, overdrawn, least_fine)


@inline_kernel
def _reviewed(price: float, broken: bool, least: float) -> float:
    return min(max(price * (_FINE_RISE if broken else _FINE_FALL), least), 1e12 * least)


class Annealer:
    """Improves the incumbent. Threads share out a large mission and race on a small one."""

    def __init__(self, legs: Legs, neighbours: Ints, best: Incumbent, seed: int) -> None:
        self._legs = legs
        self._neighbours = neighbours
        self._best = best
        self._seed = seed
        self._random = np.random.default_rng(seed)
        self._drafts: list[Draft] = []
        self._leg_cost = self._typical_leg_cost()
        # Fines are for a whole payload or battery too many.
        self._least_fine = 0.05 * max(best.cost / len(best.trips), self._leg_cost)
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
        most_parts = min(
            parcel_count(self._legs) // _MIN_PART_PARCELS, len(missions[0]) // _MIN_PART_TRIPS
        )
        shared_out = most_parts > 1 and threads > 1
        if shared_out:
            starts = self._parts(missions[0], min(threads, most_parts))
        else:
            starts = [missions[index % len(missions)] for index in range(threads)]
        drafts = [self._draft(index) for index in range(len(starts))]
        span = cooling.budget.part(min(cooling.duration_s / _ROUNDS + 0.01, _MAX_ROUND_S))
        others = [
            pool.submit(self._run, draft, trips, cooling, span)
            for draft, trips in zip(drafts[1:], starts[1:], strict=True)
        ]
        self._run(drafts[0], starts[0], cooling, span)
        for other in others:
            other.result()
        bests = [best_trips(draft) for draft in drafts]
        if shared_out:
            if all(bests):
                self._best.offer([trip for part in bests for trip in part or ()])
            return [[trip for draft in drafts for trip in kept_trips(draft)]]
        for trips in filter(None, bests):
            self._best.offer(trips)
        return [kept_trips(draft) for draft in drafts]

    def _run(self, draft: Draft, trips: Sequence[Ints], cooling: Cooling, span: Budget) -> None:
        load_trips(self._legs, draft, trips)
        members = np.concatenate(trips)
        for start, end in slices(span):
            end = int(min(end, start + cooling.steps / _ROUNDS + 1))
            _anneal(
                self._legs,
                draft,
                self._neighbours,
                members,
                start,
                end,
                self._leg_cost * self._hot * (_COLD / self._hot) ** cooling.progress(),
                self._least_fine,
            )
            cooling.steps_done += end - start
            if cooling.progress() == 1:
                return

    def _draft(self, index: int) -> Draft:
        if index == len(self._drafts):
            draft = new_draft(self._legs, [self._seed, index])
            draft.state["price_a_charge"] = first_fine = 100 * self._least_fine
            draft.state["price_a_kg"] = first_fine / self._legs.limits.capacity_kg
            self._drafts.append(draft)
        return self._drafts[index]

    def _parts(self, trips: list[Ints], count: int) -> list[list[Ints]]:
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
        return self._parts(ordered[:cut], half) + self._parts(ordered[cut:], count - half)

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
