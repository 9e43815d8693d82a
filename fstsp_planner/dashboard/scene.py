"""Plans as the page reads them. Positions are metres in the frame, and all times share one axis.

The board's parts are `title`, `clock`, `site`, `plan`, `alerts` and, for a running planner, `live`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from fstsp_planner.formats.plans.summary import duration, flown_by, proof
from fstsp_planner.model.plan import Leg, Plan, Trip, depot_and_pads, hover_of

Tree = dict[str, Any]
NO_TRIPS = "No trip is planned"


def saved_plan(plan: Plan, title: str) -> Tree:
    """The board's parts, with times from the mission's start."""
    depot, pads = depot_and_pads(plan)
    profiles = {drone.name: drone.profile.name for drone in plan.drones} or {"": plan.profile.name}
    site = {
        "has_map": all(trip.waypoints[0].position for trip in plan.trips),
        "origin": plan.origin and [plan.origin.latitude, plan.origin.longitude],
        "depot": _xy(depot),
        "wind": [plan.wind.speed_mps, plan.wind.from_deg],
        "zones": [
            zone_tree(
                zone.name, zone.keep_inside, (map(_xy, r) for r in (zone.boundary, *zone.holes))
            )
            for zone in plan.no_fly_zones
        ],
    }
    flown = f"{flown_by(plan)}, {duration(plan.total_time_s)}; {proof(plan)}"
    day = {
        "summary": flown if plan.trips else NO_TRIPS,
        "drones": [
            {"name": name, "profile": profile, "pad": _xy(pads.get(name, depot))}
            for name, profile in profiles.items()
        ],
        "trips": [trip_tree(trip) for trip in plan.trips],
        "parcels": [
            *(parcel for trip in plan.trips for parcel in _planned_parcels(trip)),
            *({"id": p.id, "state": "unserved", "reason": p.reason} for p in plan.unserved),
        ],
    }
    alerts = [alert("plan", text) for text in plan.warnings]
    return {
        "title": title,
        "clock": _clock(plan.start),
        "site": site,
        "plan": day,
        "alerts": alerts,
    }


def alert(source: str, text: str, is_severe: bool = False) -> Tree:
    return {"source": source, "text": text, "is_severe": is_severe}


def why_late(leg: Leg) -> str:
    """It has no figure, so that a row has only one."""
    if leg.late_alone_s:
        return "It would be late even if flown alone."
    return "It could be on time if flown alone."


def zone_tree(name: str, keep_inside: bool, rings: Iterable[Iterable[Sequence[float]]]) -> Tree:
    corners = [[[round(x_m, 1), round(y_m, 1)] for x_m, y_m in ring] for ring in rings]
    return {"name": name, "keep_inside": keep_inside, "rings": corners}


def trip_tree(trip: Trip, zero_s: float = 0.0) -> Tree:
    """`track` has a row for each straight part: its end, its speed, and when it begins and ends.

    `visits` has a row for each stop: its id, and when the drone arrives, releases and leaves.
    """

    def at(*times_s: float) -> list[float]:
        return [round(zero_s + time_s, 1) for time_s in times_s]

    track = []
    for leg in trip.legs:
        time_s = leg.arrival_s - leg.time_s + leg.climb_time_s
        pace = (leg.cruise_time_s + leg.acceleration_time_s) / (leg.cruise_time_s or 1)
        for segment in leg.segments:
            end_s = time_s + (
                segment.time_s or pace * segment.distance_m / (segment.speed_mps or 1)
            )
            if end := segment.end.position:
                track.append([*_xy(end), round(segment.speed_mps, 2), *at(time_s, end_s)])
            time_s = end_s
    return {
        "drone": trip.drone,
        "span_s": at(trip.start_s, trip.legs[-1].arrival_s),
        "visits": [
            [leg.to_id, *at(hover_of(leg)[0], leg.release_start_s, leg.arrival_s)]
            for leg in trip.legs[:-1]
        ],
        "track": track,
        "hovers_s": [at(*hover_of(leg)) for leg in trip.legs if leg.wait_s],
    }


def _planned_parcels(trip: Trip) -> list[Tree]:
    return [
        {
            "id": leg.to_id,
            "state": "planned",
            "drone": trip.drone,
            "xy": (position := leg.segments[-1].end.position) and _xy(position),
            "mass_kg": round(leg.payload_kg - following.payload_kg, 6),
            "time_s": leg.release_start_s,
            "earliest_s": leg.earliest_s or None,
            "latest_s": leg.latest_s,
            "late_s": leg.late_s,
            "reason": why_late(leg) if leg.late_s else "",
        }
        for leg, following in zip(trip.legs, trip.legs[1:], strict=False)
    ]


def _clock(start: str) -> Tree | None:
    if not start:
        return None
    zero = datetime.fromisoformat(start)
    offset = zero.utcoffset()
    return {"zero_s": zero.timestamp(), "utc_offset_s": offset.total_seconds() if offset else 0}


def _xy(point: Any) -> list[float]:
    return [round(point.x_m, 2), round(point.y_m, 2)]
