"""The one way from requests to a checked plan, shared by the API, the command line and the node."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from fstsp_planner.cost.evaluate import evaluate
from fstsp_planner.cost.leg_data import TIME, Legs
from fstsp_planner.cost.legs import trip_cost, with_objective
from fstsp_planner.cost.problem import Problem, build_problem
from fstsp_planner.cost.serviceable import unserved_parcels
from fstsp_planner.jit import clock_s
from fstsp_planner.model.errors import InfeasibleError, InputError, Unserved
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.plan import Plan, Progress, Trip
from fstsp_planner.model.requests import Requests
from fstsp_planner.model.settings import Settings
from fstsp_planner.planning.fleet_planning import fleet_trips, late_even_alone, separation_warnings
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.reload import Backend, DpBackend, solve
from fstsp_planner.solvers.routing import Routing
from fstsp_planner.world.geometry import Ints
from fstsp_planner.world.site import Site

if TYPE_CHECKING:
    from fstsp_planner.solvers.cpsat.constraints import Constraint

_EVALUATION_S_A_PARCEL = 3e-5  # Kept back from the solver, to build the plan within the limit.
_OVER_HILLS = 25  # Times as much again, for the heights.
_LEAST_SHARE = 0.5  # Of the time limit: what a solve gets although laying the legs took it all.
_REPLAN_SHARE = 0.2  # Of the time limit: the least that a solve for a further zone gets.


def plan_at(
    site: Site,
    requests: Requests,
    settings: Settings,
    *,
    constraints: Sequence[Constraint] = (),
    skip_unserved: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Plan the parcels of `requests` from the site's depot. See `fstsp_planner.plan`."""
    limit_s, spent_s = settings.time_limit_s, 0.0
    while True:  # Which zones apply depends on the landing time, and that on the zones.
        site, plan = _plan_once(
            site, requests, settings, constraints, skip_unserved, on_progress, cancel
        )
        spent_s += plan.solve_time_s
        site, settled = site.until_landing(plan)
        if settled:
            return replace(settled, solve_time_s=spent_s)
        left_s = max(limit_s - spent_s, _REPLAN_SHARE * limit_s, 0.001)
        settings = replace(settings, time_limit_s=left_s)


def _plan_once(
    site: Site,
    requests: Requests,
    settings: Settings,
    constraints: Sequence[Constraint],
    skip_unserved: bool,
    on_progress: Callable[[Progress], None] | None,
    cancel: threading.Event | None,
) -> tuple[Site, Plan]:
    make_backend = _backend_factory(settings, constraints)
    started_s = clock_s()
    problem = build_problem(
        site,
        requests.deliveries,
        objective=settings.objective,
        distances_m=requests.distances_m,
        depot_hours_s=requests.depot_hours_s,
        one_trip=settings.reload == "never",
    )
    site, unserved = problem.site, unserved_parcels(problem)
    if problem.fleet and settings.late == "refuse":
        hopeless = late_even_alone(problem, by_matrix=requests.distances_m is not None)
        unserved = dict(sorted((hopeless | unserved).items()))
    if unserved:
        if not skip_unserved:
            raise _refusal(list(unserved.values()))
        problem = problem.without(unserved)
    setup_s = clock_s() - started_s
    evaluation_s = _EVALUATION_S_A_PARCEL * len(problem.deliveries)
    left_s = settings.time_limit_s - setup_s - evaluation_s * (3 if problem.fleet else 1)
    if problem.survey.report:
        left_s = max(left_s - _OVER_HILLS * evaluation_s, _LEAST_SHARE * settings.time_limit_s)
    budget = Budget(
        left_s,
        threads=settings.threads,
        seed=settings.seed,
        cancel=cancel,
        on_progress=on_progress,
    )
    backend = make_backend(problem)
    too_late: list[Unserved] = []
    if problem.fleet:
        solution, trips, too_late = fleet_trips(problem, backend, settings, skip_unserved, budget)
    else:
        solution, trips = _trips(problem, backend, settings, bool(constraints), budget)
    total_time_s = max((trip.legs[-1].arrival_s for trip in trips), default=0.0)
    priorities = {parcel.id: parcel.priority for parcel in problem.deliveries}
    late_legs = (leg for trip in trips for leg in trip.legs if leg.late_s)
    bounds_time = settings.objective == "time"
    return site, Plan(
        profile=site.profile,
        backend=settings.backend,
        objective=settings.objective,
        reload=settings.reload,
        status="optimal" if solution.proven else "feasible",
        lower_bound_s=min(float(solution.lower_bound), total_time_s) if bounds_time else None,
        solve_time_s=setup_s + budget.elapsed_s(),
        trips=trips,
        origin=site.origin,
        wind=site.wind,
        no_fly_zones=site.no_fly_zones,
        no_fly_margin_m=site.no_fly_margin_m,
        unserved=(*unserved.values(), *too_late),
        warnings=(
            *requests.warnings,
            *problem.survey.warnings,
            *separation_warnings(problem, trips),
        ),
        drones=site.drones if requests.distances_m is None else _at_the_depot(site.drones),
        weighted_lateness_s=math.fsum(priorities[leg.to_id] * leg.late_s for leg in late_legs),
        separation_delay_s=solution.separation_delay_s,
        terrain=problem.survey.report,
    )


def _trips(
    problem: Problem, backend: Backend, settings: Settings, constrained: bool, budget: Budget
) -> tuple[Routing, tuple[Trip, ...]]:
    """For one drone with no times."""
    solution = solve(problem.legs, backend, settings.reload, budget)
    if not solution.found:
        raise InfeasibleError(_why_no_plan(problem, settings, solution, constrained))
    orders = solution.trips
    if settings.objective == "distance" and not constrained:
        orders = tuple(_quicker_direction(problem.legs, trip) for trip in orders)
    return solution, evaluate(problem, orders, earliest_first=not constrained)


def _at_the_depot(drones: Sequence[Drone]) -> tuple[Drone, ...]:
    """A distance matrix knows no pads."""
    return tuple(replace(drone, pad=LocalPoint(0, 0)) for drone in drones)


def _backend_factory(
    settings: Settings, constraints: Sequence[Constraint]
) -> Callable[[Problem], Backend]:
    """Imports OR-Tools, if it is needed, before the clock starts."""
    if settings.backend == "dp":
        if constraints:
            raise InputError("Only the cpsat backend takes constraints; pass backend='cpsat'.")
        return lambda _: DpBackend()
    from fstsp_planner.solvers.cpsat.backend import CpsatBackend

    return lambda problem: CpsatBackend([parcel.id for parcel in problem.deliveries], constraints)


def _refusal(unserved: list[Unserved]) -> Exception:
    message = "\n".join(parcel.reason for parcel in unserved)
    if any(parcel.code == "too_heavy" for parcel in unserved):
        return InputError(f"{message}\nCheck the unit of mass, or choose another profile.")
    return InfeasibleError(message, unserved)


def _quicker_direction(legs: Legs, trip: Ints) -> Ints:
    """Of two equally short directions, the one that takes less time."""
    reverse = trip[::-1].copy()
    if trip_cost(legs, reverse) > trip_cost(legs, trip) * (1 + 1e-12):
        return trip
    timed = with_objective(legs, kind=TIME, separable=False)
    return reverse if trip_cost(timed, reverse) < trip_cost(timed, trip) else trip


def _why_no_plan(problem: Problem, settings: Settings, solution: Routing, constrained: bool) -> str:
    legs, profile = problem.legs, problem.site.profile
    mend = "Allow reloads (reload: if-needed), or plan fewer parcels."
    if settings.reload == "never" and legs.mass_kg.sum() > legs.limits.capacity_kg:
        return (
            f"The parcels weigh {legs.mass_kg.sum():.10g} kg, more than the "
            f"{profile.max_payload_kg:g} kg that {profile.name} lifts in one trip. {mend}"
        )
    if settings.reload == "never" and len(problem.deliveries) > legs.limits.max_parcels:
        return f"{profile.name} has {legs.limits.max_parcels} bays, too few for one trip. {mend}"
    limits = [
        name
        for name, applies in (
            ("the battery", profile.battery),
            ("the wind", legs.wind.speed_mps),
            ("the no-fly zones", problem.site.no_fly_zones),
            ("the terrain", problem.site.ground),
            ("the constraints", constrained),
        )
        if applies
    ]
    subject = "single trip" if settings.reload == "never" else "plan"
    given = f" (limits: {', '.join(limits)})" if limits else ""
    if not solution.proven:
        return f"No {subject} that serves every parcel was found in time{given}. Allow more time."
    return f"No {subject} can serve every parcel{given}. {mend * (subject != 'plan')}".rstrip()
