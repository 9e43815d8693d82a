"""A CSV file of a log or of payloads: its header, and its columns as text or numbers."""

from __future__ import annotations

import re
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

import numpy as np

from fstsp_planner.fit.log import Floats
from fstsp_planner.formats.logs.columns import Column, columns_in, units_of
from fstsp_planner.formats.parsing.delimited import numbered_lines, openings
from fstsp_planner.formats.parsing.quantities import NumberStyle, degrees
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.model.errors import InputError

_MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"))
_HEMISPHERES = {"latitude": "ns", "longitude": "ew"}
_STYLE_ROWS = 2000


class Table:
    def __init__(self, text: str) -> None:
        candidates = [
            (len(columns_in(cells)), -end, delimiter, cells)
            for delimiter, records in openings(text).items()
            for end, cells in records
        ]
        if not candidates:
            raise InputError("The file is empty.")
        _, end, self._delimiter, self.headers = max(candidates, key=lambda found: found[:2])
        body = "".join(text.split("\n", -end)[-end:])
        self.columns = columns_in(self.headers)
        lines = [
            (number, cells)
            for number, cells in numbered_lines(body, self._delimiter, -end)
            if cells != self.headers and not cells[0].startswith("#") and "".join(cells).strip()
        ]
        if lines and "time" in self.columns and not re.search(r"\d", "".join(lines[0][1])):
            units = lines.pop(0)[1] + [""] * len(self.headers)
            bare = [c for each in self.columns.values() for c in each if c.unit is None]
            headers = list(self.headers)
            for column in bare:
                headers[column.index_] += f" {units[column.index_]}"
            self.columns = columns_in(headers)
        if len(lines) > 1 and "time" in self.columns and not text.endswith("\n"):
            before, last = ((len(cells), len(cells[-1])) for _, cells in lines[-2:])
            if last < before:  # It was cut off as it was written.
                lines.pop()
        for number, cells in lines:
            if "".join(cells[len(self.headers) :]).strip():
                raise InputError(
                    f"Row {number} has {len(cells)} cells but the header has {len(self.headers)}; "
                    "put quotes around a value that holds the separator, such as a decimal comma."
                )
        self.row_numbers = np.array([number for number, _ in lines], dtype=int)
        self._rows = [cells for _, cells in lines]

    def texts(self, column: Column) -> list[str]:
        """Empty where a value is missing."""
        cells = (
            row[column.index_].strip() if column.index_ < len(row) else "" for row in self._rows
        )
        return ["" if cell.lower() in _MISSING else cell for cell in cells]

    def column(self, role: str) -> Column | None:
        """Of several, one that changes: a constant altitude is the commanded one."""
        filled = [c for c in self.columns.get(role, ()) if any(self.texts(c))]
        changing = (c for c in filled if len(filled) > 1 and len(set(self.texts(c))) > 1)
        return next(changing, filled[0] if filled else None)

    def numbers(self, role: str, column: Column | None = None) -> Floats:
        """In SI units or degrees, and NaN where missing."""
        column = column or self.column(role)
        if column is None:
            return np.full(len(self._rows), np.nan)
        texts = self.texts(column)
        if "," not in self._style_sample:
            with suppress(ValueError):
                values = np.array([float(text) if text else np.nan for text in texts])
                if not np.isinf(values).any():
                    return values * float(column.unit or 1)
        read = {"": np.nan}
        for row, text in zip(self.row_numbers, texts, strict=True):
            try:
                if text not in read:
                    read[text] = self.number(role, column, text)
            except InputError as error:
                raise InputError(
                    f"Row {row}: {shown(column.header)}, {shown(text)}, {error}."
                ) from None
        return np.array([read[text] for text in texts])

    def quantity(self, role: str, column: Column, text: str) -> tuple[float, Decimal | None]:
        """The number as written, and its unit's factor. Errors are the end of a sentence."""
        number, unit = self._style.quantity(text.replace("%", "percent"), units_of(role))
        if not np.isfinite(float(number)):
            raise InputError("is not a finite number")
        return float(number), units_of(role)[unit] if unit else column.unit

    def number(self, role: str, column: Column, text: str) -> float:
        if role in _HEMISPHERES and column.unit in (None, 1):
            return degrees(text, _HEMISPHERES[role])
        number, unit = self.quantity(role, column, text)
        return number * float(unit or 1)

    @cached_property
    def _style_sample(self) -> str:
        """Cells from all through the file, in the columns that are numbers."""
        rows = self._rows[:: 1 + len(self._rows) // _STYLE_ROWS]
        wanted = [c.index_ for role, each in self.columns.items() if role != "flight" for c in each]
        cells = (row[index] for row in rows for index in wanted if index < len(row))
        return "\n".join(cell for cell in cells if ":" not in cell)

    @cached_property
    def _style(self) -> NumberStyle:
        return NumberStyle(self._style_sample.split("\n"), "," if self._delimiter == ";" else ".")
