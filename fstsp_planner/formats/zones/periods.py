"""When a zone is active. Whatever could mean several times is given the widest of them."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import date, datetime, timezone
from typing import Any

from fstsp_planner.formats.parsing.documents import parse_json
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.parsing.written_times import parse_time
from fstsp_planner.formats.zones.features import Attributes, folded
from fstsp_planner.formats.zones.keys import ENDS, STARTS, fold
from fstsp_planner.model.airspace.zone import DAY_S, Hours, Period
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint

Offsets = tuple[float, float]  # The least and the most seconds that local clocks may be ahead.

_HOUR_S = 3600
_ANYWHERE = (-12.0 * _HOUR_S, 14.0 * _HOUR_S)
_TIME_KEYS = {*STARTS, *ENDS, "schedule", "dailyperiod"}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = frozenset(range(7))
_POSIX_S = (1e9, 1e10)  # From 2001 on; smaller numbers could be anything.


def possible_offsets(near: GeoPoint | None) -> Offsets:
    """A time with no zone may be UTC, or on a clock that is a few hours off the sun."""
    if near is None or abs(near.longitude) > 150:
        return _ANYWHERE
    solar_h = near.longitude / 15
    return min(solar_h - 2, 0) * _HOUR_S, max(solar_h + 3.5, 0) * _HOUR_S


def periods_of(attributes: Attributes, offsets: Offsets, doubts: list[str]) -> tuple[Period, ...]:
    """None for a zone that is permanent, or whose times are not understood."""
    try:
        entries = attributes.get("limitedapplicability", attributes.get("applicability"))
        if entries is None and not attributes.keys() & _TIME_KEYS:
            return ()
        if entries is None:
            periods = [_period(attributes, offsets, doubts)]
        else:
            periods = [_period(entry, offsets, doubts) for entry in _mappings(entries)]
    except InputError as error:
        doubts.append(f"applies at all times: {str(error).rstrip('.')}")
        return ()
    is_permanent = Period() in periods or _says_permanent(attributes)
    return () if is_permanent else tuple(periods)


def _mappings(value: object) -> list[Attributes]:
    if isinstance(value, str) and value[0] in "[{":  # As GIS tools flatten it.
        value = parse_json(value)
    return [
        folded(each, "its schedule") for each in (value if isinstance(value, list) else [value])
    ]


def _says_permanent(entry: Attributes) -> bool:
    return fold(str(entry.get("permanent", "no"))) not in ("no", "false", "0", "n")


def _period(entry: Attributes, offsets: Offsets, doubts: list[str]) -> Period:
    if _says_permanent(entry):
        return Period()
    starts, ends = ([entry[key] for key in keys if key in entry] for keys in (STARTS, ENDS))
    start_s = min((_moments(value, offsets)[0] for value in starts), default=-math.inf)
    end_s = max((_moments(value, offsets)[1] for value in ends), default=math.inf)
    if end_s <= start_s:
        raise InputError("it ends before it starts")
    schedule = entry.get("schedule") or entry.get("dailyperiod") or []
    return Period(
        start_s, end_s, tuple(_hours(day, offsets, doubts) for day in _mappings(schedule))
    )


def _moments(value: object, offsets: Offsets) -> tuple[float, float]:
    """The earliest and the latest POSIX time that a date can mean."""
    text = str(value)
    if re.match(r"(9999|0001)-", text):  # How databases write "never".
        return -math.inf, math.inf
    with suppress(ValueError):
        for time_s in (float(text), float(text) / 1000):
            if _POSIX_S[0] <= time_s < _POSIX_S[1]:
                return time_s, time_s
    try:
        written = parse_time(text)
        days = written.days(date.today()).values()
        if not days or not re.search(r"\d{4}", written.date_text):
            raise InputError("has no year")
    except InputError:
        raise InputError(f"its date {shown(text)} is not understood") from None
    first, last = written.on(min(days)), written.on(max(days))
    length_s = DAY_S if written.time_of_day is None else 0
    if written.zone:
        ends = [day.replace(tzinfo=written.zone, fold=n) for day in (first, last) for n in (0, 1)]
        return min(map(datetime.timestamp, ends)), max(map(datetime.timestamp, ends)) + length_s
    first_s, last_s = (day.replace(tzinfo=timezone.utc).timestamp() for day in (first, last))
    return first_s - offsets[1], last_s + length_s - offsets[0]


def _hours(entry: Attributes, offsets: Offsets, doubts: list[str]) -> Hours:
    weekdays = _weekdays(entry.get("day", entry.get("days")))
    start, end = entry.get("starttime"), entry.get("endtime")
    if start is None or end is None:
        if entry.keys() & {"startevent", "endevent"}:
            doubts.append("follows the sun, so it applies all that day and the next")
        days = 2 if entry.keys() - {"day", "days"} else 1  # It may run on past midnight.
        return Hours(weekdays, -offsets[1], days * DAY_S - offsets[0])
    start_s, (_, start_ahead_s) = _time_of_day(start, offsets)
    end_s, (end_ahead_s, _) = _time_of_day(end, offsets)
    if end_s % _HOUR_S >= _HOUR_S - 60:  # 23:59 means until midnight.
        end_s += _HOUR_S - end_s % _HOUR_S
    start_utc_s, end_utc_s = start_s - start_ahead_s, end_s - end_ahead_s
    is_overnight = end_s <= start_s or end_utc_s <= start_utc_s
    return Hours(weekdays, start_utc_s, end_utc_s + DAY_S * is_overnight)


def _time_of_day(value: object, offsets: Offsets) -> tuple[float, Offsets]:
    with suppress(InputError):
        written = parse_time(str(value))
        if written.time_of_day is not None and not written.date_text:
            fixed = written.zone.utcoffset(None) if written.zone else None
            if fixed is not None:
                offsets = (fixed.total_seconds(), fixed.total_seconds())
            elif written.zone:
                offsets = _ANYWHERE
            return written.time_of_day.total_seconds(), offsets
    raise InputError(f"its time {shown(value)} is not understood")


def _weekdays(value: Any) -> frozenset[int]:
    names = value if isinstance(value, list) else re.split(r"[,; ]+", str(value or "any"))
    days: set[int] = set()
    for name in names:
        word = fold(str(name))
        named = {day for day, full in enumerate(_WEEKDAYS) if word in (full, full[:3])}
        if not named and word != "any":
            raise InputError(f"its day {shown(name)} is not understood")
        days |= named or _EVERY_DAY
    return frozenset(days) or _EVERY_DAY
