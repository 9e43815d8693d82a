"""Whether one request can be planned, and if not, why."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

from fstsp_planner.cost.separation import warm_up_separation
from fstsp_planner.cost.serviceable import FAULTS, one_trip_fault, refusal
from fstsp_planner.formats.parsing.plausibility import look_like_degrees
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.requests import Delivery
from fstsp_planner.operations.parcel import NO_CLOCK, Parcel
from fstsp_planner.operations.request import Request
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError, Status
from fstsp_planner.world.site import Site

_YEAR_NS = 366 * 86_400 * 10**9


def admit(queue: DeliveryQueue, request: Request, site: Site, reload: str, now_ns: int) -> Status:
    """Add or update the parcel, unless it is refused."""
    try:
        parcel = request.checked()
        status = queue.repeated(parcel)
        if status is None:
            if now_ns:  # On an unknown clock, no time can be called far off.
                check_times(parcel, now_ns)
            check_serviceable(site, parcel)
            if reload == "never":
                _check_fits_one_trip(site, parcel, queue.queued)
            status = queue.put(parcel)
    except RefusedError as refused:
        return Status(request.id, "rejected", refused.code, str(refused))
    return (
        replace(status, warnings=doubts(parcel, site.origin))
        if status.state == "queued"
        else status
    )


def check_placeable(site: Site, delivery: Delivery) -> None:
    if isinstance(delivery.position, GeoPoint) and site.origin is None:
        raise RefusedError(
            "invalid",
            f"Parcel {delivery.id!r} has a latitude and longitude, but the planner has no origin; "
            "set its parameter origin to the depot's LAT,LON.",
        )
    try:
        site.locate(delivery)
    except InputError as error:
        raise RefusedError("invalid", str(error)) from error


def check_times(parcel: Parcel, now_ns: int) -> None:
    for name in ("earliest", "latest", "ready", "ordered"):
        time_ns = getattr(parcel, f"{name}_ns")
        if time_ns and abs(time_ns - now_ns) > _YEAR_NS:
            if not now_ns:
                raise RefusedError("not_planned", f"Parcel {parcel.id!r} has dates. {NO_CLOCK}")
            raise RefusedError(
                "invalid",
                f"Parcel {parcel.id!r}: {name}, {time_ns / 1e9:.0f} s, is over a year from now. It "
                f"is a time on the planner's clock, which reads {now_ns / 1e9:.0f} s.",
            )


def check_serviceable(site: Site, parcel: Delivery) -> None:
    """By any one drone, whatever its hours and the parcel's window: the mission judges those."""
    check_placeable(site, parcel)
    untimed = Delivery(
        parcel.id,
        parcel.position,
        parcel.mass_kg,
        service_s=parcel.service_s,
        elevation_m=parcel.elevation_m,
    )
    faults = []
    for drone in sorted(site.flying, key=lambda each: -each.profile.max_payload_kg):
        try:
            fault = refusal(_alone(site, drone), untimed)
        except InputError as error:  # The terrain on its way cannot be read, say.
            raise RefusedError("invalid", f"Parcel {parcel.id!r}: {error}") from error
        if fault is None:
            return
        faults.append(fault)
    nearest = max(faults, key=lambda fault: FAULTS.index(fault.code))
    raise RefusedError(nearest.code, nearest.reason)


def _alone(site: Site, drone: Drone) -> Site:
    alone = copy.copy(site)
    alone.profile = drone.profile
    alone.drones = (replace(drone, available_from_s=0.0, available_until_s=None),)
    return alone


def _check_fits_one_trip(site: Site, parcel: Delivery, queued: Mapping[str, Delivery]) -> None:
    """Without reloads, one parcel too many would leave the whole queue without a plan."""
    masses_kg = [other.mass_kg for other in {**queued, parcel.id: parcel}.values()]
    if fault := one_trip_fault(site, masses_kg):
        reason = f"With parcel {parcel.id!r}, the queued parcels {fault[1]}, and reload is never."
        raise RefusedError(fault[0], reason)


def doubts(delivery: Delivery, origin: GeoPoint | None) -> tuple[str, ...]:
    """Warnings about a request. A field that was left out of a message reads as zero."""
    name, given = f"Parcel {delivery.id!r}", delivery.position
    found = [] if delivery.mass_kg else [f"{name} has no mass."]
    if isinstance(given, LocalPoint) and _is_in_degrees(given, origin):
        found.append(
            f"{name} has a position that looks like degrees, and is taken as metres; "
            "degrees go in latitude and longitude."
        )
    elif given == LocalPoint(0, 0):
        found.append(f"{name} has no position, so it goes to 0,0.")
    return tuple(found)


def _is_in_degrees(point: LocalPoint, origin: GeoPoint | None) -> bool:
    """Degrees are typed with a few decimals, and metres that a program worked out have many."""
    values = (point.x_m, point.y_m)
    if origin is None:
        return look_like_degrees([point]) and all(round(value, 9) == value for value in values)
    place = (origin.latitude, origin.longitude)
    is_near = min(math.dist(values, place), math.dist(values[::-1], place)) < 1
    return is_near and not all(value.is_integer() for value in values)


def warm_up(site: Site) -> None:
    """Load the kernels and libraries that the checks need, ahead of the first request."""
    refusal(_alone(site, site.flying[0]), Delivery("warm-up", site.depot, 0.0))
    if site.drones:
        warm_up_separation()
