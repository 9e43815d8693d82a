"""The best plan and the best bound so far, shared by the threads of one solve."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.price import NO_PLAN, PUNCTUAL, Price, Tardiness, is_better
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.routing import Routing, fleet_price, mission_price
from fstsp_planner.world.geometry import Ints

PROOF_TOLERANCE = 1e-6
CPSAT_TOLERANCE = 9e-5  # Just inside the 1e-4 that its "optimal" promises.


class Incumbent:
    """Checks and prices each plan that it is offered.

    `improved` is set once it holds a plan, and `closed` once the bounds are within `tolerance`.
    With a `fleet`, tardiness comes first, and `bound` holds for the plans that are as punctual.
    """

    def __init__(
        self,
        legs: Legs,
        budget: Budget,
        tolerance: float = PROOF_TOLERANCE,
        fleet: Fleet | None = None,
    ) -> None:
        self.legs, self.fleet = legs, fleet
        self._budget = budget
        self._tolerance = tolerance
        self._lock = threading.Lock()
        self.trips: tuple[Ints, ...] = ()
        self.drones: tuple[int, ...] = ()
        self.price, self.charge = NO_PLAN, math.inf
        self.bound, self.tardiness_bound = 0.0, PUNCTUAL
        self.improved, self.closed = threading.Event(), threading.Event()

    @property
    def cost(self) -> float:
        return self.price.cost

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

    def target(self) -> tuple[Tardiness, float]:
        """The tardiness and the cutoff, of one and the same plan."""
        with self._lock:
            return self.price.tardiness, self.cutoff

    @property
    def is_most_punctual(self) -> bool:
        return not is_better(self.tardiness_bound, self.price.tardiness)

    def offer(self, trips: Sequence[Ints], drones: Sequence[int] = ()) -> bool:
        """Keep the trips, which must not change later, if they are within limits and better."""
        if self.fleet:
            price, charge = fleet_price(self.legs, self.fleet, trips, drones), math.inf
        else:
            cost, charge = mission_price(self.legs, trips)
            price = Price(0.0, 0.0, cost)
        with self._lock:
            best = self.price
            if not (is_better(price, best) if self.fleet else price.cost < best.cost):
                return False
            self.trips, self.drones, self.charge = tuple(trips), tuple(drones), charge
            self.price = price
        self.improved.set()
        self._announce(less_late=price.cost > best.cost)
        return True

    def raise_bound(self, bound: float, tardiness: Tardiness = PUNCTUAL) -> None:
        """The bounds need only hold for plans that beat the best."""
        with self._lock:
            self.bound = max(self.bound, min(bound, self.cost))
            if is_better(self.tardiness_bound, tardiness):
                self.tardiness_bound = min(tardiness, self.price.tardiness)
        self._announce()

    def routing(self) -> Routing:
        bound, tardiness = min(self.bound, self.cost), self.price.tardiness
        return Routing(self.trips, self.cost, bound, self.proven, self.drones, tardiness)

    def _announce(self, *, less_late: bool = False) -> None:
        with self._lock:
            is_tight = self.bound >= self.cost * (1 - self._tolerance)
            if is_tight and (self.is_most_punctual or not self.found):
                self.closed.set()
        if self.found:  # Until then, the reload rule may yet turn to another kind of plan.
            self._budget.report(self.cost, self.bound or -math.inf, less_late=less_late)
