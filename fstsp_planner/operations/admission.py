"""Whether one request can be planned, and if not, why."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

from fstsp_planner.cost.problem import ROUNDING
from fstsp_planner.cost.schedule import airborne
from fstsp_planner.cost.serviceable import refusal
from fstsp_planner.formats.parsing.plausibility import look_like_degrees
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.requests import Delivery
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.status import RefusedError
from fstsp_planner.world.site import Site

FITTED_OBJECTIVES = ("linear", "quadratic")
_YEAR_NS = 366 * 86_400 * 10**9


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


def check_times(parcel: Parcel, objective: str, now_ns: int) -> None:
    if parcel.has_times and objective in FITTED_OBJECTIVES:
        raise RefusedError(
            "invalid",
            f"Parcel {parcel.id!r} has times, which the objective {objective} cannot keep; use "
            "time or distance.",
        )
    for name in ("earliest", "latest", "ready"):
        time_ns = getattr(parcel, f"{name}_ns")
        if time_ns and abs(time_ns - now_ns) > _YEAR_NS:
            raise RefusedError(
                "invalid",
                f"Parcel {parcel.id!r}: {name}, {time_ns / 1e9:.0f} s, is over a year from now. It "
                f"is a time on the planner's clock, which reads {now_ns / 1e9:.0f} s.",
            )


def check_serviceable(site: Site, parcel: Delivery) -> None:
    """By any one drone, whatever its hours and the parcel's times: the mission judges those.

    So this needs none of the kernels for times, whose compiling would hold up the answer.
    """
    check_placeable(site, parcel)
    untimed = Delivery(parcel.id, parcel.position, parcel.mass_kg, elevation_m=parcel.elevation_m)
    faults = []
    for drone in sorted(site.flying, key=lambda each: -each.profile.max_payload_kg):
        try:
            fault = refusal(_alone(site, drone), untimed)
        except InputError as error:  # The terrain on its way cannot be read, say.
            raise RefusedError("invalid", f"Parcel {parcel.id!r}: {error}") from error
        if fault is None:
            return
        faults.append(fault)
    raise RefusedError(faults[0].code, faults[0].reason)


def _alone(site: Site, drone: Drone) -> Site:
    alone = copy.copy(site)
    alone.profile = drone.profile
    alone.drones = (replace(drone, available_from_s=0.0, available_until_s=None),)
    return alone


def check_fits_one_trip(site: Site, delivery: Delivery, queued: Mapping[str, Delivery]) -> None:
    """Without reloads, one parcel too many would leave the whole queue without a plan."""
    profiles = [drone.profile for drone in site.flying]
    masses_kg = [other.mass_kg for other in queued.values() if other.id != delivery.id]
    total_kg = sum(masses_kg) + delivery.mass_kg
    capacity_kg = sum(profile.max_payload_kg for profile in profiles)
    if total_kg > capacity_kg * (1 + ROUNDING):
        name = "the fleet" if site.drones else site.profile.name
        raise RefusedError(
            "too_heavy",
            f"Parcel {delivery.id!r} brings the queue to {total_kg:.10g} kg, more than the "
            f"{capacity_kg:g} kg that {name} lifts, and reload is never.",
        )
    bays = sum((each.flight and each.flight.max_parcels) or math.inf for each in profiles)
    if len(masses_kg) >= bays:
        raise RefusedError(
            "queue_full",
            f"Parcel {delivery.id!r} finds all {bays} bays taken, and reload is never.",
        )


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
        airborne.warm_up()
