"""Packs a plan, or the failure to make one, for the node to publish."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from rclpy.serialization import serialize_message

from fstsp_planner import msg
from fstsp_planner.formats.plans import plan_json
from fstsp_planner.model.plan import Plan, Progress, lateness_of
from fstsp_planner.msg import Mission
from fstsp_planner.operations.status import Status
from fstsp_planner.ros.messages import trip_message
from fstsp_planner.ros.planner.solver.jobs import NextTrip, Outcome, Release, SolverJob
from fstsp_planner.ros.planner.solver.markers import marker_array
from fstsp_planner.ros.planner.solver.messages import mission_message, path_message, zones_message
from fstsp_planner.ros.planner.solver.waves import waves_of


def planned(
    job: SolverJob, plan: Plan, left_out: Sequence[Status], *, provisional: bool
) -> Outcome:
    mission = mission_message(job, plan, left_out)
    mission.provisional = provisional
    return _pack(job, mission, plan, left_out)


def failed(job: SolverJob, error_code: int, error_msg: str) -> Outcome:
    unserved = [Status(parcel.id, "queued", "not_planned", error_msg) for parcel in job.queued]
    mission = mission_message(job, None, unserved)
    mission.error_code, mission.error_msg = error_code, error_msg
    return _pack(job, mission, None, unserved)


def _pack(
    job: SolverJob, mission: Mission, plan: Plan | None, unserved: Sequence[Status]
) -> Outcome:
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
    legs = [(trip.drone, leg) for trip in (plan.trips if plan else ()) for leg in trip.legs[:-1]]
    late = {status.id: status for status in unserved if status.code == "late"} | {
        leg.to_id: Status(leg.to_id, "queued", "late", lateness_of(leg), late_s=leg.late_s)
        for _, leg in legs
        if leg.late_s
    }
    return Outcome(
        mission=serialize_message(mission),
        path=serialize_message(path_message(mission, height_m)),
        markers=markers,
        zones=zones,
        provisional=mission.provisional,
        status=mission.status,
        error_code=mission.error_code,
        error_msg=mission.error_msg,
        unserved=tuple(unserved),
        releases={leg.to_id: Release(drone, leg.release_start_s) for drone, leg in legs},
        late=late,
        total_time_s=mission.total_time_s,
        solve_time_s=mission.solve_time_s,
        gap=Progress(elapsed_s=0.0, best=mission.total_time_s, bound=bound_s).gap,
        next_trips=_next_trips(job, plan) if plan and job.batch is None else {},
        stands_until_s=plan._stands_until_s if plan else math.inf,
    )


def _next_trips(job: SolverJob, plan: Plan) -> dict[str, NextTrip]:
    is_whole = len(plan.trips) == 1  # The proof and the bound are of the whole mission.
    trips = [(wave, trip) for wave in waves_of(plan) for trip in wave.trips]
    priorities = {parcel.id: parcel.priority for parcel in job.queued}
    found = {}
    for name, (wave, trip) in {each[1].drone: each for each in reversed(trips)}.items():
        alone = replace(
            wave,
            status=plan.status if is_whole else "feasible",
            lower_bound_s=plan.lower_bound_s if is_whole else None,
            solve_time_s=plan.solve_time_s,
            unserved=(),
            warnings=(),
            separation_delay_s=0.0,
            trips=(trip,),
            profile=job.conditions.profile_of(name),
            drones=tuple(drone for drone in plan.drones if drone.name == name),
            weighted_lateness_s=math.fsum(priorities[e.to_id] * e.late_s for e in trip.legs[:-1]),
        )
        found[name] = NextTrip(
            stops=trip.stops, plan_json=plan_json.render(alone), takeoff_s=trip.start_s
        )
    return found
