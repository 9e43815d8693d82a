"""Whether a trip suits the Gazebo world that is running."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from fstsp_planner.model.geo import distance_m
from fstsp_planner.model.plan import Plan, position_of
from fstsp_planner.operations.dispatch.errors import PreflightError
from fstsp_planner.vehicles.gazebo.messages import DroneSetup, DroneTruth, WorldSetup
from fstsp_planner.vehicles.gazebo.scene.places import PAD_RADIUS_M

_RESTART = "The world is built once: start Gazebo again."
_SUNKEN_M = 1.0


def check_parked(setup: DroneSetup, truth: DroneTruth) -> None:
    if truth.is_armed:
        raise PreflightError("The vehicle is in the air; wait until it has landed.")
    if why := why_away(setup, truth):
        raise PreflightError(why)


def why_away(setup: DroneSetup, truth: DroneTruth) -> str:
    """Empty if the drone is on its pad."""
    if truth.is_wrecked:
        return "The drone has crashed. Start Gazebo again to put it on its pad."
    if (away_m := math.dist(truth.position[:2], setup.pad[:2])) > 2 * PAD_RADIUS_M:
        return f"The drone is {away_m:,.0f} m from its pad. Start Gazebo again to put it back."
    return ""


def check(
    world: WorldSetup,
    setup: DroneSetup,
    truth: DroneTruth,
    plan: Plan,
    objections: Sequence[str] = (),
) -> list[str]:
    """Returns the warnings, or raises PreflightError with every finding, one a line."""
    check_parked(setup, truth)
    if faults := [*objections, *_faults(world, setup, plan)]:
        raise PreflightError("\n".join(faults))
    if setup.profile.flight is None:
        return ["The profile has no flight block, so expected times leave out climbs and stops."]
    return []


def _faults(world: WorldSetup, setup: DroneSetup, plan: Plan) -> Iterator[str]:
    trip = plan.trips[0]
    planned, built, pad = plan.profile_of(trip), setup.profile, position_of(trip.waypoints[0])
    if (planned.empty_mass_kg, planned.speed) != (built.empty_mass_kg, built.speed):
        yield f"The trip is for a {planned.name}, but Gazebo's drone is another. {_RESTART}"
    if math.dist((pad.x_m, pad.y_m), setup.pad[:2]) > 0.01:
        yield f"The pad has moved since Gazebo started. {_RESTART}"
    files = plan.terrain.files if plan.terrain else ()
    has_moved = files and plan.origin and distance_m(plan.origin, world.origin) > 0.01
    if files != world.terrain_files or has_moved:
        yield f"The terrain or the origin has changed since Gazebo started. {_RESTART}"
    sunken = [each.id for each in trip.waypoints if each.id and each.ground_m < -_SUNKEN_M]
    if sunken and not files:
        yield (
            f"The stop of {sunken[0]!r} lies below the depot, but Gazebo's ground is level. "
            "Give terrain for the site."
        )
