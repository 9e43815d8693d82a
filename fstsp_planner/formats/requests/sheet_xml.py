"""What openpyxl's quick reader leaves out of a sheet: merged cells and unsaved formulas."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator

_PLACE = rb"([A-Z]{1,3})(\d{1,7})"
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']" + _PLACE + b":" + _PLACE)
# A formula that gave an empty text is saved with the type "str".
_UNSAVED = re.compile(
    rb"<(?:\w+:)?c(?=\s)(?![^<>]*\st=[\"']str)[^<>]*?\sr=[\"']" + _PLACE + rb"[^<>]*>\s*"
    rb"<(?:\w+:)?f\b[^<>]*(?:/>|>([^<]*)</(?:\w+:)?f>)(?!\s*<(?:\w+:)?v>[^<])"
)
_COLUMN_TOTAL = re.compile(rb"(SUM\(|SUBTOTAL\(\d+,)\$?([A-Z]+)\$?\d+:\$?\2\$?\d+\)")

Line = tuple[int, list[str]]


def _index(letters: bytes) -> int:
    return sum((code - ord("@")) * 26**place for place, code in enumerate(letters[::-1])) - 1


def filled_down(lines: Iterable[Line], xml: bytes, columns: Collection[int]) -> Iterator[Line]:
    """The lines, with a cell of these columns repeated in each row that it is merged over."""
    last_rows: dict[int, dict[int, int]] = {}
    for match in _MERGED.finditer(xml):
        if (index := _index(match[1])) in columns:
            last_rows.setdefault(int(match[2]), {})[index] = int(match[4])
    above: dict[int, tuple[int, str]] = {}
    for number, texts in lines:
        above = {index: merged for index, merged in above.items() if merged[0] >= number}
        for index, (_, text) in above.items():
            texts += [""] * (index + 1 - len(texts))
            texts[index] = texts[index] or text
        for index, last in last_rows.get(number, {}).items():
            above[index] = last, texts[index] if index < len(texts) else ""
        yield number, texts


def unsaved_formulas(xml: bytes, under_row: int) -> dict[int, str]:
    """By column, the first cell whose formula has no saved value. A column's sum is ignored."""
    found: dict[int, str] = {}
    for match in _UNSAVED.finditer(xml) if re.search(rb"[<:]f[ >]", xml) else ():
        if int(match[2]) > under_row and not _COLUMN_TOTAL.fullmatch(match[3] or b""):
            found.setdefault(_index(match[1]), (match[1] + match[2]).decode())
    return found
