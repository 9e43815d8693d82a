"""Good single trips, by rounds of iterated local search."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import by_charge, parcel_count
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.routing import Routing
from fstsp_planner.solvers.search.annealing import Cooling, new_random
from fstsp_planner.solvers.search.neighbours import nearest_neighbours
from fstsp_planner.solvers.search.single_trip.construction import (
    nearest_neighbour_order,
    sweep_order,
)
from fstsp_planner.solvers.search.single_trip.moves import NEIGHBOURS, TALLY, Search, commit
from fstsp_planner.solvers.search.single_trip.perturbation import iterate
from fstsp_planner.solvers.search.single_trip.tour import adopt_candidate, new_tour
from fstsp_planner.world.geometry import Floats, Ints

_WORK_PER_SLICE = 300_000  # Work between two checks of the time limit: some milliseconds.
_LENIENCY = 0.9  # The least value of `Search.leniency`; 0 to 1. Lower tries more moves.
_HEAT = 1.0  # A round's first temperature, as a multiple of a typical leg's cost; 0 or more.
_ROUND_GROWTH = 1.15  # Each round is so many times longer than the last; at least 1.


class LocalSearch:
    """One thread's search. Each round cools from a fresh start, and is longer than the last."""

    def __init__(
        self, legs: Legs, near: tuple[Ints, Floats], incumbent: Incumbent, seed: tuple[int, ...]
    ) -> None:
        self._legs, self._incumbent = legs, incumbent
        self._random = np.random.default_rng(seed)
        nodes = len(legs.mass_kg)
        reach_m = near[1][:, : max(near[1].shape[1] // 2, 1)]
        typical_m = float(np.mean(reach_m, where=np.isfinite(reach_m)))
        self._tour = tour = new_tour(legs, _is_symmetric(legs), typical_m)
        paces = np.polyval(tour.pace_terms[::-1], np.linspace(0, 1, 5))
        self._heat = _HEAT * typical_m * float(np.median(paces))
        self._search = Search(
            near=near[0],
            waiting=np.zeros(nodes, np.int64),
            is_waiting=np.zeros(nodes, np.int64),
            tally=np.zeros(1, TALLY),
            kept=np.zeros(nodes + 1, np.int64),
            best=np.zeros(nodes + 1, np.int64),
            cuts=np.zeros(4, np.int64),
            random=new_random(seed),
            leniency=max(_LENIENCY, float(paces.min() / paces.max()) - 0.02),
        )
        self._rounds = 0

    def run(self, budget: Budget, kicks: float = math.inf, start: Ints | None = None) -> None:
        """Search until the budget ends, or for so many kicks."""
        for _ in self.slices(budget, kicks, start):
            pass

    def slices(
        self, budget: Budget, kicks: float = math.inf, start: Ints | None = None
    ) -> Iterator[bool]:
        """`run`, pausing every few milliseconds."""
        while True:
            usual = _first_round_kicks(self._legs) * _ROUND_GROWTH ** min(self._rounds, 30)
            planned = math.ceil(min(kicks, usual))
            self._begin(self._next_start() if start is None else start)
            self._rounds += 1
            yield from self._cool(budget, planned)
            kicks, start = kicks - planned, None
            if kicks <= 0 or budget.expired():
                return

    def _cool(self, budget: Budget, kicks: int) -> Iterator[bool]:
        """One round of annealing, from hot to cold."""
        legs, tour, search = self._legs, self._tour, self._search
        cooling, offered = Cooling(kicks, budget), math.inf
        while (progress := cooling.progress()) < 1:
            batch = min(kicks - cooling.steps_done, kicks // 8 + 4)
            heat = self._heat * (1 - progress)
            cooling.steps_done += iterate(legs, tour, search, batch, _WORK_PER_SLICE, heat)
            if search.tally["best_cost"][0] < offered:
                offered = search.tally["best_cost"][0]
                self._incumbent.offer([search.best[1:-1].copy()])
            tour.candidate[:] = tour.route  # Sum again, so that rounding errors do not grow.
            adopt_candidate(legs, tour, 0, len(tour.route) - 2)
            yield True
        self._incumbent.offer([tour.route[1:-1].copy()])

    def _next_start(self) -> Ints:
        best = self._incumbent.trips
        if best and self._rounds % 3 == 1:
            return best[0][::-1]  # No small move can reverse a whole route.
        if best and self._rounds % 6 == 2:
            return best[0]
        near = self._search.near
        first = int(self._random.integers(1, len(near)) if self._rounds else near[0, 0])
        return nearest_neighbour_order(self._legs, near, max(first, 1))

    def _begin(self, start: Ints) -> None:
        tour, search = self._tour, self._search
        tour.candidate[1:-1] = start
        commit(self._legs, tour, search, 0, len(start))
        self._incumbent.offer([tour.route[1:-1].copy()])
        search.waiting[:] = self._random.permutation(len(search.waiting))
        search.is_waiting[:] = 1
        search.tally["waiting"] = len(search.waiting)
        search.tally[["kept_cost", "kept_charge", "best_cost"]] = math.inf


def start_searches(
    legs: Legs, incumbent: Incumbent, budget: Budget, count: int
) -> list[LocalSearch]:
    """One search for each thread. If time is up, offers a rough trip and returns none."""
    near = nearest_neighbours(legs, budget, NEIGHBOURS, with_depot=True)
    if budget.expired():
        incumbent.offer([sweep_order(legs)])
        return []
    return [LocalSearch(legs, near, incumbent, (budget.seed, index)) for index in range(count)]


def good_trip(
    legs: Legs, budget: Budget, start: Ints | None = None, kicks: int | None = None
) -> Routing:
    """Search on one thread until the budget ends, or for so many kicks."""
    incumbent = Incumbent(legs, budget)
    allowed = math.inf if kicks is None else max(kicks, 1)
    if start is not None:
        incumbent.offer([np.array(start, np.int64)])
    for search in start_searches(legs, incumbent, budget, 1):
        first_kicks = int(min(allowed, _first_round_kicks(legs)))
        search.run(budget, first_kicks, start)
        if not incumbent.found and legs.limits.usable_charge < math.inf:
            # The trip that uses the least charge may keep the reserve where quicker ones do not.
            for thrifty in start_searches(by_charge(legs), incumbent, budget, 1):
                thrifty.run(budget, first_kicks)
        if allowed > first_kicks:
            search.run(budget, allowed - first_kicks)
    return incumbent.routing()


def _first_round_kicks(legs: Legs) -> int:
    return 10 + parcel_count(legs) ** 2 // 16


def _is_symmetric(legs: Legs) -> bool:
    matrix = legs.geometry.distance_m
    sample = matrix[: max(1_000_000 // max(len(matrix), 1), 1)]  # A wrong yes only costs quality.
    is_calm_and_level = legs.wind.speed_mps == 0 and not len(legs.relief.ground_m)
    return is_calm_and_level and np.array_equal(sample, matrix[:, : len(sample)].T)
