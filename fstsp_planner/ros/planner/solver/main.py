"""The solver's process: jobs in, outcomes out. It ends when the node's end of the pipe closes."""

from __future__ import annotations

import gc
import math
import os
import queue
import signal
import sys
import threading
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection

from fstsp_planner.jit import compile_silently
from fstsp_planner.model.errors import InfeasibleError, InputError
from fstsp_planner.model.plan import Plan, Progress
from fstsp_planner.model.requests import Delivery, Requests
from fstsp_planner.msg import Mission
from fstsp_planner.operations.admission import (
    FITTED_OBJECTIVES,
    check_fits_one_trip,
    check_placeable,
    check_times,
    doubts,
)
from fstsp_planner.operations.overflow import left_out, plan_what_fits
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.roster import Hours, with_hours
from fstsp_planner.operations.status import RefusedError, State, Status
from fstsp_planner.planning.driver import plan_at
from fstsp_planner.ros.planner.solver import kernels, outcomes
from fstsp_planner.ros.planner.solver.jobs import Outcome, SolverJob
from fstsp_planner.ros.planner.solver.pulse import COMPILING, Pulse
from fstsp_planner.ros.planner.solver.waves import plan_in_waves, waves_of, with_held_named
from fstsp_planner.world.site import Site

_DRAFT_S = 0.25
_DRAFT_PARCELS = 500


@dataclass
class _Run:
    job: SolverJob
    cancel: threading.Event = field(default_factory=threading.Event)
    abandoned: bool = False


def main() -> None:
    pipe = Connection(int(sys.argv[1]))
    runs: queue.SimpleQueue[_Run] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, runs), daemon=True).start()
    pulse = Pulse(pipe)
    compile_silently()
    if not kernels.load_cached() and "--compile" in sys.argv:
        pulse.send(COMPILING)
        kernels.compile_small_then_rest()
    gc.freeze()  # Later collections then skip numba's many objects.
    while True:
        run = runs.get()
        with pulse.working(run.job.conditions.settings.time_limit_s, run.cancel):
            answer = None if run.abandoned else _answer(run, pulse.send)
        pulse.send(answer)


def _listen(pipe: Connection, runs: queue.SimpleQueue[_Run]) -> None:
    try:
        while True:
            order = pipe.recv()
            if isinstance(order, SolverJob):
                run = _Run(order)
                runs.put(run)
            else:
                run.abandoned |= order == "abandon"
                run.cancel.set()
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)  # With whatever compiles in the background.


def _answer(run: _Run, send: Callable[[Progress | Outcome], None]) -> Outcome | None:
    job = run.job
    state: State = "queued" if job.batch is None else "rejected"
    try:
        conditions = job.conditions
        drones = with_hours(conditions.drones, job.available) or conditions.drones
        site = replace(conditions, drones=drones).site(job.stamp_ns / 1e9)
    except Exception as error:
        return _crashed(job, error)
    try:
        parcels, unplaced = _placeable(job, site, state)
        warnings = conditions.doubts + tuple(
            text for each in parcels for text in doubts(each, site.origin)
        )
        # The only drone has no entry in a fleet to hold the time of its return.
        opens_s = job.available.get("", Hours()).from_s if job.keeps_time else 0.0

        # With no times or fleet, an overload fails the mission: programs rely on that code.
        has_one_trip = conditions.settings.reload == "never" and job.keeps_time

        def plan_from(wave: Sequence[Delivery], time_limit_s: float, from_s: float) -> Plan:
            hours_s = (max(opens_s, from_s), math.inf)

            def plan_for(some: Sequence[Delivery], limit_s: float) -> Plan:
                return plan_at(
                    site,
                    Requests(tuple(some), warnings=warnings, depot_hours_s=hours_s),
                    replace(conditions.settings, time_limit_s=limit_s),
                    skip_unserved=True,
                    on_progress=None if job.batch is None else send,
                    cancel=run.cancel,
                )

            if job.batch is None and (has_one_trip or _has_hours(job)):
                return plan_what_fits(wave, plan_for, time_limit_s)
            return plan_for(wave, time_limit_s)

        def solve(time_limit_s: float) -> Plan:
            if job.batch is not None:
                return plan_from(parcels, time_limit_s, 0.0)
            if not job.available:
                return left_out(
                    plan_from((), time_limit_s, 0.0), parcels, "has no drone in service"
                )
            if has_one_trip:  # A second wave would be a second trip.
                plan = plan_from(parcels, time_limit_s, 0.0)
            else:
                plan = plan_in_waves(site, parcels, job.available, plan_from, time_limit_s)
            return with_held_named(plan, parcels, job.available) if job.keeps_time else plan

        def outcome(plan: Plan, provisional: bool = False) -> Outcome:
            unserved = [Status(each.id, state, each.code, each.reason) for each in plan.unserved]
            if has_one_trip and job.batch is None and job.available:
                unserved = _beyond_one_trip(job, site, plan, unserved)
            return outcomes.planned(job, plan, unplaced + unserved, provisional=provisional)

        plan = _draft_first(run, solve, lambda draft: send(outcome(draft, provisional=True)))
        return None if run.abandoned else outcome(plan)
    except (InfeasibleError, InputError) as error:
        failure = outcomes.failed(job, Mission.NO_PLAN, str(error))
        return replace(failure, stands_until_s=site.zones.stands_until_s) if site.zones else failure
    except Exception as error:
        return _crashed(job, error)


def _has_hours(job: SolverJob) -> bool:
    return any(hours.until_s < math.inf for hours in job.available.values())


def _beyond_one_trip(
    job: SolverJob, site: Site, plan: Plan, unserved: list[Status]
) -> list[Status]:
    """What does not fit is put down to the hours, where the cause may be the lack of a reload."""
    queued = {parcel.id: parcel for parcel in job.queued}
    aboard = {name: queued[name] for trip in plan.trips for name in trip.stops}

    def explained(status: Status) -> Status:
        try:
            check_fits_one_trip(site, queued[status.id], aboard)
        except RefusedError as refusal:
            return replace(status, code=refusal.code, reason=str(refusal))
        reason = (
            f"Parcel {status.id!r} finds no room beside those that were requested before it, and "
            "reload is never."
        )
        return status if _has_hours(job) else replace(status, code="queue_full", reason=reason)

    return [explained(each) if each.code == "out_of_hours" else each for each in unserved]


def _crashed(job: SolverJob, error: Exception) -> Outcome:
    traceback.print_exc()
    return outcomes.failed(job, Mission.SOLVER_FAILED, f"The solver failed: {error!r:.300}.")


def _draft_first(run: _Run, solve: Callable[[float], Plan], offer: Callable[[Plan], None]) -> Plan:
    """A good plan takes a moment and its proof may take seconds, so the queue gets both in turn."""
    job, settings = run.job, run.job.conditions.settings
    limit_s = settings.time_limit_s
    # CP-SAT, and any solver on a long queue, would spend the draft's time on setting up.
    is_quick = settings.backend == "dp" and len(job.queued) <= _DRAFT_PARCELS
    if job.batch is not None or job.renews or not is_quick or limit_s <= 2 * _DRAFT_S:
        return solve(limit_s)
    try:
        draft = solve(_DRAFT_S)
    except InfeasibleError:
        return solve(limit_s - _DRAFT_S)
    if draft.status == "optimal" or run.cancel.is_set():
        return draft
    offer(draft)
    plan = solve(limit_s - _DRAFT_S)

    def rank(each: Plan) -> tuple[float, float, float]:
        landings_s = sum(wave.total_time_s for wave in waves_of(each))
        time_s = landings_s if settings.objective == "time" else 0.0
        return len(each.unserved), each.weighted_lateness_s, time_s

    is_worse = rank(plan) > rank(draft)
    needs_no_reload = len(plan.trips) == 1 < len(draft.trips) and not job.keeps_time
    is_preferred = plan.status == "optimal" or needs_no_reload
    best = draft if is_worse and not is_preferred else plan
    return replace(best, solve_time_s=draft.solve_time_s + plan.solve_time_s)


def _placeable(
    job: SolverJob, site: Site, state: State
) -> tuple[tuple[Delivery, ...], list[Status]]:
    """A new parameter can strand a queued parcel, and a batch is not checked yet."""
    candidates = job.queued if job.batch is None else job.batch
    counts = Counter(candidate.id for candidate in candidates)
    objective = job.conditions.settings.objective
    parcels, unplaced = [], []
    for candidate in candidates:
        try:
            parcel = candidate if isinstance(candidate, Parcel) else candidate.checked()
            if counts[parcel.id] > 1:
                raise RefusedError("invalid", f"Repeated id {parcel.id!r}; give each its own.")
            check_placeable(site, parcel)
            if job.batch is not None or objective in FITTED_OBJECTIVES:
                check_times(parcel, objective, job.stamp_ns)
            parcels.append(parcel.counted_from(job.stamp_ns))
        except RefusedError as refusal:
            unplaced.append(Status(candidate.id, state, refusal.code, str(refusal)))
    return tuple(parcels), unplaced


if __name__ == "__main__":
    main()
