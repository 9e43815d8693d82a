"""A Gazebo world for PX4, in the plan's frame: a pad for each drone and stop, and the zones.

One file cannot hold a height map. So pads stand on pillars at their true heights, and the terrain
is drawn as a section under each segment.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from fstsp_planner.formats.missions.sdf_elements import (
    DEPOT,
    GAZEBO_HOME,
    GRASS,
    NOT_IN_A_NAME,
    STOP,
    ZONE,
    add_collision,
    add_prism,
    add_visual,
    document,
    fill,
    fixed_model,
    new_world,
)
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.plan import Plan, depot_and_pads, ground_profile, position_of
from fstsp_planner.world.airspace.outlines import Ring, solid_rings

_GROUND_BORDER_M = 250.0
_ZONE_HEIGHT_M = 10.0
_PILLAR_RADIUS_M = 5.0
_HERE = "0 0 0 0 0 0"


def render(plan: Plan, world_name: str) -> str:
    """PX4 needs `world_name` to be the stem of the file."""
    if NOT_IN_A_NAME.search(world_name) or not re.match("[A-Za-z0-9]", world_name):
        raise InputError(
            f"Gazebo cannot use {world_name!r} as the name of a world; name the file with "
            "letters, digits, _ and - only."
        )
    depot, drones_pads = depot_and_pads(plan)
    stops = [w for trip in plan.trips for w in trip.waypoints if w.kind == "stop"]
    pads: dict[LocalPoint, str] = {}
    for number, (name, position) in enumerate(drones_pads.items(), 1):
        pads.setdefault(position, f"pad_{number}_{NOT_IN_A_NAME.sub('_', name)}")
    pads.setdefault(depot, "depot")
    for number, stop in enumerate(stops, 1):
        pads.setdefault(position_of(stop), f"stop_{number}_{NOT_IN_A_NAME.sub('_', stop.id)}")

    grounds_m = {position_of(w): w.ground_m for trip in plan.trips for w in trip.waypoints if w.id}
    under_m = (z_m for trip in plan.trips for leg in trip.legs for z_m in leg.ground_m)
    floor_m = min((0.0, *grounds_m.values(), *under_m))
    heights_m = (each.height_m for trip in plan.trips for each in trip.waypoints)
    top_m = max(filter(None, heights_m), default=_ZONE_HEIGHT_M)

    origin = plan.origin or GAZEBO_HOME
    elevation_m = plan.terrain.depot_elevation_m if plan.terrain else origin.altitude_m
    world = new_world(world_name, origin, elevation_m, real_time_factor=1)
    reach_m = max(max(abs(pad.x_m), abs(pad.y_m)) for pad in pads) + _GROUND_BORDER_M
    _add_ground(world, reach_m, floor_m)
    for position, name in pads.items():
        _add_pad(world, name, position, grounds_m.get(position, 0.0), floor_m)
    for number, (start, end, section) in enumerate(_sections(plan), 1):
        _add_section(world, f"terrain_{number}", start, end, section, floor_m)
    for number, (ring, keep_inside) in enumerate(solid_rings(plan.no_fly_zones), 1):
        if not keep_inside:
            link = _add_model(world, f"no_fly_{number}", f"0 0 {floor_m:g} 0 0 0")
            fill(add_prism(link, ZONE, ring, top_m - floor_m), transparency=0.6)
    return document(world)


def _add_model(world: Element, name: str, pose: str) -> Element:
    model, link = fixed_model(name, pose)
    world.append(model)
    return link


def _add_ground(world: Element, reach_m: float, floor_m: float) -> None:
    link = _add_model(world, "ground_plane", f"0 0 {floor_m:g} 0 0 0")
    plane = {"normal": "0 0 1", "size": f"{2 * reach_m:.0f} {2 * reach_m:.0f}"}
    add_visual(link, GRASS, _HERE, "plane", **plane)
    add_collision(link, _HERE, "plane", **plane)


def _add_pad(world: Element, name: str, at: LocalPoint, ground_m: float, floor_m: float) -> None:
    # Paint only: a pad with an edge could tip the vehicle over.
    link = _add_model(world, name, f"{at.x_m:.3f} {at.y_m:.3f} {ground_m:g} 0 0 0")
    colour = STOP if name.startswith("stop") else DEPOT
    add_visual(link, colour, _HERE, "cylinder", radius=2, length=0.02)
    if (pillar_m := ground_m - floor_m) > 0.01:
        pose = f"0 0 {-pillar_m / 2:g} 0 0 0"
        pillar = {"radius": _PILLAR_RADIUS_M, "length": f"{pillar_m:g}"}
        add_visual(link, GRASS, pose, "cylinder", **pillar)
        add_collision(link, pose, "cylinder", **pillar)


def _sections(plan: Plan) -> Iterator[tuple[LocalPoint, LocalPoint, Ring]]:
    """Each segment over terrain, with the metres along it and the ground there."""
    for trip in plan.trips:
        start = trip.waypoints[0]
        for leg in trip.legs:
            profile, from_m = ground_profile(leg), 0.0
            for segment in leg.segments:
                end, length_m = segment.end, segment.distance_m
                if profile and length_m > 1:
                    inner = [
                        (at - from_m, z) for at, z in profile if 1 < at - from_m < length_m - 1
                    ]
                    section = [(0.0, start.ground_m), *inner, (length_m, end.ground_m)]
                    yield position_of(start), position_of(end), section
                start, from_m = end, from_m + length_m


def _add_section(
    world: Element, name: str, start: LocalPoint, end: LocalPoint, section: Ring, floor_m: float
) -> None:
    """An outline lies flat, so it is rolled upright and turned along the segment."""
    yaw = math.atan2(end.y_m - start.y_m, end.x_m - start.x_m)
    link = _add_model(
        world, name, f"{start.x_m:.3f} {start.y_m:.3f} 0 {math.pi / 2:.6f} 0 {yaw:.6f}"
    )
    add_prism(link, GRASS, [*section, (section[-1][0], floor_m - 1), (0.0, floor_m - 1)], 1.0)
