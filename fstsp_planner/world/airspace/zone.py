"""A zone as its publisher describes it: where, at what heights, and when."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from fstsp_planner.world.airspace.envelope import Envelope

DAY_S = 86_400
_FIRST_WEEKDAY = 3  # 1 January 1970 was a Thursday.


class Height(NamedTuple):
    """With no `reference`, it may be above the ground or above the sea."""

    metres: float
    reference: Literal["AGL", "AMSL", ""]


@dataclass(frozen=True)
class Volume:
    """Everything within `buffer_m` of a valid shapely geometry. A point gives a circle."""

    shape: Any
    buffer_m: float = 0.0
    floor: Height | None = None
    ceiling: Height | None = None

    def clears(self, envelope: Envelope, margin_m: float) -> bool:
        """Whether it lies wholly above or below the mission, which goes down to the ground."""
        floor, ceiling = self.floor, self.ceiling
        if ceiling and ceiling.reference == "AMSL":
            is_below = ceiling.metres + margin_m < envelope.lowest_amsl_m
            if is_below and ceiling.metres > 0:  # Databases write 0 for "not known".
                return True
        if floor is None:
            return False
        tops_m = {"AGL": envelope.highest_agl_m, "AMSL": envelope.highest_amsl_m}
        return floor.metres > tops_m.get(floor.reference, max(tops_m.values())) + margin_m


class WeeklyHours(NamedTuple):
    """Seconds from midnight UTC on each of `weekdays` (Monday is 0). May pass midnight."""

    weekdays: frozenset[int]
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Period:
    """Between two POSIX times: throughout, or only in `hours`."""

    start_s: float = -math.inf
    end_s: float = math.inf
    hours: tuple[WeeklyHours, ...] = ()

    def spans_from(self, time_s: float) -> list[tuple[float, float]]:
        """The active spans that end after `time_s`, for at least the next week."""
        spans = [(self.start_s, self.end_s)]
        if self.hours:
            today = math.floor(max(time_s, self.start_s) / DAY_S)
            spans = [
                (max(day * DAY_S + start_s, self.start_s), min(day * DAY_S + end_s, self.end_s))
                for day in range(today - 3, today + 10)
                for weekdays, start_s, end_s in self.hours
                if (day + _FIRST_WEEKDAY) % 7 in weekdays
            ]
        return [(start_s, end_s) for start_s, end_s in spans if start_s <= end_s > time_s]


@dataclass(frozen=True, kw_only=True)
class Zone:
    """Shapes are longitude and latitude if `in_degrees`, else metres of the local frame.

    With no `periods` it is permanent. `aliases` are its other names and identifiers. `doubts` say
    what was not understood, and become warnings if it applies.
    """

    volumes: tuple[Volume, ...]
    in_degrees: bool
    name: str = ""
    aliases: tuple[str, ...] = ()
    keep_inside: bool = False
    restricts: bool = True
    periods: tuple[Period, ...] = ()
    doubts: tuple[str, ...] = ()

    def next_active(self, time_s: float) -> tuple[float, float]:
        """The start and end of the first active span that ends after `time_s`, or infinity."""
        if not self.periods or time_s == -math.inf:
            return -math.inf, math.inf
        spans = (span for period in self.periods for span in period.spans_from(time_s))
        return min(spans, default=(math.inf, math.inf))
