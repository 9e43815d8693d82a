"""The planner's messages as the page reads them. Every time is the planner's, in seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from fstsp_planner.dashboard.scene import NO_TRIPS, Tree, trip_tree, why_late, zone_tree
from fstsp_planner.formats.plans.summary import late_legs
from fstsp_planner.model.geo import GeoPoint, to_local
from fstsp_planner.model.plan import Trip
from fstsp_planner.msg import Battery, DeliveryRecord, DeliveryStatus, DroneState, Mission, Zone
from fstsp_planner.ros.dashboard.parcels import ParcelMirror
from fstsp_planner.ros.messages import trip_of
from fstsp_planner.srv import ReportTrip

_MOST_DELIVERED = 2000
_WALL_CLOCK_S = 1e9  # A clock that reads less is a simulator's.
_STATES = {
    getattr(DeliveryStatus, name.upper()): name for name in ("queued", "in_flight", "delivered")
}
_STAGES = {
    ReportTrip.Request.WAITING: "waits to be armed",
    ReportTrip.Request.ARMING: "arming",
    ReportTrip.Request.OFF_PLAN: "off its plan",
    ReportTrip.Request.LANDED: "landed",
}


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def clock_tree(now_s: float) -> Tree | None:
    return {"zero_s": 0} if now_s > _WALL_CLOCK_S else None


def site_tree(mission: Mission, zones: Sequence[Zone]) -> Tree:
    origin = _origin(mission)
    return {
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
    mission: Mission, planned: Sequence[Trip], drones: Sequence[DroneState], parcels: ParcelMirror
) -> Tree:
    """`planned` are the mission's trips."""
    out = [(trip_of(d.trip), seconds(d.start) + d.delay_s) for d in drones if d.trip_id]
    start_s = seconds(mission.start) or parcels.mission_start_s or seconds(mission.header.stamp)
    aboard = {id_ for trip, _ in out for id_ in trip.stops}
    # Until the next mission comes, this one still holds a trip that has just been taken.
    trips = [*out, *((trip, start_s) for trip in planned if aboard.isdisjoint(trip.stops))]
    return {
        "summary": _summary(mission),
        "is_loading": parcels.is_loading,
        "drones": [
            {
                "name": drone.name,
                "profile": drone.profile,
                "pad": _xy(drone.pad),
                "is_withdrawn": not drone.in_service,
                "stage": _STAGES.get(drone.stage, "") if drone.trip_id else "",
                "load": _load(drone),
                "unsettled": _unsettled(drone, parcels),
            }
            for drone in drones
        ],
        "trips": [trip_tree(*each) | {"is_out": n < len(out)} for n, each in enumerate(trips)],
        "parcels": _parcels(parcels, planned, _origin(mission)),
    }


def battery_tree(battery: Battery) -> Tree:
    return {
        "name": battery.name,
        "charge": battery.charge,
        "drone": battery.drone,
        "charging_s": [seconds(battery.charge_start), seconds(battery.charge_end)],
    }


def unsettled_stops(drone: DroneState, parcels: ParcelMirror) -> list[str]:
    """If only a person can say how the drone's trip has ended: its parcels that may be aboard."""
    records = filter(None, map(parcels.records.get, drone.trip.stops))
    aboard = [record for record in records if record.state == DeliveryStatus.IN_FLIGHT]
    is_in_doubt = any(record.error_code == DeliveryStatus.UNCONFIRMED for record in aboard)
    has_landed = drone.stage == ReportTrip.Request.LANDED
    return [record.request.id for record in aboard] if has_landed and is_in_doubt else []


def _unsettled(drone: DroneState, parcels: ParcelMirror) -> Tree | None:
    stops = unsettled_stops(drone, parcels)
    return {"trip_id": drone.trip_id, "stops": stops} if stops else None


def _load(drone: DroneState) -> Tree | None:
    """A trip that waits on the ground comes before the next one."""
    if drone.trip_id and drone.stage == ReportTrip.Request.WAITING:
        takeoff_s = seconds(drone.start) + drone.trip.start_s + drone.delay_s
        return {
            "is_taken": True,
            "stops": list(drone.trip.stops),
            "battery": drone.trip.battery,
            "takeoff_s": takeoff_s,
        }
    if not drone.next_stops:
        return None
    return {
        "stops": list(drone.next_stops),
        "battery": drone.next_battery,
        "start_s": seconds(drone.next_load_start),
        "takeoff_s": seconds(drone.next_takeoff),
    }


def _summary(mission: Mission) -> str:
    if not mission.status:
        return "No mission yet"
    status = f"Mission: {mission.status}" if mission.trips or mission.error_code else NO_TRIPS
    return f"{status}, revision {mission.revision}" + ", still solving" * mission.provisional


def _parcels(parcels: ParcelMirror, planned: Sequence[Trip], origin: GeoPoint | None) -> list[Tree]:
    records = parcels.records.values()
    delivered = [record for record in records if record.state == DeliveryStatus.DELIVERED]
    delivered.sort(key=lambda record: seconds(record.delivery_time))
    others = [record for record in records if record.state != DeliveryStatus.DELIVERED]
    late = {leg.to_id: why_late(leg) for leg in late_legs(planned)}
    rows = [_parcel(record, origin) for record in (*others, *delivered[-_MOST_DELIVERED:])]
    for row in rows:
        if row["state"] == "queued":
            cause = late.get(row["id"], "") if row["late_s"] else ""
            row["reason"] = " ".join([cause, *parcels.warnings.get(row["id"], ())]).strip()
    ended = {id_: {"state": "cancelled"} for id_ in parcels.cancelled}
    ended |= {id_: {"state": "rejected", "reason": why} for id_, why in parcels.rejections.items()}
    newest_first = (id_ for id_ in reversed(ended) if id_ not in parcels.records)
    return rows + [{"id": id_} | ended[id_] for id_ in newest_first]


def _parcel(record: DeliveryRecord, origin: GeoPoint | None) -> Tree:
    request, state = record.request, _STATES[record.state]
    time_s = seconds(record.delivery_time) or None
    if record.error_code == DeliveryStatus.UNCONFIRMED:
        state, time_s = "unconfirmed", None
    elif state == "queued" and record.error_code and time_s is None:
        state = "unserved"
    xy: list[float] | None = _xy(request.position)
    if request.latitude or request.longitude:
        point = origin and to_local(origin, GeoPoint(request.latitude, request.longitude))
        xy = [round(point.x_m, 2), round(point.y_m, 2)] if point else None
    return {
        "id": request.id,
        "state": state,
        "drone": record.drone,
        "xy": xy,
        "mass_kg": request.mass_kg,
        "time_s": time_s,
        "earliest_s": seconds(request.earliest) or None,
        "latest_s": seconds(request.latest) or None,
        "late_s": record.late_s if time_s else 0.0,
        "reason": record.error_msg if state in ("unconfirmed", "unserved") else "",
    }


def _origin(mission: Mission) -> GeoPoint | None:
    if math.isnan(mission.origin_latitude):
        return None
    return GeoPoint(mission.origin_latitude, mission.origin_longitude)


def _xy(point: Any) -> list[float]:
    return [round(point.x, 2), round(point.y, 2)]
