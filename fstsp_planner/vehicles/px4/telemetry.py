"""What a vehicle says of itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from fstsp_planner.model.flight import Flight
from fstsp_planner.operations.dispatch.vehicle import Fix

PATIENCE_S = 10.0  # How long to wait for a silent vehicle, by default.
MISSION_MODE = "Mission"

# A mission cannot set these keys of the flight block: PX4 takes them from its parameters.
FLIGHT_PARAMETERS = {
    "climb_mps": "MPC_Z_V_AUTO_UP",
    "descent_mps": "MPC_Z_V_AUTO_DN",
    "acceleration_mps2": "MPC_ACC_HOR",
}
PARAMETER_TYPES: dict[str, type] = {
    "MPC_XY_VEL_MAX": float,
    **dict.fromkeys(FLIGHT_PARAMETERS.values(), float),
    "RTL_TYPE": int,
    "GF_ACTION": int,
    "GF_MAX_HOR_DIST": float,
    "GF_MAX_VER_DIST": float,
    "BAT_LOW_THR": float,
    "MPC_THR_HOVER": float,
    "MPC_THR_MAX": float,
    "NAV_DLL_ACT": int,
}
# The values of RTL_TYPE with which Return mode moves the mission's current item.
RETURN_TO_MISSION_LANDING = (1, 3)
RETURN_ALONG_MISSION = (2, 4)


class Finding(NamedTuple):
    """Of the preflight check. One that does not refuse the trip is a warning."""

    refuses: bool
    text: str


class MissionState(IntEnum):
    """MAVLink's MISSION_STATE. PX4 calls a mission that failed its checks NO_MISSION."""

    UNKNOWN = 0
    NO_MISSION = 1
    NOT_STARTED = 2
    ACTIVE = 3
    PAUSED = 4
    COMPLETE = 5


@dataclass(frozen=True)
class Heartbeat:
    """The last heartbeat, so up to a second old. `mode` is empty where it names none."""

    armed: bool
    mode: str
    failsafe: bool = False

    @property
    def in_mission_mode(self) -> bool:
        return self.mode in (MISSION_MODE, "")


@dataclass(frozen=True)
class Report:
    """The vehicle's place in its mission, with the first fix that followed the news."""

    fix: Fix
    item: int
    mission_state: int
    mission_id: int
    status: Heartbeat


@dataclass(frozen=True)
class Setup:
    """The firmware's major and minor version, and those of PARAMETER_TYPES that it gave."""

    version: tuple[int, int] | None
    parameters: Mapping[str, float]

    def flight(self, planned: Flight) -> Flight:
        """The flight block as this vehicle will fly it."""
        own: dict = {key: self.parameters.get(name, 0) for key, name in FLIGHT_PARAMETERS.items()}
        return replace(planned, **{key: value for key, value in own.items() if value > 0.001})
