"""The best mission and the best bound so far, shared by the threads of one solve."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

import numpy as np

from fstsp_planner.model.jit import leaf_kernel
from fstsp_planner.model.legs import Ints, Legs, trip_cost, trip_price
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solution import Solution

PROOF_TOLERANCE = 1e-6


class Incumbent:
    """Checks and prices each mission that it is offered. `closed` is set once one is proven."""

    def __init__(self, legs: Legs, budget: Budget) -> None:
        self._legs = legs
        self._budget = budget
        self._lock = threading.Lock()
        self.trips: tuple[Ints, ...] = ()
        self.cost = self.charge = math.inf
        self.bound = 0.0
        self.closed = threading.Event()

    @property
    def cutoff(self) -> float:
        """Ruling out every mission that costs less than this proves the best one."""
        return self.cost * (1 - PROOF_TOLERANCE / 2)

    def offer(self, trips: Sequence[Ints]) -> None:
        sizes = np.array([len(trip) for trip in trips], np.int64)
        cost, charge = _price_mission(self._legs, np.concatenate(trips), sizes)
        with self._lock:
            if cost < self.cost:
                self.trips, self.cost, self.charge = tuple(trips), cost, charge
        self._announce()

    def raise_bound(self, bound: float) -> None:
        """`bound` need only hold for missions that beat the best."""
        with self._lock:
            self.bound = max(self.bound, min(bound, self.cost))
        self._announce()

    def solution(self) -> Solution:
        proven = self.closed.is_set()
        return Solution(self.trips, self.cost, self.cost if proven else self.bound, proven)

    def _announce(self) -> None:
        if self.bound >= self.cost * (1 - PROOF_TOLERANCE):
            self.closed.set()
        self._budget.report(self.cost, self.bound)


@leaf_kernel
def _price_mission(legs: Legs, stops: Ints, sizes: Ints) -> tuple[float, float]:
    """Cost and charge in one call: calling a kernel for each of thousands of trips is slow."""
    cost, charge, start = legs.objective.reload_cost * (len(sizes) - 1), 0.0, 0
    for size in sizes:
        cost += trip_cost(legs, stops[start : start + size])
        charge += trip_price(legs, stops[start : start + size])[1]
        start += size
    return cost, charge
