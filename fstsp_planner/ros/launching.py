"""What the launch files share: their arguments, and nodes that get them as parameters."""

from __future__ import annotations

import inspect
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from fstsp_planner.formats.fleet import load_fleet
from fstsp_planner.formats.missions.sdf_elements import GAZEBO_HOME
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.settings import AUTOMATIC
from fstsp_planner.ros import parameter_files
from fstsp_planner.ros.bridge.parameters import sitl_url
from fstsp_planner.ros.dashboard.parameters import PARAMETERS as DASHBOARD
from fstsp_planner.ros.gazebo import parameters as gazebo
from fstsp_planner.ros.parameters import EXIT_BAD_INPUT, Declaration, check_ros_names, ros_name

_CONFIG = get_package_share_path("fstsp_planner") / "config"
_DEFAULTS = _CONFIG / "planner.yaml"
_PX4_BRIDGE, _WORLD = "px4_bridge", "gazebo_world"
_ARGUMENTS = (
    Declaration("namespace", "", "The namespace of every name"),
    Declaration("params_file", str(_DEFAULTS), "Parameters; an argument overrides them"),
    Declaration("use_sim_time", "", "true follows /clock; empty leaves it to params_file"),
    Declaration("rviz", "false", "Also start RViz"),
    Declaration("dashboard", "false", "Also serve the operator's page"),
)


class _Spent(str):
    """An argument of an earlier include. launch leaves those set, for the next one to inherit."""


def describe(nodes: Mapping[str, Sequence[Declaration]]) -> LaunchDescription:
    """Launch these executables, with an argument for each of their parameters."""
    arguments = {each.name: each for each in _ARGUMENTS} | {
        each.name: Declaration(each.name, "", f"{each.description}. Empty leaves it to params_file")
        for parameters in (*nodes.values(), DASHBOARD)
        for each in parameters
    }
    declarations = [
        DeclareLaunchArgument(name, default_value=str(each.default), description=each.description)
        for name, each in arguments.items()
    ]

    def start(context: LaunchContext) -> list[Any]:
        given = _take(context, arguments)
        if _WORLD in nodes:
            given["use_sim_time"] = "true"
        page = {"dashboard": DASHBOARD} if IfCondition(given["dashboard"]).evaluate(context) else {}
        return _Launch(context, given).actions({**nodes, **page})

    # In a group, the defaults do not reach whatever a parent launches next.
    return LaunchDescription([GroupAction(declarations), OpaqueFunction(function=start)])


def _take(context: LaunchContext, arguments: Mapping[str, Declaration]) -> dict[str, str]:
    """This launch's arguments: those of its own include, and those that a parent set for all."""
    values = context.launch_configurations
    usable = {name: value for name, value in values.items() if not isinstance(value, _Spent)}
    for name in _included_with(context):
        values[name] = _Spent(values[name])  # Not unset: the parent may read it again.
    return {name: usable.get(name) or str(each.default) for name, each in arguments.items()}


def _included_with(context: LaunchContext) -> list[str]:
    """The names that the innermost include gave. launch tells it only by its visitor's stack."""
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("entity"), IncludeLaunchDescription):
        frame = frame.f_back
    given = frame.f_locals["entity"].launch_arguments if frame else ()
    return [
        perform_substitutions(context, normalize_to_list_of_substitutions(name))
        for name, _ in given
    ]


class _Launch:
    """An argument beats params_file, which beats a parent's SetParameter and then the defaults."""

    def __init__(self, context: LaunchContext, given: Mapping[str, str]) -> None:
        self._given = given
        self._file = Path(given["params_file"]).expanduser()
        self._sections: list[parameter_files.Section] = []
        for each in context.launch_configurations.get("global_params", ()):
            if isinstance(each, tuple):
                self._sections.append((parameter_files.EVERY_NODE, dict([each])))
            else:
                self._sections += parameter_files.read_sections(Path(each))
        own = parameter_files.read_sections(self._file)
        # A file beats a parent's parameters, so the defaults are not passed as one.
        self._defaults = own if self._file == _DEFAULTS else []
        self._sections += [] if self._defaults else own
        pushed = context.launch_configurations.get("ros_namespace")
        self._namespace = make_namespace_absolute(
            prefix_namespace(pushed, given["namespace"] or None) or "/"
        )
        self._clock = {}
        if given["use_sim_time"]:
            self._clock["use_sim_time"] = IfCondition(given["use_sim_time"]).evaluate(context)
        # It outlives a crash of a node, but not this launch.
        self._folder = Path(tempfile.mkdtemp(prefix="fstsp_planner-"))

    def actions(self, nodes: Mapping[str, Sequence[Declaration]]) -> list[Any]:
        remove = OnShutdown(on_shutdown=lambda *_: shutil.rmtree(self._folder, ignore_errors=True))
        rviz = Node(
            package="rviz2",
            executable="rviz2",
            namespace=self._namespace,
            arguments=["--display-config", str(_CONFIG / "planner.rviz")],
            parameters=[self._clock] if self._clock else None,
            condition=IfCondition(self._given["rviz"]),
        )
        values = {name: self._values(name, parameters) for name, parameters in nodes.items()}
        bridge, kind = values.pop(_PX4_BRIDGE, None), _PX4_BRIDGE
        if _WORLD in values:
            kind = self._suit_gazebo(values)
        started = [self._node(name, name, own) for name, own in values.items()]
        if bridge is not None:
            fleet = (self._from_files("planner") | values["planner"]).get("fleet")
            bridges = self._bridges(kind, str(fleet), bridge) if fleet else {kind: bridge}
            started += [self._node(kind, name, own) for name, own in bridges.items()]
        return [RegisterEventHandler(remove), *started, rviz]

    def _suit_gazebo(self, values: dict[str, dict[str, Any]]) -> str:
        """Give the planner the defaults that suit the world. Returns the kind of bridge."""
        has_px4 = (self._from_files(_WORLD) | values[_WORLD]).get("px4_models")
        planner, from_files = values["planner"], self._from_files("planner")
        if not (self._given["profile"] or "profile" in from_files):
            planner["profile"] = gazebo.PX4_PROFILE if has_px4 else gazebo.PROFILE
        if not (from_files | planner).get("origin"):  # Else PX4's estimate of home would place it.
            planner["origin"] = f"{GAZEBO_HOME.latitude},{GAZEBO_HOME.longitude}" if has_px4 else ""
        return _PX4_BRIDGE if has_px4 else "gazebo_bridge"

    def _bridges(self, kind: str, fleet: str, shared: Mapping[str, Any]) -> dict[str, Any]:
        """Each bridge's values, by its name: one for each drone, or for the one in `drone`."""
        shared = self._from_files(kind) | dict(shared)
        drones = dict(enumerate(load_fleet(Path(fleet).expanduser())))
        check_ros_names(drone.name for drone in drones.values())
        if only := str(shared.get("drone", "")):
            drones = {index: drone for index, drone in drones.items() if drone.name == only}
            if not drones:
                raise InputError(f"{fleet} has no drone {only!r}.")
        connect = shared.pop("connect", "")
        if connect and len(drones) > 1:
            raise InputError(f"connect is for one drone; give each its own in {fleet}.")
        bridges = {}
        for index, drone in drones.items():
            url = connect or drone.connect or sitl_url(index)
            bridges[f"{kind}_{ros_name(drone.name)}"] = shared | {
                "drone": drone.name,
                "connect": url,
            }
        return bridges

    def _qualified(self, name: str) -> str:
        return f"{self._namespace.rstrip('/')}/{name}"

    def _from_files(self, name: str) -> dict[str, Any]:
        return parameter_files.values_for(self._qualified(name), self._sections)

    def _values(self, name: str, parameters: Sequence[Declaration]) -> dict[str, Any]:
        """Those that the node's files do not give it, or must not."""
        defaults = parameter_files.values_for(self._qualified(name), self._defaults)
        from_files = self._from_files(name)
        given = {
            each.name: _typed(self._given[each.name], each)
            for each in parameters
            if self._given[each.name]
        }
        values = {key: each for key, each in defaults.items() if key not in from_files}
        values |= given | self._clock
        if name == "planner":
            state_file = (from_files | values).get("state_file")
            values["state_file"] = state_file or str(self._folder / "queue.sqlite")
        return values

    def _node(self, executable: str, name: str, values: Mapping[str, Any]) -> Node:
        files = [] if self._defaults else [self._file]
        if values:
            files.append(self._folder / f"{name}.yaml")
            text = parameter_files.overriding(self._qualified(name), self._sections, values)
            files[-1].write_text(text, "utf-8")

        def end_on_bad_input(event: Any, _: LaunchContext) -> None:
            if event.returncode == EXIT_BAD_INPUT:  # Respawning cannot mend that.
                raise RuntimeError(f"{name} refused its parameters, file or port; see above.")

        return Node(
            package="fstsp_planner",
            executable=executable,
            name=None if name == executable else name,
            namespace=self._namespace,
            parameters=files,
            output="screen",
            respawn=executable != _WORLD,  # A new world would set the clock back.
            respawn_delay=1.0,
            on_exit=end_on_bad_input,
        )


def _typed(text: str, parameter: Declaration) -> str | float:
    """What does not suit the type stays text, for the node to refuse with its cause."""
    if isinstance(parameter.default, bool):
        return {"true": True, "false": False}.get(text.lower(), text)
    if not isinstance(parameter.default, str) or parameter.default == AUTOMATIC:
        for kind in (int, float):
            with suppress(ValueError):
                return kind(text)
    return text
