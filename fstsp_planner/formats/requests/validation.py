"""Turns the rows of any format into checked requests."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import partial
from itertools import islice
from typing import NamedTuple

from fstsp_planner.formats.parsing.clock import doubts_about_start
from fstsp_planner.formats.parsing.delimited import MAX_TITLE_ROWS
from fstsp_planner.formats.parsing.quantities import METRES, NumberStyle
from fstsp_planner.formats.parsing.text import not_read, shown
from fstsp_planner.formats.requests import positions
from fstsp_planner.formats.requests.comments_and_totals import without_remarks
from fstsp_planner.formats.requests.headers.columns import UNREAD_DEPOT_SERVICE, Cell, Row, listed
from fstsp_planner.formats.requests.headers.names import (
    GEOGRAPHIC,
    LOCAL,
    MASSES,
    MOMENTS,
    POSITIONS,
    letters_of,
)
from fstsp_planner.formats.requests.headers.vocabulary import DEPOTS
from fstsp_planner.formats.requests.masses import check_mass_unit, mass_role, read_mass
from fstsp_planner.formats.requests.stops import Findings, Stop
from fstsp_planner.formats.requests.unread import unread_columns
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, distance_m
from fstsp_planner.model.limits import MAX_ID_CHARACTERS, MAX_PARCELS, MAX_STOP_DISTANCE_M
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import DEPOT_ID, OPTIONAL_BOUNDS, Delivery, Requests
from fstsp_planner.model.wording import first_few

_MAX_ROWS = MAX_PARCELS + MAX_TITLE_ROWS  # Leaves room for the depot, comments and totals.
_TOO_MANY = f"There are more rows than the limit of {MAX_PARCELS:,} parcels."
_NUMBERS = frozenset((*LOCAL, *GEOGRAPHIC, *MASSES))
_TIMES = frozenset((*MOMENTS, *(f"{role} day" for role in MOMENTS), "window", "day", "service"))


class Context(NamedTuple):
    """What the caller knows besides the rows; see `read_requests`."""

    start: datetime
    profile: Profile | None = None
    near: GeoPoint | None = None


def checked_requests(
    rows: Iterable[Row],
    warnings: list[str],
    context: Context,
    usual_mark: str = ".",
    unread_keys: list[str] | None = None,
) -> Requests:
    """Raises one InputError with a line for every fault. Adds to `warnings`.

    A table has no `unread_keys`. For a tree, they are its keys outside the parcels' entries.
    """
    kept = list(islice(rows, _MAX_ROWS + 1))
    if len(kept) > _MAX_ROWS:
        raise InputError(_TOO_MANY)
    positions.split_points(kept)
    kept = without_remarks(kept, warnings)
    if sum(not row.labelled_depot for row in kept) > MAX_PARCELS:
        raise InputError(_TOO_MANY)
    numbers = {cell.text for row in kept for role, cell in row.cells.items() if role in _NUMBERS}
    findings = Findings(NumberStyle(numbers, usual_mark), kept)
    requests, stops = _RowChecker(kept, findings).requests(context)
    unread = dict.fromkeys([*map(shown, unread_keys or ()), *unread_columns(stops)])
    warnings += (*doubts_about_start(context.start), *findings.warnings())
    warnings += not_read("column" if unread_keys is None else "key", list(unread))
    return requests


class _RowChecker:
    def __init__(self, rows: list[Row], findings: Findings) -> None:
        self._rows, self._findings = rows, findings
        self._roles = {role for row in rows for role in row.cells}

    def requests(self, context: Context) -> tuple[Requests, list[Stop]]:
        findings = self._findings
        self._check_keys()
        positions.check_one_kind(self._rows)
        self._find_depot_by_another_name()
        stops = [self._stop(row, id_) for row, id_ in zip(self._rows, self._ids(), strict=True)]
        self._check_ids(stops)
        depot = next((stop for stop in stops if stop.id == DEPOT_ID), None)
        parcels = [stop for stop in stops if stop.id != DEPOT_ID]
        self._read_optional_columns([stop for stop in stops if not stop.row.fault], context.start)
        check_mass_unit(parcels, findings, context.profile)
        positions.check_metres(stops, findings)
        positions.check_order_of_degrees(stops, findings, context.near)
        if findings.faults:
            self._add_planners_faults(parcels, depot, context.profile)
            raise InputError("\n".join(findings.faults))
        self._add_warnings(parcels, depot)
        at_depot = depot.extras if depot else {}
        opens_s = max(0.0, at_depot.get("earliest_s", 0.0), at_depot.get("ready_s", 0.0))
        requests = Requests(
            tuple(Delivery(s.id, s.position, s.mass_kg, **s.extras) for s in parcels),
            depot.position if depot else None,
            depot_hours_s=(opens_s, at_depot.get("latest_s") or math.inf),  # 0 means no limit.
            depot_elevation_m=at_depot.get("elevation_m"),
        )
        return requests, stops

    def _check_keys(self) -> None:
        """If no entry has a position, or none has a mass, report the keys and not each entry."""
        parcel = next((row for row in self._rows if not (row.labelled_depot or row.fault)), None)
        if parcel and parcel.header and any(map(self._roles.isdisjoint, (POSITIONS, MASSES))):
            parcel.header.check()

    def _find_depot_by_another_name(self) -> None:
        if any(row.labelled_depot for row in self._rows):
            return
        found = list(filter(_is_like_a_depot, self._rows))
        if len(found) == 1:
            found[0].labelled_depot = True
            self._findings.warn(f"{found[0].place} was read as the depot.")

    def _ids(self) -> list[str]:
        ids = [row.cells["id"].text.strip() if "id" in row.cells else "" for row in self._rows]
        if any(ids) or not ids:
            return ids
        for row in self._rows:
            if row.header and row.has_other_columns:  # One of them may name the depot.
                self._findings.faults.append(
                    "No row has an id; name each parcel in a column called 'id'. "
                    f"The header has {listed(row.header.names)}."
                )
                break
        self._findings.warn("The parcels have no ids, so they are numbered from 1.")
        return [str(number) for number in range(1, len(ids) + 1)]

    def _stop(self, row: Row, id_: str) -> Stop:
        findings = self._findings
        stop = Stop(row, DEPOT_ID if id_.lower() == DEPOT_ID else id_)
        if row.fault:
            findings.fault(stop, row.fault)
            return stop
        for note in row.notes:
            findings.warn(note)
        if not id_ and not (row.labelled_depot and "kind" in row.cells):
            findings.fault(stop, "the id is missing")
        if len(id_) > MAX_ID_CHARACTERS:
            findings.fault(
                stop, f"the id is longer than the limit of {MAX_ID_CHARACTERS} characters"
            )
        positions.read_position(stop, findings)
        if not row.labelled_depot or mass_role(row):
            read_mass(stop, findings)
        if row.labelled_depot and stop.mass_kg == 0:
            stop.id = DEPOT_ID
        if stop.id == DEPOT_ID and stop.mass_kg:
            findings.warn(f"{stop.name} is the depot, so its mass is not delivered.")
        return stop

    def _check_ids(self, stops: list[Stop]) -> None:
        first: dict[str, Stop] = {}
        for stop in stops:
            if stop.id and first.setdefault(stop.id, stop) is not stop:
                place = first[stop.id].row.place.lower()
                self._findings.fault(stop, f"the id is repeated from {place}; give each its own")

    def _read_optional_columns(self, stops: list[Stop], start: datetime) -> None:
        if not self._roles.isdisjoint(_TIMES):
            from fstsp_planner.formats.requests.times.timetable import read_times

            read_times(stops, self._findings, start)
        if "elevation" in self._roles:
            self._read_column(stops, "elevation", "elevation_m", self._elevation_m)
        if "priority" in self._roles:
            parcels = [stop for stop in stops if stop.id != DEPOT_ID]
            matters = any("latest_s" in stop.extras for stop in parcels)
            self._read_column(parcels, "priority", "priority", partial(self._priority, matters))

    def _read_column(
        self, stops: list[Stop], role: str, field: str, parse: Callable[[Cell], float]
    ) -> None:
        for stop in stops:
            if role in stop.row.cells:
                value = self._findings.read(stop, role, parse)
                if value is not None:
                    stop.extras[field] = value

    def _elevation_m(self, cell: Cell) -> float:
        metres, unit = self._findings.quantity(cell, METRES, **OPTIONAL_BOUNDS["elevation_m"])
        if not unit:
            self._findings.warn(
                f"The numbers in {shown(cell.column)} have no unit and were read as metres above "
                "sea level; name it elevation_m or elevation_ft."
            )
        return metres

    def _priority(self, matters: bool, cell: Cell) -> float:
        if not matters and cell.text.strip() != "1":
            self._findings.warn(
                f"{shown(cell.column)} changes nothing, because no parcel has a latest time and "
                "priority only weighs lateness. For an urgent parcel, set latest_s to 0."
            )
        try:
            if cell.text.strip()[0].isalpha():
                raise InputError("is not a number; give a weight on lateness, such as 1 or 10")
            return self._findings.quantity(cell, {}, **OPTIONAL_BOUNDS["priority"])[0]
        except InputError:
            if matters:
                raise
            return Delivery.priority

    def _add_planners_faults(
        self, parcels: list[Stop], depot: Stop | None, profile: Profile | None
    ) -> None:
        """The planner checks these too. Listing them now lets the user correct the file once."""
        home = depot.position if depot else None
        for stop in parcels:
            if profile and stop.mass_unit and stop.mass_kg > profile.max_payload_kg:
                self._findings.fault(
                    stop,
                    f"{stop.mass_kg:g} kg is more than the {profile.max_payload_kg:g} kg that "
                    f"{profile.name} can lift",
                )
            if home and stop.position and distance_m(stop.position, home) > MAX_STOP_DISTANCE_M:
                limit = f"the limit of {MAX_STOP_DISTANCE_M / 1000:g} km"
                self._findings.fault(stop, f"it is further from the depot than {limit}")

    def _add_warnings(self, parcels: list[Stop], depot: Stop | None) -> None:
        warn = self._findings.warn
        if not parcels:
            warn("The file holds no parcels.")
        if weightless := [shown(stop.id) for stop in parcels if stop.mass_kg == 0]:
            warn(f"The mass is zero for {first_few(weightless, 10)}.")
        if grouped := self._findings.style.first_grouped:
            warn(f"In numbers like {shown(grouped)} the point or comma groups thousands.")
        if depot and depot.extras.get("service_s"):
            warn(UNREAD_DEPOT_SERVICE)


def _is_like_a_depot(row: Row) -> bool:
    """A row named warehouse or the like, with no mass.

    In a file in metres, a row with a mass of 0 stays a stop, since the depot defaults to 0,0.
    """
    role = mass_role(row)
    if role and ("latitude" not in row.cells or row.cells[role].text.strip("0., kg")):
        return False
    labels = (row.cells[label].text for label in ("id", "kind") if label in row.cells)
    return any(letters_of(label) in DEPOTS.split() for label in labels)
