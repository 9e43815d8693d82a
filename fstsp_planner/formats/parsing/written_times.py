"""Dates and times of day as people type them and programs save them, taken apart."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from fstsp_planner.formats.parsing.text import unaccented
from fstsp_planner.model.errors import InputError

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"

_MAX_CHARACTERS = 100
_YEARS = range(1971, 9999)  # Earlier ones are how programs write "no date".
_NOT_A_TIME = "is not a time such as 14:30, 2:30 PM or 2027-03-01 14:30"
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro stycznia",
    "february februar fevrier febrero febbraio februari fevereiro lutego",
    "march marz maerz mrz mars marzo maart mrt marco marca marts",
    "april avril abril aprile kwietnia",
    "may mai mayo maggio mei maio maja maj",
    "june juni juin junio giugno junho czerwca",
    "july juli juillet julio luglio julho lipca",
    "august aout agosto augustus augusti sierpnia",
    "september septembre septiembre settembre setembro wrzesnia",
    "october oktober octobre octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember decembre diciembre dicembre dezembro grudnia",
)
_WEEKDAY_NAMES = (
    "monday mon montag mo lundi lun lunes lunedi maandag",
    "tuesday tue tues dienstag di mardi martes martedi dinsdag",
    "wednesday wed mittwoch mi mercredi mer miercoles mercoledi woensdag",
    "thursday thu thur thurs donnerstag do jeudi jeu jueves giovedi donderdag",
    "friday fri freitag fr vendredi ven viernes venerdi vrijdag",
    "saturday sat samstag sa samedi sam sabado sabato zaterdag",
    "sunday sun sonntag so dimanche dim domingo domenica zondag",
)
_WEEKDAYS = {name: day for day, names in enumerate(_WEEKDAY_NAMES) for name in names.split()}
_DAYS_AHEAD = dict.fromkeys(("today", "heute", "aujourdhui", "hoy", "oggi", "vandaag", "hoje"), 0)
_DAYS_AHEAD |= dict.fromkeys(("tomorrow", "morgen", "demain", "manana", "domani", "amanha"), 1)
_FILLER = re.compile(r"\b(?:at|on|of|the|um|den|le|a|las?|del?|alle|ore|om|as|kl|godz)\b\.?")
# Names that mean one offset everywhere. CST, IST and BST do not.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1}
_ZONE_HOURS |= {"mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7}
_ZONE_HOURS |= {"mdt": -6, "pst": -8, "pdt": -7, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}

_REGION = re.compile(r"[ \[(]*\b([A-Za-z]{2,}/[A-Za-z_]{3,}[\w/+-]*)[\])]?$")
_OFFSET = r"(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
_ZONE = re.compile(rf" ?\(?(?P<name>{'|'.join(_ZONE_HOURS)})?(?: ?{_OFFSET})?\)?(?![\w:.])")
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\b\.?|(?P<letter>[ap])\b)"
_HOUR_WORD = r"(?: ?(?:uhr|uur|hrs?|hs?|u|oclock)\b\.?)"
_SECONDS = r"(?P<second>\d\d(?:[.,]\d+)?)"
_TIMES = tuple(
    re.compile(form)
    for form in (
        rf"(?<![\d:+])(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECONDS})?(?!\d){_HOUR_WORD}?{_HALF}?",
        rf"(?<=\d{{8}} )(?P<hour>\d\d)(?P<minute>\d\d){_SECONDS}?(?!\d)",
        r"(?<![\d.])(?P<hour>\d\d?) ?[hu] ?(?P<minute>\d\d)(?![\d./])",
        rf"(?<!\S)(?P<hour>\d\d?)(?:\.?(?P<minute>\d\d))?(?:{_HALF}|{_HOUR_WORD})",
        rf"(?<!\S)(?P<hour>\d\d?)\.(?P<minute>\d\d)(?:(?<=\d \d\d.\d\d)\.{_SECONDS})?(?![\d./])",
    )
)


@dataclass(frozen=True)
class WrittenTime:
    """`date_text` is empty where only a time is given, and `time_of_day` None for a date."""

    date_text: str
    time_of_day: timedelta | None
    zone: tzinfo | None

    @property
    def is_now(self) -> bool:
        return not self.date_text and self.time_of_day is None

    def on(self, day: date) -> datetime:
        """The wall clock's time on that day."""
        return datetime(day.year, day.month, day.day) + (self.time_of_day or timedelta())

    def days(self, today: date) -> dict[str, date]:
        """Each different day that can be meant, by the order that reads it so, or by ""."""
        words = re.findall(r"\d+|[a-z]+", self.date_text)
        weekday = _WEEKDAYS.get(words[0]) if words else None
        if words[:1] == ["mar"] and any(map(str.isalpha, words[1:])):  # Mardi, not March.
            weekday = _WEEKDAYS["mardi"]
        words = words[weekday is not None :]
        if not words and weekday is None:
            return {}
        if not words:
            return {"": today + timedelta(((weekday or 0) - today.weekday()) % 7)}
        if len(words) == 1 and words[0] in _DAYS_AHEAD:
            return {"": today + timedelta(_DAYS_AHEAD[words[0]])}
        days = {}
        for order, year, month, day in _readings(words, dotted="." in self.date_text):
            with suppress(ValueError):
                days[order] = _day(year, month, day, today)
        if not days:
            raise InputError("is not a day of the calendar")
        days = {order: day for order, day in days.items() if weekday in (None, day.weekday())}
        if not days:
            raise InputError("names a day of the week that its date does not fall on")
        return days if len(set(days.values())) == len(days) else _distinct(days)


@lru_cache(maxsize=1024)
def parse_time(text: str) -> WrittenTime:
    """A time, a date or both, with any zone; or "now", or a zone alone. Errors end a sentence."""
    if len(text) > _MAX_CHARACTERS:
        raise InputError(_NOT_A_TIME)
    region = _REGION.search(text := text.strip())
    rest = _tidy(text[: region.start()] if region else text)
    if not (rest or region):
        raise InputError(_NOT_A_TIME)
    time = next(filter(None, (form.search(rest) for form in _TIMES)), None)
    before, after = (rest[: time.start()], rest[time.end() :]) if time else (rest, "")
    if not time and (lone := re.fullmatch(r"(now|\d{4}-\d\d-\d\d|) ?([-+a-z].*|)", rest)):
        before, after = lone.groups()
    offset = None
    if (zone := _ZONE.match(after)) and (zone["name"] or zone["sign"]):
        offset, after = _offset(zone), re.sub(r"\(.*\)", "", after[zone.end() :])
    date_text = _FILLER.sub(" ", f"{before} {after}").strip(" ,-").removeprefix("now")
    if ":" in date_text:
        raise InputError(_NOT_A_TIME)
    named = _region(region[1]) if region else None
    return WrittenTime(date_text, _time_of_day(time) if time else None, offset or named)


def _tidy(text: str) -> str:
    text = " ".join(re.sub("['’]", "", unaccented(text)).replace("−", "-").lower().split())
    text = re.sub(r"(?<=\d)(?:t(?=\d)|(?:st|nd|rd|th|er)\b)", " ", text)
    text = re.sub(r"\b(?:12 )?(?:noon|midday|mittag|midi)\b", "12:00", text)
    return re.sub(r"\b(?:12 )?(?:midnight|mitternacht|minuit)\b", "24:00", text)


def _time_of_day(match: re.Match[str]) -> timedelta:
    parts = match.groupdict()
    hour, minute = int(parts["hour"]), int(parts["minute"] or 0)
    second = float((parts.get("second") or "0").replace(",", "."))
    half = parts.get("half") or parts.get("letter")
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    time = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 61 or time > timedelta(1) or (half == "a" and hour > 12):
        raise InputError("is not a time of day")
    return time


def _offset(zone: re.Match[str]) -> tzinfo:
    shift = timedelta(hours=int(zone["hours"] or 0), minutes=int(zone["minutes"] or 0))
    if shift > timedelta(hours=14):
        raise InputError(_NOT_A_TIME)
    if zone["sign"]:
        return timezone(-shift if zone["sign"] == "-" else shift)
    return timezone(timedelta(hours=_ZONE_HOURS[zone["name"]]))


@cache
def _region(name: str) -> tzinfo:
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    for known in available_timezones():
        if known.lower() == name.lower():
            return ZoneInfo(known)
    raise InputError("names no known time zone; write one like Europe/Zurich or +01:00")


def _readings(words: list[str], *, dotted: bool) -> Iterator[tuple[str, str, str, str]]:
    """The order, year, month and day."""
    numbers = [word for word in words if word.isdigit()]
    if len(words) == 1 and len(words[0]) == 8 and numbers:
        yield "", words[0][:4], words[0][4:6], words[0][6:]
    elif len(words) not in (2, 3) or len(words) - len(numbers) > 1:
        raise InputError(_NOT_A_TIME)
    elif len(numbers) < len(words):
        day, year = sorted([*numbers, ""][:2], key=lambda number: len(number) in (0, 4))
        yield "", year, _month(next(word for word in words if not word.isdigit())), day
    elif len(words[0]) == 4 and len(words) == 3:
        yield "", words[0], words[1], words[2]
    else:
        first, second, year = [*words, ""][:3]
        yield DAY_FIRST, year, second, first
        if not dotted or int(second) > 12:  # Those who write dots put the day first.
            yield MONTH_FIRST, year, first, second
        if not dotted and len(year) == len(first) == 2:
            yield YEAR_FIRST, first, second, year


def _month(word: str) -> str:
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    if len(months) != 1:
        raise InputError(_NOT_A_TIME)
    return str(months[0])


def _day(year: str, month: str, day: str, today: date) -> date:
    if len(year) not in (0, 2, 4) or len(month) > 2 or len(day) > 2:
        raise ValueError
    if year:
        found = date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
        if found.year not in _YEARS:
            raise ValueError
        return found
    near = []
    for number in range(today.year - 1, today.year + 2):
        with suppress(ValueError):
            near.append(date(number, int(month), int(day)))
    return min(near, key=lambda other: abs(other - today))


def _distinct(days: dict[str, date]) -> dict[str, date]:
    """A day that two orders agree on shows neither."""
    values = list(days.values())
    return {order if values.count(day) == 1 else "": day for order, day in days.items()}
