"""The best mission and the best bound so far, shared by the threads of one solve."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

from fstsp_planner.model.legs import Ints, Legs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solution import Solution, mission_cost

PROOF_TOLERANCE = 1e-6


class Incumbent:
    """Checks and prices each mission that it is offered. `closed` is set once one is proven."""

    def __init__(self, legs: Legs, budget: Budget) -> None:
        self._legs = legs
        self._budget = budget
        self._lock = threading.Lock()
        self.trips: tuple[Ints, ...] = ()
        self.cost = math.inf
        self.bound = 0.0
        self.closed = threading.Event()

    @property
    def cutoff(self) -> float:
        """Ruling out every mission that costs less than this proves the best one."""
        return self.cost * (1 - PROOF_TOLERANCE / 2)

    def offer(self, trips: Sequence[Ints]) -> None:
        cost = mission_cost(self._legs, trips)
        with self._lock:
            if cost < self.cost:
                self.trips, self.cost = tuple(trips), cost
        self._announce()

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
        self._announce()

    def solution(self) -> Solution:
        proven = self.closed.is_set()
        return Solution(self.trips, self.cost, self.cost if proven else self.bound, proven)

    def _announce(self) -> None:
        if self.bound >= self.cost * (1 - PROOF_TOLERANCE):
            self.closed.set()
        self._budget.report(self.cost, self.bound)
