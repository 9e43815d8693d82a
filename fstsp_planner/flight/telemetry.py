"""What a vehicle says of itself."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from fstsp_planner.model.geo import GeoPoint, to_local

PATIENCE_S = 10.0  # How long to wait for a silent vehicle, by default.


class MissionState(IntEnum):
    """MAVLink's MISSION_STATE. PX4 calls a mission that failed its checks NO_MISSION."""

    UNKNOWN = 0
    NO_MISSION = 1
    NOT_STARTED = 2
    ACTIVE = 3
    PAUSED = 4
    COMPLETE = 5


@dataclass(frozen=True)
class Fix:
    """Where the vehicle is. `time_s` is its own clock, which a simulator may run fast."""

    time_s: float
    position: GeoPoint
    height_m: float
    heading_deg: float


@dataclass(frozen=True)
class Report:
    """The vehicle's place in its mission, with the first fix that followed the news."""

    fix: Fix
    item: int
    mission_state: int
    mission_id: int
    armed: bool


def distance_m(one: GeoPoint, other: GeoPoint) -> float:
    offset = to_local(one, other)
    return math.hypot(offset.x_m, offset.y_m)
