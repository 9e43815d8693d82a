"""Closes the gap on a single trip, by turns raising the bound and searching under it."""

from __future__ import annotations

import math
from collections.abc import Iterator

from fstsp_planner.model.legs import Legs, trip_cost
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.one_trip.addresses import chain_shared_addresses
from fstsp_planner.solvers.one_trip.bound import DEBUG, P, Guide, LagrangianBound
from fstsp_planner.solvers.one_trip.heuristic import Incumbent
from fstsp_planner.solvers.one_trip.network import all_bands
from fstsp_planner.solvers.one_trip.search import Outcome, search, widest_beam

TOLERANCE = 9e-7  # Within the 1e-6 that "optimal" promises.
_SEARCH_SHARE = P("SHARE", 0.3)  # Of the time that the bound has had.
_SEARCH_AGAIN_AFTER = 1.4  # Times that time.
_MIN_WIDTH = 200


class Proof:
    """Shows that no trip below `ceiling` beats the incumbent, improving it on the way."""

    def __init__(
        self, legs: Legs, incumbent: Incumbent, budget: Budget, ceiling: float = math.inf
    ) -> None:
        self._legs, self._incumbent, self._budget, self._ceiling = legs, incumbent, budget, ceiling
        self._counts_charge = False
        self._bound: LagrangianBound | None = None
        self._searched_to = 0.0
        self._label_s = 3e-7

    @property
    def cutoff(self) -> float:
        return min(self._incumbent.cost * (1 - TOLERANCE), self._ceiling)

    @property
    def lower_bound(self) -> float:
        return min(max(self._bound.value if self._bound else 0.0, self._searched_to), self.cutoff)

    @property
    def closed(self) -> bool:
        return self.lower_bound >= self.cutoff

    def rounds(self) -> Iterator[None]:
        """Pauses after each round, and ends once closed. Raises OutOfBudgetError."""
        budget, legs = self._budget, self._legs
        bands = all_bands(len(legs.mass_kg))
        chain_shared_addresses(legs, bands)
        started_s = budget.elapsed_s()
        self._bound = bound = LagrangianBound(legs, bands, budget)
        bound_s = searched_at_s = 0.0
        while True:
            bound.ascend(self.cutoff)
            bound_s += budget.elapsed_s() - started_s
            if not self.closed and bound_s >= _SEARCH_AGAIN_AFTER * searched_at_s:
                searched_at_s = bound_s
                self._search(bound.guide(), _SEARCH_SHARE * bound_s)
            if self.closed:
                return
            yield
            started_s = budget.elapsed_s()
            trips = self._incumbent.solution.trips
            bound.tighten(self.cutoff, trips[0] if trips else None)

    def _search(self, guide: Guide, allowed_s: float) -> None:
        legs, budget = self._legs, self._budget
        width = int(allowed_s / self._label_s / len(legs.mass_kg) * 2)
        width = min(max(width, _MIN_WIDTH), widest_beam(legs, budget))
        started_s = budget.elapsed_s()
        # Labels multiply where charge counts, so it does only once the cheapest trip runs flat.
        searched = legs if self._counts_charge else legs._replace(usable_charge=math.inf)
        outcome = search(searched, guide, self.cutoff, width, budget)
        if outcome.labels > 100_000:
            self._label_s = (budget.elapsed_s() - started_s) / outcome.labels
        if DEBUG: print(f"    search w={width} labels={outcome.labels} {budget.elapsed_s()-started_s:.2f}s gap={1-outcome.lower_bound/self.cutoff:.4%} better={outcome.trip is not None}")
        self._take(outcome)

    def _take(self, outcome: Outcome) -> None:
        self._searched_to = max(self._searched_to, outcome.lower_bound)
        if outcome.trip is not None:
            self._incumbent.offer(outcome.trip)
            self._counts_charge |= trip_cost(self._legs, outcome.trip) == math.inf
