"""Requests in a YAML, JSON or GeoJSON tree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fstsp_planner.formats.parsing import geojson
from fstsp_planner.formats.parsing.documents import check_version
from fstsp_planner.formats.parsing.quantities import degrees
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests.columns import (
    GEOGRAPHIC,
    LOCAL,
    Cell,
    Row,
    column_named,
    header_of,
)
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.requests import DEPOT_ID

FORMAT_VERSION = 1
_LISTS = ("deliveries", "requests", "parcels", "packages", "stops", "orders", "customers")
_POSITIONS = ("position", "location", "coordinates")
_SAME_PLACE_DEG = 1e-3


def tree_rows(tree: Any, warnings: list[str]) -> Iterator[Row]:
    if geojson.is_geojson(tree):
        yield from _feature_rows(tree, warnings)
        return
    if isinstance(tree, dict):
        check_version(tree.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
        if "trips" in tree and "total_time_s" in tree:
            raise InputError("This is a plan; give the file of requests that it was made from.")
    entries, depot = _entries_and_depot(tree, warnings)
    geographic = False
    for number, (key, entry) in enumerate(entries, start=1):
        row = _row(f"Entry {number}", entry, key)
        geographic = geographic or "latitude" in row.cells
        yield row
    if isinstance(depot, list) and len(depot) == 2:
        depot = dict(zip(GEOGRAPHIC if geographic else LOCAL, depot, strict=True))
    if depot is not None:
        row = _row("The key 'depot'", depot, None)
        yield replace(row, cells=row.cells | {"id": Cell(DEPOT_ID)}, labelled_depot=True)


def _entries_and_depot(tree: Any, warnings: list[str]) -> tuple[list[tuple[Any, Any]], Any]:
    """Entries with their keys, where parcels are keyed by id."""
    depot = None
    if isinstance(tree, dict):
        depots = [key for key in tree if key.lower() == DEPOT_ID]
        depot = tree.pop(depots[0]) if depots else None
        lists = [key for key in tree if key.lower() in _LISTS and not _is_parcel(tree[key])]
        lists = lists or [key for key in tree if isinstance(tree[key], list)]
        if _is_parcel(tree):
            tree = [tree]
        elif len(lists) > 1:
            raise InputError(f"Both {shown(lists[0])} and {shown(lists[1])} are lists; keep one.")
        elif lists:
            if unused := [shown(key) for key in tree if key != lists[0]]:
                warnings.append(f"These keys are not read: {', '.join(unused[:10])}.")
            tree = [] if tree[lists[0]] is None else tree[lists[0]]
    if isinstance(tree, dict):
        return list(tree.items()), depot
    if isinstance(tree, list):
        return [(None, entry) for entry in tree], depot
    raise InputError(
        f"The file must hold a list of parcels with id, x, y and mass_kg, not {shown(tree)}."
    )


def _is_parcel(entry: Any) -> bool:
    return isinstance(entry, dict) and any(
        isinstance(value, str) and (column := column_named(key)) and column.role == "mass"
        for key, value in entry.items()
    )


def _row(place: str, entry: Any, key: str | None) -> Row:
    if not isinstance(entry, dict):
        return Row(place, {}, f"it must have keys such as id, x, y and mass_kg, not {shown(entry)}")
    pairs: list[tuple[str, Any]] = []
    for name, value in entry.items():
        if name.lower() in _POSITIONS and isinstance(value, dict):
            pairs += value.items()
        elif name.lower() in _POSITIONS and isinstance(value, list):
            pairs += zip(LOCAL, value, strict=False)
        else:
            pairs.append((name, value))
    if key is not None and "id" not in entry:
        pairs.append(("id", key))
    known = [(name, value) for name, value in pairs if column_named(name)]
    scalars = [(name, value) for name, value in known if not isinstance(value, dict | list)]
    try:
        header = header_of(tuple(name for name, _ in scalars))
    except InputError as error:
        return Row(place, {}, str(error).rstrip("."))
    row = header.row(place, [_text(value) for _, value in scalars])
    return replace(row, has_other_columns=len(pairs) > len(scalars), first_text="")


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None else str(value).lower()


def _feature_rows(tree: Any, warnings: list[str]) -> Iterator[Row]:
    unit = geojson.declared_units(tree)
    axes = LOCAL if unit == "m" else GEOGRAPHIC[::-1]
    shapes = 0
    for feature in geojson.features(tree):
        row = _row(feature.place, feature.properties, None)
        kind, point = feature.geometry.get("type"), feature.geometry.get("coordinates")
        if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
            kind, point = "Point", point[0]
        if kind in geojson.SHAPES and "mass" not in row.cells:
            shapes += 1
        elif kind != "Point" or not isinstance(point, list) or len(point) < 2:
            yield replace(row, fault="its geometry must be one Point")
        else:
            position = {axes[index]: Cell(_text(point[index]), unit) for index in (0, 1)}
            cells = {"id": Cell(_text(feature.id))} if feature.id is not None else {}
            cells |= {role: row.cells[role] for role in ("id", "mass") if role in row.cells}
            fault = row.fault or _disagreement(row.cells, position)
            is_depot = row.labelled_depot or _text(feature.id).lower() == DEPOT_ID
            yield replace(row, cells=cells | position, fault=fault, labelled_depot=is_depot)
    if shapes:
        warnings.append(f"Only points are parcels; lines and polygons left out: {shapes}.")


def _disagreement(properties: dict[str, Cell], position: dict[str, Cell]) -> str:
    """A GIS keeps the columns that the points were made from, and they should still agree."""
    for role, sides in zip(GEOGRAPHIC, ("ns", "ew"), strict=True):
        try:
            stated, drawn = (degrees(cells[role].text, sides) for cells in (properties, position))
        except (KeyError, InputError):
            continue
        if abs(stated - drawn) > _SAME_PLACE_DEG:
            return (
                f"its {role} is {stated:g} in its properties but {drawn:g} in its geometry, "
                "where the order is longitude, latitude; are they swapped?"
            )
    return ""
