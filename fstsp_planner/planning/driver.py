"""From a job to a checked plan: the one driver, for the API, the command line and the node."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from os.path import abspath

from fstsp_planner.cost.evaluate import evaluate
from fstsp_planner.cost.problem import Problem, build_problem
from fstsp_planner.cost.serviceable import unserved_parcels
from fstsp_planner.cost.solution import Solution
from fstsp_planner.jit import clock_s
from fstsp_planner.model.depot import depot_doubts
from fstsp_planner.model.errors import InputError, Unserved
from fstsp_planner.model.fleet import Drone, depot_of
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.plan import Plan, Progress
from fstsp_planner.planning.job import Job
from fstsp_planner.planning.refusals import (
    check_on_time,
    late_even_alone,
    no_plan_error,
    unserved_error,
)
from fstsp_planner.planning.separation_warnings import separation_warnings
from fstsp_planner.solvers.backend import Backend, DpBackend
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solve import solve
from fstsp_planner.world.site import Site

# Seconds a parcel that are kept back from the solver, to build the plan within the time limit.
_EVALUATION_S, _TIMED_EVALUATION_S, _TERRAIN_EVALUATION_S = 3e-5, 9e-5, 7.5e-4
# Shares of the time limit, each 0 to 1, that a solve gets even if the time is spent:
_LEAST_TERRAIN_SHARE = 0.5  # on finding the paths over terrain,
_LEAST_REPLAN_SHARE = 0.2  # or on a plan that turned out to meet a further zone.


def plan_job(
    job: Job,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """See `fstsp_planner.plan`."""
    limit_s, spent_s = job.settings.time_limit_s, 0.0
    while True:  # Which zones apply depends on the landing time, and that on the zones.
        site, plan = _plan_once(job, on_progress, cancel)
        spent_s += plan.solve_time_s
        site, settled = site.until_landing(plan)
        if settled:
            return replace(settled, solve_time_s=spent_s)
        job = replace(job, site=site).within(max(limit_s - spent_s, _LEAST_REPLAN_SHARE * limit_s))


def _plan_once(
    job: Job, on_progress: Callable[[Progress], None] | None, cancel: threading.Event | None
) -> tuple[Site, Plan]:
    requests, settings = job.requests, job.settings
    if settings.backend == "cpsat":  # Loading OR-Tools does not count against the time limit.
        import_module("fstsp_planner.solvers.cpsat.backend")
    elif job.constraints:
        raise InputError("Only the cpsat backend takes constraints; pass backend='cpsat'.")
    started_s = clock_s()
    problem = build_problem(
        job.site,
        requests.deliveries,
        objective=settings.objective,
        reload=settings.reload,
        margin_s=settings.margin_for(has_flight_block=bool(job.site.flights)),
        distances_m=requests.distances_m,
        depot_hours_s=requests.depot_hours_s,
        situation=job.situation,
        start=job.start,
    )
    site, unserved = problem.site, unserved_parcels(problem)
    if settings.late == "refuse":
        unserved = dict(sorted((late_even_alone(problem) | unserved).items()))
    if unserved:
        if not job.skip_unserved:
            raise unserved_error(list(unserved.values()))
        problem = problem.without(unserved)
    setup_s, parcels = clock_s() - started_s, len(problem.deliveries)
    left_s = settings.time_limit_s - setup_s
    left_s -= parcels * (_EVALUATION_S if problem.is_untimed else _TIMED_EVALUATION_S)
    if problem.survey.report:
        least_s = _LEAST_TERRAIN_SHARE * settings.time_limit_s
        left_s = max(left_s - parcels * _TERRAIN_EVALUATION_S, least_s)
    budget = Budget(
        left_s, threads=settings.threads, seed=settings.seed, cancel=cancel, on_progress=on_progress
    )
    problem, solution, overflow = _solve_what_fits(job, problem, budget)
    if not solution.found:
        raise no_plan_error(problem, proven=solution.proven, constrained=bool(job.constraints))
    trips = evaluate(problem, solution.departures, solution.charging)
    if settings.late == "refuse":
        check_on_time(trips, proven=solution.proven)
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
        unserved=(*unserved.values(), *overflow),
        warnings=(
            *requests.warnings,
            *problem.survey.warnings,
            *depot_doubts(depot_of(site.drones)),
            *separation_warnings(problem, trips),
        ),
        drones=_at_the_depot(site.drones) if problem.by_matrix else site.drones,
        weighted_lateness_s=math.fsum(priorities[leg.to_id] * leg.late_s for leg in late_legs),
        separation_delay_s=solution.separation_delay_s,
        terrain=problem.survey.report,
        start=job.start.isoformat() if job.start and job.is_dated else "",
        margin_s=problem.fleet.margin_s,
        charging=solution.charging,
        _price=solution.price,
        _inputs=tuple(map(abspath, job.inputs)),
    )


def _solve_what_fits(
    job: Job, problem: Problem, budget: Budget
) -> tuple[Problem, Solution, list[Unserved]]:
    """The problem that was solved, its solution, and the parcels that had to be left out."""

    def solve_part(part: Problem, own: Budget) -> Solution:
        return solve(*_with_backend(job, part), own)

    fleet, on_time = problem.fleet, job.settings.late == "refuse"
    deadlines_s = [*fleet.drones["until_s"], *fleet.times["latest_s"][: None if on_time else 0]]
    # With one drone and no times, an overloaded trip is an error, which programs rely on.
    can_overflow = min(deadlines_s) < math.inf or (fleet.one_trip and job.is_dated)
    can_overflow |= problem.resources is not None and not problem.resources.chargers
    if job.skip_unserved and can_overflow and problem.deliveries and not job.constraints:
        from fstsp_planner.planning.overflow import Overflow

        return Overflow(problem, solve_part, on_time=on_time).solve(budget)
    problem, backend = _with_backend(job, problem)
    return problem, solve(problem, backend, budget), []


def _with_backend(job: Job, problem: Problem) -> tuple[Problem, Backend]:
    if job.settings.backend == "dp":
        return problem, DpBackend()
    from fstsp_planner.solvers.cpsat.backend import CpsatBackend

    backend = CpsatBackend(list(problem.nodes), job.constraints)
    return replace(problem, fleet=problem.fleet._replace(precedences=backend.precedences)), backend


def _at_the_depot(drones: Sequence[Drone]) -> tuple[Drone, ...]:
    """A distance matrix has no pads."""
    return tuple(replace(drone, pad=LocalPoint(0, 0)) for drone in drones)
