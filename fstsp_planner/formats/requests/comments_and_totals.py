"""Finds the rows of a table that are comments or totals, and not parcels."""

from __future__ import annotations

import math
import re

from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests.headers.columns import Row
from fstsp_planner.formats.requests.headers.names import GEOGRAPHIC, LOCAL

_TOTAL = re.compile(
    r"(grand |sub|gesamt)?(totals?|sum|summe|gesamt|ergebnis|totale|totaal|totaux|somme|suma)"
    r"( weight| mass)? ?:?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\W{0,3}[NSEW]? ?\d")


def without_remarks(rows: list[Row], warnings: list[str]) -> list[Row]:
    """Each row that is left out adds to `warnings`."""
    kept: list[Row] = []
    for row in rows:
        is_total = bool(_TOTAL.fullmatch(row.first_text))
        is_remark = is_total or row.first_text.startswith(("# ", "//"))
        if is_remark and _has_position(row):
            is_remark = is_total and row is rows[-1] and _sums(row, kept)
        if is_remark:
            warnings.append(f"{row.place} ({shown(row.first_text)}) is not a parcel.")
        else:
            kept.append(row)
    return kept


def _has_position(row: Row) -> bool:
    cells = (row.cells[role] for role in LOCAL + GEOGRAPHIC if role in row.cells)
    return any(_NUMBER.match(cell.text) for cell in cells)


def _sums(total: Row, rows: list[Row]) -> bool:
    """Whether a spreadsheet added up the coordinates too."""

    def value(row: Row, role: str) -> float:
        return float(row.cells[role].text.replace(",", ".")) if role in row.cells else 0.0

    try:
        return len(rows) > 1 and all(
            math.isclose(value(total, role), sum(value(row, role) for row in rows), rel_tol=1e-3)
            for role in total.cells.keys() & {*LOCAL, *GEOGRAPHIC, "mass"}
        )
    except ValueError:
        return False
