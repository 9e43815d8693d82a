"""The one preflight check. It runs before an upload and again at the moment of arming."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fstsp_planner.formats.missions import fence
from fstsp_planner.formats.missions.builder import MavlinkMission
from fstsp_planner.formats.missions.items import Item
from fstsp_planner.model.fleet import MIN_PAD_DISTANCE_M
from fstsp_planner.model.geo import GeoPoint, distance_m
from fstsp_planner.model.limits import FAR_OFF_M, MAX_DEPOT_DISTANCE_M
from fstsp_planner.model.plan import Plan, position_of
from fstsp_planner.operations.dispatch.errors import PreflightError
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.vehicles.px4 import release_check
from fstsp_planner.vehicles.px4.telemetry import (
    FLIGHT_PARAMETERS,
    PARAMETER_TYPES,
    RETURN_ALONG_MISSION,
    RETURN_TO_MISSION_LANDING,
    Finding,
    Setup,
)
from fstsp_planner.vehicles.timeline import Timeline
from fstsp_planner.world.terrain.elevations import likely_unit

if TYPE_CHECKING:
    from fstsp_planner.vehicles.px4.link import Link

_MAX_PAD_DISTANCE_M = MIN_PAD_DISTANCE_M / 2  # Any further, and another pad may be nearer.
_MAX_SLOPE_DISTANCE_M = 10.0  # All heights count from the ground that the vehicle stands on.
_PX4, _ARDUPILOT = 12, 3  # MAV_AUTOPILOT.
_SLOW_GRIPPER_VERSION, _GRIPPER_WAIT_S = (1, 15), 10.0  # It waits at each release and grab.
_RETURN_TO_RALLY_POINT = 5  # The RTL_TYPE that never flies home.
_HILL_M = 15.0
_GRAVITY_MPS2 = 9.81
_LAND_DETECTOR_S = 2.0
_OLDEST_VERSION, _KEEPS_HOME_VERSION = (1, 15), (1, 17)
_PASSIVE_FENCE_ACTIONS = (0, 1)
_CHARGE_STEP = 0.005  # The vehicle reports whole per cent.


@dataclass(frozen=True, kw_only=True)
class Parked:
    """What a parked vehicle says of itself. `charge` is None where it reports none."""

    position: GeoPoint
    home: GeoPoint
    charge: float | None
    setup: Setup
    mechanism: release_check.Mechanism
    fence: Sequence[Item]
    own_fence: Sequence[Item] = ()  # The part that this process put there.
    altitude_m: float | None = None  # Above sea level.


def check_parked(link: Link) -> Fix:
    """Raise unless exactly one vehicle answers, disarmed and on the ground."""
    try:
        fix, heard = link.refresh(), link.heard
    finally:  # Another autopilot may never send all that `refresh` waits for.
        _check_autopilot(link.heard.autopilot)
    if link.autopilot_count > 1:
        raise PreflightError(f"Several vehicles answer on {link.url}; give each a port of its own.")
    # PX4 counts as airborne for its first seconds, until its land detector has settled.
    if not heard.armed:
        link.wait(lambda: heard.on_ground, _LAND_DETECTOR_S)
    if not heard.on_ground:
        raise PreflightError("The vehicle is in the air; land it first.")
    if heard.armed:
        raise PreflightError(
            "The vehicle is armed, and an upload could launch it; disarm it first."
        )
    return fix


def _check_autopilot(kind: int | None) -> None:
    if kind not in (None, _PX4):
        name = "ArduPilot" if kind == _ARDUPILOT else f"an autopilot of MAVLink's type {kind}"
        raise PreflightError(f"The vehicle runs {name}. These missions are safe only in PX4.")


def read_home(link: Link) -> GeoPoint:
    link.wait(lambda: link.heard.home, link.patience_s)
    if link.heard.home is None:
        raise PreflightError("The vehicle has no home position yet; wait for its GPS fix.")
    return link.heard.home


def read_vehicle(link: Link, mission: MavlinkMission) -> Parked:
    """For a vehicle that was parked a moment ago. What changes fastest is read last."""
    setup, held = link.read_setup(), link.download_fence()
    mechanism = release_check.read_mechanism(link.read_integer, mission)
    position, home = check_parked(link).position, read_home(link)
    return Parked(
        position=position,
        home=home,
        charge=link.heard.charge,
        setup=setup,
        mechanism=mechanism,
        fence=held,
        own_fence=link.own_fence,
        altitude_m=link.heard.altitude_m,
    )


def fence_for(
    vehicle: Parked, plan: Plan, mission: MavlinkMission
) -> tuple[list[Item], list[Item]]:
    """The fence that the vehicle must hold for the plan's first trip, and our part of it."""
    route = [position_of(waypoint) for waypoint in plan.trips[0].waypoints]
    return fence.merged(vehicle.fence, vehicle.own_fence, plan.no_fly_zones, mission.origin, route)


def check(
    vehicle: Parked, plan: Plan, mission: MavlinkMission, conflicts: Sequence[str] = ()
) -> list[str]:
    """Returns the warnings, or raises PreflightError with every finding, one a line.

    `conflicts` are the reasons why the plan is out of date, or must wait.
    """
    away = why_away(vehicle.position, plan, mission)
    findings = [
        *(Finding(True, text) for text in (*conflicts, away) if text),
        *release_check.findings(vehicle.mechanism, mission),
        *_elevation(vehicle, plan),
        *_charge(vehicle, plan, mission),
        *_thrust(vehicle.setup, plan, mission),
        *_fence(vehicle, plan, mission),
        *_return_type(vehicle.setup, mission),
        *_firmware(vehicle.setup, mission),
        *_link_loss(vehicle.setup),
        *_parameters(vehicle.setup, plan, mission),
    ]
    texts = [finding.text for finding in sorted(findings, key=lambda each: not each.refuses)]
    if any(finding.refuses for finding in findings):
        raise PreflightError("\n".join(texts))
    return texts


def why_away(here: GeoPoint, plan: Plan, mission: MavlinkMission) -> str:
    """Empty if a vehicle here is where the trip starts."""
    drone = plan.trips[0].drone
    away_m = distance_m(here, mission.depot)
    place = f"The pad of drone {drone!r}" if drone else "The depot"
    limit_m = _MAX_SLOPE_DISTANCE_M if plan.terrain else MAX_DEPOT_DISTANCE_M
    limit_m = _MAX_PAD_DISTANCE_M if drone else limit_m
    if away_m <= limit_m:
        return ""
    return (
        f"{place} is {away_m:,.0f} m from the vehicle, which is at "
        f"{here.latitude:.6f},{here.longitude:.6f}; the limit is {limit_m:g} m. "
        f"Bring it to {mission.depot.latitude:.6f},{mission.depot.longitude:.6f}, or check "
        "the depot and the origin."
    )


def _elevation(vehicle: Parked, plan: Plan) -> Iterator[Finding]:
    """Heights are relative, so this only checks the plan's ground against a second source."""
    if plan.terrain is None or vehicle.altitude_m is None:
        return
    planned_m = plan.terrain.depot_elevation_m + plan.trips[0].waypoints[0].ground_m
    if abs(vehicle.altitude_m - planned_m) > FAR_OFF_M:
        unit = likely_unit(planned_m, vehicle.altitude_m)
        yield Finding(
            bool(unit),
            f"The vehicle stands {vehicle.altitude_m:.0f} m above sea level, but the plan's ground "
            f"is at {planned_m:.0f} m{f', which seems to be in {unit}' * bool(unit)}. Check the "
            "terrain and the elevations.",
        )


def _charge(vehicle: Parked, plan: Plan, mission: MavlinkMission) -> Iterator[Finding]:
    battery = plan.profile_of(plan.trips[0]).battery
    need = Timeline(mission, vehicle.setup.flight(mission.flight)).charge_after(0.0)
    if battery is None or need is None:
        yield Finding(False, "The profile has no battery block, so the charge is not checked.")
    elif vehicle.charge is None:
        yield Finding(False, f"The vehicle reports no charge; the trip needs {need:.0%}.")
    elif vehicle.charge + _CHARGE_STEP < need + battery.reserve_fraction:
        fits = need + battery.reserve_fraction <= 1 + _CHARGE_STEP
        remedy = "Charge it." if fits else "Match the profile's flight block to the vehicle."
        yield Finding(
            True,
            f"The battery is at {vehicle.charge:.0%}; the trip needs {need:.0%} and a reserve of "
            f"{battery.reserve_fraction:.0%}. {remedy}",
        )


def _thrust(setup: Setup, plan: Plan, mission: MavlinkMission) -> Iterator[Finding]:
    """A drone that tilts to speed up needs more thrust to hold its height."""
    hover, most = (setup.parameters.get(name) for name in ("MPC_THR_HOVER", "MPC_THR_MAX"))
    if not (hover and most):
        return
    trip = plan.trips[0]
    empty_kg, load_kg = plan.profile_of(trip).empty_mass_kg, trip.legs[0].payload_kg
    tilt = math.hypot(1, setup.flight(mission.flight).acceleration_mps2 / _GRAVITY_MPS2)
    if load_kg > (most_kg := empty_kg * (most / (hover * tilt) - 1)):
        yield Finding(
            True,
            f"The load of {load_kg:.3g} kg is too heavy. The empty vehicle hovers at {hover:.0%} "
            f"of its thrust (MPC_THR_HOVER), so it can hold its height with {max(most_kg, 0):.3g} "
            "kg at most. Lower the profile's max_payload_kg, or correct the parameter.",
        )


def _fence(vehicle: Parked, plan: Plan, mission: MavlinkMission) -> Iterator[Finding]:
    items, parameters = fence_for(vehicle, plan, mission)[0], vehicle.setup.parameters
    route = [item.position for item in mission.items if item.has_position]
    at_home = fence.breaches(items, [vehicle.position]) + fence.breaches(items, [vehicle.home])
    for shape in dict.fromkeys(at_home):
        yield Finding(
            True,
            f"The vehicle or its home is on the wrong side of {shape}, which PX4 would then "
            "ignore. Move the vehicle.",
        )
    for shape in fence.breaches(items, [vehicle.position, *route]):
        if shape not in at_home:
            yield Finding(
                True,
                f"The route breaks {shape} of the vehicle's geofence. Plan with that fence as "
                "no-fly zones, or remove it from the vehicle.",
            )
    extents_m = {
        "GF_MAX_HOR_DIST": max(distance_m(vehicle.home, point) for point in route),
        "GF_MAX_VER_DIST": max(item.height_m for item in mission.items if item.has_position),
    }
    for name, extent_m in extents_m.items():
        if 0 < parameters.get(name, 0) <= extent_m:
            limit = f"the vehicle's {name} is {parameters[name]:g}"
            yield Finding(True, f"The route goes {extent_m:,.0f} m from home, but {limit}.")
    if items and parameters.get("GF_ACTION") in _PASSIVE_FENCE_ACTIONS:
        action = f"GF_ACTION is {parameters['GF_ACTION']:g}"
        yield Finding(False, f"{action}, so PX4 will not stop at the geofence.")
    if plan.no_fly_zones and mission.flight.acceptance_radius_m > plan.no_fly_margin_m:
        text = "acceptance_radius_m is more than the zones' margin, so a corner may be cut."
        yield Finding(False, f"The profile's {text}")


def _return_type(setup: Setup, mission: MavlinkMission) -> Iterator[Finding]:
    kind = setup.parameters.get("RTL_TYPE")
    named = "RTL_TYPE is not known" if kind is None else f"RTL_TYPE is {kind:g}"
    uses_mission = kind in (None, *RETURN_TO_MISSION_LANDING, *RETURN_ALONG_MISSION)
    if mission.flight.release == "landing" and uses_mission:
        yield Finding(
            True,
            f"{named}: with release: landing, types 1 to 4 return to the first customer. "
            "Set it to 0.",
        )
    elif kind in RETURN_ALONG_MISSION:
        yield Finding(False, f"{named}, so a Return flies down to each stop on its way.")
    elif kind == _RETURN_TO_RALLY_POINT:
        yield Finding(False, f"{named}, so a Return lands at a rally point, or else on the spot.")
    grounds_m = [ground_m for stage in mission.stages for ground_m in stage.leg.ground_m]
    rise_m = max(grounds_m, default=0.0) - mission.stages[-1].leg.segments[-1].end.ground_m
    if rise_m > _HILL_M and kind not in RETURN_ALONG_MISSION:
        yield Finding(
            False,
            f"A Return ignores the terrain, which rises {rise_m:.0f} m above home under this trip; "
            "see that RTL_RETURN_ALT clears the hills.",
        )


def _firmware(setup: Setup, mission: MavlinkMission) -> Iterator[Finding]:
    version = setup.version
    named = "PX4's version is " + (f"{version[0]}.{version[1]}" if version else "not known")
    if mission.flight.release == "landing" and (version or ()) < _KEEPS_HOME_VERSION:
        yield Finding(
            True,
            f"{named}: before 1.17, release: landing moves home to each customer. "
            "Update PX4, or use release: lowered.",
        )
    elif (version or ()) < _OLDEST_VERSION:
        yield Finding(False, f"{named}; these missions are made for 1.15 and later.")
    if version and version <= _SLOW_GRIPPER_VERSION and mission.flight.mechanism == "gripper":
        more_s = _GRIPPER_WAIT_S * len(mission.parcels)
        yield Finding(
            False,
            f"{named}, which waits {_GRIPPER_WAIT_S:g} s longer at each release. The trip will "
            f"take {more_s:.0f} s more than planned, and its charge, its windows and its "
            "separation from other drones do not allow for that.",
        )


def _link_loss(setup: Setup) -> Iterator[Finding]:
    if action := setup.parameters.get("NAV_DLL_ACT"):
        yield Finding(
            False,
            f"NAV_DLL_ACT is {action:g}, and PX4 takes this program for a ground station. If it "
            "ends while no other ground station is connected, PX4 starts that failsafe.",
        )


def _parameters(setup: Setup, plan: Plan, mission: MavlinkMission) -> Iterator[Finding]:
    values, fastest_mps = setup.parameters, max(mission.speeds_mps)
    if missing := [name for name in PARAMETER_TYPES if name not in values]:
        text = f"The vehicle did not give {', '.join(missing)}, which could not be checked."
        yield Finding("MPC_XY_VEL_MAX" in missing, text)
    limit_mps = values.get("MPC_XY_VEL_MAX", fastest_mps)
    if fastest_mps > limit_mps * (1 + 1e-6):
        yield Finding(
            True,
            f"The trip needs {fastest_mps:.2f} m/s, but the vehicle's MPC_XY_VEL_MAX is "
            f"{limit_mps:g} and PX4 would fly slower without saying so. Set the profile's "
            f"speed.max_mps to {limit_mps:g}, or raise the parameter.",
        )
    planned, own = mission.flight, setup.flight(mission.flight)
    differences = [
        f"{name} is {getattr(own, key):g} but flight.{key} is {getattr(planned, key):g}"
        for key, name in FLIGHT_PARAMETERS.items()
        if abs(getattr(own, key) / getattr(planned, key) - 1) > 0.01
    ]
    if plan.profile_of(plan.trips[0]).flight is None:
        text = "The profile has no flight block, so expected times leave out climbs and stops."
        yield Finding(False, text)
    elif differences:
        times = f"{Timeline(mission, own).total_s:.0f} s, not {plan.trips[0].time_s:.0f} s"
        yield Finding(False, f"{'; '.join(differences)}. The trip will take about {times}.")
