"""Building blocks of Gazebo's SDF format, for the exported world and for the live one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from fstsp_planner.model.geo import GeoPoint

GAZEBO_HOME = GeoPoint(47.397971, 8.546164)  # That of PX4's own worlds.
# Gazebo makes topic names of the names of worlds and models.
NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_.-]")
GRASS, DEPOT, STOP, ZONE = "0.45 0.55 0.4 1", "0.1 0.3 0.9 1", "1 0.6 0 1", "0.9 0.1 0.1 1"


def numbers(*values: float) -> str:
    return " ".join(f"{value:.10g}" for value in values)


def fill(parent: Element, /, **children: object) -> Element:
    """Add a child with this text for each keyword. Returns the parent."""
    for tag, text in children.items():
        SubElement(parent, tag).text = str(text)
    return parent


def document(content: Element) -> str:
    root = Element("sdf", version="1.9")
    root.append(content)
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def new_world(name: str, origin: GeoPoint, elevation_m: float, real_time_factor: float) -> Element:
    """With all that PX4's sensors need. A `real_time_factor` of 0 sets no limit."""
    world = Element("world", name=name)
    fill(
        SubElement(world, "physics", type="ode"),
        max_step_size=0.004,
        real_time_factor=real_time_factor,
        real_time_update_rate=250 * real_time_factor,
    )
    fill(world, gravity="0 0 -9.8", magnetic_field="6e-06 2.3e-05 -4.2e-05")
    SubElement(world, "atmosphere", type="adiabatic")
    fill(
        SubElement(world, "spherical_coordinates"),
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=origin.latitude,
        longitude_deg=origin.longitude,
        elevation=elevation_m,
    )
    fill(
        SubElement(world, "light", name="sun", type="directional"),
        pose="0 0 500 0 0 0",
        direction="0.45 0.3 -0.8",
        diffuse="0.95 0.92 0.85 1",
        cast_shadows="true",
    )
    return world


def fixed_model(name: str, pose: str = "0 0 0 0 0 0") -> tuple[Element, Element]:
    """A model that never moves, and its one link."""
    model = fill(Element("model", name=name), static="true", pose=pose)
    return model, SubElement(model, "link", name="link")


def add_visual(link: Element, colour: str, pose: str, shape: str, **sizes: object) -> Element:
    visual = _add_part(link, "visual", pose, shape, sizes)
    fill(SubElement(visual, "material"), ambient=colour, diffuse=colour)
    return visual


def add_collision(link: Element, pose: str, shape: str, **sizes: object) -> Element:
    return _add_part(link, "collision", pose, shape, sizes)


def add_prism(
    link: Element, colour: str, ring: Iterable[Sequence[float]], height_m: float
) -> Element:
    """A visual with this outline. Gazebo complains of a corner that repeats the one before."""
    visual = add_visual(link, colour, "0 0 0 0 0 0", "polyline", height=height_m)
    outline, corners = visual[-2][0], [f"{x_m:.3f} {y_m:.3f}" for x_m, y_m in ring]
    for before, corner in zip([corners[-1], *corners], corners, strict=False):
        if corner != before:
            fill(outline, point=corner)
    return visual


def _add_part(link: Element, tag: str, pose: str, shape: str, sizes: dict[str, object]) -> Element:
    part = fill(SubElement(link, tag, name=f"{tag}_{len(link)}"), pose=pose)
    fill(SubElement(SubElement(part, "geometry"), shape), **sizes)
    return part
