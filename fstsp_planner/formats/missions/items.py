"""MAVLink mission items, in the one form of each that PX4 accepts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from math import nan

from fstsp_planner.model.geo import GeoPoint

FRAME_GLOBAL = 0
FRAME_MISSION = 2
FRAME_RELATIVE_ALTITUDE = 3
DEGREE_SCALE = 1e7

_ROUNDING = 1.5 / DEGREE_SCALE
_GROUND_SPEED = 1
_UNCHANGED = -1
_GRIPPER_ID = 1
_RELEASE, _GRAB = 0, 1
_OPEN, _CLOSED = 1, -1
# PX4 answers a download with the integer twins of the frames that it was given.
_FRAME_TWINS = {5: FRAME_GLOBAL, 6: FRAME_RELATIVE_ALTITUDE}


class Command(IntEnum):
    WAYPOINT = 16
    LAND = 21
    TAKEOFF = 22
    DELAY = 93
    CHANGE_SPEED = 178
    SET_ACTUATOR = 187
    GRIPPER = 211
    INCLUSION_VERTEX = 5001
    EXCLUSION_VERTEX = 5002
    INCLUSION_CIRCLE = 5003
    EXCLUSION_CIRCLE = 5004


@dataclass(frozen=True)
class Item:
    """One command with its seven parameters; a position is the last three, in degrees and m."""

    command: int
    frame: int
    params: tuple[float, ...]

    @property
    def has_position(self) -> bool:
        return self.frame != FRAME_MISSION

    @property
    def position(self) -> GeoPoint:
        return GeoPoint(self.params[4], self.params[5])

    @property
    def height_m(self) -> float:
        return self.params[6]

    def matches(self, other: Item, within_deg: float = _ROUNDING) -> bool:
        """Whether the two are the same, but for what a trip through the autopilot changes."""
        frames = {_FRAME_TWINS.get(frame, frame) for frame in (self.frame, other.frame)}
        if self.command != other.command or len(frames) > 1:
            return False
        return all(
            abs(ours - theirs) <= within_deg
            if self.has_position and index in (4, 5)
            else _same_in_single_precision(ours, theirs)
            for index, (ours, theirs) in enumerate(zip(self.params, other.params, strict=True))
        )


def _same_in_single_precision(a: float, b: float) -> bool:
    return (math.isnan(a) and math.isnan(b)) or math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-6)


def takeoff(where: GeoPoint, height_m: float) -> Item:
    return _move(Command.TAKEOFF, where, height_m)


def waypoint(where: GeoPoint, height_m: float, radius_m: float, hold_s: float = 0) -> Item:
    return _move(Command.WAYPOINT, where, height_m, hold_s, radius_m)


def land(where: GeoPoint, ground_m: float = 0) -> Item:
    return _move(Command.LAND, where, ground_m)


def change_speed(ground_speed_mps: float) -> Item:
    """The speed of every segment after this item."""
    return _action(Command.CHANGE_SPEED, _GROUND_SPEED, ground_speed_mps, _UNCHANGED)


def delay(duration_s: float) -> Item:
    return _action(Command.DELAY, duration_s, _UNCHANGED, _UNCHANGED, _UNCHANGED)


def gripper(*, release: bool) -> Item:
    return _action(Command.GRIPPER, _GRIPPER_ID, _RELEASE if release else _GRAB)


def bays(count: int, opened: int | None = None) -> Item:
    """Open one bay, numbered from 0, and close the rest of the first `count`."""
    # Outputs 5 and 6 travel as integers, which cannot say "leave it as it is".
    unused = (nan, nan, nan, nan, _CLOSED, _CLOSED)
    used = [_OPEN if bay == opened else _CLOSED for bay in range(count)]
    return _action(Command.SET_ACTUATOR, *used, *unused[count:])


def fence_polygon(corners: Sequence[GeoPoint], *, keep_inside: bool) -> list[Item]:
    command = Command.INCLUSION_VERTEX if keep_inside else Command.EXCLUSION_VERTEX
    return [
        Item(command, FRAME_GLOBAL, (len(corners), 0, 0, 0, corner.latitude, corner.longitude, 0))
        for corner in corners
    ]


def fence_circle(centre: GeoPoint, radius_m: float, *, keep_inside: bool) -> list[Item]:
    command = Command.INCLUSION_CIRCLE if keep_inside else Command.EXCLUSION_CIRCLE
    return [Item(command, FRAME_GLOBAL, (radius_m, 0, 0, 0, centre.latitude, centre.longitude, 0))]


def all_match(ours: Sequence[Item], theirs: Sequence[Item], within_deg: float = _ROUNDING) -> bool:
    return len(ours) == len(theirs) and all(
        one.matches(other, within_deg) for one, other in zip(ours, theirs, strict=True)
    )


def _move(command: Command, where: GeoPoint, height_m: float, *first_two: float) -> Item:
    # A yaw of NaN leaves the heading to PX4; 0 would turn the vehicle north at every item.
    params = (*(first_two or (0, 0)), 0, nan, where.latitude, where.longitude, height_m)
    return Item(command, FRAME_RELATIVE_ALTITUDE, params)


def _action(command: Command, *params: float) -> Item:
    return Item(command, FRAME_MISSION, (*params, *[0] * (7 - len(params))))
