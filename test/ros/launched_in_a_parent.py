"""The launch files included side by side in a parent: `launch_test` runs this file."""

import os
import sys
import tempfile
import unittest
from pathlib import Path

import rclpy
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter
from launch_testing.actions import ReadyToTest
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rosgraph_msgs.msg import Clock

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test does not read pyproject.toml.

from relay import Relay
from ros_graph import START_TIMEOUT_S, Graph, request

from fstsp_planner.srv import RequestDelivery

SITE = f"site_{os.getpid()}"
FOLDER = tempfile.TemporaryDirectory()
RELAY = Relay()
LEFT_SET = {}
PARAMETERS = f"""
/{SITE}/north/planner:
  ros__parameters: {{profile: flycart_30, threads: 1, no_fly_margin_m: 5}}
/**:
  ros__parameters: {{depot: "5,5"}}
/{SITE}/south:
  planner:
    ros__parameters: {{state_file: {FOLDER.name}/south.sqlite}}
"""


def include(name, **arguments):
    file = get_package_share_path("fstsp_planner") / "launch" / f"{name}.launch.py"
    return IncludeLaunchDescription(str(file), launch_arguments=arguments.items())


def generate_test_description():
    file = Path(FOLDER.name, "parameters.yaml")
    file.write_text(PARAMETERS)
    north = {"params_file": str(file), "profile": "skylift", "depot": "0,10", "frame_id": "1e3"}
    north["no_fly_margin_m"] = "7.5"  # Of another type than the file's.
    site = [
        PushRosNamespace(SITE),
        DeclareLaunchArgument("seed", default_value="7"),
        DeclareLaunchArgument("reload", default_value="never"),
        SetParameter("time_limit_s", 2.5),
        include("planner", namespace="north", reload=LaunchConfiguration("reload"), **north),
        include("px4", namespace="east", use_sim_time="true", connect=RELAY.url),
        OpaqueFunction(function=lambda context: LEFT_SET.update(context.launch_configurations)),
        SetParameter("use_sim_time", True),
        include(
            "planner",
            namespace="south",
            params_file=str(file),
            reload=LaunchConfiguration("reload"),
        ),
    ]
    return LaunchDescription([GroupAction(site), ReadyToTest()])


class TestIncludes(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
        cls.addClassCleanup(rclpy.shutdown)
        cls.graph = Graph(Path(FOLDER.name), f"/{SITE}")
        cls.addClassCleanup(cls.graph.close)

    def get(self, node, *names):
        service = f"{node}/get_parameters"
        last = "take_trip" if node.endswith("planner") else "dispatch"  # After the parameters.
        ready = f"/{SITE}/{node.split('/')[0]}/{last}"
        self.graph.wait(
            lambda: ready in dict(self.graph.node.get_service_names_and_types()), START_TIMEOUT_S
        )
        values = self.graph.call(GetParameters, service, names=names).values
        return [parameter_value_to_python(value) for value in values]

    def test_an_argument_beats_every_section_of_the_file(self):
        values = self.get(
            "north/planner", "profile", "depot", "frame_id", "threads", "no_fly_margin_m"
        )
        assert values == ["skylift", "0,10", "1e3", 1, 7.5]

    def test_only_the_nodes_own_section_names_its_state_file(self):
        assert self.get("south/planner", "state_file") == [f"{FOLDER.name}/south.sqlite"]
        files = [self.get(f"{name}/planner", "state_file")[0] for name in ("north", "east")]
        assert files[0] != files[1]
        assert all(Path(file).is_file() and Path(file).name == "queue.sqlite" for file in files)

    def test_each_include_has_its_own_arguments_and_the_parents(self):
        names = ("profile", "depot", "reload", "seed")
        assert self.get("north/planner", *names) == ["skylift", "0,10", "never", 7]
        assert self.get("east/planner", *names) == ["x500", "0,0", "if-needed", 7]
        assert self.get("south/planner", *names) == ["x500", "5,5", "never", 7]

    def test_no_default_is_left_for_the_parents_next_include(self):
        assert LEFT_SET["seed"] == "7" and not {"rviz", "backend"} & LEFT_SET.keys()

    def test_a_parents_parameter_is_obeyed(self):
        names = ("time_limit_s", "use_sim_time")
        assert self.get("north/planner", *names) == [2.5, False]
        assert self.get("east/planner", *names) == [2.5, True]
        assert self.get("south/planner", *names) == [2.5, True]

    def test_simulated_time_reaches_both_nodes_and_stamps_the_answers(self):
        assert self.get("east/px4_bridge", "use_sim_time", "connect") == [True, RELAY.url]
        clock, tick = self.graph.node.create_publisher(Clock, "/clock", 1), Clock()
        tick.clock.sec = 42

        def stamp_s():
            clock.publish(tick)
            answer = self.graph.call(
                RequestDelivery, "east/request_delivery", request=request("a", 9)
            )
            return answer.status.stamp.sec

        assert self.graph.wait(stamp_s) == 42
