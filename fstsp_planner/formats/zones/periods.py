"""When a zone is active. A time with several readings gets the widest of them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo
from itertools import product
from typing import Any

from fstsp_planner.formats.parsing.documents import parse_json
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.parsing.time_zones import zone_out_of_season
from fstsp_planner.formats.parsing.written_times import WrittenTime, parse_time
from fstsp_planner.formats.zones.features import Attributes, folded
from fstsp_planner.formats.zones.keys import ENDS, STARTS, fold
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.world.airspace.zone import DAY_S, Period, WeeklyHours

Offsets = tuple[float, float]  # The least and the most seconds that local clocks may be ahead.

_HOUR_S = 3600
_ANYWHERE = (-12.0 * _HOUR_S, 14.0 * _HOUR_S)
_WINTER_AND_SUMMER = datetime(2025, 1, 15), datetime(2025, 7, 15)
_TIME_KEYS = {*STARTS, *ENDS, "schedule", "dailyperiod"}
_DAY_ENDS = set(ENDS) - {"enddatetime", "endtime"}  # Keys that may hold just a day.
_REMARKS = {"id", "name", "description", "note", "remark", "remarks", "comment"}
_EVENTS = ("startevent", "endevent")
_PERIOD_KEYS = {*_TIME_KEYS, *_REMARKS, "permanent"}
_HOURS_KEYS = {*_REMARKS, "day", "days", "starttime", "endtime", *_EVENTS}
_MORE_TIMES = re.compile(  # A zone that comes back, or has a second period.
    rf"(?:is)?(?:recur|repeat|repetit|rrule|annual|yearly|periodic|season)|(?:{'|'.join(ENDS)})\d"
)
_TEN_DIGITS = "has a date that could be Unix time or YYMMDDhhmm; the widest reading is used"
_NO = ("no", "false", "0", "n")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = frozenset(range(7))
_DATE_YEARS = range(2020, 2100)  # Today's Unix times, read as dates, give earlier years.
_POSIX_S = (1e9, 1e10)  # From 2001 on; smaller numbers could be anything.


def possible_offsets(near: GeoPoint | None) -> Offsets:
    """A time with no zone may be UTC, or local time, which is within hours of solar time."""
    if near is None or abs(near.longitude) > 150:
        return _ANYWHERE
    solar_h = near.longitude / 15
    return min(solar_h - 2, 0) * _HOUR_S, max(solar_h + 3.5, 0) * _HOUR_S


def periods_of(attributes: Attributes, offsets: Offsets, doubts: list[str]) -> tuple[Period, ...]:
    """Empty for a zone that is permanent, or whose times are not understood."""
    try:
        entries = attributes.get("limitedapplicability", attributes.get("applicability"))
        if entries is None and not attributes.keys() & _TIME_KEYS:
            return ()
        if entries is None:
            periods = [_period(attributes, offsets, doubts)]
        else:
            periods = [_period(each, offsets, doubts) for each in _mappings(entries, _PERIOD_KEYS)]
        if Period() in periods or _says_permanent(attributes):
            return ()
        _check_understood(attributes, filter(_MORE_TIMES.match, attributes))
    except InputError as error:
        doubts.append(f"applies at all times: {str(error).rstrip('.')}")
        return ()
    return tuple(periods)


def validity_of(about: Attributes, offsets: Offsets) -> tuple[float, float, str]:
    """The POSIX times between which a file says that it is up to date, and its words for them."""
    dates = {key: about[key] for key in (*STARTS, *ENDS) if key in about}
    words = (f"{'from' if key in STARTS else 'until'} {shown(dates[key])}" for key in dates)
    with suppress(InputError):
        # Under these keys an end at midnight is exact, so the warning is not a day late.
        exact = {STARTS[0] if key in STARTS else ENDS[0]: value for key, value in dates.items()}
        period = _period(exact, offsets, [])
        return period.start_s, period.end_s, f"valid {' '.join(words)}"
    return -math.inf, math.inf, ""


def _mappings(value: object, known: set[str]) -> list[Attributes]:
    """Refuses a key that is not `known`, as it could make the zone active for longer."""
    if isinstance(value, str) and value[0] in "[{":  # As GIS tools flatten it.
        value = parse_json(value)
    members = value if isinstance(value, list) else [value]
    entries = [folded(each, "its schedule") for each in members]
    for entry in entries:
        if not _says_permanent(entry):
            _check_understood(entry, sorted(entry.keys() - known))
    return entries


def _check_understood(entry: Attributes, unread: Iterable[str]) -> None:
    for key in unread:
        if fold(str(entry[key])) not in (*_NO, "", "none", "never", "once"):
            raise InputError(f"its {key:.60}, {shown(entry[key])}, is not understood")


def _says_permanent(entry: Attributes) -> bool:
    return fold(str(entry.get("permanent", "no"))) not in _NO


def _period(entry: Attributes, offsets: Offsets, doubts: list[str]) -> Period:
    if _says_permanent(entry):
        return Period()
    starts, ends = (
        [_moments(key, entry[key], offsets, doubts) for key in keys if key in entry]
        for keys in (STARTS, ENDS)
    )
    start_s = min((first_s for first_s, _ in starts), default=-math.inf)
    end_s = max((last_s for _, last_s in ends), default=math.inf)
    if end_s <= start_s:
        raise InputError("it ends before it starts")
    schedule = entry.get("schedule") or entry.get("dailyperiod") or []
    days = _mappings(schedule, _HOURS_KEYS)
    return Period(start_s, end_s, tuple(_hours(day, offsets, doubts) for day in days))


def _moments(key: str, value: object, offsets: Offsets, doubts: list[str]) -> tuple[float, float]:
    """The earliest and the latest POSIX time that a date can mean."""
    text = str(value)
    if re.match(r"(9999|0001)-", text):  # How databases write "never".
        return -math.inf, math.inf
    with suppress(ValueError):
        for time_s in (float(text), float(text) / 1000):
            if _POSIX_S[0] <= time_s < _POSIX_S[1]:
                last_s = time_s + DAY_S * _is_last_day(key, time_s, offsets)
                as_dates = _digits_as_dates(float(text))
                if as_dates:
                    doubts.append(_TEN_DIGITS)
                return (
                    min([time_s, *(each - offsets[1] for each in as_dates)]),
                    max([last_s, *(each + _HOUR_S - offsets[0] for each in as_dates)]),
                )
    try:
        written = parse_time(text)
        days = written.days(date.today()).values()
        if not days or not written.has_full_year:
            raise InputError("has no year")
        zones = _possible_zones(written, min(days))
    except InputError:
        raise InputError(f"its date {shown(text)} is not understood") from None
    first, last = written.on(min(days)), written.on(max(days))
    clock_s = DAY_S if written.time_of_day is None else written.time_of_day.total_seconds()
    shifts = offsets if zones == [timezone.utc] else (0.0, 0.0)
    is_day = clock_s < DAY_S and _is_last_day(key, clock_s, shifts)
    length_s = DAY_S if written.time_of_day is None or is_day else 0
    if zones:
        readings = product((first, last), zones, (0, 1))
        ends = [day.replace(tzinfo=zone, fold=fold) for day, zone, fold in readings]
        return min(map(datetime.timestamp, ends)), max(map(datetime.timestamp, ends)) + length_s
    first_s, last_s = (day.replace(tzinfo=timezone.utc).timestamp() for day in (first, last))
    return first_s - offsets[1], last_s + length_s - offsets[0]


def _possible_zones(written: WrittenTime, day: date) -> list[tzinfo]:
    """CET in July may mean the offset +01:00, or the summer time that clocks show then."""
    literal = written.literal_zone(day)
    if literal and written.abbreviation:
        return [literal, *filter(None, [zone_out_of_season(literal, written.on(day), None)])]
    return [literal] if literal else []


def _is_last_day(key: str, time_s: float, offsets: Offsets) -> bool:
    """Exports write a day as its first moment, and may turn that local midnight to UTC."""
    if key not in _DAY_ENDS or time_s % (_HOUR_S / 4):
        return False
    least_s, most_s = offsets if key == "enddate" else (0, 0)
    return (time_s + most_s) % DAY_S <= most_s - least_s


def _digits_as_dates(number: float) -> list[float]:
    """Ten digits read as a NOTAM's YYMMDDhhmm and as YYYYMMDDhh, in UTC."""
    digits, times = f"{number:.0f}", []
    for text in (f"20{digits}", f"{digits}00") if len(digits) == 10 else ():
        with suppress(ValueError):
            day = datetime(int(text[:4]), int(text[4:6]), int(text[6:8]), tzinfo=timezone.utc)
            hours, minutes = int(text[8:10]), int(text[10:])
            if day.year in _DATE_YEARS and hours <= 24 and minutes < 60:
                times.append((day + timedelta(hours=hours, minutes=minutes)).timestamp())
    return times


def _hours(entry: Attributes, offsets: Offsets, doubts: list[str]) -> WeeklyHours:
    weekdays = _weekdays(entry.get("day", entry.get("days")))
    start, end = entry.get("starttime"), entry.get("endtime")
    follows_sun = any(key in entry for key in _EVENTS)
    if start is None or end is None or follows_sun:
        if follows_sun:
            doubts.append(
                "follows the sun (sunrise or sunset), so it applies all that day and the next"
            )
        days = 2 if entry.keys() - {"day", "days"} else 1  # It may run on past midnight.
        return WeeklyHours(weekdays, -offsets[1], days * DAY_S - offsets[0])
    start_s, (_, start_ahead_s) = _time_of_day(start, offsets)
    end_s, (end_ahead_s, _) = _time_of_day(end, offsets)
    if end_s % _HOUR_S >= _HOUR_S - 60:  # 23:59 means until midnight.
        end_s += _HOUR_S - end_s % _HOUR_S
    start_utc_s, end_utc_s = start_s - start_ahead_s, end_s - end_ahead_s
    is_overnight = end_s <= start_s or end_utc_s <= start_utc_s
    return WeeklyHours(weekdays, start_utc_s, end_utc_s + DAY_S * is_overnight)


def _time_of_day(value: object, offsets: Offsets) -> tuple[float, Offsets]:
    with suppress(InputError):
        written = parse_time(str(value))
        if written.time_of_day is not None and not written.date_text:
            if written.zone and written.zone.utcoffset(None) is None:  # A region.
                offsets = _ANYWHERE
            elif written.has_zone:
                ahead_s = [
                    (zone.utcoffset(season) or timedelta()).total_seconds()
                    for season in _WINTER_AND_SUMMER
                    for zone in _possible_zones(written, season)
                ]
                offsets = min(ahead_s), max(ahead_s)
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
