"""Decides between morning and afternoon where a time has no am or pm, and says what it chose."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

from fstsp_planner.formats.parsing.written_times import WrittenTime
from fstsp_planner.formats.requests.stops import Findings, Stop

_NOON = timedelta(hours=12)
_SMALL_HOURS = timedelta(hours=1), timedelta(hours=7)


def clock_text(time_of_day: timedelta) -> str:
    hours, minutes = divmod(int(time_of_day.total_seconds()) // 60, 60)
    return f"{hours:02}:{minutes:02}"


def with_am_or_pm(
    stop: Stop, written: dict[str, WrittenTime], findings: Findings, *, in_one_cell: bool
) -> dict[str, WrittenTime]:
    """A row's times by role. One end of a window may show the other's half of the day."""
    opens, closes = written.get("earliest"), written.get("latest")
    if opens and closes and closes.date_text in ("", opens.date_text or closes.date_text):
        opens, closes, remark = _window(opens, closes, in_one_cell)
        written = written | {"earliest": opens, "latest": closes}
        if remark:
            span = "-".join(clock_text(end.time_of_day or timedelta()) for end in (opens, closes))
            findings.warn(f"its window was read as {span}; {remark}", stop, topic=remark)
    for time in written.values():
        hour = time.time_of_day
        if time.may_be_pm and hour and _SMALL_HOURS[0] <= hour < _SMALL_HOURS[1]:
            findings.warn(
                f"a time with no am or pm was read as {clock_text(hour)}; for the afternoon, "
                f"write {clock_text(hour + _NOON)}",
                stop,
                topic="small hours",
            )
    return written


def _window(
    opens: WrittenTime, closes: WrittenTime, in_one_cell: bool
) -> tuple[WrittenTime, WrittenTime, str]:
    """Both ends, and a remark if they could be read in another way."""
    first, last = opens.time_of_day, closes.time_of_day
    if first is None or last is None:
        return opens, closes, ""
    remark = "write both ends on the 24-hour clock to be sure"
    if closes.am_pm == "pm" and not opens.am_pm and _SMALL_HOURS[0] <= first < last - _NOON:
        if in_one_cell:  # As in 2-4 pm.
            return _at(opens, first + _NOON), closes, ""
        # In two columns, 8:00 to 9:00 PM may well be a whole day.
        is_afternoon = opens.may_be_pm and first < _SMALL_HOURS[1]
        return _at(opens, first + _NOON * is_afternoon), closes, remark
    if closes.am_pm == "am" and last < first < _NOON and last < _SMALL_HOURS[0]:
        if in_one_cell and not opens.am_pm:  # As in 10-12 am.
            return opens, _at(closes, last + _NOON), "12 am was taken for noon"
        return opens, closes, "12 am was taken for midnight"
    # 11:00-10:00 is more likely a slip than a window until 22:00.
    is_twelve_hour = opens.am_pm or (first < _NOON + _SMALL_HOURS[0] and last < timedelta(hours=10))
    if closes.may_be_pm and is_twelve_hour and last < first < last + _NOON:
        return _at(opens, first), _at(closes, last + _NOON), remark  # As in 9-5 and 1pm-3.
    if last < first:  # It runs past midnight, as in 22-2, or it is refused later.
        return opens, _at(closes, last), ""
    return opens, closes, ""


def _at(time: WrittenTime, time_of_day: timedelta) -> WrittenTime:
    return replace(time, time_of_day=time_of_day, may_be_pm=False)
