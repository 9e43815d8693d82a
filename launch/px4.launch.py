"""Start the planner and a PX4 bridge a drone. Takes planner.launch.py's arguments. Arms nothing."""

from fstsp_planner.ros.launching import describe
from fstsp_planner.ros.parameters import PARAMETERS as PLANNER
from fstsp_planner.ros.px4_bridge.parameters import PARAMETERS as BRIDGE


def generate_launch_description():
    return describe({"planner": PLANNER, "px4_bridge": BRIDGE})
