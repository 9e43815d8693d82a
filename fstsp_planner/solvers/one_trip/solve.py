"""The best single trip by enumeration."""

from __future__ import annotations

from itertools import permutations

import numpy as np

from fstsp_planner.model.legs import Legs, parcel_count, trip_cost
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solution import IMPOSSIBLE, Solution


def solve_one_trip(legs: Legs, budget: Budget, patience_s: float) -> Solution:
    best = IMPOSSIBLE
    for order in permutations(range(1, parcel_count(legs) + 1)):
        trip = np.array(order, np.int64)
        cost = trip_cost(legs, trip)
        if cost < best.cost:
            best = Solution((trip,), cost, cost, proven=True)
        if budget.expired():
            return Solution(best.trips, best.cost)
    return best
