"""What every solver returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fstsp_planner.model.jit import leaf_kernel
from fstsp_planner.model.legs import Ints, Legs, checked_price


@dataclass(frozen=True)
class Solution:
    """Trips as arrays of nodes, without the depot, and a lower bound on the objective.

    An infinite `cost` means that nothing was found; if also `proven`, that nothing exists.
    """

    trips: tuple[Ints, ...] = ()
    cost: float = math.inf
    lower_bound: float = 0.0
    proven: bool = False

    @property
    def found(self) -> bool:
        return self.cost < math.inf


IMPOSSIBLE = Solution(lower_bound=math.inf, proven=True)


def mission_price(legs: Legs, trips: Sequence[Ints]) -> tuple[float, float]:
    """The objective of these trips with their reloads, and the charge that they use in all.

    The objective is infinite where there is no trip, or one breaks a limit.
    """
    if not trips:
        return math.inf, math.inf
    sizes = np.array([len(trip) for trip in trips], np.int64)
    return _price_mission(legs, np.concatenate(trips), sizes)


@leaf_kernel
def _price_mission(legs: Legs, stops: Ints, sizes: Ints) -> tuple[float, float]:
    """In one call, as calling a kernel for each of thousands of trips is slow."""
    cost, charge, start = legs.objective.reload_cost * (len(sizes) - 1), 0.0, 0
    for size in sizes:
        more_cost, more_charge = checked_price(legs, stops[start : start + size])
        cost, charge, start = cost + more_cost, charge + more_charge, start + size
    return cost, charge
