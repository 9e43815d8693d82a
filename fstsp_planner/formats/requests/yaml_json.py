"""Requests in a YAML, JSON or GeoJSON tree."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import lru_cache
from numbers import Number
from typing import Any

from fstsp_planner.formats.parsing.dataclass_trees import as_mapping
from fstsp_planner.formats.parsing.documents import Numeral, check_version
from fstsp_planner.formats.parsing.quantities import degrees
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests import geojson
from fstsp_planner.formats.requests.headers.columns import UNREAD_HEIGHT, Cell, Row, header_of
from fstsp_planner.formats.requests.headers.names import (
    DERIVED,
    GEOGRAPHIC,
    LOCAL,
    MASSES,
    POSITIONS,
    column_named,
)
from fstsp_planner.formats.requests.other_formats import refuse_other_tree
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.requests import DEPOT_ID

FORMAT_VERSION = 1
_LISTS = ("deliveries", "requests", "parcels", "packages", "stops", "orders", "customers")
_POSITIONS = ("position", "location", "coordinates")
_NESTED = (dict, list, tuple)
_MAX_NESTING = 3
_SEVERAL_WINDOWS = "several windows"
_SAME_PLACE_DEG = 1e-3


def tree_rows(tree: Any, warnings: list[str], unread: list[str]) -> Iterator[Row]:
    """Adds the keys outside the parcels' entries that are not read to `unread`."""
    if geojson.is_geojson(tree):
        unread += geojson.foreign_keys(tree)
        yield from _feature_rows(tree, warnings)
        return
    if isinstance(tree, dict):
        if not any(key.lower() in _LISTS or _is_parcel(tree[key]) for key in tree):
            refuse_other_tree(tree)
        check_version(tree.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    entries, depot = _entries_and_depot(tree, unread)
    geographic = False
    for number, (key, entry) in enumerate(entries, start=1):
        row = _row(f"Entry {number}", entry, key)
        geographic = geographic or "latitude" in row.cells or "point" in row.cells
        yield row
    if isinstance(depot, list) and len(depot) == 2:
        depot = dict(zip(GEOGRAPHIC if geographic else LOCAL, depot, strict=True))
    if depot is not None:
        row = _row("The key 'depot'", depot, None)
        yield replace(row, cells=row.cells | {"id": Cell(DEPOT_ID)}, labelled_depot=True)


def _entries_and_depot(tree: Any, unread: list[str]) -> tuple[list[tuple[Any, Any]], Any]:
    """Entries with their keys, where parcels are keyed by id."""
    depot = None
    if isinstance(tree, dict):
        depots = [key for key in tree if key.lower() == DEPOT_ID]
        depot = tree.pop(depots[0]) if depots else None
        lists = [key for key in tree if key.lower() in _LISTS and not _is_parcel(tree[key])]
        lists = lists or [key for key in tree if isinstance(tree[key], list)]
        if _is_parcel(tree) and not any(key.lower() in _LISTS for key in lists):
            tree = [tree]
        elif len(lists) > 1:
            raise InputError(f"Both {shown(lists[0])} and {shown(lists[1])} are lists; keep one.")
        elif lists:
            unread += [key for key in tree if key != lists[0]]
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


def _row(place: str, entry: Any, key: str | None, *, has_geometry: bool = False) -> Row:
    if not isinstance(entry, dict):
        return Row(place, {}, f"it must have keys such as id, x, y and mass_kg, not {shown(entry)}")
    pairs = [(name, value) for name, value in entry.items() if not isinstance(value, _NESTED)]
    if key is not None and "id" not in entry:
        pairs.append(("id", key))
    unread: list[str] = []
    if any(isinstance(value, _NESTED) for value in entry.values()):
        pairs += _nested_pairs(entry, dict(pairs), unread)
    try:
        header = header_of(tuple(name for name, _ in pairs), has_geometry)
    except InputError as error:
        return Row(place, {}, str(error))
    row = header.row(place, [_text(value) for _, value in pairs])
    row.has_other_columns, row.first_text = header.has_unknown_columns, ""
    row.unread += tuple(unread)
    return row


def _nested_pairs(
    entry: dict[str, Any], plain: dict[str, Any], unread: list[str]
) -> Iterator[tuple[str, Any]]:
    """The values inside lists and mappings. An id or a mass among the `plain` keys wins."""
    names = {_role(name): name for name in plain}
    lacks_count = names.keys() & {*MASSES, "quantity"} == {"each"}
    places = (entry[key] for key in entry if key.lower() in _POSITIONS)
    in_position = {key for place in places if isinstance(place, dict) for key in place}
    for name, value in _joined(entry):
        role = _role(name)
        if isinstance(value, _NESTED):
            if lacks_count and (count := _item_count(value)) is not None:
                lacks_count = False
                yield f"{name} quantity" if _role(f"{name} quantity") else "quantity", count
                keys = (key for item in value if isinstance(item, dict) for key in item)
                unread += [f"{name} {key}" for key in keys if _role(str(key)) != "quantity"]
            elif value or not role:
                unread.append(name)
        elif role not in ("id", "mass") or role not in names or name in in_position:
            yield name, value
        else:
            unread.append(name)


def _joined(entry: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in entry.items():
        if name.lower() in _POSITIONS and isinstance(value, list | tuple):
            yield from zip((*LOCAL, "z"), value, strict=False)
        elif name.lower() in _POSITIONS and isinstance(value, dict) and "coordinates" not in value:
            yield from ((str(key), item) for key, item in value.items())
        elif isinstance(value, _NESTED):
            yield from _flattened(name, value, _MAX_NESTING)


def _flattened(name: str, value: Any, levels: int) -> Iterator[tuple[str, Any]]:
    """Joins the keys of mappings, and writes a list or a measure as a table's cell would.

    A value that does not fit in one cell is returned as it is.
    """
    role, unit = column[:2] if (column := column_named(name)) else ("", None)
    if not (isinstance(value, _NESTED) and levels and value):
        yield name, value
    elif isinstance(value, dict):
        if value.get("type") == "Point" and isinstance(value.get("coordinates"), list):
            yield "geometry", f"POINT ({' '.join(map(_text, value['coordinates']))})"
        elif role and value.keys() == {"value", "unit"}:
            yield f"{name} {_text(value['unit'])}", value["value"]
        else:
            for key, item in value.items():
                whole = role == "point" and column_named(str(key))
                prefix = "" if whole else "window " if role == "window" else f"{name} "
                yield from _flattened(f"{prefix}{key}", item, levels - 1)
    elif role == "window" and len(value) == 1:
        yield from _flattened(name, value[0], levels - 1)
    elif role == "window" and len(value) == 2 and not any(isinstance(v, _NESTED) for v in value):
        for end, item in zip(("start", "end"), value, strict=True):
            yield f"window {end} {unit or ''}".strip(), item
    elif role == "window":
        yield name, _SEVERAL_WINDOWS
    elif role == "point":
        yield name, ", ".join(map(_text, value))
    else:
        yield name, value


def _item_count(items: Any) -> int | None:
    """The sum of the quantities in a list of items, if each has one."""
    counts = [
        next((_text(item[key]) for key in item if _role(str(key)) == "quantity"), "")
        for item in items
        if isinstance(item, dict)
    ]
    is_whole = all(re.fullmatch(r"[0-9]{1,6}(\.0+)?", count) for count in counts)
    return sum(int(float(count)) for count in counts) if counts and is_whole else None


@lru_cache(maxsize=1024)
def _role(name: str) -> str:
    return column.role if (column := column_named(name)) else ""


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f} s"
    if isinstance(value, Number) and not isinstance(value, bool):
        return Numeral(value)
    return "" if value is None else str(value).lower()


def _feature_rows(tree: Any, warnings: list[str]) -> Iterator[Row]:
    unit = geojson.declared_units(tree)
    axes = LOCAL if unit == "m" else GEOGRAPHIC[::-1]
    shapes = 0
    for number, member in enumerate(geojson.features(tree), start=1):
        feature = as_mapping(member, place := f"Feature {number}")
        properties = as_mapping(feature.get("properties") or {}, f"{place}: properties")
        geometry = as_mapping(feature.get("geometry") or {}, f"{place}: geometry")
        row = _row(place, properties, None, has_geometry=True)
        kind, point = geometry.get("type"), geometry.get("coordinates")
        if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
            kind, point = "Point", point[0]
        if kind in geojson.SHAPES and "mass" not in row.cells:
            shapes += 1
            continue
        if kind != "Point" or not isinstance(point, list) or len(point) < 2:
            row.fault = "its geometry must be one Point"
        else:
            position = {axes[index]: Cell(_text(point[index]), unit) for index in (0, 1)}
            row.fault = row.fault or _disagreement(row.cells, position)
            row.unread += tuple(
                row.cells[role].column for role in (*LOCAL, "point") if role in row.cells
            )
            row.cells = {role: row.cells[role] for role in row.cells.keys() - POSITIONS} | position
            if re.search("[1-9]", _text(point[2] if point[2:] else "")):
                row.notes += (UNREAD_HEIGHT,)
            _take_own_id(row, _text(feature.get("id")))
        yield row
    if shapes:
        warnings.append(f"Only points are parcels; lines and polygons left out: {shapes}.")


def _take_own_id(row: Row, id_: str) -> None:
    """Uses the feature's own id, unless a property such as id or name gives one."""
    if id_ and not (row.header and "id" in row.cells and row.header.ranks["id"] < DERIVED):
        row.unread += (row.cells["id"].column,) if "id" in row.cells else ()
        row.cells["id"] = Cell(id_)
    row.labelled_depot |= id_.lower() == DEPOT_ID


def _disagreement(properties: dict[str, Cell], position: dict[str, Cell]) -> str:
    """A GIS keeps the columns that the points were made from, and they should still agree."""
    for role, sides in zip(GEOGRAPHIC, ("ns", "ew"), strict=True):
        if role not in properties:
            continue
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
