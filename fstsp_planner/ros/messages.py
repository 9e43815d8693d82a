"""Plans and statuses as ROS messages."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point

from fstsp_planner import msg
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.limits import MAX_ID_CHARACTERS
from fstsp_planner.model.plan import Leg, Segment, Trip, Waypoint
from fstsp_planner.model.requests import Delivery
from fstsp_planner.operations.parcel import Parcel, on_clock
from fstsp_planner.operations.request import Request
from fstsp_planner.operations.status import Status

_LEG_NUMBERS = [
    name for name, kind in msg.Leg.get_fields_and_field_types().items() if kind == "double"
]
_KINDS: dict[int, Any] = {
    msg.Waypoint.DEPOT: "depot",
    msg.Waypoint.STOP: "stop",
    msg.Waypoint.CORNER: "corner",
}
_LAST_NS = 2**31 * 10**9 - 1
_LONGEST_ECHOED_ID = 16 * MAX_ID_CHARACTERS


def number(value: float | None) -> float:
    """Generated messages take no int in a float field, and have NaN for what is not known."""
    return math.nan if value is None else float(value)


def time_message(time_ns: int) -> Time:
    seconds, rest = divmod(min(time_ns, _LAST_NS), 10**9)
    return Time(sec=seconds, nanosec=rest)


def nanoseconds(time: Time) -> int:
    return int(time.sec * 10**9 + time.nanosec)


def request_of(message: msg.DeliveryRequest) -> Request:
    point, elevation_m = message.position, message.elevation_m
    return Request(
        id=message.id,
        x_m=point.x,
        y_m=point.y,
        latitude=message.latitude,
        longitude=message.longitude,
        mass_kg=message.mass_kg,
        earliest_ns=nanoseconds(message.earliest),
        latest_ns=nanoseconds(message.latest),
        ready_ns=nanoseconds(message.ready),
        priority=message.priority,
        service_s=message.service_s,
        elevation_m=elevation_m if elevation_m or message.has_elevation else None,
        ordered_ns=nanoseconds(message.ordered),
    )


def request_message(delivery: Delivery, start_ns: int = 0) -> msg.DeliveryRequest:
    """A Delivery's times count from `start_ns`; a Parcel's are on the clock already."""
    parcel = delivery if isinstance(delivery, Parcel) else on_clock(delivery, start_ns)
    if max(parcel.earliest_ns, parcel.latest_ns, parcel.ready_ns, parcel.ordered_ns) > _LAST_NS:
        raise InputError(f"Parcel {parcel.id!r} has a time beyond 2038, where ROS's times end.")
    message = msg.DeliveryRequest(
        id=parcel.id,
        mass_kg=parcel.mass_kg,
        earliest=time_message(parcel.earliest_ns),
        latest=time_message(parcel.latest_ns),
        ready=time_message(parcel.ready_ns),
        ordered=time_message(parcel.ordered_ns),
        priority=0.0 if parcel.priority == 1 else parcel.priority,
        service_s=parcel.service_s,
        has_elevation=parcel.elevation_m is not None,
        elevation_m=parcel.elevation_m or 0.0,
    )
    if isinstance(parcel.position, GeoPoint):
        message.latitude = parcel.position.latitude
        message.longitude = parcel.position.longitude
    else:
        message.position = _point(parcel.position)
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
        late_s=number(status.late_s),
    )


def trip_of(message: msg.Trip) -> Trip:
    """The trip that the message was made from, in local coordinates."""
    legs: list[Leg] = []
    segments = []
    for start, end in pairwise(message.waypoints):
        point = LocalPoint(end.position.x, end.position.y)
        segments.append(
            Segment(
                end=Waypoint(
                    id=end.id,
                    kind=_KINDS[end.kind],
                    position=point,
                    geographic=None,
                    ground_m=end.position.z,
                    height_m=None if math.isnan(end.height_m) else end.height_m,
                    radius_m=end.radius_m,
                ),
                distance_m=math.hypot(point.x_m - start.position.x, point.y_m - start.position.y),
                speed_mps=end.speed_mps,
                time_s=end.time_s,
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
        start_s=message.start_s,
        legs=tuple(legs),
        drone=message.drone,
        raised_m=message.raised_m,
        load_start_s=message.load_start_s,
        battery=message.battery,
        start_charge=message.start_charge or 1.0,
    )


def trip_message(trip: Trip) -> msg.Trip:
    segments = (segment for leg in trip.legs for segment in leg.segments)
    ends = [waypoint_message(each.end, each.speed_mps, each.time_s) for each in segments]
    return msg.Trip(
        stops=list(trip.stops),
        start_s=number(trip.start_s),
        time_s=number(trip.time_s),
        distance_m=number(trip.distance_m),
        waypoints=[waypoint_message(trip.waypoints[0], 0.0), *ends],
        legs=[_leg_message(leg) for leg in trip.legs],
        drone=trip.drone,
        raised_m=number(trip.raised_m),
        load_start_s=number(trip.load_start_s or 0.0),
        battery=trip.battery,
        start_charge=number(trip.start_charge),
    )


def _leg_message(leg: Leg) -> msg.Leg:
    numbers = {name: number(getattr(leg, name)) for name in _LEG_NUMBERS}
    return msg.Leg(from_id=leg.from_id, to_id=leg.to_id, **numbers)


def waypoint_message(waypoint: Waypoint, speed_mps: float, time_s: float = 0.0) -> msg.Waypoint:
    degrees = waypoint.geographic
    return msg.Waypoint(
        id=waypoint.id,
        kind=getattr(msg.Waypoint, waypoint.kind.upper()),
        position=_point(waypoint.position, waypoint.ground_m),
        latitude=number(degrees.latitude if degrees else None),
        longitude=number(degrees.longitude if degrees else None),
        speed_mps=number(speed_mps),
        height_m=number(waypoint.height_m),
        radius_m=number(waypoint.radius_m),
        time_s=number(time_s),
    )


def _point(position: LocalPoint | None, z_m: float = 0.0) -> Point:
    assert position is not None, "only a distance matrix leaves a parcel without a position"
    return Point(x=position.x_m, y=position.y_m, z=number(z_m))


def flying_point(waypoint: msg.Waypoint, cruise_height_m: float) -> Point:
    z_m = cruise_height_m if math.isnan(waypoint.height_m) else waypoint.height_m
    return Point(x=waypoint.position.x, y=waypoint.position.y, z=z_m)
