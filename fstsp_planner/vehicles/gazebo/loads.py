"""A trip as the Gazebo server takes it: the parcels, and the same mission items that PX4 gets."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from fstsp_planner.formats.missions.builder import MavlinkMission
from fstsp_planner.formats.missions.items import Command
from fstsp_planner.model.geo import to_local
from fstsp_planner.model.plan import Plan, Trip
from fstsp_planner.vehicles.gazebo.messages import Load, Step


def load_of(trip_id: str, plan: Plan, mission: MavlinkMission) -> Load:
    trip = plan.trips[0]
    steps = tuple(_steps(mission, trip.waypoints[0].ground_m))
    return Load(trip_id, masses_kg_of(trip), mission.flight, steps)


def masses_kg_of(trip: Trip) -> dict[str, float]:
    """As declared, in the order of release."""
    return {leg.to_id: leg.payload_kg - after.payload_kg for leg, after in pairwise(trip.legs)}


def _steps(mission: MavlinkMission, home_m: float) -> Iterator[Step]:
    """One for each item, so that both count alike."""
    releases = {stage.release_item for stage in mission.stages}
    for index, item in enumerate(mission.items):
        if item.has_position:
            point = to_local(mission.origin, item.position)
            place = point.x_m, point.y_m, item.height_m + home_m
            if item.command == Command.WAYPOINT:
                yield Step("waypoint", place, item.params[1])
            else:
                yield Step("takeoff" if item.command == Command.TAKEOFF else "land", place)
        elif item.command == Command.CHANGE_SPEED:
            yield Step("speed", value=item.params[1])
        elif item.command == Command.DELAY:
            yield Step("delay", value=item.params[0])
        else:
            yield Step("open" if index in releases else "close")
