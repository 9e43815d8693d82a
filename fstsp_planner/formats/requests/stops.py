"""A row while it is being read, and the errors and warnings that the reading finds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial
from typing import TypeVar

from fstsp_planner.formats.parsing.quantities import KILOGRAMS, NumberStyle
from fstsp_planner.formats.parsing.text import printable, shown
from fstsp_planner.formats.requests.headers.columns import Cell, Row
from fstsp_planner.formats.requests.headers.names import GEOGRAPHIC, LOCAL
from fstsp_planner.formats.requests.thousands import (
    DOUBTFUL,
    GROUPED,
    judge_column,
    reads_either_way,
)
from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.model.geo import Position

T = TypeVar("T")


@dataclass
class Stop:
    """What has been read of a row so far. `extras` are optional fields of `Delivery`."""

    row: Row
    id: str
    position: Position | None = None
    mass_kg: float = 0.0
    mass_unit: str | None = None
    extras: dict[str, float] = field(default_factory=dict)
    roles_read: set[str] = field(default_factory=lambda: {"id"})

    @property
    def name(self) -> str:
        """The row's place, with its id if the file gives one."""
        quoted = self.id and "id" in self.row.cells
        return f"{self.row.place} ({shown(self.id)})" if quoted else self.row.place


class Findings:
    """Gathers faults, so that one error lists them all, and gives each warning once."""

    def __init__(self, style: NumberStyle, rows: list[Row]) -> None:
        self.style, self._judge_column = style, cache(partial(judge_column, rows))
        self.faults: list[str] = []
        self._concerned: dict[str, dict[str, Stop]] = {}
        self._first_of_topic: dict[str, str] = {}

    def fault(self, stop: Stop, cause: str) -> None:
        self.faults.append(_sentence(stop.name, cause))

    def warn(self, warning: str, stop: Stop | None = None, *, topic: str = "") -> None:
        """With a stop, `warning` is the end of a sentence about it.

        Of the warnings that share a `topic`, the first is shown and the others are counted.
        """
        warning = self._first_of_topic.setdefault(topic or warning, warning)
        stops = self._concerned.setdefault(warning, {})
        if stop:
            stops[stop.row.place] = stop

    def warnings(self) -> list[str]:
        lines = []
        for warning, stops in self._concerned.items():
            more = f" and {len(stops) - 1:,} more" * (len(stops) > 1)
            first = next(iter(stops.values()), None)
            lines.append(_sentence(first.name + more, warning) if first else warning)
        return lines

    def read(self, stop: Stop, role: str, parse: Callable[[Cell], T]) -> T | None:
        """One cell's value. If it cannot be read, the error is recorded and None is returned."""
        cell = stop.row.cells.get(role)
        if cell is None:
            self.fault(stop, f"{role} is missing")
            return None
        stop.roles_read.add(role)
        try:
            return parse(cell)
        except InputError as error:
            label = role if role in (*LOCAL, *GEOGRAPHIC, "mass") else cell.column.strip()
            self.fault(stop, f"{printable(label)} {shown(cell.text)} {str(error).strip()}")
            return None

    def quantity(
        self, cell: Cell, units: Mapping[str, Decimal], **bounds: float
    ) -> tuple[float, str | None]:
        """The value in the base unit, and the unit that the cell or its header gives."""
        number, unit = self.style.quantity(cell.text, units)
        unit = unit or (cell.unit if cell.unit in units else None)
        if number.as_tuple().exponent == -3 and reads_either_way(cell):
            in_grams = KILOGRAMS.get(unit or "") == KILOGRAMS["g"]
            verdict = self._judge_column(cell.column, in_grams)
            if verdict == GROUPED:
                number *= 1000
                self.style.first_grouped = self.style.first_grouped or cell.text
            elif verdict == DOUBTFUL:
                self.warn(
                    f"The point or comma in {shown(cell.column)} was read as a decimal mark; "
                    "if it groups thousands, leave it out."
                )
        return checked_number("", float(number * units[unit] if unit else number), **bounds), unit


def _sentence(subject: str, ending: str) -> str:
    return f"{subject}: {ending.strip(' .')}" + "." * (not ending.endswith("?"))
