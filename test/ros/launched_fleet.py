"""px4.launch.py with a fleet, under launch_testing: `launch_test` runs this file."""

import os
import sys
import tempfile
import unittest
from pathlib import Path

import launch
import rclpy
from ament_index_python.packages import get_package_share_path
from diagnostic_msgs.msg import DiagnosticArray
from launch_testing.actions import ReadyToTest

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test does not read pyproject.toml.

from relay import bound_socket
from ros_graph import START_TIMEOUT_S, Graph

from fstsp_planner.srv import Dispatch

NAMESPACE = f"/fleet_{os.getpid()}"
FOLDER = tempfile.TemporaryDirectory()
with bound_socket() as one, bound_socket() as other:
    URLS = [f"udpin://127.0.0.1:{spare.getsockname()[1]}" for spare in (one, other)]


def generate_test_description():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    fleet = Path(FOLDER.name, "fleet.yaml")
    fleet.write_text(
        f"drones:\n- {{name: alpha, profile: x500, connect: '{URLS[0]}'}}\n"
        f"- {{name: '007', profile: x500, connect: '{URLS[1]}'}}\n"
    )
    depot = launch.actions.IncludeLaunchDescription(
        str(get_package_share_path("fstsp_planner") / "launch" / "px4.launch.py"),
        launch_arguments=[
            ("namespace", NAMESPACE),
            ("fleet", str(fleet)),
            ("connect_timeout_s", "0.2"),
        ],
    )
    return launch.LaunchDescription([depot, ReadyToTest()])


class TestLaunchedFleet(unittest.TestCase):
    def test_each_drone_has_a_bridge_at_its_own_address(self):
        if not rclpy.ok():
            rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
            self.addCleanup(rclpy.shutdown)
        with Graph(Path(FOLDER.name), NAMESPACE) as graph:
            reports = graph.listen(DiagnosticArray, "/diagnostics")
            graph.wait(lambda: graph.missions, START_TIMEOUT_S)
            for name, drone, url in zip(
                ("alpha", "drone_007"), ("alpha", "007"), URLS, strict=True
            ):
                assert url in graph.call(Dispatch, f"{name}/dispatch").error_msg
                wanted = f"{NAMESPACE}/px4_bridge_{name}", drone
                graph.wait(
                    lambda wanted=wanted: (
                        wanted
                        in ((s.name, s.values[0].value) for each in reports for s in each.status)
                    )
                )
