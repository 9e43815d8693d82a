"""The drones' models: one built from a profile, or PX4's own x500."""

from __future__ import annotations

import math
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from fstsp_planner.formats.missions.sdf_elements import add_visual, fill, numbers
from fstsp_planner.vehicles.gazebo.airframe import (
    MAX_ROTOR_RAD_PER_S,
    ROTORS,
    Airframe,
    airframe_of,
)
from fstsp_planner.vehicles.gazebo.messages import DroneSetup
from fstsp_planner.vehicles.gazebo.scene.bodies import DRONE_MASK, add_mass, add_solid, place

# Gazebo's WindEffects pushes a link with this factor times its mass times its speed through the
# air. The factor is the whole world's, so each drone has a link whose mass sets its drag.
DRAG_PER_KG_S = 200.0
PX4_STAND_M = 0.227

_ROTOR_SHARE = 0.005  # Of the empty mass, for each rotor.
_CARBON, _SHELL, _BLUR = "0.09 0.1 0.11 1", "0.95 0.95 0.96 1", "0.6 0.63 0.68 1"
_LIVERIES = ("0.1 0.4 0.9 1", "0.9 0.35 0.1 1", "0.1 0.65 0.4 1", "0.6 0.25 0.8 1", "0.9 0.7 0 1")


def px4_model(setup: DroneSetup, folder: Path) -> Element:
    x_m, y_m, z_m = setup.pad
    pose = place(x_m, y_m, z_m + PX4_STAND_M + 0.002)
    return fill(Element("include"), uri=folder.as_uri(), name=setup.model, pose=pose)


def own_model(setup: DroneSetup, number: int) -> Element:
    """Its origin is its centre of mass, where drag acts and the parcels ride."""
    frame, (x_m, y_m, z_m) = airframe_of(setup.profile), setup.pad
    model = fill(Element("model", name=setup.model), pose=place(x_m, y_m, z_m + frame.stand_m))
    base = SubElement(model, "link", name="base_link")
    drag_kg, rotor_kg = frame.drag_n_per_mps / DRAG_PER_KG_S, _ROTOR_SHARE * frame.empty_kg
    add_mass(base, frame.empty_kg - drag_kg - 4 * rotor_kg, frame.inertia_kg_m2, about_z=1.5)
    size = numbers(2 * frame.arm_m, 2 * frame.arm_m, frame.stand_m)
    add_solid(base, DRONE_MASK, place(0, 0, -frame.stand_m / 2), "box", size=size)
    _add_looks(base, frame, _LIVERIES[number % len(_LIVERIES)])

    drag = fill(SubElement(model, "link", name="drag"), enable_wind="true")
    add_mass(drag, drag_kg, 1e-3 * frame.inertia_kg_m2)
    joint = SubElement(model, "joint", name="drag_joint", type="fixed")
    fill(joint, parent="base_link", child="drag")
    for index in range(len(ROTORS)):
        _add_rotor(model, frame, index, rotor_kg)
    return model


def _deck_m(frame: Airframe) -> float:
    """The height of the arms, which are above the parcels."""
    return 0.22 * frame.arm_m + 0.09


def _add_rotor(model: Element, frame: Airframe, index: int, mass_kg: float) -> None:
    (x, y, turn), arm_m, name = ROTORS[index], frame.arm_m, f"rotor_{index}"
    link = fill(SubElement(model, "link", name=name), pose=place(x * arm_m, y * arm_m))
    add_mass(link, mass_kg, 1e-4 * frame.inertia_kg_m2)
    hub = place(0, 0, _deck_m(frame) + 0.17 * arm_m)
    add_visual(link, _CARBON, hub, "ellipsoid", radii=numbers(0.7 * arm_m, arm_m / 16, arm_m / 90))
    disc = add_visual(link, _BLUR, hub, "cylinder", radius=0.7 * arm_m, length=arm_m / 300)
    fill(disc, transparency=0.8, cast_shadows="false")
    joint = SubElement(model, "joint", name=f"{name}_joint", type="revolute")
    fill(SubElement(fill(joint, parent="base_link", child=name), "axis"), xyz="0 0 1")
    motor = SubElement(
        model,
        "plugin",
        filename="gz-sim-multicopter-motor-model-system",
        name="gz::sim::systems::MulticopterMotorModel",
    )
    fill(
        motor,
        jointName=f"{name}_joint",
        linkName=name,
        turningDirection="ccw" if turn > 0 else "cw",
        timeConstantUp=0.02,
        timeConstantDown=0.02,
        maxRotVelocity=MAX_ROTOR_RAD_PER_S,
        motorConstant=frame.thrust_n / 4 / MAX_ROTOR_RAD_PER_S**2,
        momentConstant=frame.yaw_arm_m,
        commandSubTopic="command/motor_speed",
        actuator_number=index,
        rotorDragCoefficient=0,
        rollingMomentCoefficient=0,
        rotorVelocitySlowdownSim=20,
        motorType="velocity",
    )


def _add_looks(base: Element, frame: Airframe, livery: str) -> None:
    arm_m, deck_m, stand_m = frame.arm_m, _deck_m(frame), frame.stand_m
    tube_m, upright = arm_m / 26, math.pi / 2

    def add_ellipsoid(colour: str, x: float, z: float, *radii: float) -> None:
        pose = place(x * arm_m, 0, deck_m + z * arm_m)
        add_visual(base, colour, pose, "ellipsoid", radii=numbers(*(r * arm_m for r in radii)))

    def add_tube(colour: str, pose: str, radius_m: float, length_m: float) -> None:
        add_visual(base, colour, pose, "cylinder", radius=radius_m, length=length_m)

    add_ellipsoid(_SHELL, 0, 0.06, 0.62, 0.38, 0.17)
    add_ellipsoid(livery, 0.1, 0.13, 0.44, 0.24, 0.14)
    for side in (-1, 1):
        diagonal = place(0, 0, deck_m, 0, upright, side * math.pi / 4)
        add_tube(_CARBON, diagonal, tube_m, 2 * math.sqrt(2) * arm_m)
        skid = place(0, side * 0.6 * arm_m, tube_m - stand_m, 0, upright)
        add_tube(_CARBON, skid, 0.8 * tube_m, 1.5 * arm_m)
    for x, y, _ in ROTORS:
        motor = place(x * arm_m, y * arm_m, deck_m + 0.05 * arm_m)
        add_tube(livery if x > 0 else _SHELL, motor, 2.6 * tube_m, 0.2 * arm_m)
        rise_m, spread_m = deck_m + stand_m - tube_m, 0.2 * arm_m
        roll = y * math.atan2(spread_m, rise_m)
        leg = place(0.4 * x * arm_m, 0.5 * y * arm_m, deck_m - rise_m / 2, roll)
        add_tube(_CARBON, leg, 0.7 * tube_m, math.hypot(rise_m, spread_m))
