"""Reads a feature's names, radius and heights from its attributes."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from fstsp_planner.formats.parsing.dataclass_trees import as_flag
from fstsp_planner.formats.parsing.quantities import NumberStyle
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.zones.features import Attributes, folded
from fstsp_planner.formats.zones.keys import (
    ANY_HEIGHT_UNITS,
    ANY_RADIUS_UNITS,
    CEILING,
    FLOOR,
    HEIGHT_KEYS,
    HEIGHT_UNITS,
    HORIZONTAL_UNITS,
    ID_KEYS,
    LENGTHS,
    NAME_KEYS,
    RADIUS_KEY,
    RADIUS_UNITS,
    REFERENCE,
    REFERENCE_ENDINGS,
    SHARED_UNITS,
    VERTICAL_UNITS,
    fold,
    joined,
)
from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.model.limits import MAX_ID_CHARACTERS, MAX_STOP_DISTANCE_M
from fstsp_planner.world.airspace.zone import Height

_REFERENCES: dict[str, Any] = {"agl": "AGL", "sfc": "AGL", "gnd": "AGL", "asfc": "AGL"}
_REFERENCES |= {"amsl": "AMSL", "msl": "AMSL", "": ""}
_ELLIPSOID = ("wgs84", "w84", "ellipsoid", "hae")
# Sea level lies between these heights above the WGS 84 ellipsoid, anywhere on Earth.
_LOWEST_SEA_M, _HIGHEST_SEA_M = -107.0, 86.0
_NO_HEIGHT = ("sfc", "gnd", "surface", "ground", "unl", "unlimited", "unltd")
_OPENAIP_UNITS, _OPENAIP_DATUMS = {"0": "m", "1": "ft", "6": "FL"}, {"0": "GND", "1": "MSL"}
_UNIT_WORDS = {*LENGTHS, "nautical mile", "nautical miles"}
_NOT_HEIGHT_UNITS = ANY_RADIUS_UNITS | {"geometryunit"}
_LABEL_KEY = re.compile("name|title|label|ident|id$|state|country|region|province")  # NM, MI, KM.
_SMALLEST_RADIUS_M = 0.01
_PLAUSIBLE_RADIUS_M = 10.0


def shared_keys(features: Sequence[Attributes]) -> set[str]:
    """The keys with one value in all of several features. They describe the file, not a zone."""
    first, *others = features or [{}]
    names = (key for key in first if key.endswith("name"))
    return {key for key in names if others and all(o.get(key) == first[key] for o in others)}


def name_keys(attributes: Attributes, shared: Collection[str]) -> list[str]:
    """The keys that name a zone. One such as site_name serves where there is no plain one."""
    plain, ids = (
        [key for key in keys if attributes.get(key) is not None] for keys in (NAME_KEYS, ID_KEYS)
    )
    # GeoServer's geometry_name is the name of a database's column.
    others = [key for key in attributes if key.endswith("name") and key != "geometryname"]
    own = [key for key in others if key not in shared]
    return [*(plain or own[-1:] or ([] if ids else others[-1:])), *ids]


def names_of(attributes: Attributes, keys: Iterable[str]) -> list[str]:
    """The name to show first, then its translations and the zone's identifiers."""
    texts = (text for key in keys for text in _texts(attributes[key]))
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
    value = attributes.get("keepinside", False)
    return as_flag({"0": False, "1": True}.get(str(value), value), "keep_inside")


def restricts(attributes: Attributes) -> bool:
    """False only for NO_RESTRICTION, as ED-269 and ED-318 define it."""
    value = attributes.get("restriction", attributes.get("type"))
    return not (isinstance(value, str) and fold(value) == "norestriction")


def buffer_m(attributes: Attributes, doubts: list[str], *, is_point: bool) -> float | None:
    """How far the zone extends around its shape; the largest, if several keys give it."""
    keys = [key for key in _matches(RADIUS_KEY, *attributes) if is_point or key["word"] == "buffer"]
    found = [_radius_under(key, attributes, doubts) for key in keys]
    if is_point and "geometryradius" in attributes:
        value, unit = attributes["geometryradius"], attributes.get("geometryunit")
        if not (unit or keys):  # Else the feature's units are those of its own radius.
            unit = _radius_unit("radius", attributes)
            if not unit and _is_bare(value):
                unit = _guessed_unit(value, attributes, doubts)
        found.append(_distance_m("radius", value, unit or "m"))
        if not unit and fold(str(attributes.get("uomdimensions"))) == "ft":
            doubts.append("has heights in feet; its radius was read as metres, which is safer")
    if is_point and not found and "defaultradius" in attributes:
        found.append(_distance_m("radius_m", attributes["defaultradius"], "m"))
    if is_point and found and max(found) < _SMALLEST_RADIUS_M:
        doubts.append("has a radius of 0, so only the margin is kept from its centre")
        return _SMALLEST_RADIUS_M
    return max(found, default=None)


def _radius_under(key: re.Match[str], attributes: Attributes, doubts: list[str]) -> float:
    name, value = key[0], attributes[key[0]]
    unit = key["unit"] or _radius_unit(key["word"], attributes) or _shared_unit(attributes)
    if unit or not _is_bare(value):
        return _distance_m(name, value, unit)
    metres = _distance_m(name, value, "m")
    if metres and key["word"] == "buffer":
        raise InputError(f"Its {name} has no unit; name it {name}_m or {name}_km.")
    if unit := _guessed_unit(value, attributes, doubts):
        return _distance_m(name, value, unit)
    if metres < _PLAUSIBLE_RADIUS_M:
        doubts.append(f"has a radius of {metres:g} with no unit, which was read as metres")
    return metres


def _is_bare(value: object) -> bool:
    return not re.search("[a-df-z]", str(value).lower())


def _radius_unit(word: str, attributes: Attributes) -> Any:
    units = _values(attributes, RADIUS_UNITS[word]) or _values(attributes, HORIZONTAL_UNITS)
    return _safest(units, largest=not is_fence(attributes)) if units else None


def _shared_unit(attributes: Attributes) -> Any:
    """A unit that may be meant only for the heights must not make a radius smaller."""
    unit = _first(attributes, SHARED_UNITS)
    has_heights = any(_matches(form, *attributes) for form in HEIGHT_KEYS.values())
    return None if has_heights and _size(unit) < 1 else unit


def _guessed_unit(radius: object, attributes: Attributes, doubts: list[str]) -> str | None:
    """A unit under some other key, if it is safer for a bare radius than metres."""
    other_units = _units_under_other_keys(attributes, ANY_HEIGHT_UNITS)
    unit = _safest(["m", *other_units], largest=not is_fence(attributes)) if other_units else "m"
    if unit == "m":
        return None
    doubts.append(
        f"has a radius of {shown(radius)} with no unit, which was read in {shown(unit)}, "
        "as another of its attributes says; if that is wrong, name it radius_m"
    )
    return str(unit)


def _units_under_other_keys(attributes: Attributes, used: frozenset[str]) -> list[str]:
    return [
        value
        for key, value in attributes.items()
        if isinstance(value, str)
        and value.lower() in _UNIT_WORDS
        and key not in used
        and not _LABEL_KEY.search(key)
    ]


def _safest(units: list[Any], *, largest: bool) -> Any:
    """The largest or the smallest unit. An unknown one wins, so that it is reported."""
    if len(units) == 1:
        return units[0]
    return min(units, key=lambda unit: (_size(unit) > 0, -_size(unit) if largest else _size(unit)))


def _size(unit: object) -> float:
    """In metres, or 0 if it is not known."""
    return float(LENGTHS.get(fold(str(unit)), 0))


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
        unit = _first(value, SHARED_UNITS) or unit
        value = value.get("value")
    if isinstance(value, str):
        text = re.sub(r"(?i)nautical\s+", "nautical", value)
        number, written = NumberStyle((), "").quantity(text, LENGTHS)
        value, unit = float(number), written or unit
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e15:
        raise InputError("is not a number")
    if value == 0:
        return 0.0
    if unit is None:
        raise InputError("has no unit")
    if not _size(unit):
        raise InputError(f"has the unknown unit {shown(unit)}; use m, km, ft, mi or NM")
    return value * _size(unit)


def heights_of(attributes: Attributes, doubts: list[str]) -> tuple[Height | None, Height | None]:
    """The floor and the ceiling. None means no limit, or one that is not understood."""
    try:
        floor = _height(attributes, FLOOR, doubts)
    except InputError as error:
        floor = None
        doubts.append(f"applies from the ground up: its floor {error}")
    try:
        ceiling = _height(attributes, CEILING, [])
    except InputError:
        ceiling = None
    if floor and ceiling and floor.reference == ceiling.reference and floor > ceiling:
        doubts.append("applies at every height: its floor is above its ceiling")
        return None, None
    return floor, ceiling


def _height(attributes: Attributes, side: tuple[str, ...], doubts: list[str]) -> Height | None:
    keys = _matches(HEIGHT_KEYS[side], *attributes)
    heights = {_height_under(key, attributes, side, doubts) for key in keys}
    if len(heights) <= 1:
        return next(iter(heights), None)
    known = [height for height in heights if height]
    if len(known) < len(heights):
        return None
    references = {height.reference for height in known}
    metres = (min if side == FLOOR else max)(height.metres for height in known)
    return Height(metres, references.pop() if len(references) == 1 else "")


def _height_under(
    key: re.Match[str], attributes: Attributes, side: tuple[str, ...], doubts: list[str]
) -> Height | None:
    value = attributes[key[0]]
    if type(value) in (int, float) and value == 0:  # The ground, in any unit.
        return None
    unit = key["unit"]
    reference = key["reference"] or _first(attributes, _reference_keys(key[0], side))
    if isinstance(value, dict):
        value, unit, reference = _value_unit_reference(folded(value, "It"), unit, reference)
    given, unit = value, unit or _height_unit(attributes, side)
    if isinstance(value, str):
        if fold(value) in _NO_HEIGHT:
            return None
        if written := re.search(rf"{REFERENCE}$", value.lower()):
            value, reference = value[: written.start()], written[0]
    try:
        metres = _metres(value, unit)
    except InputError as error:
        raise InputError(f"{shown(given)} {error}") from None
    if metres <= 0:
        return None
    if fold(str(reference or "")) in _ELLIPSOID:
        metres -= _HIGHEST_SEA_M if side == FLOOR else _LOWEST_SEA_M
        doubts.append(
            f"has its floor above the WGS 84 ellipsoid; sea level may be up to "
            f"{_HIGHEST_SEA_M:g} m above that, so the floor was read as {metres:.0f} m AMSL"
        )
        return Height(metres, "AMSL") if metres > 0 else None
    if fold(str(reference or "")) not in _REFERENCES:
        raise InputError(f"is measured from {shown(reference)}, neither AGL nor AMSL")
    return Height(metres, _REFERENCES[fold(str(reference or ""))])


def _value_unit_reference(height: Attributes, unit: Any, reference: Any) -> tuple[Any, Any, Any]:
    own_unit, own_reference = _first(height, SHARED_UNITS), _first(height, REFERENCE_ENDINGS)
    if "referencedatum" in height:  # OpenAIP numbers both.
        own_unit = _OPENAIP_UNITS.get(str(own_unit), own_unit)
        own_reference = _OPENAIP_DATUMS.get(str(own_reference), str(own_reference))
    return (
        height.get("value"),
        unit if own_unit is None else own_unit,
        reference if own_reference is None else own_reference,
    )


def _height_unit(attributes: Attributes, side: tuple[str, ...]) -> Any:
    """A unit that may be meant only for the radius must not raise a floor or lower a ceiling."""
    units = _values(attributes, HEIGHT_UNITS[side])
    if not units:
        units, shared = _values(attributes, VERTICAL_UNITS), _first(attributes, SHARED_UNITS)
        has_radius = "geometryradius" in attributes or _matches(RADIUS_KEY, *attributes)
        if shared is not None and not has_radius:
            units.append(shared)
        elif shared is not None and not units and _size(shared) <= 1:
            is_safest = side == CEILING and _size(shared) == 1
            other_units = (
                [] if is_safest else _units_under_other_keys(attributes, _NOT_HEIGHT_UNITS)
            )
            units = [shared, *(unit for unit in other_units if _size(unit) <= 1)]
    if not units and "defaultheightunit" in attributes:
        other_units = _units_under_other_keys(attributes, _NOT_HEIGHT_UNITS)
        units = [unit for unit in other_units if _size(unit) <= 1]  # Metres are among them.
    return _safest(units, largest=side == CEILING) if units else None


@lru_cache(256)
def _matches(form: re.Pattern[str], *keys: str) -> list[re.Match[str]]:
    """Cached, as a file's features mostly have the same keys."""
    return list(filter(None, map(form.fullmatch, keys)))


@lru_cache(64)
def _reference_keys(key: str, side: tuple[str, ...]) -> list[str]:
    return joined((key, *side), REFERENCE_ENDINGS)


def _values(attributes: Attributes, keys: frozenset[str]) -> list[Any]:
    return [attributes[key] for key in sorted(keys.intersection(attributes))]


def _first(attributes: Attributes, keys: Iterable[str]) -> Any:
    return next((value for value in map(attributes.get, keys) if value is not None), None)
