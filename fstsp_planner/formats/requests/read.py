"""Reads a file of requests, whatever its format."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from fstsp_planner.formats.parsing.clock import mission_start
from fstsp_planner.formats.parsing.documents import parse_json, parse_yaml
from fstsp_planner.formats.parsing.text import FilePath, decode, naming, read_bytes
from fstsp_planner.formats.requests.csv_table import delimited_rows
from fstsp_planner.formats.requests.other_formats import ZIP, refuse_other_bytes, refuse_other_text
from fstsp_planner.formats.requests.validation import Context, checked_requests
from fstsp_planner.formats.requests.xlsx import workbook_rows
from fstsp_planner.formats.requests.yaml_json import tree_rows
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, Position
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Requests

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
    path: FilePath,
    profile: Profile | None = None,
    *,
    near: GeoPoint | None = None,
    start: datetime | str | None = None,
) -> Requests:
    """Raises one InputError that names the file and every bad row.

    `profile` tells whether masses with no unit can be kilograms. `near` is a depot or an origin
    given apart from the file, which shows whether its latitudes and longitudes are swapped.
    Clock times are counted from `start`, which is now by default.
    """
    warnings: list[str] = []
    context = Context(mission_start(start), profile, near)
    with naming(path):
        requests = _parse(read_bytes(path), Path(path).suffix.lower(), warnings, context)
    return replace(requests, warnings=tuple(f"{path}: {warning}" for warning in warnings))


def requests_from(entries: Iterable[Mapping[str, Any]], context: Context) -> Requests:
    """Reads mappings from a program in the same way as the entries of a file."""
    warnings: list[str] = []
    records = [
        {str(key): vars(value) if isinstance(value, Position) else value for key, value in pairs}
        for pairs in (entry.items() for entry in entries)
    ]
    requests = _tree_requests(records, warnings, context)
    return replace(requests, warnings=tuple(warnings))


def _parse(content: bytes, extension: str, warnings: list[str], context: Context) -> Requests:
    refuse_other_bytes(content, extension)
    if content.startswith(ZIP):
        return checked_requests(workbook_rows(content, warnings), warnings, context)
    text = decode(content, warnings)
    if not text.strip():
        raise InputError("The file is empty; it should list parcels with id, x, y and mass_kg.")
    refuse_other_text(text)
    kind = _BY_EXTENSION.get(extension) or _kind_of(text)
    if kind == "tsplib":
        from fstsp_planner.formats.requests.tsplib import tsplib_requests

        return tsplib_requests(text, warnings, context.profile)
    if kind == "table":
        rows, usual_mark = delimited_rows(text)
        return checked_requests(rows, warnings, context, usual_mark)
    tree = parse_json(text, numerals=True) if kind == "json" else parse_yaml(text)
    return _tree_requests(tree, warnings, context)


def _tree_requests(tree: Any, warnings: list[str], context: Context) -> Requests:
    unread_keys: list[str] = []
    rows = tree_rows(tree, warnings, unread_keys)
    return checked_requests(rows, warnings, context, unread_keys=unread_keys)


def _kind_of(text: str) -> str:
    opening = text[:2000]
    found = (kind for kind, sign in _BY_CONTENT if re.search(sign, opening, re.MULTILINE))
    return next(found, "table")
