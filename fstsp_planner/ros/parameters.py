"""The planner's parameters, declared once for the node and for the launch file."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.settings import DEFAULT_PROFILE, OPTIONS, Option

EXIT_BAD_INPUT = 2  # How a node tells the launch file that respawning it is no use.
_LONGEST_NAME = 64


@dataclass(frozen=True)
class Declaration:
    name: str
    default: str | int | float | bool
    description: str
    constraints: str = ""
    read_only: bool = False


def ros_name(drone: str) -> str:
    """A drone's name as far as ROS allows it: drone-1 is drone_1, and 7 is drone_7."""
    name = "_".join(re.findall("[A-Za-z0-9]+", drone))[:_LONGEST_NAME].rstrip("_")
    return name if name[:1].isalpha() else f"drone_{name}".rstrip("_")


def bridge_prefix(drone: str) -> str:
    """Of the names that each drone's bridge has for itself."""
    return f"{ros_name(drone)}/" if drone else ""


def check_ros_names(drones: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for drone in drones:
        if (other := seen.setdefault(ros_name(drone), drone)) != drone:
            raise InputError(
                f"The drones {other!r} and {drone!r} would both be {ros_name(drone)} in ROS "
                "names, which keep only A to Z and digits; rename one."
            )


def _mirror(option: Option) -> Declaration:
    constraints = ", ".join(option.choices) or f"{option.minimum:.10g} to {option.maximum:.10g}"
    return Declaration(option.name, option.default, option.description, constraints)


PARAMETERS = (
    Declaration("profile", DEFAULT_PROFILE, "The drone: a shipped profile's name, or a YAML file"),
    Declaration("fleet", "", "A file that names the drones, in place of profile"),
    *(_mirror(option) for option in OPTIONS),
    Declaration("origin", "", "Where the frame's zero is on Earth", "LAT,LON[,ALT]"),
    Declaration("depot", "0,0", "Where the depot is in the frame, in metres", "X,Y"),
    Declaration("wind", "0,0", "The wind; the topic wind sets it too", "SPEED_MPS,FROM_DEG"),
    Declaration(
        "wind_change_mps", 0.5, "The least change on the topic wind that replans", "at least 0"
    ),
    Declaration("no_fly", "", "A file of no-fly zones"),
    Declaration("permits", "", "The names of zones that may be entered", "NAME;NAME"),
    Declaration("terrain", "", "Files of ground heights: GeoTIFF or SRTM .hgt", "FILE;FILE"),
    Declaration("frame_id", "map", "The ENU frame of all positions"),
    Declaration("state_file", "", "The SQLite file that keeps the queue", read_only=True),
)
