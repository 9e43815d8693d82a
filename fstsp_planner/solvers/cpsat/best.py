"""The best plan and the best bound that a solve has so far."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

from fstsp_planner.model.legs import Ints, Legs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solution import Solution, mission_cost

PROOF_GAP = 9e-5  # Just inside the 1e-4 that "optimal" promises.


class Best:
    """Prices each plan at its true cost. CP-SAT's threads may call it."""

    def __init__(self, legs: Legs, budget: Budget) -> None:
        self.legs = legs
        self.trips: tuple[Ints, ...] = ()
        self.cost = math.inf
        self.bound = 0.0
        self._budget = budget
        self._lock = threading.Lock()

    @property
    def found(self) -> bool:
        return self.cost < math.inf

    @property
    def proven(self) -> bool:
        return self.bound >= self.cost * (1 - PROOF_GAP)

    def offer(self, trips: Sequence[Ints]) -> bool:
        """Keep a plan that meets the user's constraints, if it is within the limits and better."""
        cost = mission_cost(self.legs, trips) if trips else math.inf
        with self._lock:
            if cost >= self.cost:
                return False
            self.trips, self.cost = tuple(trips), cost
        self._budget.report(best=cost)
        return True

    def raise_bound(self, bound: float) -> None:
        """No plan but the best so far costs less than this."""
        with self._lock:
            self.bound = max(self.bound, min(bound, self.cost))
        if self.found:  # Until then, the reload rule may yet turn to another kind of plan.
            self._budget.report(bound=self.bound)

    def solution(self) -> Solution:
        return Solution(self.trips, self.cost, min(self.bound, self.cost), self.proven)
