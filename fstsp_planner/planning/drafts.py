"""A good plan takes a moment and its proof may take seconds, so a live queue gets both in turn."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace

from fstsp_planner.model.errors import InfeasibleError
from fstsp_planner.model.plan import Plan
from fstsp_planner.planning.job import Job

_DRAFT_S = 0.25  # The draft's time limit.
_DRAFT_PARCELS = 500  # With more, and with CP-SAT, setting up would take all of that time.


def plan_with_draft(
    job: Job,
    plan_job: Callable[[Job], Plan],
    on_draft: Callable[[Plan], None],
    cancel: threading.Event,
) -> Plan:
    limit_s, settings = job.settings.time_limit_s, job.settings
    is_quick = settings.backend == "dp" and len(job.requests.deliveries) <= _DRAFT_PARCELS
    if not is_quick or limit_s <= 2 * _DRAFT_S:
        return plan_job(job)
    try:
        draft = plan_job(job.within(_DRAFT_S))
    except InfeasibleError:
        return plan_job(job.within(limit_s - _DRAFT_S))
    if draft.status == "optimal" or cancel.is_set():
        return draft
    on_draft(draft)
    situation = replace(job.situation, earlier_trips=draft.trips)
    plan = plan_job(replace(job, situation=situation).within(limit_s - _DRAFT_S))
    priorities = {parcel.id: parcel.priority for parcel in job.requests.deliveries}

    def rank(each: Plan) -> tuple[list[float], tuple[float, ...]]:
        left_out = sorted((priorities[parcel.id] for parcel in each.unserved), reverse=True)
        return left_out, each._price

    needs_no_reload = len(plan.trips) == 1 < len(draft.trips) and not job.is_dated
    is_preferred = plan.status == "optimal" or needs_no_reload
    best = draft if rank(plan) > rank(draft) and not is_preferred else plan
    return replace(best, solve_time_s=draft.solve_time_s + plan.solve_time_s)
