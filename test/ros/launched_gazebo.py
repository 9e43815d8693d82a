"""gazebo.launch.py with a fleet, under launch_testing: `launch_test` runs this file."""

import os
import sys
import tempfile
import unittest
from pathlib import Path

import launch
import rclpy
from ament_index_python.packages import get_package_share_path
from launch_testing.actions import ReadyToTest

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test does not read pyproject.toml.

from ros_graph import START_TIMEOUT_S, Graph, request

from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.srv import Dispatch

NAMESPACE = f"/gazebo_{os.getpid()}"
FOLDER = tempfile.TemporaryDirectory()


def generate_test_description():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    fleet = Path(FOLDER.name, "fleet.yaml")
    fleet.write_text("drones:\n- {name: alpha, profile: gz_quad}\n- {name: '7', profile: x500}\n")
    arguments = {"namespace": NAMESPACE, "fleet": str(fleet), "gui": "false", "speed": "20"}
    world = launch.actions.IncludeLaunchDescription(
        str(get_package_share_path("fstsp_planner") / "launch" / "gazebo.launch.py"),
        launch_arguments=list(arguments.items()),
    )
    return launch.LaunchDescription([world, ReadyToTest()])


class TestLaunchedGazebo(unittest.TestCase):
    def test_each_drone_delivers_its_parcel(self):
        if not rclpy.ok():
            rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
            self.addCleanup(rclpy.shutdown)
        with Graph(Path(FOLDER.name), NAMESPACE) as graph:
            graph.wait(
                lambda: graph.missions and graph.requests.get_subscription_count(), START_TIMEOUT_S
            )
            graph.requests.publish(request("west", -60, 0, 1.0))
            graph.requests.publish(request("east", 80, 0, 1.0))
            graph.mission(lambda mission: len(mission.trips) == 2 and not mission.provisional)
            for name in ("alpha/dispatch", "drone_7/dispatch"):
                graph.wait(lambda name=name: not graph.call(Dispatch, name, arm=True).error_code)
            graph.wait(lambda: list(graph.states().values()) == [DeliveryStatus.DELIVERED] * 2)
