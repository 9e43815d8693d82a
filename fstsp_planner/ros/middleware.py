"""Starts rclpy with the settings of fast_dds.xml, which let it outlive nodes that come and go."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from xml.dom import minidom
from xml.parsers.expat import ExpatError

import rclpy
from rclpy.logging import get_logger, get_logging_directory
from rclpy.signals import SignalHandlerOptions

_SETTINGS = str(Path(__file__).with_name("fast_dds.xml"))
_WITH_FAST_DDS_2 = ("humble", "iron", "jazzy")
_PROFILE_2, _PROFILE_3 = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_VARIABLES = (_PROFILE_2, _PROFILE_3, "FASTDDS_BUILTIN_TRANSPORTS", "ROS2_EASY_MODE")
_PROFILES_IN_FOLDER = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")


def init_rclpy(args: list[str] | None = None) -> None:
    """Signals are left to the caller. Fast DDS reads its settings later, for the first node."""
    rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    try:
        os.environ.update(profile_variable(os.environ, Path(get_logging_directory())))
    except (OSError, ExpatError) as error:
        get_logger("fstsp_planner").warning(f"Cannot add {_SETTINGS} to your profiles: {error}")


def profile_variable(environment: Mapping[str, str], folder: Path) -> dict[str, str]:
    """A user's own set-up keeps its transport. A copy in `folder` gains the writers' settings."""
    # Each version knows its own name. Kilted also takes the older one, but not both.
    is_old = environment.get("ROS_DISTRO") in _WITH_FAST_DDS_2
    has_old_name = environment.get(_PROFILE_2) and not environment.get(_PROFILE_3)
    variable = _PROFILE_2 if is_old or has_old_name else _PROFILE_3
    if not any((*map(environment.get, _VARIABLES), *map(os.path.exists, _PROFILES_IN_FOLDER))):
        return {variable: _SETTINGS}
    own = environment.get(variable)
    document = minidom.parse(own) if own else minidom.parseString("<profiles/>")
    writer = minidom.parse(_SETTINGS).getElementsByTagName("data_writer")[0]
    writer.setAttribute("profile_name", f"fstsp_{os.getpid()}")  # The user may have copied ours.
    for profiles in document.getElementsByTagName("profiles")[:1]:
        profiles.insertBefore(writer, profiles.firstChild)  # First, so the user's own default wins.
    copy = folder / f"fast_dds_{os.getpid()}.xml"
    copy.write_bytes(document.toxml("utf-8"))
    return {variable: str(copy)}
