"""A drone's working hours as clock times, such as 08:00-12:00. They repeat every day."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from fstsp_planner.model.errors import InputError

_CLOCK = r"\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)\s*"
_SHIFT = re.compile(f"{_CLOCK}[-\N{EN DASH}]{_CLOCK}", re.ASCII)
_DAY, _LONGEST_NIGHT = timedelta(days=1), timedelta(hours=13)


def working_day(hours: Sequence[str]) -> list[tuple[timedelta, timedelta]]:
    """Each shift's start and end, from the midnight before the first. Raises InputError."""
    times: list[timedelta] = []
    for text in hours:
        found = _SHIFT.fullmatch(text) if isinstance(text, str) else None
        if not found:
            raise InputError(
                f'hours are times on the 24-hour clock, such as "08:00-12:00", not {text!r:.60}.'
            )
        start, end = (timedelta(hours=int(found[n]), minutes=int(found[n + 1])) for n in (1, 3))
        if start == end:
            raise InputError(f"the shift {text!r} has no length; a whole day is 00:00-24:00.")
        for time in (start, end):
            while times and time < times[-1]:  # It is after midnight.
                time += _DAY
            times.append(time)
    if times and times[-1] - times[0] > _DAY:
        raise InputError(f"the hours {', '.join(hours)} overlap; list each shift once, in order.")
    shifts = list(zip(times[::2], times[1::2], strict=True))
    for text, (start, end) in zip(hours, shifts, strict=True):
        if start < _DAY < end and end - start > _LONGEST_NIGHT:  # As in 09:00-5:00.
            raise InputError(
                f"the shift {text!r} would last through the night, for over 13 hours. Use the "
                "24-hour clock, or split it at midnight if that is meant."
            )
    return shifts


def shifts_s(hours: Sequence[str], start: datetime) -> list[tuple[float, float]]:
    """What is left of the current working day, or else the next one, in seconds from `start`.

    The hours are on the clock of `start`. Shifts that touch are joined.
    """
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    for days in range(-1, 2):
        left: list[tuple[float, float]] = []
        for shift in working_day(hours):
            # Adding to a zoned time moves its wall clock, so a change of clocks is followed.
            from_s, until_s = ((midnight + days * _DAY + at).timestamp() for at in shift)
            from_s, until_s = max(from_s - start.timestamp(), 0.0), until_s - start.timestamp()
            if left and left[-1][1] >= from_s:
                from_s = left.pop()[0]
            if until_s > from_s:
                left.append((from_s, until_s))
        if left:
            return left
    return []
