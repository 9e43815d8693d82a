"""Finds the columns that were not read, so that one warning can name them all.

A cell counts as read only once a reader has used it, so no column is dropped in silence.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests.headers.columns import NO_VALUE
from fstsp_planner.formats.requests.stops import Stop
from fstsp_planner.model.requests import DEPOT_ID


def unread_columns(stops: Sequence[Stop]) -> list[str]:
    """Their quoted names. One that is read in other rows comes with the first row that is not."""
    first_place: dict[str, str] = {}
    first_rows = {stop.row.header: stop.row for stop in reversed(stops)}
    read = {
        cell.column
        for stop in stops
        for role, cell in stop.row.cells.items()
        if role in stop.roles_read
    }
    for stop in stops:
        row = stop.row
        always = row.header.unread if row.header and first_rows[row.header] is row else ()
        for column in (*always, *row.unread, *_unused_cells(stop, read)):
            first_place.setdefault(column, row.place)
    return [
        shown(column) + f" (first in {place.lower()})" * (column in read)
        for column, place in first_place.items()
    ]


def _unused_cells(stop: Stop, read: set[str]) -> Iterator[str]:
    for role, cell in stop.row.cells.items():
        if role in stop.roles_read or not cell.column or cell.text.strip().lower() in NO_VALUE:
            continue
        # A column that is filled down every row need not mean something in each of them.
        is_filler = cell.column in read and (stop.id == DEPOT_ID or role.endswith("zone"))
        if not (is_filler or (stop.id == DEPOT_ID and role == "kind")):
            yield cell.column
