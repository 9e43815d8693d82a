"""A parcel's mass, from its weight, its total weight and its quantity."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import partial

from fstsp_planner.formats.parsing.quantities import KILOGRAMS
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests.headers.columns import NO_VALUE, Cell, Row
from fstsp_planner.formats.requests.headers.names import MASSES, VAGUE
from fstsp_planner.formats.requests.stops import Findings, Stop
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.profile import Profile

_COUNT = re.compile(
    r"[x×]? ?(\d{1,3}|\d{4,9}(?![.,]))([.,]00?)? ?(x|×|pcs?|pieces?|ea|stk|stück)?\.?"
)
_agree = partial(math.isclose, rel_tol=0.02)  # Shops round their totals.


def mass_role(row: Row) -> str | None:
    """The first of the row's mass columns that holds something."""
    for role in MASSES:
        if role in row.cells and row.cells[role].text.strip().lower() not in NO_VALUE:
            return role
    return None


def read_mass(stop: Stop, findings: Findings) -> None:
    def kilograms(cell: Cell) -> tuple[float, str | None]:
        mass_kg, unit = findings.quantity(cell, KILOGRAMS)
        if mass_kg < 0:
            raise InputError("is negative")
        return abs(mass_kg), unit

    cells, header, role = stop.row.cells, stop.row.header, mass_role(stop.row) or "mass"
    mass = findings.read(stop, role, kilograms)
    if mass is None:
        return
    stop.mass_kg, stop.mass_unit = mass
    if role == "each" and "quantity" in cells:
        stop.mass_kg *= findings.read(stop, "quantity", _count) or 0
        each, quantity = shown(cells["each"].column), shown(cells["quantity"].column)
        findings.warn(f"Each parcel's mass is {each} times {quantity}.")
    elif role == "each" and header and header.ranks.get("quantity", VAGUE) < VAGUE:
        findings.warn("the quantity is empty, and was read as 1", stop)
    elif role == "mass" and ("quantity" in cells or "total" in cells):
        _reconcile(stop, findings)


def _count(cell: Cell) -> int:
    match = _COUNT.fullmatch(cell.text.strip().lower())
    if not match:
        raise InputError("is not a whole number")
    return int(match[1])


def _reconcile(stop: Stop, findings: Findings) -> None:
    """A plain weight may be one item's or the whole parcel's; other columns may show which."""
    cells = stop.row.cells
    count, others_kg = math.nan if "quantity" in cells else 1.0, {}
    with suppress(KeyError, InputError):
        count = _count(cells["quantity"])
    for role in ("total", "each"):
        with suppress(KeyError, InputError):
            cell = cells[role]._replace(unit=cells[role].unit or stop.mass_unit)
            others_kg[role] = findings.quantity(cell, KILOGRAMS)[0]
    stop.roles_read.add("quantity")
    if "total" in others_kg:
        stop.roles_read.add("total")
    if _agree(count * others_kg.get("each", math.nan), stop.mass_kg):
        stop.roles_read.add("each")
    weight = shown(cells["mass"].column)
    if "total" in others_kg:
        total_kg, total = others_kg["total"], shown(cells["total"].column)
        if count > 1 and _agree(total_kg, count * stop.mass_kg):
            stop.mass_kg = total_kg
            findings.warn(f"Each parcel's mass is {total}, because {weight} is for one item.")
        elif not _agree(total_kg, stop.mass_kg):
            findings.warn(
                f"{total} differs from {weight}, which was used; keep the right one", stop
            )
    elif count != 1 and "each" not in stop.roles_read:
        findings.warn(
            f"{shown(cells['quantity'].column)} is not 1, and {weight} was read as the mass of "
            "the whole parcel; if it is for one item, name it item_weight, with its unit",
            stop,
        )


def check_mass_unit(parcels: list[Stop], findings: Findings, profile: Profile | None) -> None:
    """A mass with no unit is kilograms, unless others have another unit or it is too heavy."""
    bare = [stop for stop in parcels if stop.mass_kg and not stop.mass_unit]
    if not bare:
        return
    mend = "name it in the header, as in mass_kg, mass_g or mass_lb"
    heaviest = max(bare, key=lambda stop: stop.mass_kg)
    if any(stop.mass_unit and KILOGRAMS[stop.mass_unit] != 1 for stop in parcels):
        for stop in bare:
            findings.fault(stop, "the mass has no unit, but others do; add it")
    elif profile and heaviest.mass_kg > profile.max_payload_kg:
        findings.fault(
            heaviest,
            f"the mass has no unit, and {heaviest.mass_kg:g} kg is more than "
            f"{profile.name} lifts; {mend}",
        )
    else:
        findings.warn(f"The masses have no unit and were read as kilograms; {mend}.")
