"""The time zone of each clock time in a row: from its cell, its header or a column of zones."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, tzinfo

from fstsp_planner.formats.parsing.clock import LOCAL_ZONE, in_zone
from fstsp_planner.formats.parsing.time_zones import zone_out_of_season
from fstsp_planner.formats.parsing.written_times import WrittenTime, parse_time
from fstsp_planner.formats.requests.headers.columns import Cell
from fstsp_planner.formats.requests.headers.names import BEFORE_TAKEOFF, HEADER_ZONES
from fstsp_planner.formats.requests.stops import Findings, Stop
from fstsp_planner.model.errors import InputError


class RowZones:
    """A time that names no zone is in the zone of the mission's start."""

    def __init__(self, stop: Stop, findings: Findings, start: datetime) -> None:
        self._stop, self._findings, self._start = stop, findings, start
        self._default: tzinfo = start.tzinfo or LOCAL_ZONE
        self._named: dict[str, WrittenTime | None] = {}  # By role, the text that names its zone.

    def add(self, role: str, cell: Cell, time: WrittenTime) -> None:
        columns = (f"{role} zone", "window zone" * (role not in BEFORE_TAKEOFF), "zone")
        column = next((each for each in columns if each in self._stop.row.cells), None)
        if time.has_zone:
            self._named[role] = time
        elif cell.unit in HEADER_ZONES:
            self._named[role] = parse_time(cell.unit)
        else:
            self._named[role] = self._findings.read(self._stop, column, _zone) if column else None

    def start_wall(self, roles: Iterable[str]) -> datetime:
        """The mission's start on the clocks of these roles. If they differ, on the start's own."""
        walls = set(map(self._start_wall, roles))
        return walls.pop() if len(walls) == 1 else self._start.replace(tzinfo=None)

    def _start_wall(self, role: str) -> datetime:
        named, zone = self._named[role], None
        with suppress(InputError):  # `seconds` reports it.
            zone = named.literal_zone(self._start.date(), self._default) if named else None
        return self._start.astimezone(zone or self._default).replace(tzinfo=None)

    def seconds(self, role: str, wall: datetime, _: Cell) -> float:
        """From the mission's start until the role's clocks show `wall`."""
        named = self._named[role]
        zone = (named and named.literal_zone(wall.date(), self._default)) or self._default
        name = named.abbreviation if named else ""
        if name and (region := zone_out_of_season(zone, wall, self._default)):
            in_use, literal = wall.replace(tzinfo=region), wall.replace(tzinfo=zone)
            zone, other = (zone, in_use) if name == "GMT" else (region, literal)  # GMT is also UTC.
            self._findings.warn(
                f"On {wall.date()} the clocks show {in_use.tzname()}, not {name}. {wall:%R} {name} "
                f"was read as {wall.replace(tzinfo=zone):%R%z}; if that is wrong, write "
                f"{other:%R%z}.",
                topic="out of season",
            )
        return in_zone(wall, zone).timestamp() - self._start.timestamp()

    def warn_if_one_end_has_none(self) -> None:
        ends = [role for role in ("earliest", "latest") if role in self._named]
        has_one = len(ends) == 2 and sum(bool(self._named[role]) for role in ends) == 1
        if has_one and self._start_wall("earliest") != self._start_wall("latest"):
            self._findings.warn(
                "only one end of its window names a time zone, so the other was read in the "
                "start's zone",
                self._stop,
            )


def _zone(cell: Cell) -> WrittenTime:
    with suppress(InputError):
        written = parse_time(cell.text)
        if written.is_now and written.has_zone:
            return written
    raise InputError("is an unknown zone; write Europe/Zurich or UTC")
