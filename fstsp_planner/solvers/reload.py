"""The reload rules, which choose between a backend's one-trip and many-trip solvers."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.subset_partition import solve_by_subsets
from fstsp_planner.solvers.routing import IMPOSSIBLE, Routing

if TYPE_CHECKING:
    from fstsp_planner.solvers.deconfliction import Schedule


class Backend(Protocol):
    """Each method gets at least one parcel, and only parcels that a trip of their own serves."""

    def one_trip(self, legs: Legs, budget: Budget, patience_s: float) -> Routing:
        """The best single trip. Gives up after `patience_s` if it has found none by then."""

    def many_trips(self, legs: Legs, budget: Budget, at_least: int = 1) -> Routing:
        """The best set of trips. The caller may know that it takes `at_least` so many."""

    def fleet(self, legs: Legs, fleet: Fleet, budget: Budget) -> tuple[Routing, Schedule | None]:
        """The best mission with times or several drones. See `solve_fleet`."""


class DpBackend:
    """Imports each solver when it is needed, so that a small problem loads and compiles little."""

    def one_trip(self, legs: Legs, budget: Budget, patience_s: float) -> Routing:
        if solution := solve_by_subsets(legs, budget, single=True):
            return solution
        from fstsp_planner.solvers.dp.single_trip.solve import solve_one_trip

        return solve_one_trip(legs, budget, patience_s)

    def many_trips(self, legs: Legs, budget: Budget, at_least: int = 1) -> Routing:
        if solution := solve_by_subsets(legs, budget, single=False):
            return solution
        from fstsp_planner.solvers.dp.multi_trip.solve import solve_many_trips

        return solve_many_trips(legs, budget, at_least)

    def fleet(self, legs: Legs, fleet: Fleet, budget: Budget) -> tuple[Routing, Schedule | None]:
        from fstsp_planner.solvers.dp.fleet.assignment import assign_by_subsets
        from fstsp_planner.solvers.fleet import solve_fleet

        return solve_fleet(legs, fleet, assign_by_subsets, budget)


def solve(legs: Legs, backend: Backend, reload: str, budget: Budget) -> Routing:
    parcels = parcel_count(legs)
    if parcels == 0:
        return Routing(cost=0.0, proven=True)
    if reload == "if-faster":
        return backend.many_trips(legs, budget)
    single = IMPOSSIBLE
    if legs.mass_kg.sum() <= legs.limits.capacity_kg and parcels <= legs.limits.max_parcels:
        patience_s = budget.remaining_s() * (1.0 if reload == "never" else 0.4)
        single = backend.one_trip(legs, budget, patience_s)
    if single.found or reload == "never":
        return single
    several = backend.many_trips(legs, budget, 2 if single.proven else 1)
    # While a single trip may exist, several are not proven to be what the rule asks for.
    return several if single.proven or len(several.trips) == 1 else replace(several, proven=False)
