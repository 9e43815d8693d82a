"""Parses dates and times of day, as people type them and as programs save them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from fstsp_planner.formats.parsing.text import unaccented
from fstsp_planner.formats.parsing.time_zones import ABBREVIATIONS, literal_zone, region_named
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
WEEKDAYS = {name: day for day, names in enumerate(_WEEKDAY_NAMES) for name in names.split()}
_DAYS_AHEAD = dict.fromkeys(("today", "heute", "aujourdhui", "hoy", "oggi", "vandaag", "hoje"), 0)
_DAYS_AHEAD |= dict.fromkeys(("tomorrow", "morgen", "demain", "manana", "domani", "amanha"), 1)
_FILLER = re.compile(r"\b(?:at|on|of|the|um|den|le|a|las?|del?|alle|ore|om|as|kl|godz)\b\.?")
_LAST_HOUR = timedelta(hours=30)  # Timetables count on past midnight, as in 25:30.
# Year, month and day in Chinese, Japanese and Korean, and year in Russian.
_DATE_MARKS = unaccented("年月日년월일г")
_SHORT_DATE = re.compile(rf"\d+(?: ?[-/.] ?\d+)+|\d+ \d+ \d+|(?:\d+ ?[{_DATE_MARKS}]+ ?)+")

_REGION = re.compile(r"[ \[(]*\b([A-Za-z]{2,}/[A-Za-z_]{3,}[\w/+-]*)[\])]?$")
_OFFSET = r"(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
_ZONE_NAME = "|".join(ABBREVIATIONS).lower()
_ZONE = re.compile(rf" ?\(?(?P<name>{_ZONE_NAME})?(?: ?{_OFFSET})?\)?(?![\w:.])")
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\b\.?|(?P<letter>[ap])\b)"
_HOUR_WORD = r"(?P<word> ?(?:uhr|uur|hrs?|hs?|u|oclock)\b\.?)"
_SECONDS = r"(?P<second>\d\d(?:[.,]\d+)?)"
_TIMES = tuple(
    re.compile(form)
    for form in (
        rf"(?<![\d:+])(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECONDS})?(?!\d){_HOUR_WORD}?{_HALF}?",
        rf"(?<=\d{{8}} )(?P<hour>\d\d)(?P<minute>\d\d){_SECONDS}?(?!\d)",
        r"(?<![\d.])(?P<hour>\d\d?) ?(?P<word>[hu]) ?(?P<minute>\d\d)(?![\d./])",
        rf"(?<!\S)(?P<hour>\d\d?)(?:\.?(?P<minute>\d\d))?(?:{_HALF}|{_HOUR_WORD})",
        rf"(?<!\S)(?P<hour>\d\d?)\.(?P<minute>\d\d)(?:(?<=\d \d\d.\d\d)\.{_SECONDS})?(?![\d./])",
    )
)


@dataclass(frozen=True)
class WrittenTime:
    """`date_text` is empty where only a time is given, and `time_of_day` is None for a date."""

    date_text: str
    time_of_day: timedelta | None
    zone: tzinfo | None  # An offset or a region.
    abbreviation: str = ""  # Of a zone, such as CET, in place of `zone`.
    am_pm: str = ""
    may_be_pm: bool = False  # True of 3:00, but not of 03:00, 3 am or 3 Uhr.

    @property
    def has_zone(self) -> bool:
        return bool(self.zone or self.abbreviation)

    @property
    def has_full_year(self) -> bool:
        return bool(re.search(r"\d{4}", self.date_text))

    @property
    def unread_words(self) -> list[str]:
        """Words in other scripts, which may be a weekday, or may mean "afternoon"."""
        return re.findall(rf"[^\W\d_a-z{_DATE_MARKS}]+", self.date_text)

    def literal_zone(self, day: date, local: tzinfo | None = None) -> tzinfo | None:
        """The zone as written, if one is. `local` tells what an abbreviation such as BST means."""
        if self.abbreviation:
            return literal_zone(self.abbreviation, self.on(day), local)
        return self.zone

    @property
    def is_now(self) -> bool:
        return not self.date_text and self.time_of_day is None

    def on(self, day: date) -> datetime:
        """The wall clock's time on that day."""
        return datetime(day.year, day.month, day.day) + (self.time_of_day or timedelta())

    def days(self, today: date) -> dict[str, date]:
        """Each day that the text can mean, by its order such as DAY_FIRST; "" is any order."""
        words = re.findall(r"\d+|[a-z]+", self.date_text)
        weekday = WEEKDAYS.get(words[0]) if words else None
        if words[:1] == ["mar"] and any(map(str.isalpha, words[1:])):  # Mardi, not March.
            weekday = WEEKDAYS["mardi"]
        words = words[weekday is not None :]
        if not words and weekday is None:
            return {}
        if not words:
            return {"": today + timedelta(((weekday or 0) - today.weekday()) % 7)}
        if len(words) == 1 and words[0] in _DAYS_AHEAD:
            return {"": today + timedelta(_DAYS_AHEAD[words[0]])}
        # Any two numbers would pass for a day and a month, as in 9>13.
        if not (self.has_full_year or any(map(str.isalpha, words))):
            numbers = re.sub(r"^[a-z.,\s]+|\(\D*\)|[.,\s]+$", "", self.date_text)
            if not _SHORT_DATE.fullmatch(numbers.strip()):
                raise InputError(_NOT_A_TIME)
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
def parse_time(text: str, *, past_24: bool = False) -> WrittenTime:
    """A time, a date or both, with any zone; or "now", or a zone alone.

    `past_24` allows times such as 25:30. Errors are the end of a sentence.
    """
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
    offset, abbreviation = None, ""
    if (zone := _ZONE.match(after)) and (zone["name"] or zone["sign"]):
        offset, abbreviation = (_offset(zone), "") if zone["sign"] else (None, zone["name"].upper())
        after = re.sub(r"\(.*\)", "", after[zone.end() :])
    date_text = _FILLER.sub(" ", f"{before} {after}").strip(" ,-").removeprefix("now")
    if ":" in date_text:
        raise InputError(_NOT_A_TIME)
    named = region_named(region[1]) if region else None
    written = WrittenTime(
        date_text, None, offset or (None if abbreviation else named), abbreviation
    )
    return _with_time(written, time, past_24) if time else written


def _tidy(text: str) -> str:
    text = " ".join(re.sub("['’]", "", unaccented(text)).replace("−", "-").lower().split())
    text = re.sub(r"(?<=\d)(?:t(?=\d)|(?:st|nd|rd|th|er)\b)", " ", text)
    text = re.sub(r"\b(?:12 )?(?:noon|midday|mittag|midi)\b", "12:00pm", text)
    return re.sub(r"\b(?:12 )?(?:midnight|mitternacht|minuit)\b", "24:00", text)


def _with_time(written: WrittenTime, match: re.Match[str], past_24: bool) -> WrittenTime:
    parts = match.groupdict()
    hour, minute = int(parts["hour"]), int(parts["minute"] or 0)
    second = float((parts.get("second") or "0").replace(",", "."))
    half = parts.get("half") or parts.get("letter")
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    time = timedelta(hours=hour, minutes=minute, seconds=second)
    last = _LAST_HOUR if past_24 and not half else timedelta(1)
    if minute > 59 or second >= 61 or time > last or (half == "a" and hour > 12):
        raise InputError("is not a time of day")
    is_24_hour = parts["hour"][0] == "0" or hour > 12 or parts.get("word") or parts.get("second")
    am_pm = f"{half}m" if half else ""
    return replace(written, time_of_day=time, am_pm=am_pm, may_be_pm=not (half or is_24_hour))


def _offset(zone: re.Match[str]) -> tzinfo:
    shift = timedelta(hours=int(zone["hours"] or 0), minutes=int(zone["minutes"] or 0))
    if shift > timedelta(hours=14):
        raise InputError(_NOT_A_TIME)
    return timezone(-shift if zone["sign"] == "-" else shift)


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
    """Files a day under "" if two orders give it, as it does not tell them apart."""
    values = list(days.values())
    return {order if values.count(day) == 1 else "": day for order, day in days.items()}
