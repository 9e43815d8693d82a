"""How the autopilot flies a leg: the profile's `flight:` block and the times that follow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from fstsp_planner.model.errors import InputError, check_choice, check_field

_ACTUATOR_BAYS = 6  # MAV_CMD_DO_SET_ACTUATOR has six values.


@dataclass(frozen=True, kw_only=True)
class Flight:
    """Heights are above the depot. The defaults are PX4's."""

    cruise_height_m: float = 30.0
    drop_height_m: float = 5.0
    climb_mps: float = 3.0
    descent_mps: float = 1.5
    acceleration_mps2: float = 3.0
    settle_time_s: float = 2.5
    acceptance_radius_m: float = 1.0
    release: Literal["lowered", "landing"] = "lowered"
    mechanism: Literal["gripper", "actuators"] = "gripper"
    release_time_s: float = 2.0
    reload_time_s: float = 60.0

    def __post_init__(self) -> None:
        for name in (
            "cruise_height_m",
            "drop_height_m",
            "climb_mps",
            "descent_mps",
            "acceleration_mps2",
            "acceptance_radius_m",
        ):
            check_field(self, name, "flight.", at_least=1e-3, at_most=1e6)
        for name in ("settle_time_s", "release_time_s", "reload_time_s"):
            check_field(self, name, "flight.", at_least=0, at_most=1e6)
        check_choice("flight.release", self.release, ("lowered", "landing"))
        check_choice("flight.mechanism", self.mechanism, ("gripper", "actuators"))
        if self.drop_height_m > self.cruise_height_m:
            raise InputError("flight.drop_height_m must not be above flight.cruise_height_m.")

    @property
    def max_parcels(self) -> int | None:
        """How many parcels one trip can hold, where the release mechanism limits it."""
        return _ACTUATOR_BAYS if self.mechanism == "actuators" else None

    @property
    def takeoff_time_s(self) -> float:
        """From the ground at the depot to cruise height."""
        return self.cruise_height_m / self.climb_mps + 11.0

    @property
    def landing_time_s(self) -> float:
        """From cruise height to the ground at the depot."""
        return self.cruise_height_m / self.descent_mps + 10.0

    @property
    def stop_descent_time_s(self) -> float:
        """From cruise height down to where a parcel is released."""
        if self.release == "landing":
            return self.landing_time_s
        return (self.cruise_height_m - self.drop_height_m) / self.descent_mps + 1.5

    @property
    def stop_climb_time_s(self) -> float:
        """From the release back up to cruise height."""
        if self.release == "landing":
            return self.takeoff_time_s
        return (self.cruise_height_m - self.drop_height_m) / self.climb_mps + 3.0
