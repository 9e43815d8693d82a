"""Puts a row's clock times on their days, where they have no date or run past midnight."""

from __future__ import annotations

from datetime import date, datetime, time, timedelta

from fstsp_planner.formats.parsing.written_times import WrittenTime
from fstsp_planner.formats.requests.headers.names import BEFORE_TAKEOFF
from fstsp_planner.formats.requests.stops import Findings, Stop
from fstsp_planner.formats.requests.times.row_zones import RowZones

_DAY = timedelta(1)
_EVENING, _DAWN = timedelta(hours=18), timedelta(hours=6)
_LONGEST_NIGHT = timedelta(hours=12)  # 14:00-09:00 is more likely a slip than a night.
_ADD_DATES = "add dates if that is wrong"

_Times = dict[str, timedelta]  # By role, from the midnight that begins their day.


def wall_times(
    stop: Stop,
    written: dict[str, WrittenTime],
    stated: dict[str, date],
    zones: RowZones,
    findings: Findings,
) -> dict[str, datetime]:
    """By role, with no zone. `stated` has the dates that the row gives."""
    times = {role: each.time_of_day or timedelta() for role, each in written.items()}
    closes = written.get("latest")
    if closes and (closes.time_of_day is None or not (closes.time_of_day or closes.date_text)):
        times["latest"] = _DAY  # A whole day lasts to its end, and so does one "until 00:00".
    walls = {}
    for group in _groups(times, stated):
        days = {stated[role] for role in group if role in stated}
        is_fully_dated = all(written[role].date_text for role in group)
        rolled = group if len(days) > 1 or is_fully_dated else _past_midnight(group)
        day = min(days) if days else _nearest_day(stop, rolled, zones.start_wall(group), findings)
        if rolled != group and days and closes and (closes.date_text or "earliest" not in stated):
            day -= _DAY  # The date is that of the window's end.
        for role, elapsed in rolled.items():
            walls[role] = datetime.combine(stated[role] if len(days) > 1 else day, time()) + elapsed
        if max(rolled.values()) > _DAY:
            first, last = (f"{pick(map(walls.__getitem__, group)):%F %R}" for pick in (min, max))
            reading = f"its times were read as running past midnight, from {first} to {last}"
            findings.warn(f"{reading}; {_ADD_DATES}", stop, topic="past midnight")
    return walls


def _groups(times: _Times, stated: dict[str, date]) -> list[_Times]:
    """The times that share a day. An earlier time joins the window if it leads up to its end."""
    window = {role: each for role, each in times.items() if role not in BEFORE_TAKEOFF}
    alone = []
    for role in filter(times.__contains__, BEFORE_TAKEOFF):
        rolled = _past_midnight(window | {role: times[role]})
        if not stated and "latest" in times and rolled[role] <= rolled["latest"]:
            window[role] = times[role]
        else:
            alone.append({role: times[role]})
    return [window, *alone] if window else alone


def _past_midnight(times: _Times) -> _Times:
    """Moves the latest time, and those before it, to the next day if an evening leads up to it."""
    closes = times.get("latest")
    if closes is None or closes + _DAY - max(times.values()) > _LONGEST_NIGHT:
        return times
    return {role: each + _DAY * (each <= closes) for role, each in times.items()}


def _nearest_day(stop: Stop, times: _Times, now: datetime, findings: Findings) -> date:
    """The start's day, unless the times belong to the night that is going on or about to."""
    now_in_day = now - now.replace(hour=0, minute=0, second=0, microsecond=0)
    first, last = min(filter(None, times.values()), default=timedelta()), max(times.values())
    if last > _DAY:
        return now.date() - _DAY * (last - _DAY > now_in_day)
    if first and first < _DAWN and now_in_day >= _EVENING and last < now_in_day:
        reading = "a time before 06:00 was read as after the coming midnight"
        findings.warn(f"{reading}; {_ADD_DATES}", stop)
        return now.date() + _DAY
    if now_in_day and first > now_in_day + _EVENING:
        reading = "a time in the evening was read as the coming evening, not the one just past"
        findings.warn(f"{reading}; {_ADD_DATES}", stop)
    return now.date()
