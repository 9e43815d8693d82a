"""Zones in JSON: GeoJSON and its dialect ED-318, ED-269, and a QGroundControl plan's fence."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from fstsp_planner.formats.parsing.dataclass_trees import as_flag, as_list, as_mapping
from fstsp_planner.formats.parsing.documents import parse_json
from fstsp_planner.formats.parsing.text import naming, shown
from fstsp_planner.formats.zones.features import (
    Attributes,
    Feature,
    Layer,
    Part,
    folded,
    parts_of,
    ring_of,
)
from fstsp_planner.formats.zones.keys import ANY_HEIGHT_UNITS, ANY_RADIUS_UNITS, LENGTHS, fold
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_NO_FLY_VERTICES

FORMATS = "GeoJSON, ED-269, ED-318, KML, KMZ, a shapefile or a QGroundControl plan"
_ED269_LISTS = ("uaszonelist", "uaszones", "uaszoneversions", "features")
_OWN_UNITS = ANY_RADIUS_UNITS | ANY_HEIGHT_UNITS
_TOTALS = ("numbermatched", "totalfeatures")


def read_json(text: str) -> Layer:
    tree = parse_json(text, max_values=4 * MAX_NO_FLY_VERTICES)
    top = folded({"features": tree} if isinstance(tree, list) else tree, "A file of zones")
    if "geofence" in top or top.get("filetype") == "Plan":
        return Layer(list(_fence(as_mapping(top.get("geofence") or {}, "geoFence"))), "degrees")
    members = next((top[key] for key in _ED269_LISTS if key in top), None)
    if members is None and "geometry" in top:
        members = [tree]
    elif members is None and top.keys() & {"coordinates", "geometries"}:
        members = [{"geometry": tree}]
    elif members is None:
        raise InputError(f"This is not a file of zones; give {FORMATS}.")
    if "spatialreference" in top:
        raise InputError("This is ArcGIS's own JSON; export it as GeoJSON (f=geojson).")
    layer = Layer([], _units(top), _crs(top))
    holders = [folded(each, "properties") for each in _file_metadata(top)]
    defaults = {
        key: value
        for about in holders
        for key, value in about.items()
        if key in _OWN_UNITS or (key in ("unit", "uom") and fold(str(value)) in LENGTHS)
    }
    if "radiusm" in top:
        defaults["defaultradius"] = top["radiusm"]
    for number, member in enumerate(as_list(members, "features"), start=1):
        with naming(place := f"Feature {number}"):
            feature = folded(member, "A feature")
            if _crs(feature) not in (None, layer.crs):
                raise InputError("It has a crs of its own; give one for the whole file.")
            layer.keys |= member or {}
            properties = feature.get("properties")
            layer.keys |= properties if isinstance(properties, dict) else {}
            layer.features.append(_feature(place, feature, defaults))
    is_official = any(
        part.attributes.keys() & {"uom", "uomdimensions"}
        for feature in layer.features
        for part in feature.parts
    )
    layer.units = layer.units or ("degrees" if is_official else None)
    if top.keys() & {"geometry", "coordinates", "geometries"}:  # The file is one feature.
        return layer
    layer.validity = {key: value for about in holders for key, value in about.items()}
    if _is_cut_short(holders, len(layer.features)):
        layer.warnings.append(
            "The export is incomplete: the server stopped at its limit of features, so zones are "
            "missing. Export a smaller area, or every page."
        )
    return layer


def _file_metadata(top: Attributes) -> list[dict[str, Any]]:
    """The mappings that describe the file as a whole."""
    holders = (top, top.get("properties"), top.get("metadata"))
    return [holder for holder in holders if isinstance(holder, dict)]


def _is_cut_short(holders: list[Attributes], count: int) -> bool:
    """Whether an ArcGIS, WFS or OGC API server says that there are more features."""
    if any(str(about.get("exceededtransferlimit")).lower() == "true" for about in holders):
        return True
    totals = [str(about.get(key)) for about in holders for key in _TOTALS]
    if known := [float(total) for total in totals if total.isdecimal()]:
        return max(known) > count  # Some servers link to a next page that is empty.
    links = holders[0].get("links")
    return isinstance(links, list) and any(
        isinstance(link, dict) and link.get("rel") in ("next", "prev") for link in links
    )


def _units(top: Attributes) -> str | None:
    units = top.get("units")
    if units is not None and fold(str(units)) not in ("m", "degrees"):
        raise InputError(f"units must be 'm' or 'degrees', not {shown(units)}.")
    return units and fold(units)


def _crs(holder: Attributes) -> str | None:
    crs = holder.get("crs")
    if not crs or isinstance(crs, str):
        return crs or None
    named = folded(folded(crs, "crs").get("properties"), "crs.properties")
    name = f"EPSG:{named['code']}" if "code" in named else named.get("name")
    if not isinstance(name, str):
        raise InputError("crs.properties.name must name the coordinate system, as EPSG:2056 does.")
    return name


def _feature(place: str, feature: Attributes, defaults: Attributes) -> Feature:
    geometry = feature.pop("geometry", None)
    own = folded(feature.pop("properties", None), "properties")
    attributes = defaults | feature | own | {"featureid": feature.get("id")}
    parts: list[Part] = []
    for member in geometry if isinstance(geometry, list) else [geometry]:
        volume = folded(member, "The geometry")
        if "horizontalprojection" in volume:  # ED-269.
            parts += parts_of(volume.pop("horizontalprojection"), {"uomdimensions": None} | volume)
        else:
            parts += parts_of(member, {})
    return Feature(place, attributes, parts)


def _fence(fence: dict[str, Any]) -> Iterator[Feature]:
    """QGroundControl puts the latitude first."""
    if fence.get("version", 2) not in (1, 2):
        raise InputError(f"geoFence.version is {shown(fence['version'])}; 1 and 2 are read.")
    if fence.get("polygon"):  # Version 1 has one inclusion polygon.
        part = Part("polygon", [[ring_of(fence["polygon"])[:, ::-1]]])
        yield Feature("geoFence", {"name": "fence", "keepinside": True}, [part])
    for kind in ("polygon", "circle"):
        for number, member in enumerate(as_list(fence.get(f"{kind}s", []), f"geoFence.{kind}s"), 1):
            with naming(place := f"Fence {kind} {number}"):
                entry = as_mapping(member, "It")
                keep_inside = as_flag(entry.get("inclusion"), "inclusion")
                if kind == "circle":
                    circle = as_mapping(entry.get("circle"), "circle")
                    centre = ring_of([circle.get("center")])[:, ::-1]
                    part = Part("point", [[centre]], {"geometryradius": circle.get("radius")})
                else:
                    part = Part("polygon", [[ring_of(entry.get("polygon"))[:, ::-1]]])
            yield Feature(place, {"name": f"{kind} {number}", "keepinside": keep_inside}, [part])
