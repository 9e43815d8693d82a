"""What one cell says: seconds from the start, a clock time, a window or a service time."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from fstsp_planner.formats.parsing.documents import Numeral
from fstsp_planner.formats.parsing.durations import SECONDS, duration_s
from fstsp_planner.formats.parsing.text import shown, unaccented
from fstsp_planner.formats.parsing.written_times import WrittenTime, parse_time
from fstsp_planner.formats.requests.headers.columns import Cell
from fstsp_planner.formats.requests.stops import Findings
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_TIME_S

Moment = float | WrittenTime | None  # Seconds from the start, a clock time, or no limit.

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_YEAR_S = 366 * 86_400
_AT_ONCE = re.compile(r"a\.?s\.?a\.?p\.?|as soon as possible|now|immediate(ly)?|sofort|subito")
_NO_LIMIT = re.compile(
    r"\+?\.?inf(inity)?|any ?time|any|flexible|all day|open|egal|ganztags"
    r"|(0000-00-00|9999-12-31|31[./]12[./]9999|12/31/9999).*"
)
_NUMBER = re.compile(r"[-+]?\d[\d,' ]*(\.\d+)?(e[-+]?\d+)?")
_DOTTED_TIME = re.compile(r"(?!0\.)\d\d?\.[0-5]\d")
_HHMM = re.compile(r"([01]?\d|2[0-4])([0-5]\d)")
_NO_DATE = re.compile(r"^(1899-12-3[01]|1900-01-01|30[./]12[./]1899|12/30/1899)[ T]")
_LIKE_A_WINDOW = re.compile(r"(?<![Tt\d:])(\d\d?):\d\d ?- ?(\d\d?)(:\d\d)?$")
_LIKE_A_DATED_WINDOW = re.compile(r"\d\d?:\d\d ?- ?\d\d?(:\d\d)?[ ,]")
_OPENS_WITH_A_TIME = re.compile(r"\d\d?(:|\.\d\d[ ,]| ?(h|uhr|[ap]\.?m))", re.IGNORECASE)
_HOUR = r"(?:[01]?\d|2[0-4])(?:[:.h][0-5]\d)?(?: ?(?:[ap]m|h|uhr))?"
_HOURS = re.compile(rf"(?<![\w:.-]){_HOUR} ?(?:-|to|bis) ?{_HOUR}(?![\w:-])", re.IGNORECASE)
_FROM = re.compile(
    r"(from|after|between|von|ab|zwischen|de|des|apres|entre|desde|dalle|van|vanaf) "
)
_UNTIL = re.compile(r"(by|before|until|till|bis|vor|avant|hasta|antes de|entro|voor|tot|<=?) ")
_SEVERAL_WINDOWS = "is not one window; several windows for one parcel are not supported"
_SEPARATORS = (r" (?:-+|to|and|until|till|bis|und|a|et|y|alle|tot|as) ", "/(?=.*:)", "-+")


class TimeCells:
    """`moments` are all time cells of the file. Together they show what a plain number means."""

    def __init__(self, moments: Iterable[Cell], findings: Findings, start: datetime) -> None:
        self._findings, self._start = findings, start
        bare = [cell.text.strip() for cell in moments if _is_bare(cell)]
        bare = [text for text in bare if text.strip("0") or len(text) == 4]
        self._are_hhmm = all(map(_HHMM.fullmatch, bare)) and any(text[0] == "0" for text in bare)
        self._may_be_clock = bool(bare) and all(
            _HHMM.fullmatch(text) or re.fullmatch(r"([01]?\d|2[0-4])([.,]\d+)?", text)
            for text in bare
        )
        self._are_serials = bool(bare) and all(map(self._serial, bare))

    def _serial(self, text: str) -> WrittenTime | None:
        """A spreadsheet's count of days, if it falls within a year of the start."""
        if not re.fullmatch(r"\d{5}([.,]\d+)?", text):
            return None
        wall = _SPREADSHEET_EPOCH + timedelta(0, round(float(text.replace(",", ".")) * 86_400))
        if abs((wall.date() - self._start.date()).days) > 366:
            return None
        return parse_time(str(wall.date() if text.isdigit() else wall))

    def day(self, cell: Cell) -> WrittenTime:
        return self._serial(cell.text.strip()) or parse_time(cell.text)

    def limit(self, role: str, cell: Cell, *, past_24: bool = False) -> Moment:
        """The earliest, latest or ready time, after any word such as "from" or "by"."""
        text = cell.text.strip()
        lead = (_UNTIL if role == "latest" else _FROM).match(unaccented(text).lower())
        if lead:
            cell = cell._replace(text=_with_minutes(text[lead.end() :]))
        return self._moment(cell, past_24=past_24)

    def _moment(self, cell: Cell, *, past_24: bool = False) -> Moment:
        text = cell.text.strip()
        lower = text.lower()
        if _AT_ONCE.fullmatch(lower):
            return 0.0
        if _NO_LIMIT.fullmatch(lower):
            return None
        if _is_bare(cell):
            return self._bare_number(cell)
        if cell.unit in SECONDS:
            if ":" not in text:
                return self._elapsed_s(cell)
            if SECONDS[cell.unit] == 1:
                raise InputError(
                    "is not a number of seconds; clock times belong in a column named earliest, "
                    "latest or ready"
                )
        if re.fullmatch(r"[1-6] ?h(rs?)?", lower):
            raise InputError(f"could be 0{text[0]}:00 or {text[0]} hours from now; write which")
        if not re.fullmatch(r"([01]?\d|2[0-4]|\d{4}) ?h(rs?)?", lower) and ":" not in text:
            elapsed_s = duration_s(re.sub(r"^([-+]|in |within )", "", lower))
            if elapsed_s is not None:
                return -elapsed_s if text[0] == "-" else elapsed_s
        written = parse_time(_NO_DATE.sub("", text), past_24=past_24)
        span = _LIKE_A_WINDOW.search(text)
        is_window = span and (not written.date_text or int(span[2]) > int(span[1]))
        if is_window or (written.date_text and _LIKE_A_DATED_WINDOW.match(text)):
            raise InputError(
                "looks like a window; name the column time_window, or write an offset as in "
                "2027-03-01T09:00-05:00"
            )
        if written.is_now:
            raise InputError("names a zone but no time")
        return written

    def _bare_number(self, cell: Cell) -> Moment:
        text, column = cell.text.strip(), shown(cell.column)
        if (self._are_hhmm or cell.unit == "hhmm") and (hhmm := _HHMM.fullmatch(text)):
            return parse_time(f"{hhmm[1]:0>2}:{hhmm[2]}")
        if self._may_be_clock and text.strip("0"):
            raise InputError(
                "could be a time of day or a time from the start; write a time like 14:30, or end "
                "the column's name in _s or _min"
            )
        if self._are_serials and text.strip("0"):
            self._findings.warn(f"The numbers in {column} were read as a spreadsheet's dates.")
            return self._serial(text)
        return self._elapsed_s(cell)

    def _elapsed_s(self, cell: Cell) -> float:
        seconds, unit = self._findings.quantity(cell, SECONDS)
        column, start_s = shown(cell.column), self._start.timestamp()
        for unix_s in (seconds, seconds / 1000):
            if abs(unix_s - start_s) < 5 * _YEAR_S:
                self._findings.warn(f"The numbers in {column} were read as Unix times.")
                return unix_s - start_s
        if not unit:
            self._findings.warn(
                f"The numbers in {column} have no unit and were read as seconds from the start; "
                "end its name in _s or _min."
            )
        return max(-MAX_TIME_S, min(seconds, MAX_TIME_S))  # Programs write "never" as 2^63.

    def window(self, cell: Cell) -> tuple[Moment, Moment]:
        text = " ".join(unaccented(re.sub("[–—−~]", "-", cell.text[:200])).split())
        has_several = len(_HOURS.findall(text)) > 1
        try:
            ends = self._ends(cell, text)
        except InputError:
            if not has_several:
                raise
            raise InputError(_SEVERAL_WINDOWS) from None
        for end in ends:
            if isinstance(end, WrittenTime) and _HOURS.fullmatch(end.date_text):
                self._check_is_a_date(cell, end)
        return ends

    def _check_is_a_date(self, cell: Cell, end: WrittenTime) -> None:
        """In "8-13, 14-18" the first part is a window too, unless it is the mission's own day."""
        today = self._start.date()
        if not {today, today + timedelta(1)}.intersection(end.days(today).values()):
            raise InputError(_SEVERAL_WINDOWS)
        self._findings.warn(
            f"In {shown(cell.column)}, {shown(end.date_text)} was read as a date. If it is a "
            "second window, give only one."
        )

    def _ends(self, cell: Cell, text: str) -> tuple[Moment, Moment]:
        if _UNTIL.match(text.lower()):
            return None, self.limit("latest", cell)
        if opening := _FROM.match(text.lower()):
            text = text[opening.end() :]
        for separator in _SEPARATORS:
            for cut in re.finditer(separator, text, re.IGNORECASE):
                with suppress(InputError):
                    return self._span(cell, text[: cut.start()].strip(), text[cut.end() :].strip())
        if opening:
            return self.limit("earliest", cell), None
        try:
            latest = self._moment(cell)
            if isinstance(latest, WrittenTime):
                latest.days(self._start.date())
        except InputError:
            raise InputError("is not one window such as 09:00-11:00") from None
        if isinstance(latest, WrittenTime):
            single = "date" if latest.time_of_day is None else "time"
            self._findings.warn(
                f"A single {single} in {shown(cell.column)} was read as the latest."
            )
        return None, latest

    def _span(self, cell: Cell, first: str, last: str) -> tuple[Moment, Moment]:
        if cell.unit in SECONDS and ":" not in first + last:
            return self._moment(cell._replace(text=first)), self._moment(cell._replace(text=last))
        if re.search(r"\dT\d", first) and re.fullmatch(r"\d\d(:?\d\d)?", last):
            raise InputError("ends in an offset")
        opens, closes = (parse_time(_with_minutes(text), past_24=True) for text in (first, last))
        for written in (opens, closes):
            if not written.days(self._start.date()) and written.time_of_day is None:
                raise InputError("is no time")
        if closes.date_text and not opens.date_text:
            if opens.time_of_day is None or not _OPENS_WITH_A_TIME.match(last):
                raise InputError("was cut inside its date")
            # In "22:00-02:00 Friday" the date is that of the opening.
            opens, closes = (
                replace(opens, date_text=closes.date_text),
                replace(closes, date_text=""),
            )
        has_whole_day = opens.time_of_day is None or closes.time_of_day is None
        if has_whole_day and not all(re.search(r"\d{4}", text) for text in (first, last)):
            raise InputError("is one date")
        return _with_zone_of(closes, opens), _with_zone_of(opens, closes)

    def service_s(self, cell: Cell) -> float:
        seconds = duration_s(cell.text, cell.unit)
        if seconds is not None:
            return seconds
        seconds, unit = self._findings.quantity(cell, SECONDS, at_least=0, at_most=MAX_TIME_S)
        if seconds and not unit:
            self._findings.warn(
                f"The numbers in {shown(cell.column)} have no unit and were read as seconds; "
                "name it service_s or service_min."
            )
        return seconds


def _is_bare(cell: Cell) -> bool:
    """Whether it is a number with no unit, and not a time such as 14.30 or a date."""
    text = cell.text.strip()
    if cell.unit in SECONDS or not _NUMBER.fullmatch(text.lower()):
        return False
    if re.fullmatch(r"20\d\d[01]\d[0-3]\d", text):
        return False
    return isinstance(cell.text, Numeral) or not _DOTTED_TIME.fullmatch(text)


def _with_zone_of(other: WrittenTime, end: WrittenTime) -> WrittenTime:
    """A zone that is written once in a window holds for both of its ends."""
    return end if end.has_zone else replace(end, zone=other.zone, abbreviation=other.abbreviation)


def _with_minutes(text: str) -> str:
    """In a window, a bare 9 or 0900 is a time of day."""
    text = re.sub(r"^([01]\d|2[0-4])([0-5]\d)$", r"\1:\2", text)
    return re.sub(r"(?<!\S)(\d\d?)$", r"\1:00", text)
