"""The fixed things of a mission: pads, stops and zones."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

from fstsp_planner.formats.missions.sdf_elements import (
    STOP,
    ZONE,
    add_prism,
    add_visual,
    document,
    fill,
    fixed_model,
    numbers,
)
from fstsp_planner.vehicles.gazebo.messages import Vector
from fstsp_planner.vehicles.gazebo.scene.bodies import GROUND_MASK, add_solid, place
from fstsp_planner.world.airspace.outlines import Ring

PAD_RADIUS_M = 3.0
_FOOTING_M = 6.0  # On a slope, so much of a pad or a house may show below its top or its floor.
_CONCRETE, _ASPHALT, _WHITE = "0.62 0.62 0.6 1", "0.16 0.19 0.25 1", "0.95 0.95 0.93 1"
_WALLS = ("0.93 0.89 0.8 1", "0.85 0.87 0.9 1", "0.9 0.8 0.65 1")
_ROOF, _WINDOW = "0.62 0.25 0.17 1", "0.2 0.3 0.42 1"
_RAISED_M = 1.0  # A stop that is higher above the ground than this is on a building.


def pad_model(name: str, top: Vector) -> Element:
    """Level and solid, whatever the ground around it."""
    model, link = fixed_model(name, place(*top))
    side = numbers(2 * PAD_RADIUS_M, 2 * PAD_RADIUS_M, _FOOTING_M)
    add_solid(link, GROUND_MASK, place(0, 0, -_FOOTING_M / 2), "box", size=side)
    add_visual(link, _CONCRETE, place(0, 0, -_FOOTING_M / 2), "box", size=side)
    _paint_target(link, _ASPHALT, 0.9 * PAD_RADIUS_M)
    for y_m, size in ((-0.6, "1.8 0.25 0.01"), (0.6, "1.8 0.25 0.01"), (0, "0.25 1.2 0.01")):
        add_visual(link, _WHITE, place(0, y_m, 0.012), "box", size=size)
    return model


def stop_model(name: str, stop: Vector, ground_m: float, slope: tuple[float, float]) -> str:
    """A target whose ring is 1 m from the stop. `slope` is the rise to the east and north."""
    x_m, y_m, z_m = stop
    if z_m > ground_m + _RAISED_M:
        model, link = fixed_model(name, place(*stop))
        height_m = z_m - ground_m + _FOOTING_M
        block, size = place(0, 0, -height_m / 2), numbers(10, 10, height_m)
        add_solid(link, GROUND_MASK, block, "box", size=size)
        add_visual(link, _CONCRETE, block, "box", size=size)
        _paint_target(link, STOP, 1.2)
        return document(model)
    model, link = fixed_model(name, place(x_m, y_m, ground_m))
    _paint_target(link, STOP, 1.2, math.atan(slope[1]), -math.atan(slope[0]))
    _add_house(link, round(x_m + y_m), slope)
    return document(model)


def zone_model(name: str, ring: Ring, floor_m: float, top_m: float) -> str:
    """It is only drawn: a drone would pass through it."""
    model, link = fixed_model(name, place(0, 0, floor_m))
    prism = add_prism(link, ZONE, ring, top_m - floor_m)
    fill(prism[-1], emissive=ZONE)
    fill(prism, transparency=0.6, cast_shadows="false")
    return document(model)


def _paint_target(link: Element, colour: str, radius_m: float, *tilt_rad: float) -> None:
    for layer, (paint, share) in enumerate(((colour, 1), (_WHITE, 0.9), (colour, 0.83)), 1):
        pose = place(0, 0, 0, *tilt_rad)
        add_visual(link, paint, pose, "cylinder", radius=share * radius_m, length=0.008 * layer)


def _add_house(link: Element, seed: int, slope: tuple[float, float]) -> None:
    """Scenery beside the target. It is not solid."""
    x_m, y_m = 2.0, 10.0
    floor_m, wall = slope[0] * x_m + slope[1] * y_m, _WALLS[seed % len(_WALLS)]
    walls = numbers(10, 6, 3 + _FOOTING_M)
    add_visual(link, wall, place(x_m, y_m, floor_m + (3 - _FOOTING_M) / 2), "box", size=walls)
    side_m = 6 / math.sqrt(2)
    gable = place(x_m, y_m, floor_m + 3, math.pi / 4)
    add_visual(link, wall, gable, "box", size=numbers(9.98, side_m, side_m))
    for side in (-1, 1):
        slab = place(x_m, y_m + 1.7 * side, floor_m + 4.45, -side * math.pi / 4)
        add_visual(link, _ROOF, slab, "box", size="10.8 4.95 0.2")
    for along_m in (-3, 0, 3):
        window = place(x_m + along_m, y_m, floor_m + 1.6)
        add_visual(link, _WINDOW, window, "box", size="1.3 6.04 1.1")
