"""The power and the charge in a CSV log, of one battery pack or of several."""

from __future__ import annotations

import re

import numpy as np

from fstsp_planner.fit.log import Floats, unknown
from fstsp_planner.formats.logs.columns import ELECTRIC, LogColumn
from fstsp_planner.formats.logs.table import Table
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.model.errors import InputError

_MOST_VOLTS, _MOST_WATTS = 1000, 200_000
_AGREEMENT = 0.8  # Two readings agree if the smaller is at least this share of the larger.
_NUMBER_THEM = "number the packs, as in battery1_current and battery2_current"


def read_charge(table: Table, name: str, notes: list[str]) -> Floats:
    """The share that is left, from a column that is known to hold one."""
    charge, column = table.numbers("charge"), table.column("charge")
    if column is None:
        return charge
    is_marked = column.unit is not None or any("%" in text for text in table.texts(column))
    # With no unit, these two names may also mean volts or minutes.
    is_vague = re.sub(r"[\W_]", "", column.header.lower()) == "remaining" or (
        column.name == "battery"
    )
    if not is_marked and (charge > 1.5).any():
        charge = charge / 100
    if (is_vague and not is_marked) or (charge > 1.05).any():
        notes.append(
            f"{name}: {shown(column.header)} is not read, as it may not be the charge; if it is, "
            "give it from 0 to 100 as battery_percent."
        )
        return unknown(len(charge))
    return np.where(charge >= 0, charge, np.nan)  # MAVLink gives -1 for no gauge.


def read_power_w(table: Table, name: str, notes: list[str]) -> Floats:
    """Of all packs together."""
    filled = [c for role in ELECTRIC for c in table.columns.get(role, ()) if any(table.texts(c))]
    packs = {pack: _pack(table, pack) for pack in dict.fromkeys(c.pack for c in filled)}
    packs = {pack: found for pack, found in packs.items() if _total(found[0])}
    if None in packs and packs.keys() & {0, 1}:  # The one with no number may be their sum.
        parts_w = [power_w for pack, (power_w, _) in packs.items() if pack is not None]
        if len(parts_w) < 2 or not _agree(packs[None][0], np.sum(parts_w, axis=0)):
            raise InputError(
                f"{shown(packs[None][1][-1].header)} could be one pack or all; {_NUMBER_THEM}, "
                "or keep only the total."
            )
        packs = {None: (packs[None][0], [c for _, read in packs.values() for c in read])}
    if len(packs) > 1:
        notes.append(f"{name}: Its {len(packs)} packs are summed; --battery-wh is that of all.")
    read = {column.index_ for _, columns in packs.values() for column in columns}
    unread = [c.header for c in filled if c.index_ not in read and (packs or c.pack is not None)]
    if unread:
        notes.append(
            f"{name}: The power leaves out {', '.join(map(shown, unread[:8]))}; for a further "
            "pack, name its columns as in battery2_voltage and battery2_current."
        )
    if not packs:
        return unknown(len(table.row_numbers))
    return np.sum([power_w for power_w, _ in packs.values()], axis=0)


def _pack(table: Table, pack: int | None) -> tuple[Floats, list[LogColumn]]:
    """A pack's power, and the columns that gave or confirmed it."""
    (power_w, power), (voltage_v, voltage), (current_a, current) = (
        _reading(table, role, pack) for role in ELECTRIC
    )
    product_w = voltage_v * np.where(current_a == -1, np.nan, current_a)  # -1 means no sensor.
    if _total(product_w) and (voltage_v > _MOST_VOLTS).any():
        raise InputError("Its voltage cannot be volts; name the unit, as in voltage_mv.")
    if not _total(power_w):
        power_w = product_w
    elif _total(product_w) and not _agree(power_w, product_w):
        raise InputError(
            f"{shown(power[0].header)} averages {np.nanmean(abs(power_w)):.0f} W, but voltage "
            f"times current {np.nanmean(abs(product_w)):.0f} W; name the units, as in power_kw "
            "or current_ca, or remove the column that is wrong."
        )
    if (abs(power_w) > _MOST_WATTS).sum() > len(power_w) / 10:
        raise InputError("Its power is too high for a drone; name the unit, as in current_ma.")
    sign = -1 if np.nansum(power_w) < 0 else 1  # Some count a discharge as negative.
    return sign * power_w, power + voltage + current


def _reading(table: Table, role: str, pack: int | None) -> tuple[Floats, list[LogColumn]]:
    """A pack's values in one role, and their column if it has one."""
    found = [(table.numbers(role, c), c) for c in table.columns.get(role, ()) if c.pack == pack]
    found = [each for each in found if _total(each[0])] or found[:1]
    if not found:
        return unknown(len(table.row_numbers)), []
    (values, column), *others = found
    for other_values, other in others:
        if other.header == column.header or not _agree(values, other_values):
            raise InputError(
                f"Both {shown(column.header)} and {shown(other.header)} hold a {role}; "
                f"{_NUMBER_THEM}, or remove one."
            )
    return values, [column]


def _total(values: Floats) -> float:
    return float(np.nansum(abs(values)))


def _agree(first: Floats, second: Floats) -> bool:
    low, high = sorted(float(np.nanmean(abs(v))) if _total(v) else 0.0 for v in (first, second))
    return low >= _AGREEMENT * high
