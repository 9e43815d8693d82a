"""Whether one request can be planned, and if not, why."""

from __future__ import annotations

import math
from collections.abc import Mapping

from fstsp_planner.delivery_queue.rules import RefusedError
from fstsp_planner.formats.parsing.plausibility import look_like_degrees
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.problem import ROUNDING
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.serviceable import refusal
from fstsp_planner.model.site import Site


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


def check_serviceable(site: Site, delivery: Delivery) -> None:
    check_placeable(site, delivery)
    if unserved := refusal(site, delivery):
        raise RefusedError(unserved.code, unserved.reason)


def check_fits_one_trip(site: Site, delivery: Delivery, queued: Mapping[str, Delivery]) -> None:
    """Without reloads, one parcel too many would leave the whole queue without a plan."""
    profile = site.profile
    masses_kg = [other.mass_kg for other in queued.values() if other.id != delivery.id]
    total_kg = sum(masses_kg) + delivery.mass_kg
    if total_kg > profile.max_payload_kg * (1 + ROUNDING):
        raise RefusedError(
            "too_heavy",
            f"Parcel {delivery.id!r} brings the queue to {total_kg:.10g} kg, more than the "
            f"{profile.max_payload_kg:g} kg that {profile.name} lifts, and reload is never.",
        )
    bays = profile.flight and profile.flight.max_parcels
    if bays and len(masses_kg) >= bays:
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
    refusal(site, Delivery("warm-up", site.depot, 0.0))
