"""What every solver returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import checked_price
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.schedule.timing import new_timed_legs, time_mission
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.world.geometry import Ints


@dataclass(frozen=True)
class Routing:
    """Trips as arrays of nodes, without the depot, and a lower bound on the objective.

    An infinite `cost` means that nothing was found; if also `proven`, that nothing exists.
    """

    trips: tuple[Ints, ...] = ()
    cost: float = math.inf
    lower_bound: float = 0.0
    proven: bool = False
    drones: tuple[int, ...] = ()  # For a fleet: by trip. Each flies its trips in this order.
    lateness: float = 0.0  # For a fleet: what is minimised before `cost`.
    separation_delay_s: float = 0.0  # By which keeping the drones apart puts off the last landing.

    @property
    def found(self) -> bool:
        return self.cost < math.inf


IMPOSSIBLE = Routing(lower_bound=math.inf, proven=True)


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


def fleet_price(
    legs: Legs, fleet: Fleet, trips: Sequence[Ints], drones: Sequence[int]
) -> tuple[float, float, float]:
    """The lateness, the objective and the time in the air; infinite where a limit is broken."""
    if not trips:
        return math.inf, math.inf, math.inf
    sizes, free_s = np.array([len(trip) for trip in trips], np.int64), np.empty(fleet.size)
    stops, flown_by = np.concatenate(trips), np.array(drones, np.int64)
    return time_mission(legs, fleet, stops, sizes, flown_by, free_s, new_timed_legs(legs))
