"""The mission's start, and clock times as exact moments.

Python adds and subtracts times of one zone on the wall clock, so count with `timestamp()`.
"""

from __future__ import annotations

from datetime import datetime, timedelta, timezone, tzinfo

from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.model.errors import InputError


class _LocalZone(tzinfo):
    """The computer's zone with its changes of clocks; `astimezone()` gives only today's offset."""

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        if moment is None:
            return None
        wall = moment.replace(tzinfo=None, microsecond=0)
        return timedelta(seconds=wall.replace(tzinfo=timezone.utc).timestamp() - wall.timestamp())

    def tzname(self, moment: datetime | None) -> str | None:
        return moment.replace(tzinfo=None).astimezone().tzname() if moment else None

    def dst(self, moment: datetime | None) -> None:
        return None

    def fromutc(self, moment: datetime) -> datetime:
        wall = datetime.fromtimestamp(moment.replace(tzinfo=timezone.utc).timestamp())
        return wall.replace(tzinfo=self)


LOCAL_ZONE = _LocalZone()


def mission_start(start: datetime | str | None = None) -> datetime:
    """An aware time: now by default, and in the local zone unless it names another."""
    now = datetime.now(LOCAL_ZONE).replace(microsecond=0)
    if start is None:
        return now
    if not isinstance(start, datetime | str):
        raise InputError(f"The start must be a datetime or text, not {shown(start)}.")
    try:
        if isinstance(start, datetime):
            return in_zone(start, LOCAL_ZONE) if start.utcoffset() is None else start
        return _typed_start(start, now)
    except InputError as error:
        raise InputError(f"The start {shown(str(start))} {error}.") from None


def _typed_start(text: str, now: datetime) -> datetime:
    from fstsp_planner.formats.parsing.written_times import parse_time

    written = parse_time(text)
    zone = written.literal_zone(now.date(), LOCAL_ZONE) or LOCAL_ZONE
    now = now.astimezone(zone)
    if written.is_now:
        return now
    days = written.days(now.date())
    if len(days) > 1:
        raise InputError(f"could be {' or '.join(map(str, days.values()))}; write one of those")
    return in_zone(written.on(next(iter(days.values()), now.date())), zone)


def doubts_about_start(start: datetime) -> list[str]:
    """A warning if the start names a zone that is out of season, such as CET in July."""
    if not isinstance(start.tzinfo, timezone) or start.tzname() == "UTC":
        return []
    from fstsp_planner.formats.parsing.time_zones import zone_out_of_season

    region = zone_out_of_season(start.tzinfo, start, LOCAL_ZONE)
    if region is None:
        return []
    in_use = start.replace(tzinfo=region).tzname()
    return [
        f"The start was read as {start:%R%z}, which is {start.tzname()}, but on that day the "
        f"clocks show {in_use}. If you mean those clocks, write {in_use}."
    ]


def in_zone(wall: datetime, zone: tzinfo) -> datetime:
    """Refuses a time that a change of clocks skips or repeats. Errors end a sentence."""
    before, after = (wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if before.utcoffset() == after.utcoffset():
        return before
    if before.timestamp() > after.timestamp():
        raise InputError(f"does not exist on {wall.date()}, when the clocks go forward")
    first, second = (moment.isoformat(timespec="minutes") for moment in (before, after))
    raise InputError(f"comes twice, as the clocks go back; write {first} or {second}")
