"""Reads a row's position, and catches degrees given as metres and swapped coordinates."""

from __future__ import annotations

from contextlib import suppress
from statistics import median_low

from fstsp_planner.formats.parsing import plausibility
from fstsp_planner.formats.parsing.points import split_point
from fstsp_planner.formats.parsing.quantities import METRES, degrees
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests.headers.columns import UNREAD_HEIGHT, Cell, Row
from fstsp_planner.formats.requests.headers.names import GEOGRAPHIC, LOCAL
from fstsp_planner.formats.requests.stops import Findings, Stop
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.requests import DEPOT_ID

_AXES = {"latitude": GEOGRAPHIC, "longitude": GEOGRAPHIC[::-1], "x": LOCAL}
_MAP_GRID_M = 1e6  # 9° from the equator, where Web Mercator stretches by over 1%.
_WIDEST_DEG = 10.0  # Stops that differ by more are taken for metres with no warning.
_ORIGIN = LocalPoint(0, 0)


def split_points(rows: list[Row]) -> None:
    """Turn each cell that holds both coordinates into two. `read_position` reports the rest."""
    for row in rows:
        if cell := row.cells.get("point"):
            with suppress(InputError):
                point = split_point(cell.text)
                first = point.first or cell.unit
                if first is None:
                    row.notes += (
                        f"The column {shown(cell.column)} was read as latitude, longitude; name "
                        "it 'lat, lon' or 'lon, lat' to say which.",
                    )
                row.notes += (UNREAD_HEIGHT,) * point.has_height
                del row.cells["point"]
                row.cells.update(zip(_AXES[first or "latitude"], map(Cell, point[:2]), strict=True))


def check_one_kind(rows: list[Row]) -> None:
    local, geographic = (
        next((row.place for row in rows if one in row.cells or other in row.cells), None)
        for one, other in (LOCAL, GEOGRAPHIC)
    )
    if local and geographic:
        raise InputError(
            f"The file has both kinds of coordinates, x, y ({local.lower()}) and latitude, "
            f"longitude ({geographic.lower()}); keep one kind."
        )


def read_position(stop: Stop, findings: Findings) -> None:
    def metres(cell: Cell) -> float:
        return findings.quantity(cell, METRES, at_least=-1e12, at_most=1e12)[0]

    cells = stop.row.cells
    if "latitude" in cells or "longitude" in cells:
        north = findings.read(stop, "latitude", lambda cell: degrees(cell.text, "ns"))
        east = findings.read(stop, "longitude", lambda cell: degrees(cell.text, "ew"))
        if north is not None and east is not None:
            try:
                stop.position = GeoPoint(north, east)
            except InputError as error:
                swapped = abs(north) <= 180 and abs(east) <= 90
                findings.fault(stop, f"{error}{' Latitude and longitude look swapped.' * swapped}")
    elif "x" in cells or "y" in cells:
        x_m, y_m = (findings.read(stop, role, metres) for role in LOCAL)
        if x_m is not None and y_m is not None:
            stop.position = LocalPoint(x_m, y_m)
    elif "point" in cells:
        findings.read(stop, "point", lambda cell: split_point(cell.text))
    else:
        findings.fault(stop, "the position is missing")


def check_metres(stops: list[Stop], findings: Findings) -> None:
    bare = {
        stop.id: stop.position
        for stop in stops
        if isinstance(stop.position, LocalPoint) and not stop.row.cells["x"].unit
    }
    points = set(bare.values()) - {_ORIGIN}
    # A depot at 0,0 shows that the file is in metres, unless the stops say otherwise very clearly.
    if bare.get(DEPOT_ID) == _ORIGIN:
        is_sure = is_likely = plausibility.look_like_degrees(points)
    else:
        is_precise = plausibility.look_like_degrees(points, 2, _WIDEST_DEG)
        is_close = plausibility.look_like_degrees(points, 1)
        in_reach = plausibility.fit_one_mission_as_degrees(points)
        is_sure = is_close or (is_precise and in_reach)
        is_likely = is_precise or (in_reach and len(points) > 1)
    advice = (
        "x and y look like degrees, not metres. If they are degrees, name them latitude and "
        "longitude, minding which is which. If they are metres, name them x_m and y_m."
    )
    if is_sure and len(points) > 1:
        findings.faults.append(advice)
    elif is_likely:
        findings.warn(advice)
    if points and all(abs(point.y_m) > _MAP_GRID_M for point in points):
        findings.warn(
            "x and y look like a map's grid, and were read as metres on the ground, which Web "
            "Mercator's are not. Give latitude and longitude, or name them x_m and y_m."
        )


def check_order_of_degrees(stops: list[Stop], findings: Findings, near: GeoPoint | None) -> None:
    points = [stop.position for stop in stops if isinstance(stop.position, GeoPoint)]
    if not points:
        return
    latitude = median_low(point.latitude for point in points)
    anchor = near or next(point for point in points if point.latitude == latitude)
    for stop in stops:
        if stop.position and plausibility.looks_swapped(stop.position, anchor):
            findings.fault(
                stop,
                f"latitude and longitude look swapped, here or in {anchor.latitude:g}, "
                f"{anchor.longitude:g}, which it should be near",
            )
    if plausibility.is_polar(anchor):
        findings.warn(f"Latitude {anchor.latitude:g} is polar; are latitude and longitude swapped?")
