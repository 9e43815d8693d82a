"""Whether a trip may take off now, and if not, from when."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from fstsp_planner.cost.separation import takeoff_delay_s
from fstsp_planner.model.plan import Plan
from fstsp_planner.model.situation import CommittedTrip
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.parcel import NO_CLOCK, shown_time
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.trips import TakenTrip

_EARLY_NS = 5 * 10**9  # By so much PX4 may be ahead of its plan at a stop.
_SAME_ELEVATION_M = 0.2


class Clearance(NamedTuple):
    """`allowed_from_ns` is zero with no holds, and where nobody knows how long one lasts."""

    holds: list[str]
    allowed_from_ns: int = 0


def clearance(
    queue: DeliveryQueue,
    trip: TakenTrip,
    on_duty_ns: int,
    now_ns: int,
    unlocated: Collection[str] = (),
) -> Clearance:
    """`unlocated` are the ids of trips whose take-off was noted on a clock that no longer holds."""
    waits = [each for each in _waits(queue, trip, on_duty_ns) if each[0] > now_ns]
    if waits and not now_ns:
        return Clearance([NO_CLOCK])
    holds = [reason for _, reason in waits]
    from_ns = max((time_ns for time_ns, _ in waits), default=now_ns)
    if own := _airborne(trip, 0.0):
        others = {}
        for other in queue.trips.values():
            progress = queue.progress[other.id]
            stage, takeoff_ns = progress.stage, progress.expected_takeoff_ns(now_ns)
            flying = _airborne(other, (takeoff_ns - from_ns) / 1e9)
            if other is trip or flying is None or stage in ("waiting", "landed"):
                continue
            if not now_ns:
                return Clearance([NO_CLOCK])
            if other.id in unlocated:
                reason = f"{_subject(other)} has not reported since the planner's clock jumped"
                return Clearance([*holds, f"{reason}; wait until it reports or lands."])
            if stage == "off_plan":
                reason = f"{_subject(other)} has left its plan; wait until it resumes or lands."
                return Clearance([*holds, reason])
            if not _share_frame(trip.plan, other.plan):
                reason = f"{_subject(other)} was planned from another origin or depot elevation"
                return Clearance([*holds, f"{reason}; wait until it lands."])
            others[_subject(other)] = flying
        if others and (delay_s := takeoff_delay_s(own, list(others.values()))):
            near = [name for name, flying in others.items() if takeoff_delay_s(own, [flying])]
            holds += [f"{name} is out, and this trip would come too near it." for name in near]
            from_ns += round(delay_s * 1e9)
    if not holds:
        return Clearance([])
    in_s = math.ceil((from_ns - now_ns) / 1e9)
    return Clearance(
        [*holds, f"Arming is allowed from {shown_time(from_ns)}, in {in_s} s."], from_ns
    )


def committed_trips(
    queue: DeliveryQueue, conditions: Conditions, now_ns: int
) -> tuple[CommittedTrip, ...]:
    """The trips that are out, in the air or on their pads, that a new mission can plan around."""
    found = (
        _airborne(trip, (progress.expected_takeoff_ns(now_ns) - now_ns) / 1e9)
        for trip in queue.trips.values()
        if (progress := queue.progress[trip.id]).stage not in ("off_plan", "landed")
        and len(conditions.drones) > 1
        and trip.plan.origin == conditions.origin
    )
    return tuple(filter(None, found))


def _waits(queue: DeliveryQueue, trip: TakenTrip, on_duty_ns: int) -> Iterator[tuple[int, str]]:
    """Times before which it must not take off, each with its reason."""
    yield on_duty_ns, f"The hours of drone {trip.drone!r} have not begun."
    yield trip.loaded_ns, "The drone is being loaded."
    aboard = [
        (queue.in_flight[name], after_ns)
        for name, after_ns in trip.releases_ns.items()
        if name in queue.in_flight
    ]
    last_ns = min((p.latest_ns - after_ns for p, after_ns in aboard if p.latest_ns), default=None)
    for parcel, after_ns in aboard:
        yield max(parcel.ready_ns, parcel.ordered_ns), f"Parcel {parcel.id!r} is not ready."
        if parcel.earliest_ns:
            first_ns = parcel.earliest_ns - after_ns
            spare_ns = _EARLY_NS if last_ns is None else max(last_ns - first_ns, 0) // 2
            reason = f"Parcel {parcel.id!r} would be released before its window opens."
            yield first_ns + min(spare_ns, _EARLY_NS), reason


def _share_frame(one: Plan, other: Plan) -> bool:
    """Positions count from a plan's origin, and heights from its depot's ground."""
    elevations_m = [plan.terrain.depot_elevation_m for plan in (one, other) if plan.terrain]
    step_m = max(elevations_m, default=0.0) - min(elevations_m, default=0.0)
    return one.origin == other.origin and step_m <= _SAME_ELEVATION_M


def _airborne(trip: TakenTrip, takeoff_s: float) -> CommittedTrip | None:
    """Only a flight block gives a trip heights to keep apart by."""
    flight = trip.plan.profile_of(trip.route).flight
    return CommittedTrip(trip.route, flight, takeoff_s) if flight else None


def _subject(trip: TakenTrip) -> str:
    return f"Drone {trip.drone!r}" if trip.drone else f"Trip {trip.id}"
