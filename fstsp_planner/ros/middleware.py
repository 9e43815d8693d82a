"""Starts rclpy, set to outlive what Fast DDS does when nodes come and go."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from fstsp_planner.ros.writes import repeat_refused_writes

_WITH_FAST_DDS_2 = ("humble", "iron", "jazzy")
_PROFILE_2, _PROFILE_3 = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_VARIABLES = (_PROFILE_2, _PROFILE_3, "FASTDDS_BUILTIN_TRANSPORTS", "ROS2_EASY_MODE")
_PROFILES_IN_FOLDER = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")


def init_rclpy(args: list[str] | None = None) -> None:
    """Signals are left to the caller."""
    os.environ.update(transport_variables(os.environ))
    repeat_refused_writes()
    rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)


def transport_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """What makes a node receive by UDP alone, unless the user has set Fast DDS up.

    The shared-memory port of a node that is killed between two messages still looks alive. Its
    peers go on writing there, and never reach the node that replaces it.
    """
    if any(map(environment.get, _VARIABLES)) or any(map(os.path.exists, _PROFILES_IN_FOLDER)):
        return {}
    # Each version knows its own name, and Kilted complains if it is given both.
    variable = _PROFILE_2 if environment.get("ROS_DISTRO") in _WITH_FAST_DDS_2 else _PROFILE_3
    return {variable: str(Path(__file__).with_name("receive_by_udp.xml"))}
