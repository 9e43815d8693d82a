"""Speed laws: the airspeed that a drone reaches with a payload."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from fstsp_planner.model.errors import InputError, check_field, checked_number

_SPEED_BOUNDS = {"at_least": 1e-6, "at_most": 1e6}


@dataclass(frozen=True, kw_only=True)
class _SpeedLimit:
    max_mps: float | None = None  # Caps the airspeed and the commanded ground speed.

    def __post_init__(self) -> None:
        if self.max_mps is not None:
            check_field(self, "max_mps", "speed.", **_SPEED_BOUNDS)


@dataclass(frozen=True, kw_only=True)
class ThrustSpeed(_SpeedLimit):
    """The paper's force balance: at `stall_payload_kg` all thrust goes into hovering.

    Plans leave `thrust_reserve_fraction` of the thrust unused, for the autopilot to steer with.
    """

    empty_mps: float
    stall_payload_kg: float
    thrust_reserve_fraction: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_field(self, "empty_mps", "speed.", **_SPEED_BOUNDS)
        check_field(self, "stall_payload_kg", "speed.", above=0, at_most=1e12)
        check_field(self, "thrust_reserve_fraction", "speed.", at_least=0, below=1)

    def usable(self, empty_kg: float) -> tuple[float, float]:
        """The empty speed and the stall payload that the thrust gives without its reserve."""
        stall_kg = self.stall_payload_kg
        if not self.thrust_reserve_fraction:
            return self.empty_mps, stall_kg
        usable_kg = max(stall_kg - self.thrust_reserve_fraction * (empty_kg + stall_kg), 0.0)
        ratio = usable_kg * (2 * empty_kg + usable_kg) / (stall_kg * (2 * empty_kg + stall_kg))
        return self.empty_mps * math.sqrt(ratio), usable_kg


@dataclass(frozen=True, kw_only=True)
class TableSpeed(_SpeedLimit):
    """Measured (payload_kg, speed_mps) points, joined by straight lines."""

    points: Sequence[tuple[float, float]]

    def __post_init__(self) -> None:
        super().__post_init__()
        rows = self.points
        if not isinstance(rows, list | tuple) or len(rows) < 2:
            raise InputError("speed.points must list at least two [payload_kg, speed_mps] pairs.")
        points = sorted(_table_point(number, row) for number, row in enumerate(rows, start=1))
        for (payload_kg, _), (next_payload_kg, _) in pairwise(points):
            if payload_kg == next_payload_kg:
                raise InputError(f"speed.points has two speeds for {payload_kg:g} kg; keep one.")
        object.__setattr__(self, "points", tuple(points))


@dataclass(frozen=True, kw_only=True)
class ConstantSpeed(_SpeedLimit):
    """One speed at every payload."""

    mps: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_field(self, "mps", "speed.", **_SPEED_BOUNDS)


SpeedLaw = ThrustSpeed | TableSpeed | ConstantSpeed


def _table_point(number: int, row: object) -> tuple[float, float]:
    name = f"speed.points, pair {number}"
    if not isinstance(row, list | tuple) or len(row) != 2:
        raise InputError(f"{name} must be [payload_kg, speed_mps], not {row!r:.60}.")
    return (
        checked_number(f"{name}: the payload", row[0], at_least=0),
        checked_number(f"{name}: the speed", row[1], **_SPEED_BOUNDS),
    )


# The functions below also run compiled, inside the leg cost.


def thrust_speed(empty_mps: float, empty_kg: float, stall_kg: float, payload_kg: float) -> float:
    """v(w) = v0 * sqrt(((m + s)^2 - (m + w)^2) / ((m + s)^2 - m^2)), and 0 past the stall."""
    spare = (stall_kg - payload_kg) * (2 * empty_kg + stall_kg + payload_kg)
    return empty_mps * math.sqrt(max(spare, 0.0) / (stall_kg * (2 * empty_kg + stall_kg)))


def table_speed(points: Any, payload_kg: float) -> float:
    """Interpolate sorted (payload, speed) rows, holding the last speed beyond them."""
    for row in range(1, len(points)):
        if payload_kg <= points[row][0]:
            share = (payload_kg - points[row - 1][0]) / (points[row][0] - points[row - 1][0])
            return points[row - 1][1] + share * (points[row][1] - points[row - 1][1])
    return points[len(points) - 1][1]


def spare_climb_speed(thrust_mps: float, hover_share: float, wind_mps: float) -> float:
    """The fastest climb over one place. Drag is the same in every direction, and linear.

    `thrust_mps` is the airspeed at which drag equals the whole thrust, and `hover_share` is the
    share of the thrust that carries the weight.
    """
    return math.sqrt(max(thrust_mps**2 - wind_mps**2, 0.0)) - hover_share * thrust_mps
