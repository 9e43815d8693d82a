"""Plans and statuses as ROS messages."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from fstsp_planner import msg
from fstsp_planner.delivery_queue.request import Request
from fstsp_planner.delivery_queue.rules import Status
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.model.limits import MAX_ID_CHARACTERS
from fstsp_planner.model.plan import Leg, Plan, Segment, Trip, Waypoint
from fstsp_planner.model.requests import DEPOT_ID, Delivery
from fstsp_planner.ros.planner.solver.jobs import Job

_LEG_NUMBERS = [
    name for name, kind in msg.Leg.get_fields_and_field_types().items() if kind == "double"
]
_KINDS: dict[int, Any] = {
    msg.Waypoint.DEPOT: "depot",
    msg.Waypoint.STOP: "stop",
    msg.Waypoint.CORNER: "corner",
}
_LONGEST_ECHOED_ID = 16 * MAX_ID_CHARACTERS


def number(value: float | None) -> float:
    """Generated messages take no int in a float field, and have NaN for what is not known."""
    return math.nan if value is None else float(value)


def time_message(time_ns: int) -> Time:
    seconds, nanoseconds = divmod(time_ns, 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def request_of(message: msg.DeliveryRequest) -> Request:
    point = message.position
    return Request(
        message.id, point.x, point.y, message.latitude, message.longitude, message.mass_kg
    )


def request_message(delivery: Delivery) -> msg.DeliveryRequest:
    message = msg.DeliveryRequest(id=delivery.id, mass_kg=delivery.mass_kg)
    if isinstance(delivery.position, GeoPoint):
        message.latitude = delivery.position.latitude
        message.longitude = delivery.position.longitude
    else:
        message.position = _point(delivery.position)
    return message


def status_message(status: Status, stamp: Time, revision: int) -> msg.DeliveryStatus:
    return msg.DeliveryStatus(
        stamp=stamp,
        id=status.id[:_LONGEST_ECHOED_ID],
        state=getattr(msg.DeliveryStatus, status.state.upper()),
        error_code=getattr(msg.DeliveryStatus, status.code.upper()),
        error_msg=status.reason,
        revision=revision,
        warnings=list(status.warnings),
    )


def mission_message(job: Job, plan: Plan | None, unserved: Sequence[Status]) -> msg.Mission:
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
        profile=conditions.profile.name,
        backend=settings.backend,
        objective=settings.objective,
        reload=settings.reload,
        wind=msg.Wind(speed_mps=wind.speed_mps, from_deg=wind.from_deg),
        depot=_waypoint_message(depot, 0.0),
        origin_latitude=number(origin.latitude if origin else None),
        origin_longitude=number(origin.longitude if origin else None),
        origin_altitude_m=number(origin.altitude_m if origin else None),
        lower_bound_s=number(plan.lower_bound_s if plan else None),
        unserved=[status_message(status, stamp, job.revision) for status in unserved],
    )
    if plan:
        mission.total_time_s = number(plan.total_time_s)
        mission.total_distance_m = number(plan.total_distance_m)
        mission.reload_time_s = number(plan.reload_time_s)
        mission.solve_time_s = number(plan.solve_time_s)
        mission.trips = [trip_message(trip) for trip in plan.trips]
        mission.warnings = list(plan.warnings)
        if (report := plan.zone_report).read:
            mission.zones_read, mission.zones_applied = report.read, report.applied
            mission.zones_summary = " ".join((str(report), *report.notes))
    return mission


def path_message(mission: msg.Mission, height_m: float) -> Path:
    """One pose a waypoint, each facing the next."""
    points = [waypoint.position for trip in mission.trips for waypoint in trip.waypoints]
    poses, yaw = [], 0.0
    for here, ahead in zip(points, points[1:] + points[-1:], strict=True):
        if here != ahead:
            yaw = math.atan2(ahead.y - here.y, ahead.x - here.x)
        stamped = PoseStamped(header=mission.header)
        stamped.pose.position = Point(x=here.x, y=here.y, z=height_m)
        stamped.pose.orientation.z = math.sin(yaw / 2)
        stamped.pose.orientation.w = math.cos(yaw / 2)
        poses.append(stamped)
    return Path(header=mission.header, poses=poses)


def trip_of(message: msg.Trip) -> Trip:
    """The trip that the message was made from, in local coordinates."""
    legs: list[Leg] = []
    segments = []
    for start, end in pairwise(message.waypoints):
        point = LocalPoint(end.position.x, end.position.y)
        segments.append(
            Segment(
                end=Waypoint(id=end.id, kind=_KINDS[end.kind], position=point, geographic=None),
                distance_m=math.hypot(point.x_m - start.position.x, point.y_m - start.position.y),
                speed_mps=end.speed_mps,
            )
        )
        if end.kind != end.CORNER:
            leg = message.legs[len(legs)]
            numbers = {name: getattr(leg, name) for name in _LEG_NUMBERS}
            numbers |= {name: None for name, value in numbers.items() if math.isnan(value)}
            legs.append(
                Leg(from_id=leg.from_id, to_id=leg.to_id, segments=tuple(segments), **numbers)
            )
            segments = []
    return Trip(
        start_s=message.start_s, legs=tuple(legs), drone=message.drone, raised_m=message.raised_m
    )


def trip_message(trip: Trip) -> msg.Trip:
    speeds_mps = [0.0, *(segment.speed_mps for leg in trip.legs for segment in leg.segments)]
    return msg.Trip(
        stops=list(trip.stops),
        start_s=number(trip.start_s),
        time_s=number(trip.time_s),
        distance_m=number(trip.distance_m),
        waypoints=list(map(_waypoint_message, trip.waypoints, speeds_mps)),
        legs=[_leg_message(leg) for leg in trip.legs],
        drone=trip.drone,
        raised_m=number(trip.raised_m),
    )


def _leg_message(leg: Leg) -> msg.Leg:
    numbers = {name: number(getattr(leg, name)) for name in _LEG_NUMBERS}
    return msg.Leg(from_id=leg.from_id, to_id=leg.to_id, **numbers)


def _waypoint_message(waypoint: Waypoint, speed_mps: float) -> msg.Waypoint:
    degrees = waypoint.geographic
    return msg.Waypoint(
        id=waypoint.id,
        kind=getattr(msg.Waypoint, waypoint.kind.upper()),
        position=_point(waypoint.position),
        latitude=number(degrees.latitude if degrees else None),
        longitude=number(degrees.longitude if degrees else None),
        speed_mps=number(speed_mps),
    )


def _point(position: LocalPoint | None) -> Point:
    assert position is not None, "only a distance matrix leaves a parcel without a position"
    return Point(x=position.x_m, y=position.y_m)
