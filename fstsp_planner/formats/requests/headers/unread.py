"""Whether a column that is not read might change the plan, by its name, unit and values."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.parsing.written_times import parse_time
from fstsp_planner.formats.requests.headers import vocabulary as words
from fstsp_planner.formats.requests.headers.names import is_bookkeeping, letters_of, words_of
from fstsp_planner.model.errors import InputError

FIGURE = re.compile("[1-9]")
_CLOCK = r"^.{0,25}?\b\d\d?(?::\d\d|h\d\d\b| ?[ap]m\b| ?uhr\b)|^\d{1,4} ?min(s|ute[ns]?)?$"
_DATE = (
    r"^ ?([a-z]{2,10}[.,]{0,2} )?"
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}|1[6-9]\d{8}(\d{3})?)\b"
    r"|^\d\d?\.? [a-z]{3,9}\.? 20\d\d$|^[a-z]{3,9} \d\d?, 20\d\d$"
)
_HOURS = (
    r"^[0-2]?\d([.,]?[0-5]\d)?$|^\d\d? ?(h|hrs?|hours?|u|uur)$"
    r"|^(today|tomorrow|noon|asap|[a-z]{3,6}day)$"
)
_TIME, _DATED, _LIMIT = (
    re.compile(form, re.IGNORECASE) for form in (_CLOCK, _DATE, f"{_CLOCK}|{_DATE}|{_HOURS}")
)
_SEVERAL = re.compile(r"^ ?[x×]? ?([2-9]|[1-9]\d\d?)([.,]0+)? ?(x|×|pcs?|stk)?\.? ?$", re.I)
_COMING_DAYS = 31

_AS_QUANTITY = "if it counts the items, name it quantity"
_AS_MASS = "each parcel's whole mass belongs in mass_kg"
_AS_TIME = "if it matters, name it earliest, latest, ready, service_s or priority"
_BY_STEM = (
    (words.MASS_STEMS, _AS_MASS),
    (words.QUANTITY_STEMS, _AS_QUANTITY),
    (words.HEIGHT_STEMS, "if it is the ground's height above sea level, name it elevation_m"),
    (words.TIME_STEMS, _AS_TIME),
)
# One letter needs a bracket or an underscore, as Item(s) and Box H give no unit.
_BY_UNIT = (
    (r"([ _(\[](kgs?|lbs?|oz|grams)|[_(\[]g)[)\]]?$", _AS_MASS),
    (r"([ _(\[](mins?|minute[ns]?|secs?|seconds|hours|hrs)|[(\[]h|(_| [(\[])s)[)\]]?$", _AS_TIME),
)
_SLIPS = {
    name[:cut] + name[cut + 1 :]
    for name in ("earliest", "latest", "deadline", "priority", "elevation", "quantity")
    for cut in range(len(name) + 1)
}


class Watch(NamedTuple):
    """The warning for a cell that matches. With `if_coming`, only for a date soon to come."""

    pattern: re.Pattern[str]
    note: str
    if_coming: bool = False


def unread(name: str, remedy: str) -> str:
    return f"The column {shown(name)} is not read; {remedy}."


def hint_for(header: str) -> str:
    """What to do about a column that is not read, if its name suggests that it matters."""
    parts = words_of(header)
    for stems, hint in _BY_STEM:
        if re.search(stems, "".join(parts)):
            return hint
    for unit, hint in _BY_UNIT:
        if re.search(unit, header[-20:].strip().lower()) and words.NO_MEASURE.isdisjoint(parts):
            return hint
    word = parts[0] if parts else ""
    is_slip = any(word[:cut] + word[cut + 1 :] in _SLIPS for cut in range(len(word) + 1))
    return "check its spelling" * is_slip


@lru_cache(maxsize=1024)
def watches(name: str, *, has_quantity: bool = False, by_name: bool = True) -> tuple[Watch, ...]:
    """What would show that an unknown column matters."""
    hint, letters = hint_for(name) if by_name else "", letters_of(name)
    if is_bookkeeping(name):
        is_measure = hint == _AS_MASS or (hint == _AS_QUANTITY and not has_quantity)
        is_promise = re.search(words.PROMISES, letters) and not re.search(words.MONEY, letters)
        if not (is_measure or is_promise):
            return ()
    if hint:
        return (Watch(FIGURE, unread(name, hint)),)
    note = unread(name, _AS_TIME)
    if re.search(words.OTHER_DATES, letters):
        return (Watch(_TIME, note),)
    if not words.LIMIT_WORDS.isdisjoint(words_of(name)):
        return (Watch(_LIMIT, note),)
    return Watch(_TIME, note), Watch(_DATED, note, if_coming=True)


def watches_for_a_count(name: str) -> tuple[Watch, ...]:
    """Beside an item's weight with no quantity, any small whole number may be the quantity."""
    is_address = re.search(words.ADDRESS_STEMS, letters_of(name))
    return () if is_address or hint_for(name) else (Watch(_SEVERAL, unread(name, _AS_QUANTITY)),)


def notes_on_coming_dates(dated: Iterable[tuple[str, str]], start: datetime) -> list[str]:
    """Of notes with their cells, those for a day to come, which cannot be a record of the past."""
    notes: list[str] = []
    for note, text in dict.fromkeys(dated):
        if note not in notes and _is_coming(text.strip(), start):
            notes.append(note)
    return notes


def _is_coming(text: str, start: datetime) -> bool:
    if text.isdecimal():  # Whole minutes tell a Unix time from an id.
        unix_s = int(text[:10])
        return unix_s % 60 == 0 and 0 < unix_s - start.timestamp() <= _COMING_DAYS * 86_400
    with suppress(InputError, ValueError):
        days = parse_time(text).days(start.date()).values()
        ahead = min(((day - start.date()).days for day in days), key=abs)
        return 0 < ahead <= _COMING_DAYS
    return False
