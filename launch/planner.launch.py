"""Start the planner, and RViz if asked. `--show-args` lists the arguments."""

import shutil
import tempfile
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from fstsp_planner.ros.parameters import EXIT_BAD_INPUT, PARAMETERS

CONFIG = get_package_share_path("fstsp_planner") / "config"


def generate_launch_description():
    mirrored = [
        DeclareLaunchArgument(
            parameter.name,
            default_value="",
            description=f"{parameter.description}. Empty leaves it to params_file.",
        )
        for parameter in PARAMETERS
    ]
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="Of every name."),
            DeclareLaunchArgument(
                "params_file",
                default_value=str(CONFIG / "planner.yaml"),
                description="Parameters; an argument that is given overrides it.",
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Also start RViz."),
            *mirrored,
            OpaqueFunction(function=planner),
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=LaunchConfiguration("namespace"),
                arguments=["--display-config", str(CONFIG / "planner.rviz")],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )


def planner(context):
    given = context.launch_configurations
    params_file = Path(given["params_file"]).expanduser()
    if not params_file.is_file():
        raise FileNotFoundError(f"params_file {params_file} does not exist.")
    overrides = {
        parameter.name: ParameterValue(
            LaunchConfiguration(parameter.name),
            value_type=str if isinstance(parameter.default, str) else None,
        )
        for parameter in PARAMETERS
        if given[parameter.name]
    }
    actions = []
    if "state_file" not in overrides and not names_state_file(
        yaml.safe_load(params_file.read_text())
    ):
        # It outlives a crash of the node, but not this launch.
        folder = Path(tempfile.mkdtemp(prefix="fstsp_planner-"))
        overrides["state_file"] = str(folder / "queue.sqlite")
        remove = OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, ignore_errors=True))
        actions.append(RegisterEventHandler(remove))
    node = Node(
        package="fstsp_planner",
        executable="planner",
        namespace=given["namespace"] or None,
        parameters=[params_file, *([overrides] if overrides else [])],
        output="screen",
        respawn=True,
        respawn_delay=1.0,
        on_exit=end_on_bad_input,
    )
    return [*actions, node]


def names_state_file(section):
    return isinstance(section, dict) and (
        bool(section.get("state_file")) or any(map(names_state_file, section.values()))
    )


def end_on_bad_input(event, _):
    """Respawning cannot mend a bad parameter or state file."""
    if event.returncode == EXIT_BAD_INPUT:
        raise RuntimeError("The planner refused its parameters or its state file; see above.")
