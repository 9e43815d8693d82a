"""Files and folders of logs, each log with its payload."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from unicodedata import normalize

import numpy as np

from fstsp_planner.fit.log import Floats, Log
from fstsp_planner.formats.logs import payloads
from fstsp_planner.formats.logs.csv_log import read_csv_logs
from fstsp_planner.formats.logs.other_formats import GIVE, refuse_other_format
from fstsp_planner.formats.logs.payloads import Entry
from fstsp_planner.formats.logs.table import Table
from fstsp_planner.formats.logs.ulog import MAGIC, read_ulog
from fstsp_planner.formats.parsing.text import decode, naming, read_bytes, shown
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.wording import counted, first_few

_EXTENSIONS = (".ulg", ".ulog", ".csv", ".tsv")
_MAX_TEXT_BYTES = 200_000_000


class LogFiles:
    """Sorts the words of a command line: files, folders, masses, and LOG=MASS.

    `words` are those given as logs and as payloads, in their order, each with whether it was a
    payload. Logs may follow --payload, so each word is checked for being a file.
    """

    def __init__(self, words: Sequence[tuple[str, bool]]) -> None:
        self.paths: list[Path] = []
        self._named: dict[str, Entry] = {}
        self._masses: list[str] = []
        for word, is_payload in words:
            named = re.fullmatch(r"(.+)[=:]( ?[-\d.][^/\\]*)", word)
            if os.path.exists(word) and not (is_payload and re.fullmatch(r"[\d.]+", word)):
                self._add(Path(word))
            elif named and (is_payload or os.path.exists(named[1])):
                with naming(named[1]):
                    self._named[named[1]] = Entry(payloads.typed_parcels_kg(named[2]))
                if os.path.exists(named[1]):
                    self._add(Path(named[1]))
            elif is_payload and Path(word).suffix.lower() not in _EXTENSIONS:
                self._masses.append(word)
            else:
                self.paths.append(Path(word))  # Reading it gives the reason.
        if not self.paths:
            raise InputError("Name the logs, as in: fstsp fit flights/*.ulg -o drone.yaml")

    def _add(self, path: Path) -> None:
        found = [path]
        if path.is_dir():
            files = (file for file in path.rglob("*") if not file.name.startswith("."))
            found = sorted((f for f in files if f.suffix.lower() in _EXTENSIONS), key=_by_number)
            if not found:
                raise InputError(f"{path}: The folder holds no .ulg or .csv file.")
        known = {os.path.realpath(each) for each in self.paths}
        self.paths += [each for each in found if os.path.realpath(each) not in known]

    def read(self, notes: list[str]) -> list[Log]:
        """An unreadable file is an error, except for one ULog among several, which is skipped."""
        logs: dict[Path, list[Log]] = {}
        tables: dict[Path, Table] = {}
        names = Counter(path.name for path in self.paths)
        for path in self.paths:
            name = path.name if names[path.name] == 1 else str(path)
            is_ulog = _is_ulog(path)
            try:
                with naming(name):
                    if is_ulog:
                        logs[path] = [read_ulog(path, name, notes)]
                    elif payloads.is_payload_table(table := Table(_text(path))):
                        tables[path] = table
                    else:
                        logs[path] = read_csv_logs(table, name, notes)
            except InputError as error:
                if not is_ulog or len(self.paths) == 1:
                    raise
                notes.append(f"{error} It is not used.")
                logs[path] = []
        if not logs:
            raise InputError("These are tables of payloads; name the logs too.")
        entries = self._entries(logs, tables, notes)
        loaded = [_with(log, entries.get(log.name)) for path in logs for log in logs[path]]
        bare = [log.name for log in loaded if not log.parcels_kg and np.isnan(log.payload_kg).all()]
        if bare:
            which = ", ".join(bare) if len(bare) < len(loaded) else "any log"
            notes.append(f"No payload is known for {which}; give --payload, or a payload column.")
        return loaded

    def _entries(
        self, logs: dict[Path, list[Log]], tables: dict[Path, Table], notes: list[str]
    ) -> dict[str, Entry]:
        """By each log's name. LOG=MASS wins over a list of masses, and a list over a table."""
        entries: dict[str, Entry] = {}
        by_flight: dict[str, Entry] = {}
        power_w = max(
            (payloads.peak_w(g.power_w) for each in logs.values() for g in each), default=0
        )
        for source, table in tables.items():
            unmatched = []
            with naming(source):
                for name, entry in payloads.table_entries(table, power_w, notes).items():
                    paths = _called(name, list(logs))
                    # Row 1 means flight 1 of 1.csv, if that file has several.
                    among = {p: logs[p] for p in paths if len(logs[p]) > 1} if paths else logs
                    if found := _flight_called(name, among):
                        by_flight[found] = entry
                    else:
                        entries |= {log.name: entry for path in paths for log in logs[path]}
                    unmatched += [] if paths or found else [shown(name)]
            notes += (f"{source}: {note}" for note in table.unread_note())
            if unmatched:
                notes.append(f"{source}: No log matches its rows {first_few(unmatched, 5)}.")
        entries |= by_flight
        typed: dict[Path, tuple[float, ...]] = {}
        for name, entry in self._named.items():
            if not (called := _called(name, list(logs))):
                raise InputError(f"--payload names {shown(name)}, which is not among the logs.")
            typed |= dict.fromkeys(called, entry.parcels_kg)
        rest = [path for path in logs if path not in typed]
        with naming("--payload"):
            listed = [payloads.typed_parcels_kg(text) for text in self._listed(len(rest))]
        if len(listed) not in (0, 1, len(rest)):
            raise InputError(
                f"--payload has {len(listed)} masses for {counted(len(rest), 'log')}; give one "
                "for all or one for each. Join the parcels of one flight by +, as in 0.8+0.4."
            )
        typed |= dict(zip(rest, listed * len(rest), strict=False))
        for path, parcels_kg in typed.items():
            for log in logs[path]:
                entries[log.name] = replace(entries.get(log.name, Entry(())), parcels_kg=parcels_kg)
        return entries

    def _listed(self, logs: int) -> list[str]:
        """0,0.25,0.5 is a list, and 0,5 is half a kilogram unless it could be one."""
        texts = []
        for word in self._masses:
            is_decimal = re.fullmatch(r"\d+,\d+ ?[a-zA-Z]*(\+\d+(,\d+)? ?[a-zA-Z]*)*", word)
            if is_decimal and logs == 2 and len(self._masses) == 1:
                raise InputError(
                    f"{shown(word)} could be one mass or two; write {word.replace(',', '.')} "
                    f"or {word.replace(',', ' ')}."
                )
            texts += [word] if is_decimal else [text for text in word.split(",") if text]
        return texts


def _by_number(path: Path) -> list[list[str | int]]:
    """9.csv comes before 10.csv."""
    return [
        [int(text) if odd % 2 else text for odd, text in enumerate(re.split(r"(\d+)", part))]
        for part in path.parts
    ]


def _is_ulog(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with open(path, "rb") as file:
            start = file.read(len(MAGIC))
    except OSError:
        return False
    return start == MAGIC or (path.suffix.lower() in _EXTENSIONS[:2] and MAGIC.startswith(start))


def _text(path: Path) -> str:
    content = read_bytes(path, _MAX_TEXT_BYTES)
    refuse_other_format(content[:100])
    try:
        return decode(content)
    except InputError:
        raise InputError(f"It is neither a ULog nor CSV, or it is damaged. {GIVE}") from None


def _called(name: str, paths: list[Path]) -> list[Path]:
    """The logs that a name stands for: by path or folder, else by file name, else by stem."""
    with suppress(UnicodeError):  # The system's encoding may not have the name's letters.
        place = Path(os.path.realpath(name))
        if inside := [path for path in paths if Path(os.path.realpath(path)).is_relative_to(place)]:
            return inside
    tail = _folded(PureWindowsPath(name).name)
    tail = re.sub(r"^(\d+)[.,]0+$", r"\1", tail)  # A spreadsheet's spelling of a number.
    ending = tuple(map(_folded, PureWindowsPath(name).parts))
    found = [p for p in paths if tuple(map(_folded, p.parts[-len(ending) :])) == ending]
    found = found or [p for p in paths if tail in (_folded(p.name), _folded(p.stem))]
    found = found or [p for p in paths if tail.lstrip("0") == p.stem.lstrip("0")]
    if len(found) > 1:
        raise InputError(f"{shown(name)} could be {found[0]} or {found[1]}; give its folder too.")
    return found


def _folded(name: str) -> str:
    return normalize("NFC", name).casefold()  # macOS stores an accent apart from its letter.


def _flight_called(name: str, logs: dict[Path, list[Log]]) -> str | None:
    """The name of the log whose `flight` column holds `name`, if there is one."""

    def plain(text: str) -> str:
        return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", _folded(text))

    found = [g.name for each in logs.values() for g in each if plain(g.flight) == plain(name)]
    if len(found) > 1:
        raise InputError(f"{shown(name)} could be {found[0]} or {found[1]}; rename one flight.")
    return found[0] if found else None


def _with(log: Log, entry: Entry | None) -> Log:
    if entry is None:
        return log
    with naming(log.name):
        payloads.check_lifted(entry.parcels_kg, log.power_w)
    return replace(
        log,
        parcels_kg=entry.parcels_kg,
        commanded_mps=_filled(log.commanded_mps, entry.commanded_mps),
        commanded_height_m=_filled(log.commanded_height_m, entry.commanded_height_m),
    )


def _filled(logged: Floats, given: float) -> Floats:
    return logged if np.isnan(given) else np.where(np.isnan(logged), given, logged)
