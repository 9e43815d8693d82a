"""The parameters of gazebo_world, declared once for the node and for the launch file."""

from __future__ import annotations

import os
from contextlib import suppress

from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.ros.parameters import Declaration

PROFILE, PX4_PROFILE = "gz_quad", "gz_x500"  # In place of the planner's default.
FASTEST = 1000.0


def _fixed(name: str, default: str | float, description: str, constraints: str = "") -> Declaration:
    return Declaration(name, default, description, constraints, read_only=True)


GUI = _fixed(
    "gui", "auto", "Show Gazebo's window; auto does where there is a screen", "true, false, auto"
)
SPEED = _fixed("speed", 1.0, "The most simulated seconds a second", f"0.01 to {FASTEST:g}")
START = _fixed("start", "", "What the simulated clock shows at first; by default, now", "a time")
TRUE_MASSES = _fixed("true_masses", "", "Parcels that are not as heavy as declared", "ID=KG;ID=KG")
PX4_MODELS = _fixed("px4_models", "", "PX4's folder of Gazebo models. With it, PX4 flies its x500")
PARAMETERS = (GUI, SPEED, START, TRUE_MASSES, PX4_MODELS)


def wants_window(gui: object) -> bool:
    choice = str(gui).lower()
    has_screen = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    if choice not in ("true", "false", "auto"):
        raise InputError(f"gui must be true, false or auto, not {gui!r:.60}.")
    if choice == "true" and not has_screen:
        raise InputError("There is no screen for Gazebo's window: DISPLAY is not set.")
    return has_screen and choice != "false"


def checked_speed(speed: object) -> float:
    return checked_number("speed", speed, at_least=0.01, at_most=FASTEST)


def true_masses_kg(text: object) -> dict[str, float]:
    masses_kg = {}
    for entry in filter(str.strip, str(text).split(";")):
        id_, _, mass = entry.rpartition("=")
        mass_kg: object = mass
        with suppress(ValueError):
            mass_kg = float(mass)
        if not id_.strip():
            raise InputError(f"Write a true mass as ID=KG, not {entry!r:.60}.")
        name = f"The true mass of {id_.strip()!r:.60}"
        masses_kg[id_.strip()] = checked_number(name, mass_kg, at_least=0, at_most=1e4)
    return masses_kg
