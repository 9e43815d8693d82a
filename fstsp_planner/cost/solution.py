"""What every solve returns, and what the evaluator checks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from fstsp_planner.world.geometry import Ints


class Departure(NamedTuple):
    """One trip: its stops as nodes, the row of `Fleet.drones` that flies it, and its take-off."""

    stops: Ints
    row: int
    takeoff_s: float


@dataclass(frozen=True)
class Solution:
    """An infinite `cost` means that none was found; if also `proven`, that none exists."""

    departures: tuple[Departure, ...] = ()
    cost: float = math.inf  # The objective.
    lateness: float = 0.0  # The sum of priority times seconds late. It counts before `cost`.
    lower_bound: float = 0.0  # On the cost of the solutions that are not later than this one.
    proven: bool = False
    separation_delay_s: float = 0.0  # By which keeping the drones apart delays the last landing.

    @property
    def found(self) -> bool:
        return self.cost < math.inf
