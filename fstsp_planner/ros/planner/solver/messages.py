"""A mission, its path and its zones as ROS messages."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import Point32, Polygon, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from fstsp_planner import msg
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.model.plan import Plan, Waypoint
from fstsp_planner.model.requests import DEPOT_ID, NoFlyZone
from fstsp_planner.operations.queue_job import QueueJob
from fstsp_planner.operations.status import Status
from fstsp_planner.ros.messages import (
    flying_point,
    number,
    status_message,
    time_message,
    trip_message,
    waypoint_message,
)


def mission_message(job: QueueJob, plan: Plan | None, unserved: Sequence[Status]) -> msg.Mission:
    """With no plan, a failed mission."""
    conditions = job.conditions
    origin, settings, wind = conditions.origin, conditions.settings, conditions.wind
    depot = Waypoint(
        id=DEPOT_ID,
        kind="depot",
        position=conditions.depot,
        geographic=to_geographic(origin, conditions.depot) if origin else None,
    )
    stamp = time_message(job.stamp_ns)
    mission = msg.Mission(
        header=Header(stamp=stamp, frame_id=conditions.frame_id),
        revision=job.revision,
        status=plan.status if plan else "failed",
        profile=conditions.profile_of("").name,
        backend=settings.backend,
        objective=settings.objective,
        reload=settings.reload,
        wind=msg.Wind(speed_mps=wind.speed_mps, from_deg=wind.from_deg),
        depot=waypoint_message(depot, 0.0),
        origin_latitude=number(origin.latitude if origin else None),
        origin_longitude=number(origin.longitude if origin else None),
        origin_altitude_m=number(origin.altitude_m if origin else None),
        lower_bound_s=number(plan.lower_bound_s if plan else None),
        depot_elevation_m=number(plan.terrain.depot_elevation_m if plan and plan.terrain else None),
        unserved=[status_message(status, stamp, job.revision) for status in unserved],
        start=time_message(job.stamp_ns if job.keeps_time else 0),
    )
    if plan:
        mission.total_time_s = number(plan.total_time_s)
        mission.total_distance_m = number(plan.total_distance_m)
        mission.reload_time_s = number(plan.reload_time_s)
        mission.solve_time_s = number(plan.solve_time_s)
        mission.weighted_lateness_s = number(plan.weighted_lateness_s)
        mission.trips = [trip_message(trip) for trip in plan.trips]
        mission.warnings = list(plan.warnings)
        if (report := plan.zone_report).read:
            mission.zones_read, mission.zones_applied = report.read, report.applied
            mission.zones_summary = " ".join((str(report), *report.notes))
    return mission


def path_message(mission: msg.Mission, height_m: Callable[[msg.Trip], float]) -> Path:
    """One pose a waypoint, each facing the next."""
    points = [
        flying_point(each, height_m(trip)) for trip in mission.trips for each in trip.waypoints
    ]
    poses, yaw = [], 0.0
    for here, ahead in zip(points, points[1:] + points[-1:], strict=True):
        if (here.x, here.y) != (ahead.x, ahead.y):
            yaw = math.atan2(ahead.y - here.y, ahead.x - here.x)
        stamped = PoseStamped(header=mission.header)
        stamped.pose.position = here
        stamped.pose.orientation.z = math.sin(yaw / 2)
        stamped.pose.orientation.w = math.cos(yaw / 2)
        poses.append(stamped)
    return Path(header=mission.header, poses=poses)


def zones_message(header: Header, zones: Sequence[NoFlyZone]) -> msg.Zones:
    def polygon(ring: Sequence[Any]) -> Polygon:
        return Polygon(points=[Point32(x=corner.x_m, y=corner.y_m) for corner in ring])

    drawn = [
        msg.Zone(
            name=zone.name,
            keep_inside=zone.keep_inside,
            boundary=polygon(zone.boundary),
            holes=list(map(polygon, zone.holes)),
        )
        for zone in zones
    ]
    return msg.Zones(header=header, zones=drawn)
