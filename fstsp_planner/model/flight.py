"""How the autopilot flies a leg: the profile's `flight:` block and the times that follow."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Literal

from fstsp_planner.model.errors import InputError, check_choice, check_field

_ACTUATOR_BAYS = 6  # MAV_CMD_DO_SET_ACTUATOR has six values.

# PX4 slows so near the ground (MPC_LAND_ALT1 and MPC_LAND_ALT2).
TAKEOFF_ZONE_M, LANDING_ZONE_M = 10.0, 5.0
# Measured in PX4's simulator: see docs/px4.md.
VERTICAL_MPS2 = 0.95  # Far below the limits that PX4 sets, as it creeps up to a height.
_JERK_MPS3 = 4.0  # MPC_JERK_AUTO.
# PX4 also creeps up to a waypoint, so each factor e in the acceptance radius saves this much.
_CREEP_S = 1.75
_MEASURED_RADII_M = 1.0, 10.0


@dataclass(frozen=True, kw_only=True)
class Flight:
    """Heights are above the ground. The defaults are PX4's, and the lags its simulator's."""

    cruise_height_m: float = 30.0
    drop_height_m: float = 5.0
    climb_mps: float = 3.0
    descent_mps: float = 1.5
    acceleration_mps2: float = 3.0
    settle_time_s: float = 3.0
    acceptance_radius_m: float = 1.0
    release: Literal["lowered", "landing"] = "lowered"
    mechanism: Literal["gripper", "actuators"] = "gripper"
    release_time_s: float = 2.0
    reload_time_s: float = 60.0
    max_height_m: float = 120.0
    corner_radius_m: float = 10.0
    takeoff_mps: float = 1.5
    landing_mps: float = 0.7
    takeoff_lag_s: float = 8.4
    liftoff_lag_s: float = 5.6
    landing_lag_s: float = 7.0
    climb_model: Literal["constant", "thrust"] = "constant"

    def __post_init__(self) -> None:
        check_field(self, "corner_radius_m", "flight.", at_least=0, at_most=_MEASURED_RADII_M[1])
        for field in fields(self):
            if isinstance(field.default, float) and field.name != "corner_radius_m":
                least = 0 if field.name.endswith("_s") else 1e-3  # Only a time may be zero.
                check_field(self, field.name, "flight.", at_least=least, at_most=1e6)
        check_choice("flight.release", self.release, ("lowered", "landing"))
        check_choice("flight.mechanism", self.mechanism, ("gripper", "actuators"))
        check_choice("flight.climb_model", self.climb_model, ("constant", "thrust"))
        if self.drop_height_m > self.cruise_height_m:
            raise InputError("flight.drop_height_m must not be above flight.cruise_height_m.")

    @property
    def max_parcels(self) -> int | None:
        """How many parcels one trip can hold, where the release mechanism limits it."""
        return _ACTUATOR_BAYS if self.mechanism == "actuators" else None

    @property
    def takeoff_time_s(self) -> float:
        """From arming at the depot to cruise height."""
        climb_s = self._ground_time_s(self.climb_mps, self.takeoff_mps, TAKEOFF_ZONE_M)
        return max(climb_s + self.takeoff_lag_s - self._overlap_s, 0.0)

    @property
    def landing_time_s(self) -> float:
        """From cruise height to the ground."""
        descent_s = self._ground_time_s(self.descent_mps, self.landing_mps, LANDING_ZONE_M)
        return descent_s + self.landing_lag_s

    @property
    def stop_descent_time_s(self) -> float:
        """From cruise height down to where a parcel is released."""
        if self.release == "landing":
            return self.landing_time_s
        return self._lowering_time_s(self.descent_mps)

    @property
    def stop_climb_time_s(self) -> float:
        """From the release back up. After landing, the rotors still turn and nothing slows it."""
        if self.release == "landing":
            climb_s = self.cruise_height_m / self.climb_mps + self.liftoff_lag_s
        else:
            climb_s = self._lowering_time_s(self.climb_mps)
        return max(climb_s - self._overlap_s, 0.0)

    @property
    def segment_settle_s(self) -> float:
        """`settle_time_s`, which holds for a radius of 1 m, less what a wider one saves."""
        return max(self.settle_time_s - self._radius_saving_s, 0.0)

    @property
    def _radius_saving_s(self) -> float:
        least_m, most_m = _MEASURED_RADII_M
        return _CREEP_S * math.log(min(max(self.acceptance_radius_m, least_m), most_m))

    @property
    def _overlap_s(self) -> float:
        """A saving that is larger than the settling time shortens the climb instead."""
        return max(self._radius_saving_s - self.settle_time_s, 0.0)

    def at_height(self, cruise_height_m: float) -> Flight:
        """The same flight, for a climb or descent from another height."""
        height_m = max(cruise_height_m, 1e-3)
        return replace(
            self, cruise_height_m=height_m, drop_height_m=min(self.drop_height_m, height_m)
        )

    def segment_time_s(
        self, length_m: float, speed_mps: float, radii_m: tuple[float, float] = (0.0, 0.0)
    ) -> float:
        """As the leg kernels price it: from rest to rest, or between corners of these radii."""
        acceleration_mps2 = self.acceleration_mps2
        entry_mps, exit_mps = (passing_speed(radius_m, acceleration_mps2) for radius_m in radii_m)
        return passing_time(
            length_m, speed_mps, entry_mps, exit_mps, acceleration_mps2, self.segment_settle_s
        )

    def _ground_time_s(self, speed_mps: float, slow_mps: float, slow_zone_m: float) -> float:
        slow_m = min(self.cruise_height_m, slow_zone_m)
        return slow_m / min(speed_mps, slow_mps) + (self.cruise_height_m - slow_m) / speed_mps

    def _lowering_time_s(self, speed_mps: float) -> float:
        return vertical_time(self.cruise_height_m - self.drop_height_m, speed_mps)


def braking_distance(speed_mps: float, acceleration_mps2: float) -> float:
    """How far from a corner PX4 begins to brake for it."""
    return speed_mps * (speed_mps / (2 * acceleration_mps2) + 2 * acceleration_mps2 / _JERK_MPS3)


# The functions below also run compiled, inside the leg's time.


def vertical_time(height_m: float, speed_mps: float) -> float:
    """From one height to another, from rest to rest."""
    peak_mps = min(speed_mps, math.sqrt(height_m * VERTICAL_MPS2))
    return height_m / peak_mps + peak_mps / VERTICAL_MPS2 if height_m else 0.0


def passing_speed(radius_m: float, acceleration_mps2: float) -> float:
    """The speed at which a drone that brakes for a corner enters its radius and turns."""
    lag_mps = 2 * acceleration_mps2 * acceleration_mps2 / _JERK_MPS3
    return math.sqrt(lag_mps * lag_mps + 2 * acceleration_mps2 * radius_m) - lag_mps


def passing_time(
    length_m: float,
    speed_mps: float,
    entry_mps: float,
    exit_mps: float,
    acceleration_mps2: float,
    settle_s: float,
) -> float:
    """The time for a segment that is entered and left at no more than these speeds.

    It is the least over all peaks up to `speed_mps`, so a higher speed never takes longer.
    """
    low_mps, high_mps = min(entry_mps, exit_mps), max(entry_mps, exit_mps)
    low_m = low_mps * (low_mps / acceleration_mps2 - settle_s) / 2
    high_m = high_mps * (high_mps / acceleration_mps2 - settle_s) / 2
    peak_mps = math.sqrt(max(length_m + low_m + high_m, 0.0) * acceleration_mps2)
    if peak_mps < high_mps:
        peak_mps = math.sqrt(max(length_m + low_m, 0.0) * 2 * acceleration_mps2)
        peak_mps = min(max(peak_mps, low_mps), high_mps)
    peak_mps = min(peak_mps, speed_mps)
    gain_mps, loss_mps = max(peak_mps - entry_mps, 0.0), max(peak_mps - exit_mps, 0.0)
    ramps_m = (gain_mps * gain_mps + loss_mps * loss_mps) / (2 * acceleration_mps2)
    return (length_m + ramps_m + (gain_mps + loss_mps) * settle_s / 2) / peak_mps
