"""Logs in CSV: a row for each moment, with its time, position and power."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime
from functools import partial
from itertools import groupby

import numpy as np

from fstsp_planner.fit.log import LONGEST_STEP_S, Floats, Log, held, interpolated, unknown
from fstsp_planner.fit.track import JUMP_MPS, STEP_S
from fstsp_planner.formats.logs.battery import read_charge, read_power_w
from fstsp_planner.formats.logs.columns import LogColumn
from fstsp_planner.formats.logs.payloads import column_kg
from fstsp_planner.formats.logs.table import Table
from fstsp_planner.formats.parsing.durations import duration_s
from fstsp_planner.formats.parsing.plausibility import is_polar
from fstsp_planner.formats.parsing.text import naming, shown
from fstsp_planner.formats.parsing.written_times import parse_time
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, to_local_array

_DAY_S = 86_400
_ANY_DAY = datetime(2000, 1, 1)
_MINUTES_AND_SECONDS = re.compile(r"\d+m [\d.,]+s")  # As DJI's flight records write it.
_EPOCH_UNITS = ((1e18, 1e-9), (1e15, 1e-6), (1e12, 1e-3))  # Today, in ns, µs and ms.
_DEGREES_A_SECOND = 1e-3  # In degrees this is over 100 m/s. In metres it is less than GPS noise.
_CLEAR_M = 3.0
_MOST_CLIMB_M = 5000.0
_MOST_JUMPS = 0.05  # Of all steps; a receiver's glitches are rarer.


def read_csv_logs(table: Table, name: str, notes: list[str]) -> list[Log]:
    """One log, or one for each value of a `flight` column."""
    up_or_down = "height" if table.column("height") else "down"
    clock, height = table.column("time"), table.column(up_or_down)
    is_geographic = bool(table.column("latitude") and table.column("longitude"))
    has_place = is_geographic or (table.column("x") and table.column("y"))
    if not len(table.row_numbers) and "time" in table.columns:
        raise InputError("It has a header and no rows.")
    if not (clock and height and has_place):
        wanted = {"a time": clock, "a position": has_place, "a height": height}
        raise InputError(
            f"No column holds {' or '.join(what for what, found in wanted.items() if not found)}; "
            f"the header has {', '.join(map(shown, table.headers[:12]))}. A full header is "
            "time_s,latitude,longitude,altitude_m,power_w, or has x_m,y_m,z_m."
        )
    time_s = _times_s(table, clock)
    across = map(table.numbers, ("longitude", "latitude") if is_geographic else "xy")
    position = np.column_stack((*across, table.numbers(up_or_down, height)))
    position[:, 2] *= -1 if up_or_down == "down" else 1
    power_w, charge = read_power_w(table, name, notes), read_charge(table, name, notes)
    payload_kg, commanded_mps = column_kg(table, power_w, notes), table.numbers("commanded")
    logs = []
    flights = _flights(table)
    for flight, rows in flights.items():
        label = f"{name}, flight {flight}" if len(flights) > 1 else name
        rows = rows[np.isfinite(time_s[rows])]
        if len(back := np.flatnonzero(np.diff(time_s[rows]) < 0)):
            raise InputError(
                f"Row {table.row_numbers[rows[back[0] + 1]]}: the time runs backwards; sort the "
                "rows, or tell the flights apart by a column named flight."
            )
        fixes = rows[np.isfinite(position[rows]).all(axis=1)]
        if is_geographic:
            fixes = fixes[position[fixes, :2].any(axis=1)]  # A receiver with no fix gives 0, 0.
        fixes = fixes[np.diff(time_s[fixes], prepend=-np.inf) > 0]
        at_s = time_s[fixes]
        with naming(f"Flight {shown(flight)}" if len(flights) > 1 else ""):
            _check_time_step(at_s, clock)
        place = position if len(fixes) == len(position) else position[fixes]  # Saves a copy.
        if is_geographic or _are_degrees(at_s, place[:, :2]):
            place[:, :2] = _local_m(place[:, :2], is_named=is_geographic)
        elif height.name == "z" and _points_down(place[:, 2]):
            place[:, 2] *= -1
            notes.append(f"{label}: {shown(height.header)} was read as pointing down.")
        _check_lengths(at_s, place, height)
        at_fixes = partial(_at_fixes, at_s, time_s, rows)
        logs.append(
            Log(
                name=label,
                flight=flight,
                time_s=at_s - at_s[0],
                position_m=place,
                power_w=at_fixes(interpolated, power_w),
                charge=at_fixes(held, charge),
                commanded_mps=at_fixes(held, commanded_mps),
                commanded_height_m=unknown(len(at_s)),
                payload_kg=at_fixes(held, payload_kg),
            )
        )
    notes += (f"{name}: {note}" for note in table.unread_note())
    return logs


def _at_fixes(
    at_s: Floats, time_s: Floats, rows: np.ndarray, sample: Callable[..., Floats], values: Floats
) -> Floats:
    """A column's values in these rows, at the times that have a position."""
    values = values[rows]
    if np.isnan(values).all():
        return unknown(len(at_s))
    if len(at_s) == len(rows) and np.isfinite(values).all():
        return values
    return sample(at_s, time_s[rows], values)


def _flights(table: Table) -> dict[str, np.ndarray]:
    column = next((c for c in table.columns.get("flight", ()) if "flight" in c.name), None)
    if column is None:
        return {"": np.arange(len(table.row_numbers))}
    rows: dict[str, list[np.ndarray]] = {}
    end = 0
    for label, run in groupby(table.texts(column)):
        start, end = end, end + sum(1 for _ in run)
        rows.setdefault(label, []).append(np.arange(start, end))
    return {label: np.concatenate(runs) for label, runs in rows.items()}


def _times_s(table: Table, column: LogColumn) -> Floats:
    first = next(filter(None, table.texts(column)))
    if _MINUTES_AND_SECONDS.fullmatch(first):
        lengths_s = (duration_s(text) for text in table.texts(column))
        time_s = np.fromiter((np.nan if each is None else each for each in lengths_s), float)
        if np.isfinite(time_s).sum() == sum(map(bool, table.texts(column))):
            return time_s
    if ":" not in first:
        time_s = table.numbers("time", column)
        sizes = _EPOCH_UNITS if column.unit is None else ()
        return time_s * next((unit for least, unit in sizes if np.nanmax(time_s) > least), 1.0)
    # Only differences matter, so each change of date counts as one day.
    day = 0
    before: tuple[str, float] | None = None

    def seconds(text: str) -> float:
        nonlocal day, before
        written = parse_time(text)
        if written.time_of_day is None:
            raise InputError("has no time of day")
        date, clock_s = written.date_text, written.time_of_day.total_seconds()
        day += bool(before and (date != before[0] or clock_s < before[1] - _DAY_S / 2))
        before, zone = (date, clock_s), written.literal_zone(_ANY_DAY)
        offset = zone.utcoffset(_ANY_DAY) if zone else None
        return day * _DAY_S + clock_s - (offset.total_seconds() if offset else 0)

    return table.converted(column, seconds)


def _check_time_step(time_s: Floats, clock: LogColumn) -> None:
    if len(time_s) < 2:
        raise InputError("Fewer than two rows have a position and a time of their own.")
    step_s = float(np.median(np.diff(time_s)))
    if not 1e-4 < step_s <= LONGEST_STEP_S * 1.01:
        raise InputError(
            f"By {shown(clock.header)} its positions are {step_s:g} s apart, and a fit needs one "
            f"at least every {LONGEST_STEP_S:g} s. If those are not seconds, name the unit, as in "
            "time_ms or time_us."
        )


def _check_lengths(time_s: Floats, place_m: Floats, height: LogColumn) -> None:
    """Catches millimetres or centimetres, which as metres give impossible speeds."""
    most_m = JUMP_MPS * np.maximum(np.diff(time_s), STEP_S)
    jumps = (np.count_nonzero(abs(np.diff(axis)) > most_m) for axis in place_m.T)
    east, north, up = (count > max(_MOST_JUMPS * len(time_s), 10) for count in jumps)
    if up or np.ptp(np.quantile(place_m[:, 2], (0.05, 0.95))) > _MOST_CLIMB_M:
        raise InputError(
            f"By {shown(height.header)} it climbs {np.ptp(place_m[:, 2]):.0f} m, as no drone "
            "could; name the unit, as in altitude_mm or altitude_cm."
        )
    if east or north:
        raise InputError(
            f"It often moves at over {JUMP_MPS:g} m/s; name the units of its position and time, "
            "as in x_mm or time_min."
        )


def _are_degrees(time_s: Floats, xy: Floats) -> bool:
    """Whether x and y could be a place on Earth, and as metres would hardly move."""
    if not 1 < max(xy.max(), -xy.min()) <= 180:
        return False
    rates = np.hypot(np.diff(xy[:, 0]), np.diff(xy[:, 1])) / np.diff(time_s)
    return bool(0 < np.quantile(rates, 0.95) < _DEGREES_A_SECOND)


def _local_m(degrees: Floats, *, is_named: bool) -> Floats:
    """From rows of longitude and latitude, or of x and y that could be either."""
    orders = [degrees] if is_named else [degrees, degrees[:, ::-1]]
    orders = [each for each in orders if (abs(each) <= (180, 90)).all()]
    if len(orders) > 1:
        orders = [each for each in orders if not is_polar(GeoPoint(each[0, 1], each[0, 0]))]
    if len(orders) != 1:
        raise InputError(
            "Its latitudes and longitudes are not degrees; if they are swapped or scaled, rename "
            "them, as in latitude_e7."
            if is_named
            else "Its x and y look like degrees; name them latitude and longitude, each its own."
        )
    longitude, latitude = orders[0][0]
    return to_local_array(GeoPoint(latitude, longitude), orders[0])


def _points_down(z_m: Floats) -> bool:
    """A flight begins and ends on the ground, and a local frame's zero lies there."""
    from_zero = max(abs(z_m[0]), z_m.max()) < _CLEAR_M < -z_m.min()
    return bool(from_zero or min(z_m[0], z_m[-1]) - np.median(z_m) > _CLEAR_M)
