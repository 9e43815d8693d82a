"""The world as it starts: sky, wind, level ground, the pads and the drones."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from fstsp_planner.formats.missions.sdf_elements import document, fill, fixed_model, new_world
from fstsp_planner.vehicles.gazebo.messages import WORLD_NAME, DroneSetup, WorldSetup
from fstsp_planner.vehicles.gazebo.scene.bodies import GROUND_MASK, add_solid, place
from fstsp_planner.vehicles.gazebo.scene.drones import DRAG_PER_KG_S, own_model, px4_model
from fstsp_planner.vehicles.gazebo.scene.places import pad_model

_SYSTEMS = {"physics": "Physics", "user-commands": "UserCommands"}
_FOR_A_WINDOW = {"scene-broadcaster": "SceneBroadcaster"}
_FOR_PX4 = _FOR_A_WINDOW | {
    "imu": "Imu",
    "air-pressure": "AirPressure",
    "navsat": "NavSat",
    "magnetometer": "Magnetometer",
}
_SKY = "0.62 0.78 0.95 1"


def world_sdf(setup: WorldSetup, px4_model_folder: Path | None, has_window: bool) -> str:
    """The server sets the pace itself, so the file sets no limit on it."""
    world = new_world(WORLD_NAME, setup.origin, setup.origin.altitude_m, real_time_factor=0)
    policies = SubElement(world, "gz:policies")
    fill(policies, include_server_config_plugins="false")
    extra = _FOR_PX4 if setup.has_px4 else _FOR_A_WINDOW if has_window else {}
    for file, name in (_SYSTEMS | extra).items():
        _add_system(world, file, name)
    fill(SubElement(world, "wind"), linear_velocity="0 0 0")
    wind = _add_system(world, "wind-effects", "WindEffects")
    # Given as one number, the factor would be applied squared.
    fill(SubElement(wind, "force_approximation_scaling_factor"), k=1, px=f"0 0 0 {DRAG_PER_KG_S}")
    fill(SubElement(world, "scene"), ambient="0.6 0.62 0.68 1", background=_SKY, grid="false")
    if not setup.terrain_files:
        ground, link = fixed_model("ground")
        add_solid(link, GROUND_MASK, place(), "plane", normal="0 0 1", size="1 1")
        world.append(ground)
    for number, drone in enumerate(setup.drones):
        world.append(pad_model(f"pad_{drone.model}", drone.pad))
        world.append(
            px4_model(drone, px4_model_folder) if px4_model_folder else own_model(drone, number)
        )
    return document(world)


def window_config(followed: DroneSetup) -> str:
    """Gazebo's window, with its camera at one drone's pad."""
    x_m, y_m, z_m = followed.pad
    view = (
        f"<engine>ogre2</engine><scene>scene</scene><background_color>{_SKY}</background_color>"
        f"<camera_pose>{place(x_m - 9, y_m, z_m + 4, 0, 0.3)}</camera_pose>"
        "<camera_clip><near>0.2</near><far>8000</far></camera_clip>"
    )
    hidden = {"state": "floating", "showTitleBar": "false", "width": 1, "height": 1}
    plugins = [
        _window_plugin("MinimalScene", view, state="docked", showTitleBar="false"),
        _window_plugin("GzSceneManager", "", **hidden),
        _window_plugin("InteractiveViewControl", "", **hidden),
        _window_plugin("EntityContextMenuPlugin", "", **hidden),
        _window_plugin("CameraTracking", "", **hidden),
    ]
    window = "<window><width>1280</width><height>720</height><dialog_on_exit>false</dialog_on_exit>"
    return "\n".join(['<?xml version="1.0"?>', f"{window}</window>", *plugins, ""])


def _add_system(world: Element, file: str, name: str) -> Element:
    filename = f"gz-sim-{file}-system"
    return SubElement(world, "plugin", filename=filename, name=f"gz::sim::systems::{name}")


def _window_plugin(name: str, content: str, **properties: object) -> str:
    kinds = {"state": "string", "showTitleBar": "bool"}
    lines = "".join(
        f'<property key="{key}" type="{kinds.get(key, "double")}">{value}</property>'
        for key, value in properties.items()
    )
    return f'<plugin filename="{name}" name="{name}"><gz-gui>{lines}</gz-gui>{content}</plugin>'
