"""Names the formats that are recognised but not read, and says what to give instead."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from fstsp_planner.model.errors import InputError

ZIP = b"PK\x03\x04"

_TABLE = "Give a CSV file with id,latitude,longitude,mass_kg."
_EXPORT = "Export its points as CSV or GeoJSON in WGS 84, with a column mass_kg."
_SAVE = "Of workbooks, only xlsx with no password is read; save as xlsx or CSV."
_UNPACK = "Unpack it, and give the table inside."
_ZONES = "Zones belong after --no-fly."
_NO_MASSES = f"It holds no masses. {_TABLE}"

_BY_OPENING = (
    (b"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password", _SAVE),
    (b"\x00\x00\x27\x0a", "a shapefile", _EXPORT),
    (b"SQLite format 3\0", "a GeoPackage or SQLite database", _EXPORT),
    (b"%PDF-", "a PDF document", _TABLE),
    (b"PAR1\x15", "a Parquet file", _TABLE),
    (b"\x1f\x8b", "a gzip archive", _UNPACK),
)
_BY_MEMBER = (
    (r"^xl/workbook\.bin", "an xlsb workbook", _SAVE),
    (r"^content\.xml", "an OpenDocument file", _SAVE),
    (r"\.iwa$", "a Numbers document", _SAVE),
    (r"^word/", "a Word document", _TABLE),
    (r"\.kml$", "a KMZ map", f"{_NO_MASSES} {_ZONES}"),
    (r"\.shp$", "a zipped shapefile", _EXPORT),
    (r"\.(csv|tsv|xlsx|json|geojson)$", "a zip archive", _UNPACK),
)
_BY_TEXT = (
    (r"<(\w+:)?gpx\b", "a GPX file", _NO_MASSES),
    (r"<(\w+:)?kml\b", "a KML map", f"{_NO_MASSES} {_ZONES}"),
    (r"urn:schemas-microsoft-com:office:(spreadsheet|excel)", "a workbook in XML or HTML", _SAVE),
    (r"<(!doctype html|html|table)\b", "a web page", _TABLE),
    (r"\A\s*<\?xml", "an XML document", _TABLE),
)
_BY_KEYS = (
    ({"vehicles", "jobs"}, "a VROOM problem", f"{_TABLE} VROOM has longitude first."),
    ({"vehicles", "services"}, "a GraphHopper problem", _TABLE),
    ({"vehicles", "shipments"}, "a VROOM or GraphHopper problem", _TABLE),
    ({"fileType", "mission"}, "a QGroundControl plan", f"{_NO_MASSES} {_ZONES}"),
    ({"geometryType", "features"}, "an Esri JSON feature set", _EXPORT),
    ({"arcs", "objects"}, "a TopoJSON map", _EXPORT),
    ({"trips", "total_time_s"}, "a plan", "Give the file of requests that it was made from."),
    ({"drones"}, "a fleet file", "It belongs after --fleet."),
    ({"empty_mass_kg", "speed"}, "a drone's profile", "It belongs after --profile."),
)


def _refusal(name: str, remedy: str) -> InputError:
    return InputError(f"This is {name}, which is not read as requests. {remedy}")


def _refuse_first(formats: Iterable[tuple[Any, str, str]], matches: Callable[[Any], Any]) -> None:
    for sign, name, remedy in formats:
        if matches(sign):
            raise _refusal(name, remedy)


def refuse_other_bytes(content: bytes, extension: str) -> None:
    _refuse_first(_BY_OPENING, content.startswith)
    if extension == ".dbf":
        raise _refusal("a shapefile's dBASE table", _EXPORT)
    if not content.startswith(ZIP):
        return
    members: list[str] = []
    # The workbook's reader reports a damaged archive, and refuses one of very many parts.
    if content.count(b"PK\x01\x02") < 10_000:
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member.lower() for member in archive.namelist()]
    if "xl/workbook.xml" not in members:
        _refuse_first(_BY_MEMBER, lambda pattern: any(re.search(pattern, m) for m in members))


def refuse_other_text(text: str) -> None:
    opening = text[:2000].lstrip()
    if opening.startswith("<"):
        _refuse_first(_BY_TEXT, lambda pattern: re.search(pattern, opening, re.IGNORECASE))
    if opening.startswith("QGC WPL"):
        raise _refusal("a MAVLink waypoint file", _NO_MASSES)
    if "XCOORD." in opening and re.search(r"^ *VEHICLE *$", opening, re.MULTILINE):
        raise _refusal("a problem in Solomon's layout", "Give it in the VRPLIB format.")
    if opening.startswith("{") and re.match(r"\{.*\} *\n\{", opening):
        raise _refusal("JSON Lines", "Put the lines in one list, with commas between them.")


def refuse_other_tree(tree: dict[str, Any]) -> None:
    _refuse_first(_BY_KEYS, lambda keys: keys <= tree.keys())
    if isinstance(tree.get("model"), dict) and "shipments" in tree["model"]:
        raise _refusal("a request for Google's route optimisation", _TABLE)
