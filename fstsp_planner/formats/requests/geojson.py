"""The structure of a GeoJSON file of requests."""

from __future__ import annotations

import re
from typing import Any

from fstsp_planner.formats.parsing.dataclass_trees import as_list, as_mapping
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.model.errors import InputError

SHAPES = ("Polygon", "MultiPolygon", "LineString", "MultiLineString")
_GEOMETRIES = (*SHAPES, "Point", "MultiPoint", "GeometryCollection")
_FEATURE_KEYS = {"type", "id", "properties", "geometry", "bbox", "crs"}
_FILE_KEYS = {"type", "features", "bbox", "crs", "units", "name"}  # GIS tools name every layer.


def is_geojson(tree: object) -> bool:
    kinds = ("FeatureCollection", "Feature", *_GEOMETRIES)
    return isinstance(tree, dict) and tree.get("type") in kinds


def declared_units(tree: dict[str, Any]) -> str | None:
    """The unit that the file declares, m or degrees, if any. Refuses a map projection."""
    units = tree.get("units")
    if units not in (None, "m", "degrees"):
        raise InputError(f"units must be 'm' or 'degrees', not {shown(units)}.")
    if not tree.get("crs"):
        return units
    crs = as_mapping(tree["crs"], "crs")
    name = as_mapping(crs.get("properties"), "crs.properties").get("name")
    if not isinstance(name, str) or not re.search(r"(CRS:?84|:4326|:4979|:4258|:4269)$", name):
        raise InputError(f"The coordinates are in {shown(name)}; export as WGS 84 (EPSG:4326).")
    return units or "degrees"


def foreign_keys(tree: dict[str, Any]) -> list[str]:
    """The keys that GeoJSON does not define, at the top of the file and beside the properties."""
    if tree["type"] != "FeatureCollection":
        return [key for key in tree if key not in {*_FEATURE_KEYS, "units"}]
    members = (each for each in features(tree) if isinstance(each, dict))
    keys = [key for key in tree if key not in _FILE_KEYS]
    return keys + [key for member in members for key in member if key not in _FEATURE_KEYS]


def features(tree: dict[str, Any]) -> list[Any]:
    """A bare geometry counts as one feature."""
    if tree["type"] in _GEOMETRIES:
        return [{"geometry": tree}]
    return [tree] if tree["type"] == "Feature" else as_list(tree.get("features"), "features")
