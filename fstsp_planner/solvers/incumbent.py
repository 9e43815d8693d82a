"""The best plan and the best bound so far, shared by the threads of one solve."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

from fstsp_planner.model.legs import Ints, Legs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solution import Solution, mission_price

PROOF_TOLERANCE = 1e-6
CPSAT_TOLERANCE = 9e-5  # Just inside the 1e-4 that its "optimal" promises.


class Incumbent:
    """Checks and prices each plan that it is offered.

    `improved` is set once it holds a plan, and `closed` once the bound is within `tolerance`.
    """

    def __init__(self, legs: Legs, budget: Budget, tolerance: float = PROOF_TOLERANCE) -> None:
        self.legs = legs
        self._budget = budget
        self._tolerance = tolerance
        self._lock = threading.Lock()
        self.trips: tuple[Ints, ...] = ()
        self.cost = self.charge = math.inf
        self.bound = 0.0
        self.improved, self.closed = threading.Event(), threading.Event()

    @property
    def found(self) -> bool:
        return self.cost < math.inf

    @property
    def proven(self) -> bool:
        return self.closed.is_set()

    @property
    def cutoff(self) -> float:
        """Ruling out every plan that costs less than this proves the best one."""
        return self.cost * (1 - self._tolerance / 2)

    def offer(self, trips: Sequence[Ints]) -> bool:
        """Keep the trips, which must not change later, if they are within limits and better."""
        cost, charge = mission_price(self.legs, trips)
        with self._lock:
            if cost >= self.cost:
                return False
            self.trips, self.cost, self.charge = tuple(trips), cost, charge
        self.improved.set()
        self._announce()
        return True

    def raise_bound(self, bound: float) -> None:
        """`bound` need only hold for plans that beat the best."""
        with self._lock:
            self.bound = max(self.bound, min(bound, self.cost))
        self._announce()

    def solution(self) -> Solution:
        return Solution(self.trips, self.cost, min(self.bound, self.cost), self.proven)

    def _announce(self) -> None:
        if self.bound >= self.cost * (1 - self._tolerance):
            self.closed.set()
        if self.found:  # Until then, the reload rule may yet turn to another kind of plan.
            self._budget.report(self.cost, self.bound or -math.inf)
