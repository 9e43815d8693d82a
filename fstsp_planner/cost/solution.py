"""What every solve returns, and what the evaluator checks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from fstsp_planner.cost.price import NO_PLAN, Price
from fstsp_planner.model.depot import Charging
from fstsp_planner.world.geometry import Ints


class Departure(NamedTuple):
    """One trip: its stops as nodes, the row of `Fleet.drones` that flies it, and its take-off."""

    stops: Ints
    row: int
    takeoff_s: float
    battery: str = ""  # Where the depot counts its packs.
    load_start_s: float | None = None  # Where it counts its loaders.


@dataclass(frozen=True)
class Solution:
    """An infinite price means that none was found; if also `proven`, that none exists."""

    departures: tuple[Departure, ...] = ()
    price: Price = NO_PLAN
    lower_bound: float = 0.0  # On the cost of the solutions that are as punctual as this one.
    proven: bool = False
    separation_delay_s: float = 0.0  # By which keeping the drones apart delays the last landing.
    charging: tuple[Charging, ...] = ()

    @property
    def found(self) -> bool:
        return self.price.cost < math.inf


NO_TRIPS = Solution(price=Price(0.0, 0.0, 0.0))
