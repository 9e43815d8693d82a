"""The planner's messages as the page reads them, with times in seconds on the planner's clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from fstsp_planner.dashboard.scene import Tree, trip_tree, zone_tree
from fstsp_planner.formats.plans.summary import late_legs
from fstsp_planner.model.geo import GeoPoint, to_local
from fstsp_planner.model.plan import Trip, lateness_of
from fstsp_planner.msg import DeliveryRecord, DeliveryStatus, DroneState, Mission, Zone
from fstsp_planner.ros.dashboard.parcels import ParcelMirror
from fstsp_planner.ros.messages import trip_of
from fstsp_planner.srv import ReportTrip

_MOST_DELIVERED = 2000
_WALL_CLOCK_S = 1e9  # A clock that reads less is a simulator's.
_STATES = {
    getattr(DeliveryStatus, name.upper()): name
    for name in ("queued", "rejected", "cancelled", "in_flight", "delivered")
}
_STAGES = {
    ReportTrip.Request.WAITING: "waits to be armed",
    ReportTrip.Request.ARMING: "arming",
    ReportTrip.Request.OFF_PLAN: "off its plan",
    ReportTrip.Request.LANDED: "landed",
}


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def site_tree(title: str, mission: Mission, zones: Sequence[Zone]) -> Tree:
    origin = _origin(mission)
    return {
        "title": title,
        "clock": {"zero_s": 0} if seconds(mission.header.stamp) > _WALL_CLOCK_S else None,
        "has_map": True,
        "origin": origin and [origin.latitude, origin.longitude],
        "depot": _xy(mission.depot.position),
        "wind": [mission.wind.speed_mps, mission.wind.from_deg],
        "zones": [
            zone_tree(z.name, z.keep_inside, (map(_xy, r.points) for r in (z.boundary, *z.holes)))
            for z in zones
        ],
    }


def plan_tree(
    mission: Mission,
    planned: Sequence[Trip],
    drones: Sequence[DroneState],
    parcels: ParcelMirror,
    now_s: float,
) -> Tree:
    """`planned` are the mission's trips."""
    out = [(trip_of(d.trip), seconds(d.start) + d.delay_s) for d in drones if d.trip_id]
    free_s = [zero_s + trip.legs[-1].arrival_s + mission.reload_time_s for trip, zero_s in out]
    start_s = seconds(mission.start) or max([now_s, *free_s])
    aboard = {id_ for trip, _ in out for id_ in trip.stops}
    # Until the next mission comes, this one still holds a trip that has just been taken.
    trips = [*out, *((trip, start_s) for trip in planned if aboard.isdisjoint(trip.stops))]
    expected = {
        leg.to_id: (trip.drone, round(zero_s + leg.release_start_s, 1))
        for trip, zero_s in trips
        for leg in trip.legs[:-1]
    }
    # A record's own reason is as old as its last status, so these come from the mission.
    unserved = {status.id: status.error_msg for status in mission.unserved}
    late = {leg.to_id: lateness_of(leg) for leg in late_legs(planned)}
    held = list(parcels.records.values())
    delivered = [record for record in held if record.state == DeliveryStatus.DELIVERED]
    delivered.sort(key=lambda record: seconds(record.delivery_time))
    held = [record for record in held if record.state != DeliveryStatus.DELIVERED]
    origin, rows = _origin(mission), []
    for record in (*held, *delivered[-_MOST_DELIVERED:]):
        id_ = record.request.id
        rows.append(row := _parcel(record, expected.get(id_), origin))
        if row["state"] == "queued" and id_ in unserved:
            row |= {"state": "unserved", "reason": unserved[id_]}
        elif row["state"] == "queued":
            row["reason"] = " ".join([late.get(id_, ""), *parcels.warnings.get(id_, ())]).strip()
    rows += [
        {"id": id_, "state": _STATES[status.state], "reason": status.error_msg}
        for id_, status in parcels.dropped.items()
        if id_ not in parcels.records
    ]
    return {
        "summary": f"Mission: {mission.status}, revision {mission.revision}"
        + ", still solving" * mission.provisional,
        "drones": [
            {
                "name": drone.name,
                "profile": drone.profile,
                "pad": _xy(drone.pad),
                "is_withdrawn": not drone.in_service,
                "stage": _STAGES.get(drone.stage, "") if drone.trip_id else "",
            }
            for drone in drones
        ],
        "trips": [trip_tree(*each) | {"is_out": n < len(out)} for n, each in enumerate(trips)],
        "parcels": rows,
    }


def _parcel(
    record: DeliveryRecord, expected: tuple[str, float] | None, origin: GeoPoint | None
) -> Tree:
    request, state = record.request, _STATES[record.state]
    drone, time_s = expected or (record.drone, None)
    if state == "delivered":
        drone, time_s = record.drone, seconds(record.delivery_time) or None
    if record.error_code == DeliveryStatus.UNCONFIRMED:
        state, time_s = "unconfirmed", None
    xy: list[float] | None = _xy(request.position)
    if request.latitude or request.longitude:
        point = origin and to_local(origin, GeoPoint(request.latitude, request.longitude))
        xy = [round(point.x_m, 2), round(point.y_m, 2)] if point else None
    latest_s = seconds(request.latest) or None
    late_s = max(round(time_s - latest_s, 1), 0.0) if time_s and latest_s else 0.0
    return {
        "id": request.id,
        "state": state,
        "drone": drone,
        "xy": xy,
        "mass_kg": request.mass_kg,
        "time_s": time_s,
        "earliest_s": seconds(request.earliest) or None,
        "latest_s": latest_s,
        "late_s": late_s,
        "reason": record.error_msg if state == "unconfirmed" else "",
    }


def _origin(mission: Mission) -> GeoPoint | None:
    if math.isnan(mission.origin_latitude):
        return None
    return GeoPoint(mission.origin_latitude, mission.origin_longitude)


def _xy(point: Any) -> list[float]:
    return [round(point.x, 2), round(point.y, 2)]
