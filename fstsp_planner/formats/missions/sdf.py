"""A Gazebo world for PX4, in the plan's frame: a pad for each drone and stop, and the zones.

One file cannot hold a height map. So pads stand on pillars at their true heights, and the terrain
is drawn as a section under each segment.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.plan import Plan, depot_and_pads, ground_profile, position_of
from fstsp_planner.world.airspace.outlines import Ring, solid_rings

_GAZEBO_HOME = GeoPoint(47.397971, 8.546164)  # That of PX4's own worlds.
_GROUND_BORDER_M = 250.0
_ZONE_HEIGHT_M = 10.0
_PILLAR_RADIUS_M = 5.0
_GRASS, _DEPOT, _STOP, _ZONE = "0.45 0.55 0.4 1", "0.1 0.3 0.9 1", "1 0.6 0 1", "0.9 0.1 0.1 1"
# Gazebo makes topic names of the names of worlds and models.
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_.-]")


def render(plan: Plan, world_name: str) -> str:
    """PX4 needs `world_name` to be the stem of the file."""
    if _NOT_IN_A_NAME.search(world_name) or not re.match("[A-Za-z0-9]", world_name):
        raise InputError(
            f"Gazebo cannot use {world_name!r} as the name of a world; name the file with "
            "letters, digits, _ and - only."
        )
    depot, drones_pads = depot_and_pads(plan)
    stops = [w for trip in plan.trips for w in trip.waypoints if w.kind == "stop"]
    pads: dict[LocalPoint, str] = {}
    for number, (name, position) in enumerate(drones_pads.items(), 1):
        pads.setdefault(position, f"pad_{number}_{_NOT_IN_A_NAME.sub('_', name)}")
    pads.setdefault(depot, "depot")
    for number, stop in enumerate(stops, 1):
        pads.setdefault(position_of(stop), f"stop_{number}_{_NOT_IN_A_NAME.sub('_', stop.id)}")

    grounds_m = {position_of(w): w.ground_m for trip in plan.trips for w in trip.waypoints if w.id}
    under_m = (z_m for trip in plan.trips for leg in trip.legs for z_m in leg.ground_m)
    floor_m = min((0.0, *grounds_m.values(), *under_m))
    heights_m = (each.height_m for trip in plan.trips for each in trip.waypoints)
    top_m = max(filter(None, heights_m), default=_ZONE_HEIGHT_M)

    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name=world_name)
    origin = plan.origin or _GAZEBO_HOME
    _add_nature(
        world, origin, plan.terrain.depot_elevation_m if plan.terrain else origin.altitude_m
    )
    reach_m = max(max(abs(pad.x_m), abs(pad.y_m)) for pad in pads) + _GROUND_BORDER_M
    _add_ground(world, reach_m, floor_m)
    for position, name in pads.items():
        colour, ground_m = (
            _STOP if name.startswith("stop") else _DEPOT,
            grounds_m.get(position, 0.0),
        )
        _add_pad(world, name, position, colour, ground_m, ground_m - floor_m)
    for number, (start, end, section) in enumerate(_sections(plan), 1):
        _add_section(world, f"terrain_{number}", start, end, section, floor_m)
    for number, (ring, keep_inside) in enumerate(solid_rings(plan.no_fly_zones), 1):
        if not keep_inside:
            _add_zone(world, f"no_fly_{number}", ring, floor_m, top_m)
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _fill(parent: Element, **children: object) -> Element:
    for tag, text in children.items():
        SubElement(parent, tag).text = str(text)
    return parent


def _add_nature(world: Element, origin: GeoPoint, elevation_m: float) -> None:
    physics = SubElement(world, "physics", type="ode")
    _fill(physics, max_step_size=0.004, real_time_factor=1, real_time_update_rate=250)
    _fill(world, gravity="0 0 -9.8", magnetic_field="6e-06 2.3e-05 -4.2e-05")
    SubElement(world, "atmosphere", type="adiabatic")
    _fill(
        SubElement(world, "spherical_coordinates"),
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=origin.latitude,
        longitude_deg=origin.longitude,
        elevation=elevation_m,
    )
    sun = SubElement(world, "light", name="sun", type="directional")
    _fill(sun, pose="0 0 500 0 0 0", direction="0.3 0.3 -0.9", diffuse="0.9 0.9 0.9 1")


def _add_model(world: Element, name: str, pose: str, colour: str) -> tuple[Element, Element]:
    """A fixed model; returns its link and its visual."""
    model = _fill(SubElement(world, "model", name=name), static="true", pose=pose)
    link = SubElement(model, "link", name="link")
    visual = SubElement(link, "visual", name="visual")
    _fill(SubElement(visual, "material"), ambient=colour, diffuse=colour)
    return link, visual


def _add_shape(owner: Element, kind: str, **sizes: object) -> Element:
    return _fill(SubElement(SubElement(owner, "geometry"), kind), **sizes)


def _add_ground(world: Element, reach_m: float, floor_m: float) -> None:
    link, visual = _add_model(world, "ground_plane", f"0 0 {floor_m:g} 0 0 0", _GRASS)
    for owner in (visual, SubElement(link, "collision", name="collision")):
        _add_shape(owner, "plane", normal="0 0 1", size=f"{2 * reach_m:.0f} {2 * reach_m:.0f}")


def _add_pad(
    world: Element, name: str, position: LocalPoint, colour: str, ground_m: float, pillar_m: float
) -> None:
    # Paint only: a pad with an edge could tip the vehicle over.
    pose = f"{position.x_m:.3f} {position.y_m:.3f} {ground_m:g} 0 0 0"
    link, visual = _add_model(world, name, pose, colour)
    _add_shape(visual, "cylinder", radius=2, length=0.02)
    for tag in ("visual", "collision") if pillar_m > 0.01 else ():
        pillar = _fill(
            SubElement(link, tag, name=f"pillar_{tag}"), pose=f"0 0 {-pillar_m / 2:g} 0 0 0"
        )
        _add_shape(pillar, "cylinder", radius=_PILLAR_RADIUS_M, length=f"{pillar_m:g}")


def _sections(plan: Plan) -> Iterator[tuple[LocalPoint, LocalPoint, Ring]]:
    """Each segment over terrain, with the metres along it and the ground there."""
    for trip in plan.trips:
        start = trip.waypoints[0]
        for leg in trip.legs:
            profile, from_m = ground_profile(leg), 0.0
            for segment in leg.segments:
                end, length_m = segment.end, segment.distance_m
                if profile and length_m > 1:
                    inner = [(at - from_m, z) for at, z in profile if 0 < at - from_m < length_m]
                    section = [(0.0, start.ground_m), *inner, (length_m, end.ground_m)]
                    yield position_of(start), position_of(end), section
                start, from_m = end, from_m + length_m


def _add_section(
    world: Element, name: str, start: LocalPoint, end: LocalPoint, section: Ring, floor_m: float
) -> None:
    """An outline lies flat, so it is rolled upright and turned along the segment."""
    yaw = math.atan2(end.y_m - start.y_m, end.x_m - start.x_m)
    pose = f"{start.x_m:.3f} {start.y_m:.3f} 0 {math.pi / 2:.6f} 0 {yaw:.6f}"
    _, visual = _add_model(world, name, pose, _GRASS)
    _add_outline(visual, [*section, (section[-1][0], floor_m - 1), (0.0, floor_m - 1)], 1.0)


def _add_zone(world: Element, name: str, ring: Ring, floor_m: float, top_m: float) -> None:
    _, visual = _add_model(world, name, f"0 0 {floor_m:g} 0 0 0", _ZONE)
    _add_outline(_fill(visual, transparency=0.6), ring, top_m - floor_m)


def _add_outline(visual: Element, ring: Ring, height_m: float) -> None:
    outline = _add_shape(visual, "polyline", height=height_m)
    for x_m, y_m in ring:
        _fill(outline, point=f"{x_m:.3f} {y_m:.3f}")
