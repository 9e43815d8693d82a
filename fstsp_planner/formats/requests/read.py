"""Reads a file of requests, whatever its format."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from fstsp_planner.formats.parsing.documents import parse_json, parse_yaml
from fstsp_planner.formats.parsing.text import FilePath, decode, naming, read_bytes
from fstsp_planner.formats.requests.csv_table import delimited_rows
from fstsp_planner.formats.requests.validation import take_in
from fstsp_planner.formats.requests.xlsx import workbook_rows
from fstsp_planner.formats.requests.yaml_json import tree_rows
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Requests

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BY_EXTENSION = {
    ".csv": "table",
    ".tsv": "table",
    ".json": "json",
    ".geojson": "json",
    ".yaml": "yaml",
    ".yml": "yaml",
    ".tsp": "tsplib",
    ".atsp": "tsplib",
    ".vrp": "tsplib",
}
_BY_CONTENT = (
    ("json", r"\A\s*[\[{]"),
    ("tsplib", r"^ *EDGE_WEIGHT_TYPE *:"),
    ("yaml", r"^ *(- +\{?\w+: |\w+: *[\[{]|\w+:\n +\w+:)"),
)


def read_requests(
    path: FilePath, profile: Profile | None = None, *, near: GeoPoint | None = None
) -> Requests:
    """Raises one InputError that names the file and every bad row.

    `profile` tells whether masses with no unit can be kilograms. `near` is a depot or an origin
    given apart from the file, which shows whether its latitudes and longitudes are swapped.
    """
    warnings: list[str] = []
    with naming(path):
        requests = _parse(read_bytes(path), Path(path).suffix.lower(), warnings, profile, near)
    return replace(requests, warnings=tuple(f"{path}: {warning}" for warning in warnings))


def _parse(
    content: bytes,
    extension: str,
    warnings: list[str],
    profile: Profile | None,
    near: GeoPoint | None,
) -> Requests:
    if content.startswith(_OLD_OFFICE) or extension in (".ods", ".numbers"):
        raise InputError("Of workbooks, only xlsx with no password is read; save as xlsx or CSV.")
    if content.startswith(_ZIP):
        return take_in(workbook_rows(content), warnings, profile=profile, near=near)
    text = decode(content, warnings)
    if not text.strip():
        raise InputError("The file is empty; it should list parcels with id, x, y and mass_kg.")
    kind = _BY_EXTENSION.get(extension) or _kind_of(text)
    if kind == "tsplib":
        from fstsp_planner.formats.requests.tsplib import tsplib_requests

        return tsplib_requests(text, warnings, profile)
    if kind == "table":
        rows, usual_mark = delimited_rows(text)
    else:
        tree = parse_json(text, numerals=True) if kind == "json" else parse_yaml(text)
        rows, usual_mark = tree_rows(tree, warnings), "."
    return take_in(rows, warnings, usual_mark=usual_mark, profile=profile, near=near)


def _kind_of(text: str) -> str:
    opening = text[:2000]
    found = (kind for kind, sign in _BY_CONTENT if re.search(sign, opening, re.MULTILINE))
    return next(found, "table")
