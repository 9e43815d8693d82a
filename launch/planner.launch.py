"""Start the planner, and RViz if asked. `--show-args` lists the arguments."""

from fstsp_planner.ros.launching import describe
from fstsp_planner.ros.parameters import PARAMETERS


def generate_launch_description():
    return describe({"planner": PARAMETERS})
