"""Packs a plan, or the failure to make one, for the node to publish."""

from __future__ import annotations

from dataclasses import dataclass

from rclpy.serialization import serialize_message

from fstsp_planner import msg
from fstsp_planner.model.plan import Plan, Progress
from fstsp_planner.msg import Mission
from fstsp_planner.operations.queue_job import Forecast, QueueJob, failure
from fstsp_planner.ros.messages import trip_message
from fstsp_planner.ros.planner.solver.markers import marker_array
from fstsp_planner.ros.planner.solver.messages import mission_message, path_message, zones_message


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The messages are serialised: building thousands of legs would hold up the node."""

    forecast: Forecast
    mission: bytes
    path: bytes
    markers: bytes
    zones: bytes
    provisional: bool
    status: str
    total_time_s: float
    solve_time_s: float
    gap: float | None


def crashed(job: QueueJob, reason: str) -> Outcome:
    return packed(job, None, failure(job, reason, crashed=True))


def packed(
    job: QueueJob, plan: Plan | None, forecast: Forecast, *, provisional: bool = False
) -> Outcome:
    mission = mission_message(job, plan, forecast.unserved)
    mission.provisional, mission.error_msg = provisional, forecast.error_msg
    if plan is None:
        mission.error_code = Mission.SOLVER_FAILED if forecast.crashed else Mission.NO_PLAN

    def height_m(trip: msg.Trip) -> float:
        flight = job.conditions.profile_of(trip.drone).flight
        return flight.cruise_height_m + trip.raised_m if flight else 0.0

    markers = zones = b""
    if job.batch is None:
        trips_out = list(map(trip_message, job.trips_out))
        applied = plan.no_fly_zones if plan else ()
        markers = serialize_message(marker_array(mission, trips_out, applied, height_m))
        zones = serialize_message(zones_message(mission.header, applied)) if plan else b""
    bound_s = plan.lower_bound_s if plan else None
    return Outcome(
        mission=serialize_message(mission),
        path=serialize_message(path_message(mission, height_m)),
        markers=markers,
        zones=zones,
        provisional=mission.provisional,
        status=mission.status,
        forecast=forecast,
        total_time_s=mission.total_time_s,
        solve_time_s=mission.solve_time_s,
        gap=Progress(elapsed_s=0.0, best=mission.total_time_s, bound=bound_s).gap,
    )
