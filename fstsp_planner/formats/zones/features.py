"""The common result of all readers of zones: features with raw attributes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.formats.parsing.dataclass_trees import as_list, as_mapping, as_number
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.zones.keys import (
    HEIGHT_KEYS,
    RADIUS_UNITS,
    SHARED_UNITS,
    fold,
    whole_key,
)
from fstsp_planner.model.errors import InputError

Ring = NDArray[np.float64]  # Rows of east, north, in the file's units.
Attributes = dict[str, Any]  # By folded key.
Kind = Literal["polygon", "line", "point"]

_KINDS: dict[str, Kind] = {"polygon": "polygon", "linestring": "line", "point": "point"}
_MAX_COORDINATE = 1e12


@dataclass
class Part:
    """Shapes of one kind at one height, each a list of rings. `attributes` are its own."""

    kind: Kind
    shapes: list[list[Ring]]
    attributes: Attributes = field(default_factory=dict)


@dataclass
class Feature:
    place: str
    attributes: Attributes
    parts: list[Part]

    def rings(self) -> Iterator[Ring]:
        return (ring for part in self.parts for shape in part.shapes for ring in shape)


@dataclass
class Layer:
    """`units` is "m" or "degrees" where the file says so. `crs` is a name or WKT."""

    features: list[Feature]
    units: str | None = None
    crs: str | None = None
    warnings: list[str] = field(default_factory=list)
    lacks_prj: bool = False  # A shapefile has no other way to say what its numbers are.
    keys: dict[str, Any] = field(default_factory=dict)  # Of all features, as they are written.
    validity: Attributes = field(default_factory=dict)  # The dates of the file as a whole.


def folded(tree: object, name: str) -> Attributes:
    """A mapping by folded key, without its empty values."""
    given: Mapping[str, Any] = as_mapping(tree or {}, name)
    return {
        whole_key(key): value.strip() if isinstance(value, str) else value
        for key, value in reversed(list(given.items()))
        if value is not None and not (isinstance(value, str) and not value.strip())
    }


def ring_of(corners: object) -> Ring:
    if not isinstance(corners, list | tuple) or not corners:
        raise InputError(f"A ring must be a list of corners, not {shown(corners or None)}.")
    try:
        ring = np.array(corners, np.float64)[:, [0, 1]]
    except (TypeError, ValueError, IndexError, OverflowError):
        ring = np.zeros(0)
    if ring.ndim == 2 and (abs(ring) <= _MAX_COORDINATE).all():
        return ring
    return np.array([_corner(corner) for corner in corners])


def _corner(corner: object) -> list[float]:
    if not isinstance(corner, list | tuple) or len(corner) < 2:
        raise InputError(f"A corner must be a pair of numbers, not {shown(corner)}.")
    bounds = {"at_least": -_MAX_COORDINATE, "at_most": _MAX_COORDINATE}
    return [as_number(value, "A coordinate", **bounds) for value in corner[:2]]


def parts_of(tree: object, inherited: Attributes) -> Iterator[Part]:
    """A GeoJSON geometry, with ED-318's `layer` and `extent`, or ED-269's circle."""
    geometry = folded(tree, "The geometry")
    kind = fold(str(geometry.get("type")))
    layer = folded(geometry.get("layer"), "layer")
    own = inherited | layer
    if layer.keys() & {"lowerreference", "upperreference"}:  # ED-318, whose uom defaults to metres.
        own["defaultheightunit"] = "m"
    for holder in (geometry, folded(geometry.get("extent"), "extent")):
        if "radius" in holder:
            beside = folded(geometry.get("properties"), "properties") | geometry | holder
            own["geometryradius"], own["geometryunit"] = holder["radius"], _unit_in(beside)
    coordinates = geometry.get("coordinates")
    if kind == "geometrycollection":
        for member in as_list(geometry.get("geometries"), "geometries"):
            yield from parts_of(member, own)
    elif kind == "circle":
        yield Part("point", [[ring_of([geometry.get("center", coordinates)])]], own)
    elif simple := _KINDS.get(kind.removeprefix("multi")):
        members = _members(coordinates) if kind.startswith("multi") else [coordinates]
        yield Part(simple, [_rings(simple, member) for member in members], own)
    else:
        raise InputError(
            f"Its geometry is {shown(geometry.get('type'))}; draw the zone as a Polygon."
        )


def _unit_in(geometry: Attributes) -> Any:
    """The unit of its radius. A key called unit may be for its coordinates or heights."""
    keys = sorted(geometry.keys() & RADIUS_UNITS["radius"])
    if not any(form.fullmatch(key) for form in HEIGHT_KEYS.values() for key in geometry):
        keys += [key for key in SHARED_UNITS if geometry.get(key, "degrees") != "degrees"]
    return geometry[keys[0]] if keys else None


def _rings(kind: Kind, coordinates: object) -> list[Ring]:
    if kind == "polygon":
        return [ring_of(ring) for ring in _members(coordinates)]
    return [ring_of([coordinates] if kind == "point" else coordinates)]


def _members(coordinates: object) -> list[Any]:
    if not isinstance(coordinates, list | tuple) or not coordinates:
        raise InputError(f"Its coordinates must be a list, not {shown(coordinates or None)}.")
    return list(coordinates)
