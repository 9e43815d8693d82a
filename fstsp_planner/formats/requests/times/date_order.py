"""Tells what 03/04/2027 means from the file's other dates, or from the mission's day."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.parsing.written_times import (
    DAY_FIRST,
    MONTH_FIRST,
    YEAR_FIRST,
    WrittenTime,
    parse_time,
)
from fstsp_planner.formats.requests.stops import Findings
from fstsp_planner.model.errors import InputError


class DateOrder:
    def __init__(self, texts: Iterable[str], today: date, findings: Findings) -> None:
        self._today, self._findings = today, findings
        self._orders = {DAY_FIRST, MONTH_FIRST, YEAR_FIRST}  # Those that fit every date.
        for text in texts:
            with suppress(InputError):
                days = parse_time(text).days(today)
                if days and "" not in days:
                    self._orders &= days.keys()

    def day(self, time: WrittenTime) -> date:
        days = time.days(self._today)
        if not days:
            raise InputError("is not a date")
        fitting = [day for order, day in days.items() if not order or order in self._orders]
        choices = fitting or list(days.values())
        if len(choices) == 1:
            return choices[0]
        near = [day for day in choices if 0 <= (day - self._today).days <= 1]
        either = " or ".join(map(str, choices))
        if len(near) != 1:
            raise InputError(f"could be {either}; write one of those")
        self._findings.warn(
            f"The date {shown(time.date_text)} could be {either}, and was read as {near[0]}, "
            "which is nearest the mission's start."
        )
        return near[0]
