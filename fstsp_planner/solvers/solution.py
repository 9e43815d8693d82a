"""What every solver returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fstsp_planner.model.legs import Ints, Legs, trip_cost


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


def mission_cost(legs: Legs, trips: Sequence[Ints]) -> float:
    """The objective of these trips with their reloads, or infinity where one breaks a limit."""
    return sum(trip_cost(legs, trip) for trip in trips) + legs.objective.reload_cost * max(
        len(trips) - 1, 0
    )
