"""From a velocity to four rotor speeds, by feedback on the drone's true motion."""

from __future__ import annotations

import math
from typing import NamedTuple

from fstsp_planner.vehicles.gazebo.airframe import (
    GRAVITY_MPS2,
    MAX_ROTOR_RAD_PER_S,
    ROTORS,
    Airframe,
)
from fstsp_planner.vehicles.gazebo.messages import Vector
from fstsp_planner.vehicles.gazebo.server.engine import Motion

# The gains of the three nested loops, in 1/s. Each must be well below the next, and the last well
# below the rotors' own rate of 50/s.
_VELOCITY_GAIN, _TILT_GAIN, _SPIN_GAIN = 2.5, 7.0, 22.0
_YAW_GAIN, _YAW_SPIN_GAIN = 1.5, 5.0
_MAX_SPIN_RAD_PER_S, _MAX_YAW_RAD_PER_S = 3.0, 0.8
# The full gains need spare thrust that could spin the drone up at this rate.
_AMPLE_RAD_PER_S2, _LEAST_AGILITY = 15.0, 0.25
_MAX_YAW_SHARE = 0.04  # Of a rotor's thrust. Turning must not cost height.
_LEAST_LIFT_SHARE = 0.4  # Of the weight. With less lift, the drone would tilt too far.
_DISTURBANCE_S = 0.3  # How quickly the estimate of wind and extra weight follows them.


class Setpoint(NamedTuple):
    """`track` is the horizontal unit vector along the route; the drone faces `yaw_rad`."""

    velocity: Vector
    acceleration: Vector
    track: tuple[float, float]
    yaw_rad: float


class Controller:
    """It knows the airframe and the declared payload. Wind and any other weight it estimates.

    When thrust runs short, height comes first, then staying on the route, and speed last.
    """

    def __init__(self, airframe: Airframe, period_s: float) -> None:
        self._frame, self._period_s = airframe, period_s
        self.payload_kg = 0.0
        self.reset()

    def reset(self) -> None:
        """On the ground, whose force would pass for a disturbance."""
        self._disturbance_n = [0.0, 0.0, 0.0]
        self._thrust_n = 0.0
        self._velocity: Vector | None = None

    @property
    def weight_n(self) -> float:
        """As the thrust shows it."""
        return (self._frame.empty_kg + self.payload_kg) * GRAVITY_MPS2 + self._disturbance_n[2]

    def most_climb_mps(self) -> float:
        """With the thrust that is left after holding its place in the wind."""
        frame, wind_n = self._frame, math.hypot(*self._disturbance_n[:2])
        lift_n = math.sqrt(max(frame.usable_thrust_n**2 - wind_n**2, 0.0))
        return (lift_n - self.weight_n) / frame.drag_n_per_mps

    def most_speed_mps(self, track: tuple[float, float], climb_mps: float) -> float:
        """Over the ground, in a steady climb. Infinite unless thrust is kept in reserve."""
        frame, (east_n, north_n, _) = self._frame, self._disturbance_n
        if frame.usable_thrust_n == frame.thrust_n:
            return math.inf
        lift_n = self.weight_n + frame.drag_n_per_mps * climb_mps
        across_n = north_n * track[0] - east_n * track[1]
        forward_n = math.sqrt(max(frame.usable_thrust_n**2 - lift_n**2 - across_n**2, 0.0))
        return max(forward_n - east_n * track[0] - north_n * track[1], 0.0) / frame.drag_n_per_mps

    def rotor_speeds(self, motion: Motion, setpoint: Setpoint, is_airborne: bool) -> list[float]:
        forward, left, up = _axes(motion)
        self._estimate_disturbance(motion.velocity, up, is_airborne)
        agility = self._agility()
        force_n = self._force_n(motion.velocity, setpoint, agility)
        size_n = math.hypot(*force_n)
        # The tilt lags behind, so the thrust is set to give the right lift at the present tilt.
        thrust_n = min(force_n[2] / max(up[2], 0.2), self._frame.thrust_n)
        ahead, aside, above = (_dot(force_n, axis) / size_n for axis in (forward, left, up))
        off = math.hypot(ahead, aside)
        rate = min(_TILT_GAIN * math.atan2(off, above), agility * _MAX_SPIN_RAD_PER_S)
        rate *= agility / max(off, 1e-9)
        heading = math.cos(setpoint.yaw_rad), math.sin(setpoint.yaw_rad), 0.0
        yaw_off = math.atan2(_dot(heading, left), _dot(heading, forward))
        yaw_rate = clamp(_YAW_GAIN * yaw_off, _MAX_YAW_RAD_PER_S) * is_airborne
        spin, inertia = motion.spin, self._frame.inertia_kg_m2
        return self._mix(
            thrust_n,
            inertia * agility * _SPIN_GAIN * (-aside * rate - _dot(spin, forward)),
            inertia * agility * _SPIN_GAIN * (ahead * rate - _dot(spin, left)),
            inertia * _YAW_SPIN_GAIN * (yaw_rate - _dot(spin, up)),
        )

    def _agility(self) -> float:
        """The share of the gains to use. Tilting takes thrust, which a full drone may lack."""
        frame = self._frame
        spare_nm = max(frame.thrust_n - self.weight_n, 0.0) * frame.arm_m
        share = math.sqrt(spare_nm / frame.inertia_kg_m2 / _AMPLE_RAD_PER_S2)
        return min(max(share, _LEAST_AGILITY), 1.0)

    def _estimate_disturbance(self, velocity: Vector, up: Vector, is_airborne: bool) -> None:
        """The thrust that the known mass and drag do not account for."""
        before, self._velocity = self._velocity or velocity, velocity
        mass_kg, share = self._frame.empty_kg + self.payload_kg, self._period_s / _DISTURBANCE_S
        for axis in (0, 1, 2) if is_airborne else (2,):
            acceleration = (velocity[axis] - before[axis]) / self._period_s
            known_n = mass_kg * (acceleration + GRAVITY_MPS2 * (axis == 2))
            known_n += self._frame.drag_n_per_mps * velocity[axis]
            extra_n = self._thrust_n * up[axis] - known_n
            self._disturbance_n[axis] += share * (extra_n - self._disturbance_n[axis])

    def _force_n(self, velocity: Vector, setpoint: Setpoint, agility: float) -> Vector:
        gains = agility * _VELOCITY_GAIN, agility * _VELOCITY_GAIN, _VELOCITY_GAIN
        frame = self._frame
        mass_kg = frame.empty_kg + self.payload_kg
        east_n, north_n, lift_n = (
            mass_kg * (acceleration + gain * (wanted - actual))
            + frame.drag_n_per_mps * actual
            + disturbance_n
            for gain, wanted, acceleration, actual, disturbance_n in zip(
                gains,
                setpoint.velocity,
                setpoint.acceleration,
                velocity,
                self._disturbance_n,
                strict=True,
            )
        )
        weight_n = mass_kg * GRAVITY_MPS2
        # Climbing may use all thrust but that which resists the wind. Hovering may use that too.
        most_n = _rest(frame.thrust_n, math.hypot(*self._disturbance_n[:2]))
        most_n = min(max(most_n, 1.02 * self.weight_n), frame.thrust_n)
        lift_n = min(max(lift_n + weight_n, _LEAST_LIFT_SHARE * weight_n), most_n)
        (x, y), level_n = setpoint.track, _rest(frame.thrust_n, lift_n)
        across_n = clamp(north_n * x - east_n * y, level_n)
        along_n = clamp(east_n * x + north_n * y, _rest(level_n, across_n))
        return along_n * x - across_n * y, along_n * y + across_n * x, lift_n

    def _mix(self, thrust_n: float, roll_nm: float, pitch_nm: float, yaw_nm: float) -> list[float]:
        """The torques are kept, and the thrust gives way."""
        frame = self._frame
        most_n = frame.thrust_n / 4
        yaw_n = clamp(yaw_nm / (4 * frame.yaw_arm_m), _MAX_YAW_SHARE * most_n)
        offsets_n = [
            (roll_nm * y - pitch_nm * x) / (4 * frame.arm_m) - turn * yaw_n for x, y, turn in ROTORS
        ]
        mean_n = min(max(thrust_n / 4, -min(offsets_n)), most_n - max(offsets_n))
        forces_n = [min(max(mean_n + offset_n, 0.0), most_n) for offset_n in offsets_n]
        self._thrust_n = sum(forces_n)
        return [MAX_ROTOR_RAD_PER_S * math.sqrt(force_n / most_n) for force_n in forces_n]


def clamp(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))


def _rest(whole: float, part: float) -> float:
    """What a force of size `whole` has left at right angles to `part`."""
    return math.sqrt(max(whole * whole - part * part, 0.0))


def _dot(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


def _axes(motion: Motion) -> tuple[Vector, Vector, Vector]:
    """The body's forward, left and up."""
    w, x, y, z = motion.attitude
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)),
        (2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)),
        (2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)),
    )
