"""A parcel: a cardboard box whose size follows its mass."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

from fstsp_planner.formats.missions.sdf_elements import add_visual, document, fill, numbers
from fstsp_planner.vehicles.gazebo.scene.bodies import PARCEL_MASKS, add_mass, add_solid, place

_CARDBOARD, _TAPE = "0.78 0.56 0.31 1", "0.95 0.92 0.82 1"
_DENSITY_KG_PER_M3 = 300.0
_LEAST_SIDE_M, _MOST_SIDE_M = 0.17, 0.5  # A smaller box could fall through a mesh in one step.
_LEAST_MASS_KG = 1e-4  # Gazebo cannot simulate a body with no mass.
_LAYER_M = 0.5


def parcel_model(
    name: str, mass_kg: float, number: int, position: Sequence[float], attitude: Sequence[float]
) -> str:
    """`number` is its place in the trip's order. Its mass is at `position`."""
    model, link = _box(name, mass_kg, number, position, attitude)
    side_m, mass_kg = _side_m(mass_kg), max(mass_kg, _LEAST_MASS_KG)
    add_mass(link, mass_kg, mass_kg * side_m**2 / 6)
    mask = PARCEL_MASKS[number % len(PARCEL_MASKS)]
    add_solid(link, mask, _centre(number, side_m), "box", size=numbers(side_m, side_m, side_m))
    return document(model)


def resting_parcel_model(
    name: str, mass_kg: float, number: int, position: Sequence[float], attitude: Sequence[float]
) -> str:
    """The same to look at, but fixed and not solid."""
    return document(fill(_box(name, mass_kg, number, position, attitude)[0], static="true"))


def _box(
    name: str, mass_kg: float, number: int, position: Sequence[float], attitude: Sequence[float]
) -> tuple[Element, Element]:
    model, side_m = Element("model", name=name), _side_m(mass_kg)
    pose = SubElement(model, "pose", rotation_format="quat_xyzw")
    pose.text = numbers(*position, *attitude[1:], attitude[0])
    link = SubElement(model, "link", name="link")
    add_visual(
        link, _CARDBOARD, _centre(number, side_m), "box", size=numbers(side_m, side_m, side_m)
    )
    tape = numbers(1.01 * side_m, side_m / 5, 1.01 * side_m)
    add_visual(link, _TAPE, _centre(number, side_m), "box", size=tape)
    return model, link


def _centre(number: int, side_m: float) -> str:
    """The mass lies near the box's floor, so that it does not roll down a hill.

    Parcels that share a mask must not overlap, so each eight lie above the eight before.
    """
    return place(0, 0, 0.4 * side_m + number // len(PARCEL_MASKS) * _LAYER_M)


def _side_m(mass_kg: float) -> float:
    return min(max((mass_kg / _DENSITY_KG_PER_M3) ** (1 / 3), _LEAST_SIDE_M), _MOST_SIDE_M)
