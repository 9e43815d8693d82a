"""Mass and contact, for the models that move and for what they stand on."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement

from fstsp_planner.formats.missions.sdf_elements import add_collision, fill, numbers

# Two shapes touch only if their masks share a bit. Gazebo's default, which PX4's drone has, is the
# low eight. The high eight are for parcels, which overlap each other and their drone while aboard.
DRONE_MASK, GROUND_MASK = 0x00FF, 0xFFFF
PARCEL_MASKS = tuple(0x100 << bit for bit in range(8))
_FRICTION = 3.0  # Linear drag pushes hard on a parked drone, which must not slide off its pad.


def place(x_m: float = 0, y_m: float = 0, z_m: float = 0, *angles_rad: float) -> str:
    """A pose; the angles are roll, pitch and yaw."""
    return numbers(x_m, y_m, z_m, *(*angles_rad, 0, 0, 0)[:3])


def add_mass(link: Element, mass_kg: float, inertia_kg_m2: float, about_z: float = 1.0) -> None:
    inertial = fill(SubElement(link, "inertial"), mass=mass_kg)
    moments = {"ixx": inertia_kg_m2, "iyy": inertia_kg_m2, "izz": about_z * inertia_kg_m2}
    fill(SubElement(inertial, "inertia"), **moments)


def add_solid(link: Element, mask: int, pose: str, shape: str, **sizes: object) -> None:
    surface = SubElement(add_collision(link, pose, shape, **sizes), "surface")
    fill(SubElement(surface, "contact"), collide_bitmask=mask)
    fill(SubElement(SubElement(surface, "friction"), "ode"), mu=_FRICTION, mu2=_FRICTION)
