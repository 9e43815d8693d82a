"""A flight's payload: from a column of its log, a table of flights, or the command line."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from math import nan

import numpy as np

from fstsp_planner.fit.log import Floats, unknown
from fstsp_planner.fit.power import LEAST_WATTS_A_KG
from fstsp_planner.formats.logs.table import Table
from fstsp_planner.formats.parsing.quantities import KILOGRAMS, NumberStyle
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.model.errors import InputError

_DOUBTFUL_KG = 50.0
_PLUS = re.compile(r"(?<![eE])\+")


@dataclass(frozen=True)
class Entry:
    """What the user gives for one log: its parcels in order of release, and what was commanded."""

    parcels_kg: tuple[float, ...]
    commanded_mps: float = nan
    commanded_height_m: float = nan


def typed_mass_kg(text: str) -> float:
    """Kilograms, unless a unit follows."""
    try:
        number, unit = NumberStyle([text], ".").quantity(text, KILOGRAMS)
        if not 0 <= number < 1e9:
            raise InputError("is not a mass that a drone could have")
    except InputError as error:
        raise InputError(f"{shown(text)} {error}.") from None
    return float(number * KILOGRAMS[unit or "kg"])


def typed_parcels_kg(text: str) -> tuple[float, ...]:
    """0.5, 500g, or 0.8+0.4 for two parcels."""
    parts = [part.strip() for part in _PLUS.split(text)]
    parcels_kg = tuple(map(typed_mass_kg, parts))
    units = {
        re.sub(r".*[\d. ]", "", p).lower() for p, kg in zip(parts, parcels_kg, strict=True) if kg
    }
    if "" in units and any(KILOGRAMS.get(unit) != 1 for unit in units if unit):
        raise InputError(
            f"{shown(text)} has parcels with and without a unit; give each its own, as in "
            "0.8kg+400g."
        )
    return parcels_kg


def is_payload_table(table: Table) -> bool:
    roles = table.columns.keys()
    return "flight" in roles and "payload" in roles and roles.isdisjoint(("x", "latitude"))


def table_entries(table: Table, power_w: float, notes: list[str]) -> dict[str, Entry]:
    """By the name that the table gives each log. `power_w` is the most that any of them drew."""
    names, masses = table.column("flight"), table.column("payload")
    if not (names and masses):
        raise InputError("The table of payloads has no rows.")
    cells = _masses(table)
    factor = _bare_unit_kg(cells.values(), power_w, notes)
    speeds_mps = _commanded(table, "commanded" if table.column("commanded") else "speed", notes)
    heights_m = _commanded(table, "height", notes)
    entries: dict[str, Entry] = {}
    for row, (name, text) in enumerate(zip(table.texts(names), table.texts(masses), strict=True)):
        if name in entries:
            raise InputError(f"The log {shown(name)} has two rows; keep one.")
        if name and text:
            parcels_kg = tuple(number * float(unit or factor) for number, unit in cells[text])
            entries[name] = Entry(parcels_kg, speeds_mps[row], heights_m[row])
    return entries


def _commanded(table: Table, role: str, notes: list[str]) -> list[float]:
    """NaN where a flight had no one value, as in 25-50-100: the flown one is then used."""
    values, column = [nan] * len(table.row_numbers), table.column(role)
    if column is None:
        return values
    unread = []
    for row, text in enumerate(table.texts(column)):
        try:
            values[row] = table.number(role, column, text) if text else nan
        except InputError:
            unread.append(text)
    if unread:
        notes.append(
            f"The column {shown(column.header)} is not read where it holds no single number, such "
            f"as {shown(unread[0])}; what was flown is used there."
        )
    return values


def column_kg(table: Table, power_w: Floats, notes: list[str]) -> Floats:
    """The payload in each row of a log."""
    column = table.column("payload")
    if column is None:
        return unknown(len(power_w))
    cells = _masses(table)
    factor = _bare_unit_kg(cells.values(), peak_w(power_w), notes)
    read = {text: sum(n * float(unit or factor) for n, unit in cells[text]) for text in cells}
    return np.fromiter((read.get(text, nan) for text in table.texts(column)), float)


def check_lifted(parcels_kg: tuple[float, ...], power_w: Floats) -> None:
    """Catches grams that were typed without their unit."""
    most_w = peak_w(power_w)
    if LEAST_WATTS_A_KG < most_w < LEAST_WATTS_A_KG * sum(parcels_kg):
        raise InputError(
            f"A payload of {sum(parcels_kg):g} kg cannot fly on {most_w:.0f} W; "
            "give its unit, as in 500g."
        )


def peak_w(power_w: Floats) -> float:
    return float(np.nanmax(power_w, initial=0.0))


_Masses = list[tuple[float, Decimal | None]]


def _masses(table: Table) -> dict[str, _Masses]:
    column, cells = table.column("payload"), {}
    assert column
    for row, text in zip(table.row_numbers, table.texts(column), strict=True):
        if text and text not in cells:
            try:
                parts = _PLUS.split(text.removeprefix("+"))
                masses = (table.quantity("payload", column, part) for part in parts)
                # A program that subtracts each parcel ends just below zero.
                cells[text] = [(round(number, 9) + 0.0, unit) for number, unit in masses]
                if any(number < 0 for number, _ in cells[text]):
                    raise InputError("is negative")
            except InputError as error:
                raise InputError(f"Row {row}: the payload {shown(text)} {error}.") from None
    return cells


def _bare_unit_kg(cells: Iterable[_Masses], power_w: float, notes: list[str]) -> float:
    """A bare number is kilograms, unless the logged power could never lift so many."""
    heaviest = max((number for cell in cells for number, unit in cell if unit is None), default=0)
    if not heaviest:
        return 1.0
    mend = "name it in the header, as in payload_kg or payload_g"
    has_power = power_w > LEAST_WATTS_A_KG
    if heaviest <= (power_w / LEAST_WATTS_A_KG if has_power else _DOUBTFUL_KG):
        notes.append(f"Payloads with no unit were read as kilograms; {mend}.")
        return 1.0
    if not has_power or heaviest < _DOUBTFUL_KG:
        raise InputError(f"The payload has no unit, and {heaviest:g} kg is unlikely; {mend}.")
    notes.append(
        f"Payloads with no unit were read as grams, as the logged power could not lift "
        f"kilograms; {mend}."
    )
    return 0.001
