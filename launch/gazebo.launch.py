"""Start the planner, Gazebo and a bridge for each drone. Arms nothing."""

from fstsp_planner.ros.bridge.parameters import PARAMETERS as BRIDGE
from fstsp_planner.ros.gazebo.parameters import PARAMETERS as WORLD
from fstsp_planner.ros.launching import describe
from fstsp_planner.ros.parameters import PARAMETERS as PLANNER


def generate_launch_description():
    return describe({"planner": PLANNER, "gazebo_world": WORLD, "px4_bridge": BRIDGE})
