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


class Thousands:
    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        self._verdicts: dict[tuple[str, bool], str] = {}

    def verdict(self, cell: Cell, *, in_grams: bool) -> str:
        """Judges a number that the file's other columns would read as a decimal."""
        if not (cell.column and EITHER_WAY.fullmatch(_digits(cell.text))):
            return DECIMAL
        key = cell.column, in_grams
        if key not in self._verdicts:
            cells = (other for row in self._rows for other in row.cells.values())
            numbers = {_digits(other.text) for other in cells if other.column == cell.column}
            self._verdicts[key] = _judge(numbers - {""}, in_grams)
        return self._verdicts[key]


def _judge(numbers: set[str], in_grams: bool) -> str:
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
