"""Gives each row's clock times their day and zone, and counts them from the mission's start."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from functools import partial

from fstsp_planner.formats.parsing.durations import SECONDS
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.parsing.written_times import WrittenTime
from fstsp_planner.formats.requests.headers.columns import Cell
from fstsp_planner.formats.requests.headers.names import BEFORE_TAKEOFF, MOMENTS, column_named
from fstsp_planner.formats.requests.stops import Findings, Stop
from fstsp_planner.formats.requests.times.cells import Moment, TimeCells
from fstsp_planner.formats.requests.times.date_order import DateOrder
from fstsp_planner.formats.requests.times.midnight import wall_times
from fstsp_planner.formats.requests.times.row_zones import RowZones
from fstsp_planner.formats.requests.times.twelve_hours import clock_text, with_am_or_pm
from fstsp_planner.model.requests import DEPOT_ID

_DAY = timedelta(1)
_NEAR_DAYS = 7  # A short date further from the start than this may be a misread window.
_MORNING_S = 5 * 3600  # Working hours that are counted from midnight are larger than this.
_DAY_ROLES = ("day", *(f"{role} day" for role in MOMENTS))

_Given = dict[str, tuple[str, Moment]]  # By role: the role of the cell, and what it says.


def read_times(stops: list[Stop], findings: Findings, start: datetime) -> None:
    """Fills `extras` with earliest_s, latest_s, ready_s, ordered_s and service_s."""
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
    _note_if_counted_from_midnight(stops, given, findings, start)


def _given(stop: Stop, reader: TimeCells, findings: Findings) -> _Given:
    cells, given = stop.row.cells, {}
    for role in MOMENTS:
        source = role if role in cells else f"{role} day"
        if source in cells:
            closes_a_window = role == "latest" and "earliest" in cells
            limit = partial(reader.limit, role, past_24=closes_a_window)
            given[role] = source, findings.read(stop, source, limit)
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


def _note_if_counted_from_midnight(
    stops: list[Stop], given: list[_Given], findings: Findings, start: datetime
) -> None:
    """Many programs write 09:00 as 540 minutes. Our own columns, such as latest_s, never do."""
    counted = [
        (stop, cell, timedelta(seconds=moment))
        for stop, times in zip(stops, given, strict=True)
        for role, (source, moment) in times.items()
        if isinstance(moment, float) and 0 < moment < 2 * _DAY.total_seconds()
        if (cell := stop.row.cells[source]).unit in SECONDS and cell.column != f"{role}_s"
    ]
    start_in_day = timedelta(hours=start.hour, minutes=start.minute)
    lengths = sorted(length for _, _, length in counted)
    if not (lengths and start_in_day):
        return
    if min(start_in_day, timedelta(seconds=_MORNING_S)) <= lengths[(len(lengths) - 1) // 2] <= _DAY:
        stop = next((each for each, _, _ in counted if each.id != DEPOT_ID), counted[0][0])
        own = [(cell, length) for each, cell, length in counted if each is stop]
        columns = " and ".join(dict.fromkeys(shown(cell.column) for cell, _ in own))
        read_as = "-".join(clock_text((start_in_day + length) % _DAY) for _, length in own)
        findings.warn(
            f"The numbers in {columns} were counted from the mission's start, which gives "
            f"{read_as} for {shown(stop.id)}. If they count from midnight, write clock times: "
            f"{'-'.join(clock_text(length) for _, length in own)}."
        )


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
        faults = len(self._findings.faults)
        days = {
            role: self._stated_day(stop, role, given[role][0], written[role]) for role in written
        }
        zones = RowZones(stop, self._findings, self._start)
        for role, time in written.items():
            zones.add(role, stop.row.cells[given[role][0]], time)
        if len(self._findings.faults) > faults:
            return
        in_one_cell = all(
            given[role][0] == "window" for role in written if role not in BEFORE_TAKEOFF
        )
        written = with_am_or_pm(stop, written, self._findings, in_one_cell=in_one_cell)
        stated = {role: day for role, day in days.items() if day}
        walls = wall_times(stop, written, stated, zones, self._findings)
        for role, (source, moment) in given.items():
            if isinstance(moment, WrittenTime):
                count = partial(zones.seconds, role, walls[role])
                moment = self._findings.read(stop, source, count)
            if moment is not None:
                stop.extras[f"{role}_s"] = moment
        zones.warn_if_one_end_has_none()
        self._check(stop, given)

    def _note_unused_day(self, stop: Stop, cell: Cell) -> None:
        if (column := column_named(cell.column)) and not column.is_vague:
            stop.roles_read.add("day")
            self._findings.warn(
                f"The column {shown(cell.column)} is not read in rows with no clock time. To make "
                "a date a limit, name the column earliest or latest."
            )

    def _stated_day(self, stop: Stop, role: str, source: str, time: WrittenTime) -> date | None:
        """From the cell itself, or from a column of dates."""
        if time.date_text:
            return self._findings.read(stop, source, partial(self._own_day, stop, source, time))
        column = next(
            (each for each in (f"{role} day", "day", "weekday") if each in stop.row.cells), None
        )
        return self._findings.read(stop, column, self._day_of_column) if column else None

    def _own_day(self, stop: Stop, source: str, time: WrittenTime, cell: Cell) -> date:
        day = self._order.day(time)
        if words := time.unread_words:
            warning = f"in {shown(cell.text)}, {shown(' '.join(words))} is not read"
            self._findings.warn(warning, stop, topic="unread words")
        ahead = (day - self._start.date()).days
        is_lone_date = source == "window" and time.time_of_day is None
        if abs(ahead) > _NEAR_DAYS and (is_lone_date or not time.has_full_year):
            self._findings.warn(
                f"{shown(cell.text)} was read as the date {day}, {abs(ahead):,} days "
                f"{'after' if ahead > 0 else 'before'} the start. If hours are meant, write them "
                "as in 09:00-12:00; a spreadsheet turns 9-12 into a date",
                stop,
                topic="far date",
            )
        return day

    def _day_of_column(self, cell: Cell) -> date:
        written = self._reader.day(cell)
        day = self._order.day(written)
        if written.time_of_day or day != self._start.date():
            unread = " Its time of day is not read." * bool(written.time_of_day)
            self._findings.warn(f"Clock times take their date from {shown(cell.column)}.{unread}")
        return day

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
        for role in BEFORE_TAKEOFF:
            if by_clock >= {role, "latest"} and seconds[role] > seconds["latest"]:
                text = f"it is {role} only after its latest time, so it will be late"
                self._findings.warn(text, stop)
        if any(seconds[role] > _DAY.total_seconds() for role in by_clock - {"latest"}):
            self._findings.warn(f"it must wait for over a day after {mend}", stop)
