"""A table's header among its title rows, and the rows under it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from fstsp_planner.formats.parsing.delimited import MAX_TITLE_ROWS
from fstsp_planner.formats.requests.headers.columns import Header, Row, advice_on_columns, listed
from fstsp_planner.formats.requests.headers.names import (
    DERIVED,
    GEOGRAPHIC,
    MASSES,
    POSITIONS,
    UNITS,
    column_named,
    letters_of,
)
from fstsp_planner.model.errors import InputError

SURE_SCORE = 3


def header_score(cells: Sequence[str]) -> int:
    """How many of an id, two coordinates and a mass these cells name."""
    columns = [column for cell in cells[:1000] if cell and (column := column_named(cell))]
    roles = {column.role for column in columns}
    sure_point = any(column.role == "point" and not column.is_vague for column in columns)
    coordinates = len(roles.intersection(POSITIONS)) + sure_point
    return ("id" in roles) + min(coordinates, 2) + (not roles.isdisjoint(MASSES))


def find_header(lines: Iterable[Sequence[str]]) -> tuple[int, int]:
    """The score and the index of the line, among the first, that is most like a header."""
    best = 0, 0
    for index, cells in enumerate(islice(lines, MAX_TITLE_ROWS + 1)):
        score = header_score(cells)
        if score > best[0]:
            best = score, index
        if score >= SURE_SCORE and _has_both_coordinates(cells):
            return score, index
    return best


def _has_both_coordinates(cells: Sequence[str]) -> bool:
    """Whether it names both coordinates. A title row may name a place and a weight too."""
    roles = {column.role for cell in cells[:1000] if (column := column_named(cell))}
    return roles.issuperset("xy") or roles.issuperset(GEOGRAPHIC)


def no_header(lines: Iterable[Sequence[str]]) -> InputError:
    """The error for a table with no header. It shows the line that is most like one."""
    names = max(lines, key=lambda cells: sum(any(map(str.isalpha, c)) for c in cells), default=[])
    return InputError(
        f"No header was found that names a position and a mass; the table starts with "
        f"{listed(names) or 'nothing'}. {advice_on_columns(names, [*GEOGRAPHIC, 'mass_kg'])} "
        "A whole header is id,latitude,longitude,mass_kg."
    )


def table_rows(
    names: Sequence[str], lines: Iterable[tuple[int, Sequence[str]]], *, split: bool = False
) -> Iterator[Row]:
    """The rows under a header. With `split`, as for CSV, a row may not be wider than it."""
    header = Header(tuple(names))
    header.check()
    filled = (line for line in lines if line[1] != names and any(map(str.strip, line[1])))
    for index, (number, texts) in enumerate(filled):
        if index == 0 and (with_units := _with_units(names, texts)):
            header = Header(with_units)
            continue
        fault = ""
        if split and any(map(str.strip, texts[len(names) :])):
            fault = (
                f"it has {len(texts)} cells but the header has {len(names)}; put quotes around a "
                "value that holds the separator, such as a decimal comma"
            )
        yield header.row(f"Row {number}", texts, fault)


def _with_units(names: Sequence[str], texts: Sequence[str]) -> tuple[str, ...]:
    """The names joined to the line under them, if that line holds only their units."""
    joined, has_unit = list(names), False
    for index, (name, text) in enumerate(zip(names, texts, strict=False)):
        column, unit = column_named(name), letters_of(text)
        if column is None or not unit:
            continue
        if unit in UNITS.get(column.role, ()) and column.unit in (None, unit):
            joined[index], has_unit = name if column.unit else f"{name} {unit}", True
        elif column.rank < DERIVED or any(map(str.isdigit, unit)):
            return ()
    return tuple(joined) if has_unit else ()
