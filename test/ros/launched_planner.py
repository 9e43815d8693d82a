"""planner.launch.py under launch_testing: `launch_test` runs this file."""

import os
import signal
import sys
import tempfile
import unittest
from pathlib import Path

import launch
import launch_testing
import rclpy
from ament_index_python.packages import get_package_share_path
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch_testing.actions import ReadyToTest

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test does not read pyproject.toml.

from ros_graph import START_TIMEOUT_S, Graph, request, stops

NAMESPACE = f"/launched_{os.getpid()}"
PIDS, EXIT_CODES = [], []


def generate_test_description():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    planner = launch.actions.IncludeLaunchDescription(
        str(get_package_share_path("fstsp_planner") / "launch" / "planner.launch.py"),
        launch_arguments=[
            ("namespace", NAMESPACE),
            ("profile", "skylift"),
            ("time_limit_s", "5"),
            ("depot", "0,10"),
        ],
    )
    watchers = [
        OnProcessStart(on_start=lambda event, _: PIDS.append(event.pid)),
        OnProcessExit(on_exit=lambda event, _: EXIT_CODES.append(event.returncode)),
    ]
    return launch.LaunchDescription(
        [*map(launch.actions.RegisterEventHandler, watchers), planner, ReadyToTest()]
    )


class TestLaunchedPlanner(unittest.TestCase):
    def test_it_takes_its_arguments_and_keeps_its_queue_through_a_crash(self):
        if not rclpy.ok():
            rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
            self.addCleanup(rclpy.shutdown)
        with tempfile.TemporaryDirectory() as folder, Graph(Path(folder), NAMESPACE) as graph:
            graph.wait(lambda: graph.missions, START_TIMEOUT_S)
            graph.wait(graph.requests.get_subscription_count)
            before = graph.plan(request("bakery", 120, 40, 20))
            assert (before.profile, stops(before)) == ("skylift", ["bakery"])
            assert before.depot.position.y == 10

            os.kill(PIDS[-1], signal.SIGKILL)
            after = graph.mission(lambda mission: mission.header.stamp != before.header.stamp)
            assert (len(PIDS), stops(after)) == (2, ["bakery"])


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_respawned_planner_exits_0(self):
        assert EXIT_CODES == [-signal.SIGKILL, 0]
