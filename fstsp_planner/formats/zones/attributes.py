"""A feature's names, radius and heights, under the keys that standards and people give them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from fstsp_planner.formats.parsing.dataclass_trees import as_flag
from fstsp_planner.formats.parsing.quantities import METRES, NumberStyle, unit_table
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.zones.features import Attributes, fold
from fstsp_planner.model.airspace.zone import Height
from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.model.limits import MAX_ID_CHARACTERS, MAX_STOP_DISTANCE_M

_LENGTHS = METRES | unit_table(
    kilometer_kilometers_kilometre_kilometres="1000",
    nm_nmi_nauticalmile_nauticalmiles="1852",
    mi_sm_mile_miles="1609.344",
    yd_yard_yards="0.9144",
)
_UNIT = f"(?P<unit>{'|'.join(_LENGTHS)})"
_RADIUS_KEY = re.compile(rf"(?:circle)?(?P<word>radius|buffer)(?:dist|distance)?(?:in)?{_UNIT}?")
_NAME_KEYS = ("name", "title", "zonename", "nom", "navn", "nombre", "nome", "naam", "label")
_ID_KEYS = ("identifier", "designator", "ident", "zoneid", "id", "featureid")
_REFERENCES: dict[str, Any] = {"agl": "AGL", "sfc": "AGL", "gnd": "AGL", "asfc": "AGL"}
_REFERENCES |= {"amsl": "AMSL", "msl": "AMSL", "": ""}
_REFERENCE = "(?P<reference>agl|amsl|msl|asfc|sfc|gnd)"
_FLOOR, _CEILING = "lower|floor|minalt|minheight", "upper|ceiling|ceil|maxalt|maxheight"
_HEIGHT_KEYS = {
    side: re.compile(
        rf"(?:{side})(?:itude|limit|alt|altitude|height|val|value)?{_UNIT}?{_REFERENCE}?"
    )
    for side in (_FLOOR, _CEILING)
}
_NO_HEIGHT = ("sfc", "gnd", "surface", "ground", "unl", "unlimited", "unltd")
_SHARED_UNITS = ("uomdimensions", "uom", "unit", "units")
_SMALLEST_RADIUS_M = 0.01
_PLAUSIBLE_RADIUS_M = 10.0


def names_of(attributes: Attributes) -> list[str]:
    """The name to show first, then its translations and the zone's identifiers."""
    others = [key for key in attributes if key.endswith("name") and key not in _NAME_KEYS]
    given = [key for key in _NAME_KEYS if key in attributes] or others[-1:]
    texts = (text for key in (*given, *_ID_KEYS) for text in _texts(attributes.get(key)))
    return [text[:MAX_ID_CHARACTERS] for text in dict.fromkeys(texts) if text]


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, list):  # ED-318 lists a text for each language.
        for item in sorted(value, key=lambda item: "'en" not in str(item).lower()):
            yield from _texts(item)
    elif isinstance(value, dict):
        yield from _texts(value.get("text", list(value.values())))
    elif isinstance(value, str | int):
        yield str(value).strip()


def is_fence(attributes: Attributes) -> bool:
    value = attributes.get("keepinside", attributes.get("keepinsid", False))  # A .dbf cuts keys.
    return as_flag({"0": False, "1": True}.get(str(value), value), "keep_inside")


def restricts(attributes: Attributes) -> bool:
    """False only for the one value of ED-269 and ED-318 that says so."""
    value = attributes.get("restriction", attributes.get("type"))
    return not (isinstance(value, str) and fold(value) == "norestriction")


def buffer_m(attributes: Attributes, doubts: list[str], *, is_point: bool) -> float | None:
    """How far the zone extends around its shape; the furthest, if several keys say."""
    found = []
    if is_point and "geometryradius" in attributes:
        found.append(_distance_m("radius", attributes["geometryradius"], "m"))
        if fold(str(attributes.get("uomdimensions"))) == "ft":
            doubts.append("has heights in feet; its radius was read as metres, the larger")
    for key, value in attributes.items():
        match = _RADIUS_KEY.fullmatch(key)
        if not match or not (is_point or match["word"] == "buffer"):
            continue
        own_keys = [match["word"] + ending for ending in ("unit", "units", "uom", "uni")]
        unit = match["unit"] or _first(attributes, own_keys) or _shared_unit(attributes)
        is_bare = unit is None and not re.search("[a-df-z]", str(value).lower())
        found.append(_distance_m(key, value, "m" if is_bare else unit))
        if is_bare and found[-1] and match["word"] == "buffer":
            raise InputError(f"Its {key} has no unit; name it {key}_m or {key}_km.")
        if is_bare and found[-1] < _PLAUSIBLE_RADIUS_M:
            doubts.append(f"has a radius of {found[-1]:g} with no unit, which was read as metres")
    if is_point and not found and "defaultradius" in attributes:
        found.append(_distance_m("radius_m", attributes["defaultradius"], "m"))
    if is_point and found and max(found) < _SMALLEST_RADIUS_M:
        doubts.append("has a radius of 0, so only the margin is kept from its centre")
        return _SMALLEST_RADIUS_M
    return max(found, default=None)


def _shared_unit(attributes: Attributes) -> Any:
    """A unit that may be the heights' alone must not shrink a radius."""
    unit = _first(attributes, _SHARED_UNITS)
    has_heights = any(form.fullmatch(key) for form in _HEIGHT_KEYS.values() for key in attributes)
    return None if has_heights and _LENGTHS.get(fold(str(unit)), 0) < 1 else unit


def _distance_m(key: str, value: object, unit: object) -> float:
    try:
        metres = _metres(value, unit)
    except InputError as error:
        raise InputError(f"Its {key}, {shown(value)}, {error}.") from None
    return checked_number(
        f"Its {key} in metres", metres, at_least=0, at_most=10 * MAX_STOP_DISTANCE_M
    )


def _metres(value: object, unit: object) -> float:
    """Errors are the end of a sentence."""
    if isinstance(value, dict):
        unit = _first(value, _SHARED_UNITS) or unit
        value = value.get("value")
    if isinstance(value, str):
        text = re.sub(r"(?i)nautical\s+", "nautical", value)
        number, written = NumberStyle((), "").quantity(text, _LENGTHS)
        value, unit = float(number), written or unit
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e15:
        raise InputError("is not a number")
    if value == 0:
        return 0.0
    if unit is None:
        raise InputError("has no unit")
    if fold(str(unit)) not in _LENGTHS:
        raise InputError(f"has the unknown unit {shown(unit)}; use m, km, ft, mi or NM")
    return value * float(_LENGTHS[fold(str(unit))])


def heights_of(attributes: Attributes, doubts: list[str]) -> tuple[Height | None, Height | None]:
    """The floor and the ceiling. None is the ground, or no limit, or not understood."""
    try:
        floor = _height(attributes, _FLOOR)
    except InputError as error:
        floor = None
        doubts.append(f"applies from the ground up: its floor {error}")
    try:
        ceiling = _height(attributes, _CEILING)
    except InputError:
        ceiling = None
    if floor and ceiling and floor.reference == ceiling.reference and floor > ceiling:
        doubts.append("applies at every height: its floor is above its ceiling")
        return None, None
    return floor, ceiling


def _height(attributes: Attributes, side: str) -> Height | None:
    matches = filter(None, map(_HEIGHT_KEYS[side].fullmatch, attributes))
    heights = {_height_under(match, attributes, side.split("|")) for match in matches}
    if len(heights) <= 1:
        return next(iter(heights), None)
    known = [height for height in heights if height]
    if len(known) < len(heights):
        return None
    references = {height.reference for height in known}
    metres = (min if side == _FLOOR else max)(height.metres for height in known)
    return Height(metres, references.pop() if len(references) == 1 else "")


def _height_under(key: re.Match[str], attributes: Attributes, words: list[str]) -> Height | None:
    def beside(*endings: str) -> Any:
        return _first(attributes, _joined((key[0], *words), endings))

    value = given = attributes[key[0]]
    if type(value) in (int, float) and value == 0:  # The ground, in any unit.
        return None
    unit = key["unit"] or beside("unit", "units", "uom") or _first(attributes, _SHARED_UNITS)
    reference = key["reference"] or beside("verticalreference", "reference", "ref", "code", "datum")
    if isinstance(value, str):
        if fold(value) in _NO_HEIGHT:
            return None
        if written := re.search(rf"{_REFERENCE}$", value.lower()):
            value, reference = value[: written.start()], written[0]
    try:
        metres = _metres(value, unit)
    except InputError as error:
        raise InputError(f"{shown(given)} {error}") from None
    if metres <= 0:
        return None
    if fold(str(reference or "")) not in _REFERENCES:
        raise InputError(f"is measured from {shown(reference)}, neither AGL nor AMSL")
    return Height(metres, _REFERENCES[fold(str(reference or ""))])


@lru_cache(64)
def _joined(stems: tuple[str, ...], endings: tuple[str, ...]) -> list[str]:
    return [stem + end for stem in stems for end in endings]


def _first(attributes: Attributes, keys: Any) -> Any:
    return next((value for value in map(attributes.get, keys) if value is not None), None)
