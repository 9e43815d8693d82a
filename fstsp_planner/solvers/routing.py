"""Stop orders without take-offs: what the searches and proofs work on, and their prices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fstsp_planner.cost.leg_data import TIME, Legs
from fstsp_planner.cost.legs import checked_price, with_objective
from fstsp_planner.cost.price import NO_PLAN, PUNCTUAL, Price, Tardiness
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.schedule.timing import new_timed_legs, time_mission
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.world.geometry import Floats, Ints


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
    tardiness: Tardiness = PUNCTUAL  # For a fleet.

    @property
    def price(self) -> Price:
        return Price(*self.tardiness, self.cost)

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


def fleet_price(legs: Legs, fleet: Fleet, trips: Sequence[Ints], drones: Sequence[int]) -> Price:
    """As if the drones could share the air, and never waited for anything at the depot."""
    if not trips:
        return NO_PLAN
    sizes = np.array([len(trip) for trip in trips], np.int64)
    stops, flown_by = np.concatenate(trips), np.array(drones, np.int64)
    return time_mission(
        legs, fleet, stops, sizes, flown_by, new_scratch(legs, fleet), new_timed_legs(legs)
    )


def priced_routing(
    legs: Legs, fleet: Fleet, trips: Sequence[Ints], drones: Sequence[int]
) -> Routing:
    price = fleet_price(legs, fleet, trips, drones)
    return Routing(tuple(trips), price.cost, drones=tuple(drones), tardiness=price.tardiness)


def last_landing_s(legs: Legs, fleet: Fleet, trips: Sequence[Ints], drones: Sequence[int]) -> float:
    """As `fleet_price` times it, whatever the objective."""
    return fleet_price(
        by_true_time(legs), fleet._replace(minimises_waiting=False), trips, drones
    ).cost


def new_scratch(legs: Legs, fleet: Fleet) -> Floats:
    """Three rows of zeros, each long enough for the drones or for the nodes."""
    return np.zeros((3, max(fleet.size, len(legs.mass_kg))))


def by_true_time(legs: Legs) -> Legs:
    return with_objective(legs, kind=TIME)
