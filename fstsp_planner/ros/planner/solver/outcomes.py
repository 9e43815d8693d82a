"""Packs a plan, or the failure to make one, for the node to publish."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from rclpy.serialization import serialize_message

from fstsp_planner.delivery_queue.rules import Status
from fstsp_planner.formats.plans import plan_json
from fstsp_planner.model.plan import Plan, Progress
from fstsp_planner.msg import Mission
from fstsp_planner.ros.messages import mission_message, path_message, trip_message
from fstsp_planner.ros.planner.solver.jobs import Job, NextTrip, Outcome
from fstsp_planner.ros.planner.solver.markers import marker_array


def planned(job: Job, plan: Plan, left_out: Sequence[Status], *, provisional: bool) -> Outcome:
    mission = mission_message(job, plan, left_out)
    mission.provisional = provisional
    return _pack(job, mission, plan, left_out)


def failed(job: Job, error_code: int, error_msg: str) -> Outcome:
    unserved = [Status(parcel.id, "queued", "not_planned", error_msg) for parcel in job.queued]
    mission = mission_message(job, None, unserved)
    mission.error_code, mission.error_msg = error_code, error_msg
    return _pack(job, mission, None, unserved)


def _pack(job: Job, mission: Mission, plan: Plan | None, unserved: Sequence[Status]) -> Outcome:
    flight = job.conditions.profile.flight
    height_m = flight.cruise_height_m if flight else 0.0
    markers, next_trip = b"", None
    if job.batch is None:
        trip_out = trip_message(job.trip_out) if job.trip_out else None
        zones = plan.no_fly_zones if plan else ()
        markers = serialize_message(marker_array(mission, trip_out, zones, height_m))
        next_trip = _next_trip(plan) if plan and plan.trips else None
    bound_s = plan.lower_bound_s if plan else None
    return Outcome(
        mission=serialize_message(mission),
        path=serialize_message(path_message(mission, height_m)),
        markers=markers,
        provisional=mission.provisional,
        status=mission.status,
        error_code=mission.error_code,
        error_msg=mission.error_msg,
        unserved=tuple(unserved),
        arrivals_s={leg.to_id: leg.arrival_s for trip in mission.trips for leg in trip.legs[:-1]},
        total_time_s=mission.total_time_s,
        solve_time_s=mission.solve_time_s,
        gap=Progress(elapsed_s=0.0, best=mission.total_time_s, bound=bound_s).gap,
        next_trip=next_trip,
        stands_until_s=plan._stands_until_s if plan else math.inf,
    )


def _next_trip(plan: Plan) -> NextTrip:
    alone = replace(plan, trips=plan.trips[:1], unserved=(), warnings=())
    if len(plan.trips) > 1:  # The proof and the bound are of the whole mission.
        alone = replace(alone, status="feasible", lower_bound_s=None)
    return NextTrip(stops=plan.trips[0].stops, plan_json=plan_json.render(alone))
