"""A Gazebo world for PX4, in the plan's frame: a pad for each drone and stop, and the zones."""

from __future__ import annotations

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from fstsp_planner.flight.fence import Ring, solid_rings
from fstsp_planner.flight.mission import position_of
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.plan import Plan, depot_and_pads

_GAZEBO_HOME = GeoPoint(47.397971, 8.546164)  # That of PX4's own worlds.
_GROUND_BORDER_M = 250.0
_ZONE_HEIGHT_M = 10.0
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

    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name=world_name)
    _add_nature(world, plan.origin or _GAZEBO_HOME)
    _add_ground(world, max(max(abs(pad.x_m), abs(pad.y_m)) for pad in pads) + _GROUND_BORDER_M)
    for position, name in pads.items():
        _add_pad(world, name, position, _STOP if name.startswith("stop") else _DEPOT)
    for number, (ring, keep_inside) in enumerate(solid_rings(plan.no_fly_zones), 1):
        if not keep_inside:
            _add_zone(world, f"no_fly_{number}", ring)
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _fill(parent: Element, **children: object) -> Element:
    for tag, text in children.items():
        SubElement(parent, tag).text = str(text)
    return parent


def _add_nature(world: Element, origin: GeoPoint) -> None:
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
        elevation=origin.altitude_m,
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


def _add_ground(world: Element, reach_m: float) -> None:
    link, visual = _add_model(world, "ground_plane", "0 0 0 0 0 0", _GRASS)
    for owner in (visual, SubElement(link, "collision", name="collision")):
        _add_shape(owner, "plane", normal="0 0 1", size=f"{2 * reach_m:.0f} {2 * reach_m:.0f}")


def _add_pad(world: Element, name: str, position: LocalPoint, colour: str) -> None:
    # Paint only: a pad with an edge could tip the vehicle over.
    _, visual = _add_model(world, name, f"{position.x_m:.3f} {position.y_m:.3f} 0 0 0 0", colour)
    _add_shape(visual, "cylinder", radius=2, length=0.02)


def _add_zone(world: Element, name: str, ring: Ring) -> None:
    _, visual = _add_model(world, name, "0 0 0 0 0 0", _ZONE)
    _fill(visual, transparency=0.6)
    outline = _add_shape(visual, "polyline", height=_ZONE_HEIGHT_M)
    for x_m, y_m in ring:
        _fill(outline, point=f"{x_m:.3f} {y_m:.3f}")
