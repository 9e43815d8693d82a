"""A CSV file of a log or of payloads: its header, and its columns as text or numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from itertools import chain, islice

import numpy as np

from fstsp_planner.fit.log import Floats, unknown
from fstsp_planner.formats.logs.columns import LogColumn, columns_in, units_of
from fstsp_planner.formats.parsing.delimited import numbered_lines, openings
from fstsp_planner.formats.parsing.quantities import NumberStyle, degrees
from fstsp_planner.formats.parsing.text import not_read, shown
from fstsp_planner.model.errors import InputError

_MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"))
_HEMISPHERES = {"latitude": "ns", "longitude": "ew"}
_STYLE_ROWS = 2000
_BLOCK_ROWS = 2000
_JOINER = "\0"  # No text file holds it.

_Line = tuple[int, list[str]]


class Table:
    """It keeps only the columns that it knows, in blocks of joined text, to save memory."""

    def __init__(self, text: str) -> None:
        candidates = [
            (len(columns_in(cells)), -end, delimiter, cells)
            for delimiter, records in openings(text).items()
            for end, cells in records
        ]
        if not candidates:
            raise InputError("The file is empty.")
        _, end, self._delimiter, self.headers = max(candidates, key=lambda found: found[:2])
        self.columns = columns_in(self.headers)
        self._read: set[int] = set()
        lines = self._without_units_row(
            (number, cells)
            for number, cells in numbered_lines(text, self._delimiter, -end)
            if cells != self.headers and not cells[0].startswith("#") and "".join(cells).strip()
        )
        if "time" in self.columns and not text.endswith("\n"):
            lines = _without_cut_line(lines)
        self._blocks: dict[int, list[str]] = {
            column.index_: [] for each in self.columns.values() for column in each
        }
        numbers = [np.empty(0, int)]
        while block := list(islice(lines, _BLOCK_ROWS)):
            numbers.append(np.array([number for number, _ in block]))
            self._keep(block)
        self.row_numbers = np.concatenate(numbers)

    def _without_units_row(self, lines: Iterator[_Line]) -> Iterator[_Line]:
        """A row of units under the header is joined to the names."""
        first = list(islice(lines, 1))
        if not first or "time" not in self.columns or re.search(r"\d", "".join(first[0][1])):
            return chain(first, lines)
        units, headers = first[0][1] + [""] * len(self.headers), list(self.headers)
        for column in chain(*self.columns.values()):
            if column.unit is None:
                headers[column.index_] += f" {units[column.index_]}"
        self.columns = columns_in(headers)
        return lines

    def _keep(self, block: list[_Line]) -> None:
        width = len(self.headers)
        for number, cells in block:
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"Row {number} has {len(cells)} cells but the header has {width}; "
                    "put quotes around a value that holds the separator, such as a decimal comma."
                )
        for index, blocks in self._blocks.items():
            texts = (cells[index].strip() if index < len(cells) else "" for _, cells in block)
            blocks.append(_JOINER.join("" if text.lower() in _MISSING else text for text in texts))

    def _cells(self, column: LogColumn) -> Iterator[str]:
        return chain.from_iterable(block.split(_JOINER) for block in self._blocks[column.index_])

    def texts(self, column: LogColumn) -> Iterator[str]:
        """Empty where a value is missing. The column then counts as read."""
        self._read.add(column.index_)
        return self._cells(column)

    def unread_note(self) -> list[str]:
        names = (name for index, name in enumerate(self.headers) if index not in self._read)
        return not_read("column", [shown(name) for name in dict.fromkeys(names) if name.strip()])

    def column(self, role: str) -> LogColumn | None:
        """Of several, one that changes: a constant altitude is the commanded one."""
        filled = [c for c in self.columns.get(role, ()) if any(self._cells(c))]
        changing = (c for c in filled if len(filled) > 1 and _changes(self._cells(c)))
        return next(changing, filled[0] if filled else None)

    def numbers(self, role: str, column: LogColumn | None = None) -> Floats:
        """In SI units or degrees, and NaN where missing."""
        column, count = column or self.column(role), len(self.row_numbers)
        if column is None:
            return unknown(count)
        if "," not in self._style_sample:
            with suppress(ValueError):
                plain = (float(text) if text else np.nan for text in self.texts(column))
                values = np.fromiter(plain, float, count)
                if not np.isinf(values).any():
                    return values * float(column.unit or 1)
        return self.converted(column, lru_cache(_BLOCK_ROWS)(partial(self.number, role, column)))

    def converted(self, column: LogColumn, number: Callable[[str], float]) -> Floats:
        """Each cell as `number` reads it, and NaN where missing. An error names the cell."""
        values = np.empty(len(self.row_numbers))
        for index, text in enumerate(self.texts(column)):
            try:
                values[index] = number(text) if text else np.nan
            except InputError as error:
                place = f"Row {self.row_numbers[index]}: {shown(column.header)}"
                raise InputError(f"{place}, {shown(text)}, {error}.") from None
        return values

    def quantity(self, role: str, column: LogColumn, text: str) -> tuple[float, Decimal | None]:
        """The number as written, and its unit's factor. Errors are the end of a sentence."""
        number, unit = self._style.quantity(text.replace("%", "percent"), units_of(role))
        if not np.isfinite(float(number)):
            raise InputError("is not a finite number")
        return float(number), units_of(role)[unit] if unit else column.unit

    def number(self, role: str, column: LogColumn, text: str) -> float:
        if role in _HEMISPHERES and column.unit in (None, 1):
            return degrees(text, _HEMISPHERES[role])
        number, unit = self.quantity(role, column, text)
        return number * float(unit or 1)

    @cached_property
    def _style_sample(self) -> str:
        """Cells from all through the file, in the columns that are numbers."""
        step = 1 + len(self.row_numbers) // _STYLE_ROWS
        wanted = [c for role, each in self.columns.items() if role != "flight" for c in each]
        cells = (cell for column in wanted for cell in islice(self._cells(column), 0, None, step))
        return "\n".join(cell for cell in cells if ":" not in cell)

    @cached_property
    def _style(self) -> NumberStyle:
        return NumberStyle(self._style_sample.split("\n"), "," if self._delimiter == ";" else ".")


def _without_cut_line(lines: Iterator[_Line]) -> Iterator[_Line]:
    """A last line that is shorter than the one before it was cut off as it was written."""
    before = last = None
    for line in lines:
        if last:
            yield last
        before, last = last, line
    if last and not (before and _length(last) < _length(before)):
        yield last


def _length(line: _Line) -> tuple[int, int]:
    return len(line[1]), len(line[1][-1])


def _changes(texts: Iterator[str]) -> bool:
    first = next(texts)
    return any(text != first for text in texts)
