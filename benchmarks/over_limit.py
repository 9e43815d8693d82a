"""Generated files: requests of any size in each format, and one input past each limit."""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Callable
from typing import NamedTuple

from fstsp_planner.model.limits import MAX_FILE_BYTES

FORMATS = (".csv", ".json", ".geojson", ".yaml", ".xlsx")
_HEADER = ("id", "latitude", "longitude", "mass_kg")
_SHEET = "xl/worksheets/sheet1.xml"


def parcels_as(extension: str, count: int) -> bytes:
    """A depot and `count` parcels on a grid."""
    rows = [("depot", 47.0, 8.0, 0.0)] + [
        (f"p{k}", round(47 + k % 71 / 1e4, 4), round(8 + k % 73 / 1e4, 4), 0.25)
        for k in range(count)
    ]
    if extension == ".csv":
        return "\n".join(",".join(map(str, row)) for row in [_HEADER, *rows]).encode()
    if extension == ".xlsx":
        cell = {str: '<c t="inlineStr"><is><t>{}</t></is></c>', float: "<c><v>{}</v></c>"}
        lines = ("".join(cell[type(v)].format(v) for v in row) for row in [_HEADER, *rows])
        return _workbook("".join(f"<row>{line}</row>" for line in lines))
    if extension == ".yaml":
        entry = "- id: {}\n  latitude: {}\n  longitude: {}\n  mass_kg: {}\n"
        return "".join(entry.format(*row) for row in rows).encode()
    if extension == ".json":
        return json.dumps([dict(zip(_HEADER, row, strict=True)) for row in rows]).encode()
    features = [
        {
            "type": "Feature",
            "properties": {"id": id_, "mass_kg": mass_kg},
            "geometry": {"type": "Point", "coordinates": [longitude, latitude]},
        }
        for id_, latitude, longitude, mass_kg in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _workbook(rows_xml: str, prologue: str = "") -> bytes:
    import openpyxl

    empty, packed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(empty)
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'{prologue}<worksheet xmlns="{space}"><sheetData>{rows_xml}</sheetData></worksheet>'
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, sheet if name == _SHEET else old.read(name))
    return packed.getvalue()


def _aliases() -> bytes:
    levels = [f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 10)}]" for k in range(1, 12)]
    return "\n".join(["a0: &a0 [x]", *levels]).encode()


def _polygon(corners: int) -> bytes:
    return b'{"type": "Polygon", "coordinates": [[' + b"[1,2]," * corners + b"[3,4]]]}"


def _squares(count: int) -> bytes:
    corners = ((0, 0), (20, 0), (20, 20), (0, 20))
    squares = [
        [[[500 + k % 60 * 60 + x, 500 + k // 60 * 60 + y] for x, y in corners]]
        for k in range(count)
    ]
    return json.dumps({"type": "MultiPolygon", "units": "m", "coordinates": squares}).encode()


def _kmz(kml: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("doc.kml", kml)
    return packed.getvalue()


def _zones(name: str, extension: str, limit: str, make: Callable[[], bytes]) -> Case:
    return Case(name, extension, limit, make, is_zones=True)


class Case(NamedTuple):
    name: str
    extension: str
    limit: str  # What the refusal must say.
    make: Callable[[], bytes]
    is_zones: bool = False


def _too_many(extension: str, count: int) -> Case:
    name = f"{count:,} parcels, {extension}"
    return Case(name, extension, "5,000", lambda: parcels_as(extension, count))


_TABLE = b"id,x,y,mass_kg\n"
_WIDE_ROW = '<row><c r="XFD1"><v>1</v></c></row>'
_ENTITY = '<!DOCTYPE worksheet [<!ENTITY a "aaaa">]>'
CASES = (
    *(_too_many(extension, count) for count in (5_001, 50_000) for extension in FORMATS),
    Case("A million rows", ".csv", "5,000", lambda: _TABLE + b"parcel,10,20,0.25\n" * 10**6),
    Case("A million nodes", ".tsp", "5,000", lambda: b"DIMENSION: 1000000\n"),
    Case("A file of 20 MB and a byte", ".csv", "20 MB", lambda: b" " * (MAX_FILE_BYTES + 1)),
    Case("An id of 257 characters", ".csv", "256", lambda: _TABLE + b"a" * 257 + b",1,2,1"),
    Case("An id of 10 MB", ".csv", "limit", lambda: _TABLE + b"a" * 10**7 + b",1,2,1"),
    Case("A stop 101 km away", ".csv", "100 km", lambda: _TABLE + b"a,101000,0,1"),
    _zones("Three million vertices", ".geojson", "8,000,000", lambda: _polygon(3 * 10**6)),
    _zones("3,100 squares within reach", ".geojson", "12,000", lambda: _squares(3_100)),
    _zones("KMZ that expands to 101 MB", ".kmz", "100 MB", lambda: _kmz(b" " * 101 * 10**6)),
    _zones("KMZ of five million tags", ".kmz", "2,000,000", lambda: _kmz(b"<a/>" * 5 * 10**6)),
    _zones("KML nested 100,000 deep", ".kml", "64", lambda: b"<kml>" * 10**5),
    _zones("KML with XML entities", ".kml", "entities", lambda: f"{_ENTITY}<kml/>".encode()),
    Case("Ten million lines", ".csv", "2,000,000", lambda: _TABLE + b"\n" * 10**7),
    Case("Ten million columns", ".csv", "16,384", lambda: _TABLE + b"," * 10**7 + b"1"),
    Case("JSON nested 33 deep", ".json", "32", lambda: b"[" * 33 + b"]" * 33),
    Case("JSON nested 200,000 deep", ".json", "32", lambda: b"[" * 200_000),
    Case("YAML nested a million deep", ".yaml", "32", lambda: b"[" * 10**6),
    Case("Six million JSON lists", ".json", "300,000", lambda: b"[" + b"[]," * 6 * 10**6 + b"1]"),
    Case(
        "Five million YAML values",
        ".yaml",
        "150,000",
        lambda: (b"- [" + b"1, " * 999 + b"1]\n") * 5000,
    ),
    Case("YAML aliases that expand to 10¹¹ values", ".yaml", "150,000", _aliases),
    Case("xlsx that expands to 50 MB", ".xlsx", "20 MB", lambda: _workbook(" " * 5 * 10**7)),
    Case("xlsx of 4 million cells", ".xlsx", "500,000", lambda: _workbook("<c/>" * 4 * 10**6)),
    Case("xlsx with far columns", ".xlsx", "500,000", lambda: _workbook(_WIDE_ROW * 5000)),
    Case("xlsx with XML entities", ".xlsx", "entities", lambda: _workbook("", _ENTITY)),
)
