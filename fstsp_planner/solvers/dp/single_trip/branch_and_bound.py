"""Proves a single trip optimal: bounds a branch, searches it, and splits it if that fails."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator

import numpy as np

from fstsp_planner.cost.leg_data import CHARGE, DISTANCE, Legs
from fstsp_planner.cost.legs import laden, trip_cost, with_limits
from fstsp_planner.solvers.bounds.single_trip.branching import Branch, root_branch
from fstsp_planner.solvers.bounds.single_trip.completion_bounds import CompletionBound
from fstsp_planner.solvers.bounds.single_trip.lagrangian import MAX_BOUNDED_PARCELS, LagrangianBound
from fstsp_planner.solvers.bounds.single_trip.network import all_intervals
from fstsp_planner.solvers.bounds.single_trip.shared_addresses import chain_shared_addresses
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.single_trip.beam_search import beam_search, widest_beam
from fstsp_planner.solvers.incumbent import PROOF_TOLERANCE, Incumbent
from fstsp_planner.world.geometry import Ints

_SEARCH_SHARE = 0.3  # The beam search's time, as a share of the time spent on the bound; 0 to 1.
_SEARCH_AGAIN_AFTER = 1.5  # It runs again when that time has grown by this factor; above 1.
_LAST_SEARCH_BOOST = 2  # The search before a split gets so many times longer; at least 1.
_MIN_WIDTH = 200  # Labels in a layer of the narrowest beam.
_MAX_WAITING = 200  # With so many branches waiting, none is split. This limits the memory.


class Proof:
    """Shows that no trip below `ceiling` beats the incumbent, improving it on the way.

    Several threads may each run `rounds`; they share the open branches.
    """

    def __init__(self, legs: Legs, incumbent: Incumbent, ceiling: float = math.inf) -> None:
        self._legs, self._incumbent, self._ceiling = legs, incumbent, ceiling
        self._lock = threading.Lock()
        self._waiting: list[Branch] = []
        self._taken: dict[object, float] = {}  # The bound of each thread's branch.
        self._counts_charge = False
        self._label_s = 3e-7
        self._step = _cost_step(legs)
        self._is_in_reach = len(legs.mass_kg) - 1 <= MAX_BOUNDED_PARCELS
        if self._is_in_reach:
            intervals = all_intervals(len(legs.mass_kg))
            chain_shared_addresses(legs, intervals)
            self._waiting.append(root_branch(legs, intervals))

    @property
    def cutoff(self) -> float:
        """A trip that costs this much is not worth finding."""
        best = self._incumbent.cost
        return min(
            best * (1 - 0.9 * PROOF_TOLERANCE),
            best * (1 + 1e-9) - 0.999 * self._step,
            self._ceiling,
        )

    @property
    def lower_bound(self) -> float:
        if not self._is_in_reach:
            return 0.0
        with self._lock:
            bounds = [branch.lower_bound for branch in self._waiting]
            return min([self.cutoff, *bounds, *self._taken.values()])

    @property
    def closed(self) -> bool:
        return self.lower_bound >= self.cutoff

    def rounds(self, budget: Budget) -> Iterator[bool]:
        """Yields after each round whether it had work, and ends when the proof is complete.

        Raises OutOfBudgetError, leaving its branch open.
        """
        worker = object()
        while not self.closed:
            with self._lock:
                branch = self._waiting.pop() if self._waiting else None
                if branch:
                    self._taken[worker] = branch.lower_bound
            if branch is None:
                yield False
            else:
                yield from self._solve_branch(worker, branch, budget)

    def _solve_branch(self, worker: object, branch: Branch, budget: Budget) -> Iterator[bool]:
        """Work on a branch until it is closed or split."""
        started_s = budget.elapsed_s()
        bound = LagrangianBound(self._legs, branch, budget)
        bound_s = searched_at_s = 0.0
        parts: list[Branch] = []
        while True:
            bound.ascend(self.cutoff)
            bound_s += budget.elapsed_s() - started_s
            self._taken[worker] = bound.value
            stalled = bound.value < self.cutoff and bound.has_stalled(
                self.cutoff, self._best_trip()
            )
            due = stalled or bound_s >= _SEARCH_AGAIN_AFTER * searched_at_s
            if bound.value < self.cutoff and due:
                searched_at_s = bound_s
                allowed_s = _SEARCH_SHARE * bound_s * (_LAST_SEARCH_BOOST if stalled else 1)
                searched_to = self._search(bound.completion_bound(), allowed_s, budget)
                self._taken[worker] = bound.value = max(bound.value, searched_to)
            if bound.value >= self.cutoff:
                break
            if stalled and len(self._waiting) < _MAX_WAITING and (parts := bound.branches()):
                break
            yield True
            started_s = budget.elapsed_s()
            bound.tighten(self.cutoff, self._best_trip())
        with self._lock:
            self._waiting += parts
            self._waiting.sort(key=lambda waiting: -waiting.lower_bound)
            del self._taken[worker]
        yield True

    def _best_trip(self) -> Ints | None:
        return next(iter(self._incumbent.trips), None)

    def _search(self, bound: CompletionBound, allowed_s: float, budget: Budget) -> float:
        """Search with a beam that takes about so long; returns the bound that this proves."""
        legs = self._legs
        width = int(allowed_s / self._label_s / len(legs.mass_kg) * 2)
        width = min(max(width, _MIN_WIDTH), widest_beam(legs, budget))
        started_s = budget.elapsed_s()
        # Counting charge multiplies the labels, so do it only after a trip broke the battery limit.
        searched = legs if self._counts_charge else with_limits(legs, usable_charge=math.inf)
        outcome = beam_search(searched, bound, self.cutoff, width, budget)
        if outcome.labels > 100_000:
            self._label_s = (budget.elapsed_s() - started_s) / outcome.labels
        if outcome.trip is not None:
            self._incumbent.offer([outcome.trip])
            self._counts_charge |= trip_cost(legs, outcome.trip) == math.inf
        return outcome.lower_bound


def _cost_step(legs: Legs) -> float:
    """With whole metres at one speed, a better trip is better by a metre at least. Else 0."""
    one_speed = legs.objective.kind == DISTANCE or len(legs.speed.points) == 1
    matrix = legs.geometry.distance_m
    if legs.objective.kind == CHARGE or not (legs.objective.separable and one_speed):
        return 0.0
    is_whole = 0 < len(matrix) <= MAX_BOUNDED_PARCELS + 1 and np.all(matrix == np.rint(matrix))
    return laden(legs, 0.0).pace if is_whole else 0.0
