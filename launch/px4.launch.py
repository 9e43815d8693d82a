"""Start the planner and a PX4 bridge a drone. Takes planner.launch.py's arguments. Arms nothing."""

from fstsp_planner.ros.bridge.parameters import PARAMETERS as BRIDGE
from fstsp_planner.ros.launching import describe
from fstsp_planner.ros.parameters import PARAMETERS as PLANNER


def generate_launch_description():
    return describe({"planner": PLANNER, "px4_bridge": BRIDGE})
