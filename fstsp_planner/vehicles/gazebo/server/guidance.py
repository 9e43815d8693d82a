"""Follows a mission's steps: from where the drone really is to the velocity that it should have.

It has the waypoints, their speeds and the profile's flight block. It never sees a planned time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from fstsp_planner.model.flight import LANDING_ZONE_M, TAKEOFF_ZONE_M, VERTICAL_MPS2, Flight
from fstsp_planner.vehicles.gazebo.messages import Step, Vector
from fstsp_planner.vehicles.gazebo.server.controller import Controller, Setpoint, clamp

_APPROACH_SHARE = 0.6  # With this share of settle_time_s as its time constant, it settles on time.
_LEAST_APPROACH_S = 0.8  # With a shorter time constant, the drone would overshoot a waypoint.
_HEIGHT_APPROACH_S = 0.4
_AT_HEIGHT_M, _AT_STOP_M = 0.2, 0.5
_TRACK_GAIN_PER_S, _MAX_ACROSS_MPS = 0.8, 3.0  # For the way back onto the route.
_MAX_LEAD_MPS = 1.5  # Of the wanted velocity over the true one, while thrust is short.
_LEAST_SPOOL_S = 0.5  # The parcels are fastened in this time.
_LIFTED_M = 0.03
_SAME_PLACE_M = 0.5
_TOUCHDOWN_S = 0.25  # For so long a landing drone must have stopped sinking.


class Guidance:
    """`index` is the step in hand. `is_grounded`: the rotors should idle."""

    def __init__(
        self, steps: Sequence[Step], flight: Flight, start: Vector, yaw_rad: float
    ) -> None:
        self.steps, self.index = list(steps), 0
        self.is_grounded, self.is_airborne = True, False
        self.step_s = 0.0  # Since the step began.
        self.lifting_s = 0.0  # Since the rotors began to lift it.
        self._flight, self._yaw_rad = flight, yaw_rad
        self._from = self._to = start
        self._ground_m = start[2]
        self._speed_mps = self._stopped_s = 0.0
        self._wanted: Vector = (0.0, 0.0, 0.0)
        self._begin()

    @property
    def step(self) -> Step | None:
        return self.steps[self.index] if self.index < len(self.steps) else None

    @property
    def is_cruising(self) -> bool:
        """Whether it is on its way between two places."""
        return math.dist(self._from[:2], self._to[:2]) >= _SAME_PLACE_M and self.is_airborne

    def land_at(self, place: Vector) -> None:
        """Give the mission up."""
        self.steps[self.index :] = [Step("land", place)]
        self._to = place
        self._begin()
        self.step_s = self._flight.landing_lag_s  # It does not hover first.

    def advance(self) -> None:
        self.index += 1
        self._begin()

    def is_done(self, position: Vector) -> bool:
        """Whether the step in hand is finished."""
        step = self.steps[self.index]
        if step.kind == "delay":
            return self.step_s >= step.value
        if step.kind == "land":
            return self.is_grounded
        if step.kind not in ("takeoff", "waypoint"):
            return True
        radius_m = max(step.value, self._flight.acceptance_radius_m)
        if any(each.kind == "open" for each in self.steps[self.index + 1 : self.index + 2]):
            radius_m = min(radius_m, _AT_STOP_M)
        is_level = self.is_airborne and abs(position[2] - step.place[2]) <= _AT_HEIGHT_M
        return is_level and math.dist(position[:2], step.place[:2]) <= radius_m

    def setpoint(
        self, position: Vector, velocity: Vector, controller: Controller, period_s: float
    ) -> Setpoint | None:
        """None while the drone should stand on the ground."""
        self.step_s += period_s
        self._watch_ground(position, velocity, period_s)
        if self.is_grounded:
            self._wanted = (0.0, 0.0, 0.0)
            return None
        climb_mps = min(self._climb_mps(position[2]), max(controller.most_climb_mps(), 0.1))
        track, along_mps, across_mps = self._horizontal(position)
        along_mps = min(along_mps, controller.most_speed_mps(track, max(climb_mps, 0.0)))
        (x, y), (east, north, up) = track, self._wanted
        more = along_mps * x - across_mps * y - east, along_mps * y + across_mps * x - north
        share = min(self._flight.acceleration_mps2 * period_s / (math.hypot(*more) or 1), 1.0)
        east, north = east + share * more[0], north + share * more[1]
        lead_mps = (east - velocity[0]) * x + (north - velocity[1]) * y
        excess_mps = max(lead_mps - _MAX_LEAD_MPS, 0.0)
        # Braking may be harder than speeding up, or the drone could not catch up with its curve.
        most_mps2 = VERTICAL_MPS2 * (1.5 if abs(climb_mps) < abs(up) else 1)
        up = min(up + clamp(climb_mps - up, most_mps2 * period_s), velocity[2] + _MAX_LEAD_MPS)
        before, self._wanted = self._wanted, (east - excess_mps * x, north - excess_mps * y, up)
        east, north, up = (
            (new - old) / period_s for old, new in zip(before, self._wanted, strict=True)
        )
        return Setpoint(self._wanted, (east, north, up), track, self._yaw_rad)

    def _begin(self) -> None:
        step, self.step_s = self.step, 0.0
        if step is None:
            return
        if step.kind == "speed":
            self._speed_mps = step.value
        if step.kind not in ("takeoff", "waypoint", "land"):
            return
        self._from, self._to = self._to, step.place
        # It turns toward the next waypoint while it climbs, when it has thrust to spare.
        is_climb = step.place[2] > self._from[2]
        for ahead in self.steps[self.index : self.index + (3 if is_climb else 1)]:
            east, north = ahead.place[0] - self._from[0], ahead.place[1] - self._from[1]
            if ahead.kind == "waypoint" and math.hypot(east, north) > 5:
                self._yaw_rad = math.atan2(north, east)
                break

    def _watch_ground(self, position: Vector, velocity: Vector, period_s: float) -> None:
        kind = self.steps[self.index].kind
        if self.is_grounded:
            self._ground_m, self.lifting_s = position[2], 0.0
            self.is_grounded = kind not in ("takeoff", "waypoint") or self.step_s < self._spool_s()
            return
        self.lifting_s += period_s
        self.is_airborne |= position[2] > self._ground_m + _LIFTED_M
        is_stopped = kind == "land" and self._wanted[2] < -0.5 * self._slow_descent_mps
        is_stopped &= velocity[2] > -0.25 * self._slow_descent_mps
        self._stopped_s = self._stopped_s + period_s if is_stopped else 0.0
        if self._stopped_s >= _TOUCHDOWN_S:
            self.is_grounded, self.is_airborne, self._stopped_s = True, False, 0.0

    @property
    def _slow_descent_mps(self) -> float:
        return min(self._flight.landing_mps, self._flight.descent_mps)

    def _spool_s(self) -> float:
        """The profile's lag includes speeding up and slowing down. The rest is spent idling."""
        flight = self._flight
        lag_s = flight.takeoff_lag_s if self.index == 0 else flight.liftoff_lag_s
        return max(lag_s - 0.9 * flight.climb_mps / VERTICAL_MPS2, _LEAST_SPOOL_S)

    def _climb_mps(self, height_m: float) -> float:
        flight, kind, rise_m = self._flight, self.steps[self.index].kind, self._to[2] - height_m
        if kind == "land":
            # The profile's lag includes speeding up and slowing down. The rest is spent hovering.
            fast_mps, slow_mps = flight.descent_mps, self._slow_descent_mps
            ramps_s = (fast_mps + (fast_mps - slow_mps) ** 2 / fast_mps) / (2 * VERTICAL_MPS2)
            if self.step_s < flight.landing_lag_s - ramps_s - _TOUCHDOWN_S:
                rise_m = self._from[2] - height_m
            else:
                room_m = max(-rise_m - LANDING_ZONE_M, 0.0)
                return -min(fast_mps, math.sqrt(slow_mps**2 + 2 * VERTICAL_MPS2 * room_m))
        most_mps = flight.climb_mps if rise_m > 0 else flight.descent_mps
        if kind == "takeoff" and height_m < self._ground_m + TAKEOFF_ZONE_M:
            most_mps = min(most_mps, flight.takeoff_mps)
        return clamp(_approach_mps(rise_m, VERTICAL_MPS2, _HEIGHT_APPROACH_S), most_mps)

    def _horizontal(self, position: Vector) -> tuple[tuple[float, float], float, float]:
        """The direction of the route, and the speeds along it and to its left."""
        flight = self._flight
        east, north = self._to[0] - position[0], self._to[1] - position[1]
        x, y = self._to[0] - self._from[0], self._to[1] - self._from[1]
        most_mps = self._speed_mps
        if math.hypot(x, y) < _SAME_PLACE_M:  # It holds its place.
            x, y, most_mps = east or 1e-9, north, _MAX_ACROSS_MPS
        length = math.hypot(x, y)
        x, y = x / length, y / length
        # It creeps up to a waypoint as an autopilot does, which takes about the settling time.
        approach_s = max(_APPROACH_SHARE * flight.settle_time_s, _LEAST_APPROACH_S)
        along_mps = _approach_mps(east * x + north * y, flight.acceleration_mps2, approach_s)
        across_mps = clamp(_TRACK_GAIN_PER_S * (north * x - east * y), _MAX_ACROSS_MPS)
        return (x, y), clamp(along_mps, most_mps), across_mps


def _approach_mps(gap_m: float, braking_mps2: float, approach_s: float) -> float:
    """Even braking while the gap is wide. The last of it closes with this time constant."""
    lag_mps = braking_mps2 * approach_s
    speed_mps = math.sqrt(lag_mps * lag_mps + 2 * braking_mps2 * abs(gap_m)) - lag_mps
    return math.copysign(speed_mps, gap_m)
