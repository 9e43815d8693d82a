"""What a header means: a name, the words around it, and a unit."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from fstsp_planner.formats.parsing.durations import CLOCK_FORMS, SECONDS
from fstsp_planner.formats.parsing.quantities import KILOGRAMS, METRES
from fstsp_planner.formats.parsing.text import unaccented
from fstsp_planner.formats.requests.headers import vocabulary as words

LOCAL, GEOGRAPHIC = ("x", "y"), ("latitude", "longitude")
POSITIONS = (*LOCAL, *GEOGRAPHIC, "point")
MASSES = ("mass", "total", "each")  # Of the parcel, of all its items, and of one item.
BEFORE_TAKEOFF = ("ready", "ordered")
MOMENTS = ("earliest", "latest", *BEFORE_TAKEOFF)
HEADER_ZONES = ("utc", "gmt", "cet", "cest", "mez", "mesz", "est", "edt", "pst", "pdt")

# Ranks after the plain names, best first. Examples: drop_lat, Breitengrad, hospital_lat, Breite
# and pickup_lat.
DERIVED, _GENERAL, _UNKNOWN, VAGUE, ELSEWHERE = range(100, 105)

_MAX_CHARACTERS = 60
_ANGLES = ("deg", "degree", "degrees", "decimaldegrees", "dd", "dms", "wgs84")
UNITS = {
    **dict.fromkeys((*LOCAL, "elevation"), frozenset(METRES)),
    **dict.fromkeys(GEOGRAPHIC, frozenset(_ANGLES)),
    **dict.fromkeys(MASSES, frozenset(KILOGRAMS)),
    **dict.fromkeys((*MOMENTS, "window"), frozenset((*SECONDS, *HEADER_ZONES, "hhmm"))),
    "service": frozenset((*SECONDS, *CLOCK_FORMS)),
}


class Column(NamedTuple):
    role: str
    unit: str | None  # For a point, the coordinate that comes first.
    rank: int  # Of two columns with one role, that with the lower rank is used.
    is_vague: bool = False  # The name may mean something else, so each cell is checked.


def _set(*lists: str) -> frozenset[str]:
    return frozenset(" ".join(lists).split())


def _names() -> dict[str, Column]:
    known = {unit: Column("mass", unit, 2) for unit in KILOGRAMS if len(unit) > 1}
    for role, names in words.VAGUE_NAMES.items():
        known |= dict.fromkeys(names.split(), Column(role, None, VAGUE, is_vague=True))
    for role, names in words.OTHER_NAMES.items():
        known |= dict.fromkeys(names.split(), Column(role, None, _GENERAL))
    for first, names in words.PAIR_NAMES.items():
        known |= dict.fromkeys(names.split(), Column("point", first, _GENERAL))
    for role, names in words.PLAIN_NAMES.items():
        for order, name in enumerate(names.split()):
            known[name] = Column(role, None, order if role in ("id", "unit") else min(order, 1))
    return known


_NAMES = _names()
_ANY_UNIT = frozenset().union(*UNITS.values())
_JOINING, _DESTINATION, _ELSEWHERE = map(_set, (words.JOINING, words.DESTINATION, words.ELSEWHERE))
_TOTAL, _EACH, _NET, _DATE = map(_set, (words.TOTAL, words.EACH, words.NET, words.DATE))
_NUMBER_WORDS, _PEOPLE = _set(words.NUMBER_WORDS, "n"), _set(words.PEOPLE, "kunden")
_GENERAL_WORDS = _set(words.GENERAL)
_AROUND = {
    "id": _GENERAL_WORDS | _NUMBER_WORDS,
    **dict.fromkeys(POSITIONS, _set(words.GENERAL, words.PLACE, words.ELSEWHERE, "to")),
    **dict.fromkeys(
        ("mass", "unit", "quantity"),
        _set(words.GENERAL, words.TOTAL, words.EACH, words.GROSS, words.NET, "ordered line"),
    ),
    **dict.fromkeys((*MOMENTS, "window", "day"), _set(words.GENERAL, words.DATE, words.TIME)),
    "priority": _set(words.GENERAL, "level weight"),
    "elevation": _set(words.GENERAL, words.PLACE, "ground terrain amsl msl asl"),
}
_AROUND["quantity"] |= _set(words.ORDERED)
_AROUND["ordered"] = frozenset()  # A shop's "date ordered" is a record, and holds nothing up.
_AROUND["unit"] |= _set(words.ORDERED)
_ANY_AROUND = frozenset().union(*_AROUND.values())


def words_of(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(header[: 2 * _MAX_CHARACTERS]))
    found = re.findall(r"[^\W_]+", spaced.casefold())
    inner = [word for word in found[1:-1] if word not in _JOINING]
    return [found[0], *inner, found[-1]] if len(found) > 2 else found


def letters_of(header: str) -> str:
    return "".join(words_of(header))


@lru_cache(maxsize=1024)
def column_named(header: str) -> Column | None:
    if len(header) > _MAX_CHARACTERS or not any(map(str.isalpha, header)):
        return None
    parts = words_of(header)
    if len(parts) > 2 and parts[-2] in METRES and parts[-1] in ("amsl", "msl", "asl"):
        parts[-2:] = parts[-1], parts[-2]
    letters = "".join(parts)
    readings = [
        (not around, len(name), _ranked(name, around, unit))
        for body, unit in _without_unit(letters)
        for name, around in _without_other_words(body)
        if _fits(_NAMES[name].role, around, unit, parts[-1])
    ]
    if not readings:
        return _coordinate_among(parts) or _zone_of_a_time(letters)
    column = max(readings, key=lambda reading: reading[:2])[2]
    is_stamp = column.role in ("day", "window") and re.search(words.BOOKKEEPING, letters)
    return None if is_stamp else column


def _without_unit(letters: str) -> Iterator[tuple[str, str | None]]:
    yield letters, None
    for cut in range(1, len(letters)):
        if (unit := letters[cut:]) in _ANY_UNIT:
            yield letters[:cut], unit
            if letters[:cut].endswith(("in", "en", "em")):
                yield letters[: cut - 2], unit


def _without_other_words(letters: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each known name with only known words around it. Compound words have no spaces to go by."""
    for start, before in _runs_of_words(letters).items():
        for end in range(start + 1, len(letters) + 1):
            if letters[start:end] in _NAMES:
                after = _runs_of_words(letters[end:]).get(len(letters) - end)
                if after is not None:
                    yield letters[start:end], before + after


def _runs_of_words(letters: str) -> dict[int, tuple[str, ...]]:
    """The prefixes that consist of known words, by their length."""
    runs: dict[int, tuple[str, ...]] = {0: ()}
    for start in range(len(letters)):
        if start in runs:
            for end in range(start + 1, len(letters) + 1):
                if letters[start:end] in _ANY_AROUND:
                    runs.setdefault(end, (*runs[start], letters[start:end]))
    return runs


def _fits(role: str, around: tuple[str, ...], unit: str | None, last_word: str) -> bool:
    if unit and unit not in UNITS.get(role, ()):
        return False
    if unit == "s" and last_word != "s":  # A plural.
        return False
    return _AROUND.get(role, _GENERAL_WORDS).issuperset(around)


def _ranked(name: str, around: tuple[str, ...], unit: str | None) -> Column:
    role, own_unit, rank, is_vague = _NAMES[name]
    unit = unit or own_unit
    if rank < DERIVED and not around:
        return Column(role, unit, rank + 3 * (role == "mass" and not unit))
    if role == "id":
        parts = (name, *around)
        numbers = not _NUMBER_WORDS.isdisjoint(parts)
        return Column(role, None, DERIVED + 2 * (not _PEOPLE.isdisjoint(parts)) + (not numbers))
    if role == "mass":
        role = "total" if _TOTAL & {*around} else "each" if _EACH & {*around} else role
        return Column(role, unit, DERIVED + 2 * bool(_NET & {*around}) + (not unit))
    if role in POSITIONS and _ELSEWHERE & {*around}:
        return Column(role, unit, ELSEWHERE, is_vague)
    if is_vague:
        is_plain = unit and name in (*BEFORE_TAKEOFF, "service")
        return Column(role, unit, _GENERAL if is_plain else VAGUE, is_vague=not unit)
    return Column(role, unit, DERIVED if _DESTINATION & {*around} else _GENERAL)


def _coordinate_among(parts: list[str]) -> Column | None:
    """The words latitude and longitude are recognised among any other words."""
    if not {"rad", "radians"}.isdisjoint(parts):
        return None
    columns = (_NAMES.get(word) for word in parts if word != "long" or word == parts[-1])
    roles = [c.role for c in columns if c and c.role in GEOGRAPHIC and not c.is_vague]
    rank = _UNKNOWN if _ELSEWHERE.isdisjoint(parts) else ELSEWHERE
    if len(set(roles)) == 2:
        return Column("point", roles[0], rank)
    return Column(roles[0], None, rank) if roles else None


def _zone_of_a_time(letters: str) -> Column | None:
    """As in deadline_tz, or in {deadline: {dateTime: ..., timeZone: ...}}."""
    name = re.sub(f"({words.OTHER_NAMES['zone'].replace(' ', '|')})$", "", letters)
    time = column_named(name) if name != letters else None
    if time and time.role in (*MOMENTS, "window"):
        return Column(f"{time.role} zone", None, _GENERAL)
    return None


def names_a_date(header: str) -> bool:
    letters = letters_of(header)
    return any(word in letters for word in _DATE) and "time" not in letters
