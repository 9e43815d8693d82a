"""Gives each row's clock times their day and zone, and counts them from the mission's start."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, datetime, timedelta, tzinfo
from functools import partial

from fstsp_planner.formats.parsing.clock import in_zone
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.parsing.written_times import WrittenTime, parse_time
from fstsp_planner.formats.requests.headers.columns import Cell
from fstsp_planner.formats.requests.headers.names import HEADER_ZONES, MOMENTS, column_named
from fstsp_planner.formats.requests.stops import Findings, Stop
from fstsp_planner.formats.requests.times.cells import Moment, TimeCells
from fstsp_planner.formats.requests.times.date_order import DateOrder
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.requests import DEPOT_ID

_DAY = timedelta(1)
_EVENING, _DAWN = timedelta(hours=18), timedelta(hours=6)
_DAY_ROLES = ("day", *(f"{role} day" for role in MOMENTS))

_Given = dict[str, tuple[str, Moment]]  # By role: the role of the cell, and what it says.


def read_times(stops: list[Stop], findings: Findings, start: datetime) -> None:
    """Fills `extras` with earliest_s, latest_s, ready_s and service_s."""
    rows = [stop.row.cells for stop in stops]
    moments = (cells[role] for cells in rows for role in MOMENTS if role in cells)
    reader = TimeCells(moments, findings, start)
    given = [_given(stop, reader, findings) for stop in stops]
    dates = {time.date_text for times in given for time in _written(times).values()}
    dates |= {cells[role].text for cells in rows for role in _DAY_ROLES if role in cells}
    timetable = _Timetable(reader, findings, start, DateOrder(dates, start.date(), findings))
    for stop, times in zip(stops, given, strict=True):
        if "service" in stop.row.cells:
            stop.extras["service_s"] = findings.read(stop, "service", reader.service_s) or 0.0
        timetable.fill(stop, times)


def _given(stop: Stop, reader: TimeCells, findings: Findings) -> _Given:
    cells, given = stop.row.cells, {}
    for role in MOMENTS:
        source = role if role in cells else f"{role} day"
        if source in cells:
            given[role] = source, findings.read(stop, source, partial(reader.limit, role))
    if "window" in cells:
        window = findings.read(stop, "window", reader.window) or (None, None)
        for role, moment in zip(MOMENTS, window, strict=False):
            if role in cells and moment is not None:
                other = shown(cells[role].column)
                findings.warn(f"{other} overrides {shown(cells['window'].column)}.")
            elif moment is not None:
                given[role] = "window", moment
    return given


def _written(given: _Given) -> dict[str, WrittenTime]:
    return {role: time for role, (_, time) in given.items() if isinstance(time, WrittenTime)}


class _Timetable:
    def __init__(
        self, reader: TimeCells, findings: Findings, start: datetime, order: DateOrder
    ) -> None:
        self._reader, self._findings, self._start, self._order = reader, findings, start, order
        self._start_text = start.isoformat(" ", "minutes")

    def fill(self, stop: Stop, given: _Given) -> None:
        written = _written(given)
        if "day" in stop.row.cells and not written:
            self._note_unused_day(stop, stop.row.cells["day"])
        stop.roles_read.add("zone")
        faults = len(self._findings.faults)
        days = {
            role: self._stated_day(stop, role, given[role][0], written[role]) for role in written
        }
        if len(self._findings.faults) > faults:
            return
        for role, (source, moment) in given.items():
            if isinstance(moment, WrittenTime):
                count = partial(self._seconds, stop, role, written, days)
                moment = self._findings.read(stop, source, count)
            if moment is not None:
                stop.extras[f"{role}_s"] = moment
        self._check(stop, given)

    def _note_unused_day(self, stop: Stop, cell: Cell) -> None:
        if (column := column_named(cell.column)) and not column.is_loose:
            stop.roles_read.add("day")
            self._findings.warn(
                f"The column {shown(cell.column)} only dates the clock times in its row; to make "
                "it a limit, name it earliest or latest."
            )

    def _stated_day(self, stop: Stop, role: str, source: str, time: WrittenTime) -> date | None:
        """From the cell itself, or from a column of dates."""
        if time.date_text:
            return self._findings.read(stop, source, lambda _: self._order.day(time))
        source = f"{role} day" if f"{role} day" in stop.row.cells else "day"
        if source not in stop.row.cells:
            return None
        return self._findings.read(stop, source, self._day_of_column)

    def _day_of_column(self, cell: Cell) -> date:
        written = self._reader.day(cell)
        day = self._order.day(written)
        if written.time_of_day or day != self._start.date():
            self._findings.warn(f"Times take their day, and only that, from {shown(cell.column)}.")
        return day

    def _seconds(
        self,
        stop: Stop,
        role: str,
        written: dict[str, WrittenTime],
        days: dict[str, date | None],
        cell: Cell,
    ) -> float:
        time = written[role]
        zone = time.zone or self._zone(stop, cell)
        window = ("ready",) if role == "ready" else ("earliest", "latest")
        stated = days[role] or next(filter(None, map(days.get, window)), None)
        opens = next(written[other] for other in window if other in written).time_of_day
        day = stated or self._coming_day(stop, opens, zone)
        if role == "latest":
            closes = time.time_of_day
            is_one_day = not time.date_text and days[role] in (None, days.get("earliest"))
            if closes is None or not (closes or time.date_text):  # A date, or midnight.
                time = replace(time, time_of_day=_DAY)
            elif is_one_day and opens and opens >= _EVENING and closes <= _DAWN:
                self._findings.warn("the window was read as running past midnight", stop)
                day += _DAY
        return in_zone(time.on(day), zone).timestamp() - self._start.timestamp()

    def _coming_day(self, stop: Stop, time_of_day: timedelta | None, zone: tzinfo) -> date:
        """The start's day; but in the evening, the small hours are those still to come."""
        now = self._start.astimezone(zone)
        if time_of_day and time_of_day < _DAWN and timedelta(hours=now.hour) >= _EVENING:
            self._findings.warn("a time before 06:00 was read as after the coming midnight", stop)
            return now.date() + _DAY
        return now.date()

    def _zone(self, stop: Stop, cell: Cell) -> tzinfo:
        named = stop.row.cells["zone"].text if "zone" in stop.row.cells else ""
        if name := cell.unit if cell.unit in HEADER_ZONES else named:
            try:
                written = parse_time(name)
            except InputError:
                written = None
            if not (written and written.is_now and written.zone):
                raise InputError(
                    f"is in the unknown zone {shown(name)}; write Europe/Zurich or UTC"
                )
            return written.zone
        assert self._start.tzinfo
        return self._start.tzinfo

    def _check(self, stop: Stop, given: _Given) -> None:
        seconds = {role: stop.extras[f"{role}_s"] for role in given if f"{role}_s" in stop.extras}
        by_clock = _written(given).keys() & seconds.keys()
        opens_s, closes_s = seconds.get("earliest"), seconds.get("latest")
        is_bounded = opens_s is not None and (opens_s != 0 or "earliest" in by_clock)
        if is_bounded and closes_s is not None and closes_s < seconds["earliest"]:
            texts = dict.fromkeys(stop.row.cells[given[role][0]].text for role in MOMENTS[:2])
            span = " to ".join(map(shown, texts))
            self._findings.fault(stop, f"its window, {span}, ends before it starts")
            return
        mend = f"the mission's start, {self._start_text}; is --start right?"
        if closes_s is not None and closes_s < 0 and stop.id == DEPOT_ID:
            self._findings.fault(stop, f"the depot closes before {mend}")
        elif "latest" in by_clock and seconds["latest"] < 0:
            self._findings.warn(f"the latest time is before {mend}", stop)
        if any(seconds[role] > _DAY.total_seconds() for role in by_clock - {"latest"}):
            self._findings.warn(f"it must wait for over a day after {mend}", stop)
