"""What a backend offers, and the default one."""

from __future__ import annotations

from typing import Protocol

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.solution import Solution
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.subset_partition import solve_by_subsets
from fstsp_planner.solvers.routing import Routing


class Backend(Protocol):
    """Each method gets at least one parcel, and only parcels that a trip of their own serves."""

    fixes_order: bool  # Constraints govern the order, so trips must not be sorted or reversed.

    def one_trip(self, legs: Legs, budget: Budget, patience_s: float) -> Routing:
        """The best single trip. Gives up after `patience_s` if it has found none by then."""

    def many_trips(self, legs: Legs, budget: Budget, at_least: int = 1) -> Routing:
        """The best set of trips. The caller may know that it takes `at_least` so many."""

    def timed(self, problem: Problem, budget: Budget) -> Solution:
        """The best solution for any number of drones, with or without times."""


class DpBackend:
    """Imports each solver when it is needed, so that a small problem loads and compiles little."""

    fixes_order = False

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

    def timed(self, problem: Problem, budget: Budget) -> Solution:
        from fstsp_planner.solvers.dp.fleet.assignment import assign_by_subsets
        from fstsp_planner.solvers.fleet import solve_fleet

        return solve_fleet(problem, assign_by_subsets, budget)
