"""Which column serves each role, and the rows that every request format is reduced to."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from fstsp_planner.formats.parsing.quantities import KILOGRAMS
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests.headers.names import (
    DERIVED,
    ELSEWHERE,
    GEOGRAPHIC,
    LOCAL,
    LOOSE,
    MASSES,
    MOMENTS,
    POSITIONS,
    Column,
    column_named,
    letters_of,
    names_a_date,
)
from fstsp_planner.formats.requests.headers.unread import (
    FIGURE,
    Watch,
    hint_for,
    unread,
    watches,
    watches_for_a_count,
)
from fstsp_planner.formats.requests.headers.vocabulary import ADDRESS_STEMS
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.requests import DEPOT_ID

NO_VALUE = frozenset(("", "-", "–", "—", "n/a", "na", "nan", "nat", "<na>", "null", "none", "\\n"))

UNREAD_DEPOT_SERVICE = "The depot's service time is not read; the profile sets the reload time."
UNREAD_HEIGHT = (
    "The points' heights are not read; give the ground's height above sea level as elevation_m."
)

_ESSENTIAL = ("id", "unit", *POSITIONS, *MASSES)
_MOST_NAMES_SHOWN = 25
_GUESSED = {
    "earliest": "the earliest time to deliver",
    "latest": "the latest time to deliver",
    "window": "the time to deliver",
    "service": "the time spent at the stop",
}
_LOOKS_THE_PART = {
    "quantity": re.compile(r"^\d"),
    "service": re.compile(r"^(pt\d\w+|\d[\d.,: ]*(m|s|min\w*|sec\w*)?)$", re.IGNORECASE),
    **dict.fromkeys(("day", *(f"{role} day" for role in MOMENTS)), re.compile("")),
}
_LIKE_A_TIME = re.compile(
    r"\d[:h.]\d\d|\b([01]?\d|2[0-4]) ?([ap]\.?m|uhr|h)\b|\d[-/]\w{1,3}[-/]\d|^\d{10}(\d{3})?$"
    r"|^([01]?\d ?[-–] ?\d\d?|\d+ ?(min|s)|\d{5}[.,]\d+|asap|now|noon|today|tomorrow)$",
    re.IGNORECASE,
)


class Cell(NamedTuple):
    text: str
    unit: str | None = None  # The header's.
    column: str = ""


@dataclass
class Row:
    """`cells` holds what is not blank, by role. `fault` is why the row cannot be read, if so."""

    place: str
    cells: dict[str, Cell]
    fault: str = ""
    labelled_depot: bool = False  # By its id, or by a second id column such as a name.
    has_other_columns: bool = False
    first_text: str = ""  # A table's first cell that is not blank, where a remark would start.
    header: Header | None = None
    notes: tuple[str, ...] = ()  # Warnings about its columns.
    dated: tuple[tuple[str, str], ...] = ()  # Warnings that hold if their text is a day to come.


class _Rival(NamedTuple):
    column: Column
    at: int


class Header:
    """With `placed`, rows have a position apart from their columns, as features do."""

    def __init__(self, names: tuple[str, ...], placed: bool = False) -> None:
        self.names = names
        self._watched: list[tuple[int, Watch]] = []
        found: dict[str, list[_Rival]] = {}
        unknown = []
        for index, name in enumerate(names):
            if (column := column_named(name)) is None:
                unknown.append(index)
            elif not (placed and column.role in POSITIONS and column.rank >= DERIVED):
                found.setdefault(column.role, []).append(_Rival(column, index))
                if column.role == "unit" and "units" in letters_of(name):  # May hold kg, or 4.
                    count = Column("quantity", None, LOOSE, is_loose=True)
                    found.setdefault("quantity", []).append(_Rival(count, index))
        self._watch_unknown(unknown, found)
        for rivals in found.values():
            rivals.sort(key=lambda rival: rival.column.rank)
        self._keep_one_kind_of_position(found)
        self._part_dates_from_times(found)
        self._essential = [
            (role, *self._chosen(role, found[role])) for role in _ESSENTIAL if role in found
        ]
        self._optional = [
            (role, rival) for role in found if role not in _ESSENTIAL for rival in found[role]
        ]
        self._labels = [rival.at for rival in found.get("id", [])]
        self.ranks = {role: rivals[0].column.rank for role, rivals in found.items()}
        sure = [role for role in found if role != "id" and not found[role][0].column.is_loose]
        self._has_other_columns = len(names) > len(sure)
        self.has_unknown_columns = not all(map(column_named, names))

    def _watch_unknown(self, unknown: list[int], found: dict[str, list[_Rival]]) -> None:
        has_quantity = any(not rival.column.is_loose for rival in found.get("quantity", []))
        lacks_count = not has_quantity and found.keys() & MASSES == {"each"}
        for index in unknown:
            signs = watches(self.names[index], has_quantity=has_quantity)
            signs += watches_for_a_count(self.names[index]) if lacks_count else ()
            self._watched += ((index, watch) for watch in signs)

    def _keep_one_kind_of_position(self, found: dict[str, list[_Rival]]) -> None:
        """Only plain names for both kinds are a contradiction."""

        def rank(kind: tuple[str, ...]) -> int:
            return max(found[role][0].column.rank for role in kind)

        kinds = [kind for kind in (GEOGRAPHIC, ("point",), LOCAL) if found.keys() >= set(kind)]
        if not kinds:
            return
        best = min(kinds, key=rank)
        for role in [role for role in POSITIONS if role in found and role not in best]:
            if max(rank(best), rank((role,))) >= DERIVED:
                rivals = found.pop(role)
                if role != "point" or rivals[0].column.unit:
                    self._watch_losers(rivals, found[best[0]][0])
        if rank(best) == ELSEWHERE:
            index = found[best[0]][0].at
            note = f"Positions come from {shown(self.names[index])}; is that where parcels go?"
            self._watched.append((index, Watch(FIGURE, note)))

    def _part_dates_from_times(self, found: dict[str, list[_Rival]]) -> None:
        """A due date beside a due time or a window gives that time its day."""
        for role in MOMENTS:
            dates = [rival for rival in found.get(role, []) if names_a_date(self.names[rival.at])]
            times = [rival for rival in found.get(role, []) if rival not in dates]
            if dates and (times or "window" in found):
                del found[role]
                found |= {f"{role} day": dates} | ({role: times} if times else {})

    def _chosen(self, role: str, rivals: list[_Rival]) -> tuple[int, str | None, str]:
        (best, index), *others = rivals
        if others and role != "unit" and not (role == "id" and best.rank >= DERIVED):
            second, name = others[0].column, self.names[others[0].at]
            tied = second.rank == best.rank and not best.is_loose
            if (tied and role not in MASSES[1:]) or (role in POSITIONS and second.rank < DERIVED):
                raise InputError(
                    f"Both {shown(self.names[index])} and {shown(name)} give the {role}; keep one."
                )
            if role != "id":
                self._watch_losers(others, rivals[0])
        return index, best.unit, self.names[index]

    def _watch_losers(self, losers: Iterable[_Rival], winner: _Rival) -> None:
        for column, index in losers:
            if not column.is_loose:
                note = unread(self.names[index], f"{shown(self.names[winner.at])} is")
                self._watched.append((index, Watch(FIGURE, note)))

    def check(self) -> None:
        """Refuse a header that lacks a position or a mass, and say what to rename."""
        pair = LOCAL if self.ranks.keys() >= set(LOCAL) else GEOGRAPHIC
        if self.ranks.keys().isdisjoint(GEOGRAPHIC) and not self.ranks.keys().isdisjoint(LOCAL):
            pair = LOCAL
        missing = [role for role in pair if role not in self.ranks and "point" not in self.ranks]
        missing += ["mass_kg"] * self.ranks.keys().isdisjoint(MASSES)
        if missing:
            raise InputError(
                f"There is no column for {' or '.join(missing)}; the header has "
                f"{listed(self.names)}. {renaming(self.names, missing)}"
            )

    def row(self, place: str, texts: Sequence[str], fault: str = "") -> Row:
        width = len(texts)
        cells = {
            role: Cell(texts[index], unit, name)
            for role, index, unit, name in self._essential
            if index < width and texts[index].strip()
        }
        if "unit" in cells:
            _apply_unit(cells)
        notes, dated = [], []
        for index, (pattern, note, if_coming) in self._watched:
            if index < width and pattern.search(texts[index]):
                if if_coming:
                    dated.append((note, texts[index]))
                else:
                    notes.append(note)
        for role, rival in self._optional:
            if rival.at < width and texts[rival.at].strip().lower() not in NO_VALUE:
                cell = Cell(texts[rival.at], rival.column.unit, self.names[rival.at])
                fault = _add_optional(cells, role, cell, rival.column, notes) or fault
        labels = [texts[index].strip().lower() for index in self._labels if index < width]
        first_text = next(filter(None, map(str.strip, texts)), "")
        is_depot, has_others = DEPOT_ID in labels, self._has_other_columns
        return Row(
            place, cells, fault, is_depot, has_others, first_text, self, tuple(notes), tuple(dated)
        )


header_of = lru_cache(maxsize=64)(Header)


def _apply_unit(cells: dict[str, Cell]) -> None:
    unit = cells.pop("unit").text.strip().lower()  # May also be a flat's number, or a count.
    if unit in KILOGRAMS:
        for role in MASSES:
            if role in cells and not cells[role].unit:
                cells[role] = cells[role]._replace(unit=unit)


def _add_optional(
    cells: dict[str, Cell], role: str, cell: Cell, column: Column, notes: list[str]
) -> str:
    """Rows may use different columns for one role. Returns a fault, if there is one."""
    text = cell.text.strip()
    if column.is_loose and not _LOOKS_THE_PART.get(role, _LIKE_A_TIME).search(text[:100]):
        if role != "quantity" and (hint_for(cell.column) or text.isdigit()):
            notes.append(
                f"The column {shown(cell.column)} is not read where it holds no time such as "
                "14:30; seconds from the start belong in earliest_s, latest_s or ready_s."
            )
    elif (first := cells.setdefault(role, cell)).text.strip() != text:
        if role in ("kind", "day"):
            return ""
        if role in MOMENTS and column.rank != LOOSE:
            return f"both {shown(first.column)} and {shown(cell.column)} give its {role} time"
        notes.append(unread(cell.column, f"{shown(first.column)} is"))
    elif column.rank == LOOSE and role in _GUESSED:
        notes.append(f"The column {shown(cell.column)} was read as {_GUESSED[role]}.")
    return ""


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES_SHOWN
    return ", ".join(map(shown, names[:_MOST_NAMES_SHOWN])) + f" and {more:,} more" * (more > 0)


def renaming(names: Sequence[str], missing: Sequence[str]) -> str:
    """What to do about the missing columns of a header."""
    position = [role for role in missing if role != "mass_kg"]
    wanted = ["latitude and longitude (or x and y, in metres)"] if position[1:] else position
    wanted += ["mass_kg (or mass_g, mass_lb)"] * ("mass_kg" in missing)
    advice = f"Rename or add columns, so that it has {', and '.join(wanted)}."
    if position and any(re.search(ADDRESS_STEMS, letters_of(name)) for name in names[:1000]):
        advice += " Street addresses are not looked up; geocode them first."
    return advice
