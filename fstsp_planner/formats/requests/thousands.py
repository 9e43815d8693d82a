"""Decides from a number's own column whether 1.200 means 1200."""

from __future__ import annotations

import re
from collections.abc import Sequence

from fstsp_planner.formats.parsing.documents import Numeral
from fstsp_planner.formats.parsing.quantities import EITHER_WAY
from fstsp_planner.formats.requests.headers.columns import Cell, Row

DECIMAL, DOUBTFUL, GROUPED = "decimal", "doubtful", "grouped"
_DIGITS = re.compile(r"[0-9][0-9.,]*")


def _digits(text: str) -> str:
    match = None if isinstance(text, Numeral) else _DIGITS.search(text[:100])
    return match[0] if match else ""


def reads_either_way(cell: Cell) -> bool:
    return bool(cell.column and EITHER_WAY.fullmatch(_digits(cell.text)))


def judge_column(rows: Sequence[Row], column: str, in_grams: bool) -> str:
    """For a column whose numbers the file's other columns would read as decimals."""
    cells = (cell for row in rows for cell in row.cells.values() if cell.column == column)
    numbers = {_digits(cell.text) for cell in cells} - {""}
    whole = set(filter(str.isdigit, numbers))
    marked = numbers - whole
    if not all(map(EITHER_WAY.fullmatch, marked)):
        return DECIMAL
    has_hundreds = any(len(number) == 3 for number in whole)
    # Whoever writes 800 for 800.000 would write 1.2 for 1.200.
    is_padded = any(number.endswith("0") for number in marked)
    if not in_grams:
        return DOUBTFUL if has_hundreds and is_padded else DECIMAL
    longest = max(map(len, marked), default=0)
    if longest >= len("100.000"):  # No parcel weighs 100 kg.
        return DECIMAL
    if has_hundreds and longest == len("1.200"):
        return GROUPED
    return DOUBTFUL
