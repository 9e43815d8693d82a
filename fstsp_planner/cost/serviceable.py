"""Finds the parcels that no drone can deliver even on a trip of their own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fstsp_planner.cost.problem import ROUNDING, Problem, build_problem
from fstsp_planner.cost.schedule.timing import new_timed_legs, time_trip
from fstsp_planner.model.errors import InputError, Unserved, UnservedCode
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery
from fstsp_planner.world.site import Site

if TYPE_CHECKING:
    from fstsp_planner.world.airspace.detours import Obstacle

_Fault = tuple[UnservedCode, str]
# The later in this list, the nearer a drone has come to serving the parcel.
FAULTS = (
    "too_heavy",
    "in_no_fly_zone",
    "walled_in",
    "terrain",
    "wind",
    "out_of_range",
    "out_of_hours",
)


def refusal(site: Site, delivery: Delivery) -> Unserved | None:
    """Why one parcel cannot be served, if so. Raises InputError where it cannot be placed."""
    return unserved_parcels(build_problem(site, [delivery])).get(1)


def unserved_parcels(problem: Problem) -> dict[int, Unserved]:
    """By node. Raises InputError where a drone's pad is in a zone."""
    legs, airspace = problem.legs, problem.site.airspace
    zones = airspace.zones_near(legs.geometry.xy_m) if airspace else {}
    _check_pads(problem, zones)
    can_fly = np.isfinite(problem.late_alone_s)
    found = {}
    for node, delivery in enumerate(problem.deliveries, start=1):
        if node in zones or 0 in zones or not can_fly[node]:
            code, reason = _nearest_fault(problem, node, zones)
            found[node] = Unserved(delivery.id, code, f"Parcel {delivery.id!r} {reason}.")
    return found


def one_trip_fault(site: Site, masses_kg: Sequence[float]) -> _Fault | None:
    """Why these parcels do not fit one trip of each drone. The text follows "the parcels"."""
    profiles = [drone.profile for drone in site.flying]
    name = "the fleet" if len(profiles) > 1 else site.profile.name
    total_kg, capacity_kg = math.fsum(masses_kg), sum(each.max_payload_kg for each in profiles)
    bays = sum((each.flight and each.flight.max_parcels) or math.inf for each in profiles)
    if total_kg > capacity_kg * (1 + ROUNDING):
        lifted = f"the {capacity_kg:g} kg that {name} lifts in one trip"
        return "too_heavy", f"weigh {total_kg:.10g} kg, more than {lifted}"
    if len(masses_kg) > bays:
        return "queue_full", f"need more than the {bays} bays that {name} has for one trip"
    return None


def _check_pads(problem: Problem, zones: dict[int, Obstacle]) -> None:
    faults = [
        f"The pad of drone {drone.name!r} is {_whereabouts(problem.site, zones[row])}; "
        "give it another in a fleet file."
        for drone, aircraft in zip(problem.site.drones, problem.aircraft, strict=False)
        if (row := aircraft.legs.geometry.pad or 0) in zones and 0 not in zones
    ]
    if faults:
        raise InputError("\n".join(faults))


def _nearest_fault(problem: Problem, node: int, zones: dict[int, Obstacle]) -> _Fault:
    """The reason of the drone that comes nearest to serving the parcel."""
    drones = sorted(enumerate(problem.site.flying), key=lambda row: -row[1].profile.max_payload_kg)
    faults = (
        _placement_fault(problem, node, zones, drone.profile) or _flight_fault(problem, node, index)
        for index, drone in drones
    )
    return max(faults, key=lambda fault: FAULTS.index(fault[0]))


def _placement_fault(
    problem: Problem, node: int, zones: dict[int, Obstacle], profile: Profile
) -> _Fault | None:
    site, legs = problem.site, problem.legs
    if legs.mass_kg[node] > profile.max_payload_kg * (1 + ROUNDING):
        return "too_heavy", (
            f"weighs {legs.mass_kg[node]:.10g} kg, more than the {profile.max_payload_kg:g} "
            f"kg that {profile.name} can lift"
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


def _flight_fault(problem: Problem, node: int, drone: int) -> _Fault:
    profile, trip = problem.site.flying[drone].profile, np.array([node], np.int64)
    legs, timed = problem.aircraft[drone].legs, new_timed_legs(problem.legs)
    timing = time_trip(problem.legs, problem.evaluated_fleet, drone, trip, 0.0, timed)
    charge = timing.charge
    if charge == math.inf and (fault := problem.survey.faults.get(problem.deliveries[node - 1].id)):
        return "terrain", fault
    if charge == math.inf:
        airspeed_mps = profile.airspeed_mps(float(legs.mass_kg[node]))
        return "wind", (
            f"cannot be flown out and back in a wind of {legs.wind.speed_mps:g} m/s: "
            f"{profile.name} makes {airspeed_mps:.2f} m/s with it aboard"
        )
    if charge > legs.limits.usable_charge:
        return "out_of_range", (
            f"is out of range: there and back takes {charge:.1%} of the battery, and "
            f"{legs.limits.usable_charge:.0%} is above the reserve"
        )
    if drone_hours := problem.site.flying[drone].hours:
        return "out_of_hours", f"cannot be delivered within today's hours, {', '.join(drone_hours)}"
    return "out_of_hours", (
        f"cannot be delivered within the hours: {profile.name} would land at "
        f"{timing.landing_s:.0f} s, and must by {problem.aircraft[drone].until_s:.0f} s"
    )
