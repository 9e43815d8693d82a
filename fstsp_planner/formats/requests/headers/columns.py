"""Chooses a column for each role, such as id or mass, and turns a line of text into a Row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from fstsp_planner.formats.parsing.quantities import KILOGRAMS
from fstsp_planner.formats.parsing.text import shown, unaccented
from fstsp_planner.formats.parsing.written_times import WEEKDAYS
from fstsp_planner.formats.requests.headers.names import (
    DERIVED,
    ELSEWHERE,
    GEOGRAPHIC,
    LOCAL,
    MASSES,
    MOMENTS,
    POSITIONS,
    VAGUE,
    Column,
    column_named,
    letters_of,
    names_a_date,
)
from fstsp_planner.formats.requests.headers.vocabulary import ADDRESS_STEMS
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.requests import DEPOT_ID
from fstsp_planner.model.wording import first_few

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
_FITTING_CELLS = {
    "quantity": re.compile(r"^\d"),
    "weekday": re.compile(rf"^({'|'.join(WEEKDAYS)})\.?$", re.IGNORECASE),
    "service": re.compile(r"^(pt\d\w+|\d[\d.,: ]*(m|s|min\w*|sec\w*)?)$", re.IGNORECASE),
    **dict.fromkeys(("day", *(f"{role} day" for role in MOMENTS)), re.compile("")),
}
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_LIKE_A_TIME = re.compile(
    r"\d[:h.]\d\d|\b([01]?\d|2[0-4]) ?([ap]\.?m|uhr|h)\b|\d[-/]\w{1,3}[-/]\d|^\d{10}(\d{3})?$"
    r"|^([01]?\d ?[-–] ?\d\d?|\d+ ?(min|s)|\d{5}[.,]\d+|asap|now|noon|today|tomorrow)$",
    re.IGNORECASE,
)


class Cell(NamedTuple):
    text: str
    unit: str | None = None  # The unit in the column's header.
    column: str = ""


@dataclass
class Row:
    """One row of a table or one entry of a list. Every format of requests is reduced to these.

    `cells` holds the values that are not blank, by role. `fault` says why the row cannot be read.
    """

    place: str
    cells: dict[str, Cell]
    fault: str = ""
    labelled_depot: bool = False  # By its id, or by a second id column such as a name.
    has_other_columns: bool = False
    first_text: str = ""  # The first cell that is not blank, where a comment would start.
    header: Header | None = None
    notes: tuple[str, ...] = ()  # Warnings about its columns.
    unread: tuple[str, ...] = ()  # Columns left out in this row, besides `header.unread`.


class _Candidate(NamedTuple):
    column: Column
    at: int


class Header:
    """The roles of a table's columns, or of an entry's keys.

    `has_geometry` means that the position is not in a column, as with a GeoJSON feature.
    `unread` names the columns that have no role, or that lost theirs to a better column.
    """

    def __init__(self, names: tuple[str, ...], has_geometry: bool = False) -> None:
        self.names = names
        self._notes: tuple[str, ...] = ()
        found: dict[str, list[_Candidate]] = {}
        for index, name in enumerate(names):
            column = column_named(name)
            if column and not (
                has_geometry and column.role in POSITIONS and column.rank >= DERIVED
            ):
                found.setdefault(column.role, []).append(_Candidate(column, index))
                if column.role == "unit" and "units" in letters_of(name):  # May hold kg, or 4.
                    count = Column("quantity", None, VAGUE, is_vague=True)
                    found.setdefault("quantity", []).append(_Candidate(count, index))
        for candidates in found.values():
            candidates.sort(key=lambda candidate: candidate.column.rank)
        self._keep_one_kind_of_position(found)
        self._separate_dates_from_times(found)
        self._essential = [
            (role, *self._chosen(role, found[role])) for role in _ESSENTIAL if role in found
        ]
        self._optional = [
            (role, candidate)
            for role in found
            if role not in _ESSENTIAL
            for candidate in found[role]
        ]
        used = {index for _, index, _, _ in self._essential}
        self._used = sorted(used | {candidate.at for _, candidate in self._optional})
        unread = sorted(set(range(len(names))).difference(self._used))
        self.unread = tuple(names[index] for index in unread if names[index].strip())
        self._unnamed = [index for index in unread if not names[index].strip()]
        self._labels = [candidate.at for candidate in found.get("id", [])]
        self.ranks = {role: candidates[0].column.rank for role, candidates in found.items()}
        sure = [role for role in found if role != "id" and not found[role][0].column.is_vague]
        self._has_other_columns = len(names) > len(sure)
        self.has_unknown_columns = not all(map(column_named, names))

    def _keep_one_kind_of_position(self, found: dict[str, list[_Candidate]]) -> None:
        """Keeps the kind with the plainest names. If both are plain, an error follows later."""

        def rank(kind: tuple[str, ...]) -> int:
            return max(found[role][0].column.rank for role in kind)

        kinds = [kind for kind in (GEOGRAPHIC, ("point",), LOCAL) if found.keys() >= set(kind)]
        if not kinds:
            return
        best = min(kinds, key=rank)
        for role in [role for role in POSITIONS if role in found and role not in best]:
            if max(rank(best), rank((role,))) >= DERIVED:
                del found[role]
        if rank(best) == ELSEWHERE:
            name = shown(self.names[found[best[0]][0].at])
            self._notes = (f"Positions come from {name}; is that where parcels go?",)

    def _separate_dates_from_times(self, found: dict[str, list[_Candidate]]) -> None:
        """A due date beside a due time or a window gives that time its day."""
        for role in MOMENTS:
            dates = [
                candidate
                for candidate in found.get(role, [])
                if names_a_date(self.names[candidate.at])
            ]
            times = [candidate for candidate in found.get(role, []) if candidate not in dates]
            if dates and (times or "window" in found):
                del found[role]
                found |= {f"{role} day": dates} | ({role: times} if times else {})

    def _chosen(self, role: str, candidates: list[_Candidate]) -> tuple[int, str | None, str]:
        (best, index), *others = candidates
        if others and role != "unit" and not (role == "id" and best.rank >= DERIVED):
            second, name = others[0].column, self.names[others[0].at]
            tied = second.rank == best.rank and not best.is_vague
            if (tied and role not in MASSES[1:]) or (role in POSITIONS and second.rank < DERIVED):
                raise InputError(
                    f"Both {shown(self.names[index])} and {shown(name)} give the {role}; keep one."
                )
        return index, best.unit, self.names[index]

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
                f"{listed(self.names)}. {advice_on_columns(self.names, missing)}"
            )

    def row(self, place: str, texts: Sequence[str], fault: str = "") -> Row:
        width = len(texts)
        cells = {
            role: Cell(texts[index], unit, name)
            for role, index, unit, name in self._essential
            if index < width and texts[index].strip()
        }
        unit_column = _apply_unit(cells)
        notes = list(self._notes)
        for role, candidate in self._optional:
            if candidate.at < width and texts[candidate.at].strip().lower() not in NO_VALUE:
                cell = Cell(texts[candidate.at], candidate.column.unit, self.names[candidate.at])
                fault = _add_optional(cells, role, cell, candidate.column, notes) or fault
        _read_as_solomon(cells, notes)
        labels = [texts[index].strip().lower() for index in self._labels if index < width]
        first_text = next(filter(None, map(str.strip, texts)), "")
        is_depot, has_others = DEPOT_ID in labels, self._has_other_columns
        unread = self._left_out(texts, cells, unit_column)
        return Row(
            place, cells, fault, is_depot, has_others, first_text, self, tuple(notes), unread
        )

    def _left_out(
        self, texts: Sequence[str], cells: dict[str, Cell], unit_column: str
    ) -> tuple[str, ...]:
        """The columns that hold a value in this row, which `cells` does not have."""
        taken = {(cell.column, cell.text.strip()) for cell in cells.values()}
        named = [(self.names[at], texts[at].strip()) for at in self._used if at < len(texts)]
        given = [cell for cell in named if cell not in taken and cell[0] != unit_column]
        unnamed = (at for at in self._unnamed[: len(texts)] if at < len(texts))
        given += [(f"no. {at + 1}", texts[at].strip()) for at in unnamed]
        return tuple(name for name, text in given if text.lower() not in NO_VALUE)


header_of = lru_cache(maxsize=64)(Header)


def _apply_unit(cells: dict[str, Cell]) -> str:
    """Gives masses the unit in a column of units. Returns that column's name if it was used."""
    cell = cells.pop("unit", Cell(""))
    unit = cell.text.strip().lower()  # May also be a flat's number, or a count.
    if unit not in KILOGRAMS:
        return ""
    masses = [role for role in MASSES if role in cells]
    for role in masses:
        cells[role] = cells[role]._replace(unit=cells[role].unit or unit)
    agrees = all(KILOGRAMS[cells[role].unit or unit] == KILOGRAMS[unit] for role in masses)
    return cell.column if agrees else ""


def _add_optional(
    cells: dict[str, Cell], role: str, cell: Cell, column: Column, notes: list[str]
) -> str:
    """Adds the cell if it fits its role. Returns an error text if another column disagrees."""
    text = cell.text.strip()
    looks_right = _FITTING_CELLS.get(role, _LIKE_A_TIME).search(unaccented(text[:100]))
    is_count = role in MOMENTS and _NUMBER.fullmatch(text) and "time" in letters_of(cell.column)
    if column.is_vague and not (looks_right or is_count):
        return ""
    if (first := cells.setdefault(role, cell)).text.strip() != text:
        if role in MOMENTS and column.rank != VAGUE:
            return f"both {shown(first.column)} and {shown(cell.column)} give its {role} time"
    elif column.rank == VAGUE and role in _GUESSED:
        notes.append(f"The column {shown(cell.column)} was read as {_GUESSED[role]}.")
    return ""


def _read_as_solomon(cells: dict[str, Cell], notes: list[str]) -> None:
    """In Solomon's benchmark tables, the numbers READY TIME and DUE DATE are the window."""
    if "ready" not in cells or "latest" not in cells or "earliest" in cells:
        return
    pair = cells["ready"], cells["latest"]
    names = [letters_of(cell.column) for cell in pair]
    if names == ["readytime", "duedate"] and all(_NUMBER.fullmatch(c.text.strip()) for c in pair):
        cells["earliest"] = cells.pop("ready")
        notes.append(f"The column {shown(pair[0].column)} was read as {_GUESSED['earliest']}.")


def listed(names: Sequence[str]) -> str:
    return first_few(list(map(shown, names)), _MOST_NAMES_SHOWN)


def advice_on_columns(names: Sequence[str], missing: Sequence[str]) -> str:
    """Advice on how to give a header the columns that it lacks."""
    position = [role for role in missing if role != "mass_kg"]
    wanted = ["latitude and longitude (or x and y, in metres)"] if position[1:] else position
    wanted += ["mass_kg (or mass_g, mass_lb)"] * ("mass_kg" in missing)
    advice = f"Rename or add columns, so that it has {', and '.join(wanted)}."
    if position and any(re.search(ADDRESS_STEMS, letters_of(name)) for name in names[:1000]):
        advice += " Street addresses are not looked up; geocode them first."
    return advice
