"""Gives a problem to the solver that suits it."""

from __future__ import annotations

from dataclasses import replace

from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.serviceable import one_trip_fault
from fstsp_planner.cost.solution import NO_TRIPS, Solution
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.situation import StartState
from fstsp_planner.solvers.backend import Backend
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.scheduling.depot import DepotSchedule
from fstsp_planner.solvers.untimed import solve_untimed


def solve(problem: Problem, backend: Backend, budget: Budget) -> Solution:
    """Raises InputError for a problem that no solver supports."""
    for drone in problem.aircraft:
        if drone.start != StartState(drone.start.time_s):
            raise InputError(
                f"Drone {drone.name!r} must start on its pad, empty and fully charged; no solver "
                "supports another start state."
            )
    if not problem.deliveries:
        charging = DepotSchedule(problem.resources).finish((), ())[1] if problem.resources else ()
        return replace(NO_TRIPS, proven=True, charging=charging)
    if problem.fleet.one_trip and one_trip_fault(problem.site, problem.legs.mass_kg[1:].tolist()):
        return Solution(proven=True)
    if problem.is_untimed:
        return solve_untimed(problem, backend, budget)
    return backend.timed(problem, budget)
