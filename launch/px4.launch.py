"""Start the planner and the PX4 bridge. Takes planner.launch.py's arguments too. Arms nothing."""

from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from fstsp_planner.ros.parameters import EXIT_BAD_INPUT
from fstsp_planner.ros.px4_bridge.parameters import PARAMETERS

PLANNER = get_package_share_path("fstsp_planner") / "launch" / "planner.launch.py"


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(
            parameter.name,
            default_value=str(parameter.default),
            description=f"{parameter.description}.",
        )
        for parameter in PARAMETERS
    ]
    planner = IncludeLaunchDescription(PythonLaunchDescriptionSource(str(PLANNER)))
    return LaunchDescription([*arguments, planner, OpaqueFunction(function=bridge)])


def bridge(context):
    node = Node(
        package="fstsp_planner",
        executable="px4_bridge",
        namespace=context.launch_configurations["namespace"] or None,
        parameters=[{each.name: LaunchConfiguration(each.name) for each in PARAMETERS}],
        output="screen",
        respawn=True,
        respawn_delay=1.0,
        on_exit=end_on_bad_url,
    )
    return [node]


def end_on_bad_url(event, _):
    if event.returncode == EXIT_BAD_INPUT:
        raise RuntimeError("The bridge refused its parameters or its port; see above.")
