"""Files of no-fly zones in any format. Each feature becomes a zone, or an error that names it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path

import shapely

from fstsp_planner.formats.parsing.text import FilePath, decode, naming, not_read, read_bytes, shown
from fstsp_planner.formats.zones import attributes, shapefiles
from fstsp_planner.formats.zones.archives import MAIN_FILES, SIDE_FILES, unpacked
from fstsp_planner.formats.zones.coordinates import convert_coordinates
from fstsp_planner.formats.zones.features import Feature, Layer
from fstsp_planner.formats.zones.json_zones import FORMATS, read_json
from fstsp_planner.formats.zones.keys import is_known, whole_key
from fstsp_planner.formats.zones.kml import read_kml
from fstsp_planner.formats.zones.periods import Offsets, periods_of, possible_offsets, validity_of
from fstsp_planner.model.collector import collector_paused
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.limits import MAX_ZONE_FILE_BYTES
from fstsp_planner.model.requests import NoFlyZone
from fstsp_planner.world.airspace.drawn import zone_of
from fstsp_planner.world.airspace.mending import area_of
from fstsp_planner.world.airspace.selection import Edition, ZoneSet, listed
from fstsp_planner.world.airspace.zone import Volume, Zone

_NO_RADIUS = "A point needs a radius to be a zone; add radius_m to it, or to the top of the file."
_NO_WIDTH = "A line needs a width to be a zone; give it a buffer_m, or draw a polygon."


@collector_paused()
def read_zones(
    sources: Iterable[FilePath | NoFlyZone], origin: GeoPoint | None, *, geographic: bool = False
) -> ZoneSet:
    """`geographic` says that the requests are in degrees, as the zones then probably are."""
    zones: list[Zone] = []
    warnings: list[str] = []
    files, editions = [], []
    for source in sources:
        if not isinstance(source, str | PathLike):
            zones.append(zone_of(source, origin))
            continue
        files.append(str(source))
        before = len(zones)
        with naming(source):
            for member, layer in _layers(source):
                with naming(member):
                    zones += _zones(layer, origin, geographic)
                warnings += [f"{source}: {warning}" for warning in layer.warnings]
                validity = validity_of(layer.validity, possible_offsets(origin))
                editions.append(Edition(str(source), *validity))
        if len(zones) == before:
            warnings.append(f"{source}: The file holds no zones.")
    return ZoneSet(zones, warnings, ", ".join(files), editions)


def _layers(path: FilePath) -> Iterator[tuple[str, Layer]]:
    """The file's layers, each with its name if the file is an archive."""
    content = read_bytes(path, MAX_ZONE_FILE_BYTES)
    if not content.startswith(b"PK"):
        if Path(path).suffix.lower() in (*SIDE_FILES, ".shx"):
            raise InputError("This is one part of a shapefile; give its .shp.")
        yield "", _layer(content, lambda extension: _beside(Path(path), extension))
        return
    unread: list[str] = []
    files = unpacked(content, unread)
    by_lower_name = {name.lower(): member for name, member in files.items()}
    names = [name for name in files if name.lower().endswith(MAIN_FILES)]
    if not names:
        raise InputError("The archive holds no .kml, .shp or .geojson file.")
    notes = [f"{shown(name)} in the archive is not read as zones." for name in unread]
    yield "", Layer([], warnings=[*listed(notes, "files are not read")])
    for name in names:
        stem = name.lower().rpartition(".")[0]
        folder = name[: name.rfind("/") + 1]  # Links start from there.
        linkable = {other.removeprefix(folder) for other in files} | files.keys()
        with naming(name):
            layer = _layer(
                files[name], lambda end, stem=stem: by_lower_name.get(stem + end), linkable
            )
        yield name, layer


def _layer(
    content: bytes, sibling: Callable[..., bytes | None], packed_with: Collection[str] = ()
) -> Layer:
    if content.startswith(shapefiles.MAGIC):
        return shapefiles.read_shapefile(content, sibling)
    if content.startswith(b"SQLite"):
        raise InputError(f"A GeoPackage is not read; export {FORMATS}.")
    guesses: list[str] = []
    text = decode(_as_declared(content), guesses)
    if not text.strip():
        raise InputError(f"The file is empty; give {FORMATS}.")
    layer = read_kml(text, packed_with) if text.lstrip()[:1] == "<" else read_json(text)
    layer.warnings += guesses
    return layer


def _as_declared(content: bytes) -> bytes:
    """Tries UTF-8 before XML's declared encoding, as editors change one and not the other."""
    declared = re.match(rb"<\?xml[^>]{,100}encoding=[\"']([\w-]+)", content)
    for encoding in ("utf-8", declared[1].decode()) if declared else ():
        if encoding.lower().startswith(("utf-8", "iso", "windows", "cp", "shift", "gb", "euc")):
            with suppress(LookupError, UnicodeError):
                return content.decode(encoding).encode()
    return content


def _beside(path: Path, extension: str) -> bytes | None:
    wanted = (path.stem + extension).lower()
    exact = path.with_suffix(extension)
    for other in [exact] if exact.exists() else sorted(path.parent.glob("*")):
        if other.name.lower() == wanted:
            with naming(other.name):
                return read_bytes(other, MAX_ZONE_FILE_BYTES)
    return None


def _zones(layer: Layer, origin: GeoPoint | None, geographic: bool) -> list[Zone]:
    in_degrees = convert_coordinates(layer, origin, geographic=geographic)
    offsets = possible_offsets(origin)
    zones, faults, mended = [], [], []
    shared = attributes.shared_keys([feature.attributes for feature in layer.features])
    used_as_names: set[str] = set()
    for feature in layer.features:
        used_as_names.update(keys := attributes.name_keys(feature.attributes, shared))
        names = attributes.names_of(feature.attributes, keys)
        label = feature.place + (f" ({shown(names[0])})" if names else "")
        try:
            zone, mends = _zone(feature, names, in_degrees, offsets)
        except InputError as fault:
            faults.append(f"{label}: {fault}")
        else:
            zones.append(zone)
            mended += [f"{label} {mend}." for mend in mends[:1]]
    if faults:
        raise InputError("\n".join(listed(faults, "features are at fault")))
    layer.warnings += listed(mended, "polygons were mended")
    unknown = (key for key in layer.keys if not is_known(whole_key(key)))
    unread = [shown(key) for key in unknown if whole_key(key) not in used_as_names]
    layer.warnings += not_read("attribute", unread)
    return zones


def _zone(
    feature: Feature, names: list[str], in_degrees: bool, offsets: Offsets
) -> tuple[Zone, list[str]]:
    """The zone, and a note for each polygon that had to be mended."""
    keep_inside = attributes.is_fence(feature.attributes)
    volumes: list[Volume] = []
    doubts: list[str] = []
    mends, pins = [], []
    for part in feature.parts:
        given = feature.attributes | part.attributes
        buffer_m = attributes.buffer_m(given, doubts, is_point=part.kind == "point")
        if part.kind == "polygon":
            area, mend = area_of(part.shapes, keep_inside=keep_inside, in_degrees=in_degrees)
            shapes = [area]
            mends += [mend] if mend else []
        else:
            shapes = [
                shapely.LineString(ring) if (ring != ring[0]).any() else shapely.Point(ring[0])
                for [ring] in part.shapes
            ]
        if buffer_m or part.kind == "polygon":
            floor, ceiling = attributes.heights_of(given, doubts)
            volumes += [Volume(shape, buffer_m or 0.0, floor, ceiling) for shape in shapes]
        else:
            pins += shapes
    for pin in pins:  # One that only labels its polygon adds nothing.
        if not any(volume.shape.covers(pin) for volume in volumes):
            raise InputError(_NO_RADIUS if isinstance(pin, shapely.Point) else _NO_WIDTH)
    if not volumes:
        raise InputError("It has no geometry; draw the zone, or remove it.")
    periods = periods_of(feature.attributes, offsets, doubts)
    zone = Zone(
        volumes=tuple(volumes),
        in_degrees=in_degrees,
        name=names[0] if names else "",
        aliases=tuple(names[1:]),
        keep_inside=keep_inside,
        restricts=attributes.restricts(feature.attributes),
        periods=periods,
        doubts=tuple(dict.fromkeys(doubts)),
    )
    return zone, mends
