"""The keys under which standards and people give a zone's attributes."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import product

from fstsp_planner.formats.parsing.quantities import METRES, unit_table

LENGTHS = METRES | unit_table(
    kilometer_kilometers_kilometre_kilometres="1000",
    nm_nmi_nauticalmile_nauticalmiles="1852",
    mi_sm_mile_miles="1609.344",
    yd_yard_yards="0.9144",
)
FLOOR: tuple[str, ...] = ("lower", "floor", "minalt", "minheight")
CEILING: tuple[str, ...] = ("upper", "ceiling", "ceil", "maxalt", "maxheight")
REFERENCES = ("agl", "amsl", "msl", "asfc", "sfc", "gnd")
REFERENCE_ENDINGS = ("verticalreference", "reference", "ref", "code", "datum", "referencedatum")
STARTS = ("startdatetime", "startdate", "validfrom", "activefrom", "starttime")
ENDS = ("enddatetime", "enddate", "validto", "validuntil", "activeto", "endtime")
NAME_KEYS = ("name", "title", "zonename", "nom", "navn", "nombre", "nome", "naam", "label")
ID_KEYS = ("identifier", "designator", "ident", "zoneid", "id", "featureid")
_STRUCTURE = ("type", "geometry", "properties", "bbox", "crs", "permanent", "schedule")
# What ED-269 and ED-318 say about a zone for people to read.
_DESCRIPTIONS = (
    *("country", "region", "variant", "reason", "otherreasoninfo", "restrictionconditions"),
    *("regulationexemption", "uspaceclass", "message", "zoneauthority", "datasource"),
)
_UNIT_WORDS = ("unit", "units", "uom")
_DBF_LETTERS = 10


def joined(*choices: Iterable[str]) -> list[str]:
    return ["".join(words) for words in product(*choices)]


def _unit_keys(stems: Iterable[str]) -> frozenset[str]:
    return frozenset(joined(stems, _UNIT_WORDS) + joined(_UNIT_WORDS, stems))


_RADII = {
    word: joined(("", "circle"), [word], ("", "dist", "distance")) for word in ("radius", "buffer")
}
_HEIGHTS = {
    side: joined(side, ("", "itude", "limit", "alt", "altitude", "height", "val", "value"))
    for side in (FLOOR, CEILING)
}
_UNIT = f"(?P<unit>{'|'.join(LENGTHS)})"
REFERENCE = f"(?P<reference>{'|'.join(REFERENCES)})"
RADIUS_KEY = re.compile(rf"(?:circle)?(?P<word>radius|buffer)(?:dist|distance)?(?:in)?{_UNIT}?")
HEIGHT_KEYS = {
    side: re.compile(rf"(?:{'|'.join(stems)}){_UNIT}?{REFERENCE}?")
    for side, stems in _HEIGHTS.items()
}
_HEIGHT = "|".join((*_HEIGHTS[FLOOR], *_HEIGHTS[CEILING]))
_OWN_REFERENCE = re.compile(rf"(?:{_HEIGHT}){_UNIT}(?:{'|'.join(REFERENCE_ENDINGS)})")

# Keys that hold units, from the most specific to the most general.
RADIUS_UNITS = {word: _unit_keys(stems) for word, stems in _RADII.items()}
HEIGHT_UNITS = {side: _unit_keys(stems) for side, stems in _HEIGHTS.items()}
HORIZONTAL_UNITS = _unit_keys(("distance", "dist", "horizontal"))
VERTICAL_UNITS = _unit_keys(("altitude", "alt", "height", "vertical", "limit"))
SHARED_UNITS = ("uomdimensions", "uom", "unit", "units")
ANY_RADIUS_UNITS = HORIZONTAL_UNITS.union(*RADIUS_UNITS.values())
ANY_HEIGHT_UNITS = VERTICAL_UNITS.union(*HEIGHT_UNITS.values())


@lru_cache(1024)
def fold(word: str) -> str:
    """Without case or separators, so that radius_m, radiusM and RADIUS (M) are one."""
    return re.sub(r"[\W_]", "", word.casefold())


@lru_cache(1024)
def whole_key(written: str) -> str:
    """Folded, and completed if a .dbf cut it to ten letters, also in a converted file."""
    key = fold(written)
    if len(written) != _DBF_LETTERS or not written[-1].isalnum():
        return key
    known = _known_keys()
    first = known[min(bisect_left(known, key), len(known) - 1)]
    if first == key + "gl":  # AGL or AMSL: the reference is lost.
        return key[:-1]
    return first if first.startswith(key) else key


def is_known(key: str) -> bool:
    """Whether a folded key is read, or is one that the standards define as a description."""
    return key in _all_keys() or bool(_OWN_REFERENCE.fullmatch(key))


@cache
def _all_keys() -> frozenset[str]:
    return frozenset((*_known_keys(), *NAME_KEYS, *ID_KEYS, *_STRUCTURE, *_DESCRIPTIONS))


@cache
def _known_keys() -> list[str]:
    keys = [*STARTS, *ENDS, *SHARED_UNITS, *ANY_RADIUS_UNITS, *ANY_HEIGHT_UNITS]
    keys += ["keepinside", "restriction", "applicability", "limitedapplicability", "dailyperiod"]
    for stems in _RADII.values():
        keys += joined(stems, ("", "in"), ("", *LENGTHS))
    for stems in _HEIGHTS.values():
        keys += joined(stems, ("", *LENGTHS), ("", *REFERENCES)) + joined(stems, REFERENCE_ENDINGS)
    return sorted(keys)
