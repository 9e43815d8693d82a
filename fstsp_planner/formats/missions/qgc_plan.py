"""QGroundControl's `.plan`: one trip, with the no-fly zones near it as its geofence."""

from __future__ import annotations

import json
import logging
import math
from typing import Any

from fstsp_planner.formats.missions.builder import exported_mission
from fstsp_planner.formats.missions.fence import (
    BOARD_POINTS,
    CIRCLES,
    INCLUSIONS,
    Shape,
    fence_shapes,
)
from fstsp_planner.formats.missions.items import Item
from fstsp_planner.model.plan import Plan, position_of

_log = logging.getLogger(__name__)

_PX4 = 12
_QUADROTOR = 2
_ABOVE_HOME = 1


def render(plan: Plan, trip_index: int) -> str:
    mission = exported_mission(plan, trip_index)
    depot, speed_mps = mission.depot, mission.speeds_mps[0]
    route = [position_of(waypoint) for waypoint in plan.trips[trip_index].waypoints]
    shapes = fence_shapes(plan.no_fly_zones, mission.origin, route)
    if (points := sum(map(len, shapes))) > BOARD_POINTS:
        text = "Trip %d needs %d fence points; most boards hold %d."
        _log.warning(text, trip_index + 1, points, BOARD_POINTS)
    home_m = depot.altitude_m
    if plan.terrain:
        home_m = plan.terrain.depot_elevation_m + plan.trips[trip_index].waypoints[0].ground_m
    circles = [_circle(shape[0]) for shape in shapes if shape[0].command in CIRCLES]
    polygons = [_polygon(shape) for shape in shapes if shape[0].command not in CIRCLES]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "fstsp_planner",
        "mission": {
            "version": 2,
            "firmwareType": _PX4,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed_mps,
            "hoverSpeed": speed_mps,
            "globalPlanAltitudeMode": _ABOVE_HOME,
            "plannedHomePosition": [depot.latitude, depot.longitude, home_m],
            "items": [_item(item, number) for number, item in enumerate(mission.items, 1)],
        },
        "geoFence": {"version": 2, "circles": circles, "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _item(item: Item, number: int) -> dict[str, Any]:
    fields = {
        "type": "SimpleItem",
        "command": item.command,
        "frame": item.frame,
        "autoContinue": True,
        "doJumpId": number,
        "params": [None if math.isnan(value) else value for value in item.params],
    }
    if item.has_position:
        fields |= {"Altitude": item.height_m, "AltitudeMode": _ABOVE_HOME}
        fields["AMSLAltAboveTerrain"] = None
    return fields


def _circle(item: Item) -> dict[str, Any]:
    centre = [item.position.latitude, item.position.longitude]
    return {
        "version": 1,
        "inclusion": item.command in INCLUSIONS,
        "circle": {"center": centre, "radius": item.params[0]},
    }


def _polygon(shape: Shape) -> dict[str, Any]:
    return {
        "version": 1,
        "inclusion": shape[0].command in INCLUSIONS,
        "polygon": [[vertex.position.latitude, vertex.position.longitude] for vertex in shape],
    }
