"""Finds the parcels that the drone cannot deliver even on a trip of their own."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fstsp_planner.model.errors import Unserved, UnservedCode
from fstsp_planner.model.jit import leaf_kernel
from fstsp_planner.model.legs import Floats, Ints, Legs, trip_price
from fstsp_planner.model.problem import Problem, build_problem
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.site import Site

if TYPE_CHECKING:
    from fstsp_planner.model.airspace.detours import Obstacle


def refusal(site: Site, delivery: Delivery) -> Unserved | None:
    """Why one parcel cannot be served, if so. Raises InputError where it cannot be placed."""
    return unserved_parcels(build_problem(site, [delivery])).get(1)


def unserved_parcels(problem: Problem) -> dict[int, Unserved]:
    """By node."""
    legs, airspace = problem.legs, problem.site.airspace
    prices = np.empty((len(legs.mass_kg), 2))
    _price_alone(legs, np.zeros(1, np.int64), prices)
    zones = airspace.zones_near(legs.geometry.xy_m) if airspace else {}
    found = {}
    for node, (delivery, price) in enumerate(
        zip(problem.deliveries, prices[1:].tolist(), strict=True), start=1
    ):
        fault = _placement_fault(problem, node, zones) or _flight_fault(problem, node, *price)
        if fault:
            found[node] = Unserved(delivery.id, fault[0], f"Parcel {delivery.id!r} {fault[1]}.")
    return found


@leaf_kernel
def _price_alone(legs: Legs, trip: Ints, prices: Floats) -> None:
    for node in range(1, len(prices)):
        trip[0] = node
        prices[node, 0], prices[node, 1] = trip_price(legs, trip)


def _placement_fault(
    problem: Problem, node: int, zones: dict[int, Obstacle]
) -> tuple[UnservedCode, str] | None:
    site, legs = problem.site, problem.legs
    if legs.mass_kg[node] > legs.limits.capacity_kg:
        return "too_heavy", (
            f"weighs {legs.mass_kg[node]:.10g} kg, more than the {site.profile.max_payload_kg:g} "
            f"kg that {site.profile.name} can lift"
        )
    if site.airspace is None:
        return None
    if node in zones:
        return "in_no_fly_zone", f"is {_whereabouts(site, zones[node])}"
    if 0 in zones:
        return "walled_in", f"cannot leave the depot, {_whereabouts(site, zones[0])}"
    if legs.geometry.distance_m[0, node] == math.inf:
        return "walled_in", "is walled in: the no-fly zones leave no way to it from the depot"
    return None


def _whereabouts(site: Site, zone: Obstacle) -> str:
    margin = f"its {site.no_fly_margin_m:g} m margin"
    if site.zones and site.zones.report.tolerance_m:
        margin += f" (and up to {site.zones.report.tolerance_m:g} m from simplifying)"
    if zone.keep_inside:
        return f"outside the fence {zone.label} or within {margin}"
    return f"inside no-fly zone {zone.label} or {margin}"


def _flight_fault(
    problem: Problem, node: int, cost: float, charge: float
) -> tuple[UnservedCode, str] | None:
    site, legs = problem.site, problem.legs
    if cost == math.inf:
        airspeed_mps = site.profile.airspeed_mps(float(legs.mass_kg[node]))
        return "wind", (
            f"cannot be flown out and back in a wind of {legs.wind.speed_mps:g} m/s: "
            f"{site.profile.name} makes {airspeed_mps:.2f} m/s with it aboard"
        )
    if charge > legs.limits.usable_charge:
        return "out_of_range", (
            f"is out of range: there and back takes {charge:.1%} of the battery, and "
            f"{legs.limits.usable_charge:.0%} is above the reserve"
        )
    return None
