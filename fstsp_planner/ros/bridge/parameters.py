"""The bridge's parameters, declared once for the node and for the launch file."""

from fstsp_planner.ros.parameters import Declaration
from fstsp_planner.vehicles.px4.telemetry import PATIENCE_S


def sitl_url(instance: int) -> str:
    """Where this instance of PX4's SITL sends its messages."""
    return f"udpin://127.0.0.1:{14540 + instance}"


CONNECT = Declaration(
    "connect", sitl_url(0), "Where the autopilot is", "a MAVSDK URL", read_only=True
)
CONNECT_TIMEOUT = Declaration(
    "connect_timeout_s",
    PATIENCE_S,
    "How long a dispatch waits for a silent vehicle",
    "more than 0",
    read_only=True,
)
DRONE = Declaration("drone", "", "Its name in the planner's fleet", read_only=True)
AUTO_DISPATCH = Declaration(
    "auto_dispatch",
    False,
    "Take and arm every trip when it is due, for simulators and docks",
    "true, false",
    read_only=True,
)
PARAMETERS = (CONNECT, CONNECT_TIMEOUT, DRONE, AUTO_DISPATCH)
