"""TSPLIB and VRPLIB files, each with its own distance rule.

The rules are those of Reinelt's TSPLIB 95. The published optima hold only under their rounding.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import islice, pairwise

import numpy as np

from fstsp_planner.formats.parsing.dataclass_trees import as_number
from fstsp_planner.formats.parsing.text import nearest, not_read, shown
from fstsp_planner.formats.requests.headers.columns import UNREAD_DEPOT_SERVICE
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.limits import MAX_PARCELS
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, Requests
from fstsp_planner.world.geometry import Floats

_KEYWORD = re.compile(r"^[ \t]*([A-Za-z][A-Za-z_]{2,40})[ \t]*(:|$)", re.MULTILINE)
_MAX_KEYWORDS = 1_000
_MAX_VALUE = 1e12
_ROWS_A_BLOCK = 128  # Keeps the temporary arrays small beside the matrix.
_GEO_PI, _GEO_RADIUS_KM = 3.141592, 6378.388
_TIME_SECTIONS = {
    "TIME_WINDOW_SECTION": ("earliest_s", "latest_s"),
    "RELEASE_TIME_SECTION": ("ready_s",),
    "SERVICE_TIME_SECTION": ("service_s",),
}
_READ = {
    *(
        f"{name}_SECTION"
        for name in ("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "DEPOT")
    ),
    *_TIME_SECTIONS,
    *("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE"),
    "SERVICE_TIME",
}
_DESCRIPTIONS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE")
_SET_ELSEWHERE = ("VEHICLES", "CAPACITY")  # These have warnings of their own.


def _nearest_integer(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _squares(one: Floats, other: Floats) -> Floats:
    return np.square(one - other).sum(axis=0)


def _geographic(one: Floats, other: Floats) -> Floats:
    """Coordinates are degrees.minutes, and the result is in kilometres."""
    (north, east), (other_north, other_east) = (
        _GEO_PI * (np.trunc(point) + 5 * (point - np.trunc(point)) / 3) / 180
        for point in (one, other)
    )
    across = np.cos(east - other_east)
    cosine = (1 + across) * np.cos(north - other_north) - (1 - across) * np.cos(north + other_north)
    return np.floor(_GEO_RADIUS_KM * np.arccos(np.clip(cosine / 2, -1, 1)) + 1)


_RULES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "GEO": _geographic,
    "ATT": lambda one, other: np.ceil(np.sqrt(_squares(one, other) / 10)),
    "CEIL_2D": lambda one, other: np.ceil(np.sqrt(_squares(one, other))),
    "FLOOR_2D": lambda one, other: np.floor(np.sqrt(_squares(one, other))),
}
for _space in ("2D", "3D"):
    _RULES[f"EUC_{_space}"] = lambda one, other: _nearest_integer(np.sqrt(_squares(one, other)))
    _RULES[f"MAN_{_space}"] = lambda one, other: _nearest_integer(np.abs(one - other).sum(axis=0))
    _RULES[f"MAX_{_space}"] = lambda one, other: _nearest_integer(np.abs(one - other).max(axis=0))

# Whether the numbers fill the upper triangle row by row, and whether they include the diagonal.
_TRIANGLES = {
    f"{side}_{diagonal}{order}": ((side == "UPPER") == (order == "ROW"), bool(diagonal))
    for side in ("UPPER", "LOWER")
    for diagonal in ("", "DIAG_")
    for order in ("ROW", "COL")
}


def tsplib_requests(text: str, warnings: list[str], profile: Profile | None = None) -> Requests:
    """Ids are node numbers, demands are kilograms and times are seconds. Adds to `warnings`."""
    parts = _parts(text)
    kind = parts.get("TYPE", "TSP").upper().split()[:1]
    if kind and kind[0] in ("TOUR", "SOP", "HCP"):
        raise InputError(f"TYPE is {kind[0]}; give a problem of type TSP, ATSP or CVRP.")
    count = _dimension(parts)
    rule = parts.get("EDGE_WEIGHT_TYPE", "").upper()
    if rule not in ("EXPLICIT", *_RULES):
        raise InputError(
            f"EDGE_WEIGHT_TYPE cannot be {shown(rule)}; {nearest('', ['EXPLICIT', *_RULES])}"
        )
    drawn = "NODE_COORD_SECTION"
    if rule == "EXPLICIT" and drawn not in parts:
        drawn = "DISPLAY_DATA_SECTION"
    points = None
    if rule != "EXPLICIT" or drawn in parts:
        solid = rule.endswith("3D") or parts.get("NODE_COORD_TYPE") == "THREED_COORDS"
        points = _by_node(parts, drawn, count, 3 if solid else 2)
    masses = np.zeros(count)
    if "DEMAND_SECTION" in parts:
        masses = _by_node(parts, "DEMAND_SECTION", count, 1)[:, 0]
    depot = _depot(parts, count)
    order = [depot, *(node for node in range(count) if node != depot)]
    if points is None or rule == "EXPLICIT":
        distances = _explicit(parts, count)[np.ix_(order, order)]
    else:
        distances = _measured(points[order], _RULES[rule])
    np.fill_diagonal(distances, 0)
    if distances.min() < 0:
        raise InputError("EDGE_WEIGHT_SECTION holds a negative distance.")
    axes = [1, 0] if rule == "GEO" else [0, 1]
    places = [None] * count if points is None else [LocalPoint(*xy) for xy in points[:, axes]]
    warnings += _unread(parts, profile)
    times = _times(parts, count, depot)
    if times[depot].get("service_s"):
        warnings.append(UNREAD_DEPOT_SERVICE)
    opens_s = max(0.0, *(times[depot].get(name, 0.0) for name in ("earliest_s", "ready_s")))
    hours_s = opens_s, times[depot].get("latest_s", math.inf)
    parcels = (
        Delivery(str(node + 1), places[node], masses[node], **times[node]) for node in order[1:]
    )
    return Requests(tuple(parcels), places[depot], distances, depot_hours_s=hours_s)


def _times(parts: dict[str, str], count: int, depot: int) -> list[dict[str, float]]:
    """By node, the fields of `Delivery` that the file gives."""
    times: list[dict[str, float]] = [{} for _ in range(count)]
    if "SERVICE_TIME" in parts:
        service_s = as_number(parts["SERVICE_TIME"], "SERVICE_TIME", at_least=0)
        times = [{} if node == depot else {"service_s": service_s} for node in range(count)]
    for section, names in _TIME_SECTIONS.items():
        if section in parts:
            table = _by_node(parts, section, count, len(names)).tolist()
            for fields, values in zip(times, table, strict=True):
                fields.update(zip(names, values, strict=True))
    return times


def _parts(text: str) -> dict[str, str]:
    """What follows each keyword."""
    found = list(islice(_KEYWORD.finditer(text + "\nEOF"), _MAX_KEYWORDS))
    if len(found) == _MAX_KEYWORDS:
        raise InputError(f"The file has more than the limit of {_MAX_KEYWORDS:,} keywords.")
    parts: dict[str, str] = {}
    for match, following in pairwise(found):
        keyword, body = match[1].upper(), text[match.end() : following.start()]
        if keyword == "EOF":
            break
        if keyword in parts and keyword != "COMMENT":
            raise InputError(f"{keyword} is repeated; keep one.")
        parts[keyword] = body if keyword.endswith("_SECTION") else body.partition("\n")[0].strip()
    return parts


def _dimension(parts: dict[str, str]) -> int:
    stated = parts.get("DIMENSION")
    if stated is None or not re.fullmatch("0*[1-9][0-9]*", stated[:20]) or len(stated) > 20:
        raise InputError(f"DIMENSION must be the number of nodes, not {shown(stated)}.")
    if int(stated) - 1 > MAX_PARCELS:
        raise InputError(f"There are {int(stated) - 1:,} parcels; the limit is {MAX_PARCELS:,}.")
    return int(stated)


def _numbers(parts: dict[str, str], section: str, most: int) -> Floats:
    if section not in parts:
        raise InputError(f"{section} is missing.")
    blocks, total = [np.zeros(0)], 0
    for block in re.finditer(r".{1,100000}\S*", parts[section], re.DOTALL):
        try:
            blocks.append(np.array(block[0].split(), object).astype(np.float64))
        except ValueError as error:
            word = str(error).partition(": ")[2]
            raise InputError(f"{section} holds {word:.60}, which is not a number.") from None
        total += len(blocks[-1])
        if total > most:
            raise InputError(f"{section} holds more than the {most:,} numbers that it should.")
    numbers = np.concatenate(blocks)
    if not np.all(np.abs(numbers) <= _MAX_VALUE):
        raise InputError(f"{section} holds a number that is not finite or is over {_MAX_VALUE:g}.")
    return numbers


def _exactly(parts: dict[str, str], section: str, count: int) -> Floats:
    numbers = _numbers(parts, section, count)
    if len(numbers) < count:
        raise InputError(
            f"{section} holds {len(numbers):,} numbers, but DIMENSION asks for {count:,}."
        )
    return numbers


def _by_node(parts: dict[str, str], section: str, count: int, width: int) -> Floats:
    table = _exactly(parts, section, count * (width + 1)).reshape(count, width + 1)
    table = table[table[:, 0].argsort()]
    if not np.array_equal(table[:, 0], np.arange(1, count + 1)):
        raise InputError(f"{section} must list each node from 1 to {count} once.")
    return table[:, 1:]


def _depot(parts: dict[str, str], count: int) -> int:
    if "DEPOT_SECTION" not in parts:
        return 0
    nodes = [node for node in _numbers(parts, "DEPOT_SECTION", count + 1) if node != -1] or [1]
    if len(nodes) > 1 or nodes[0] not in range(1, count + 1):
        raise InputError(f"DEPOT_SECTION must name one node from 1 to {count}.")
    return int(nodes[0]) - 1


def _measured(points: Floats, rule: Callable[[Floats, Floats], Floats]) -> Floats:
    axes = np.ascontiguousarray(points.T[:2] if rule is _geographic else points.T)
    distances = np.empty((len(points), len(points)))
    for start in range(0, len(points), _ROWS_A_BLOCK):
        rows = slice(start, start + _ROWS_A_BLOCK)
        distances[rows] = rule(axes[:, rows, None], axes[:, None, :])
    return distances


def _explicit(parts: dict[str, str], count: int) -> Floats:
    layout = parts.get("EDGE_WEIGHT_FORMAT", "").upper()
    if layout == "FULL_MATRIX":
        return _exactly(parts, "EDGE_WEIGHT_SECTION", count * count).reshape(count, count)
    if layout not in _TRIANGLES:
        choices = nearest("", ["FULL_MATRIX", *_TRIANGLES])
        raise InputError(f"EDGE_WEIGHT_FORMAT cannot be {shown(layout)}; {choices}")
    upper, diagonal = _TRIANGLES[layout]
    numbers = _exactly(parts, "EDGE_WEIGHT_SECTION", count * (count + (1 if diagonal else -1)) // 2)
    lower = np.tri(count, k=0 if diagonal else -1, dtype=bool)
    distances = np.zeros((count, count))
    distances[lower.T if upper else lower] = numbers
    return distances + distances.T


def _unread(parts: dict[str, str], profile: Profile | None) -> list[str]:
    known = {*_READ, *_DESCRIPTIONS, *_SET_ELSEWHERE}
    notes = not_read("keyword", [keyword for keyword in parts if keyword not in known])
    if "VEHICLES" in parts:
        notes.append("VEHICLES is not read; the fleet comes from --drones or --fleet.")
    capacity = parts.get("CAPACITY")
    if profile and capacity and capacity != f"{profile.max_payload_kg:.15g}":
        notes.append(
            f"CAPACITY is {shown(capacity)}, but the profile sets it: "
            f"{profile.name} lifts {profile.max_payload_kg:g} kg."
        )
    return notes
