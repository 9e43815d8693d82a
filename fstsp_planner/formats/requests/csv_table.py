"""Requests in CSV and TSV."""

from __future__ import annotations

from collections.abc import Iterator

from fstsp_planner.formats.parsing.delimited import numbered_lines, openings
from fstsp_planner.formats.requests.headers.columns import Row
from fstsp_planner.formats.requests.table import find_header, no_header, table_rows
from fstsp_planner.model.errors import InputError

MAX_LINES = 2_000_000  # A spreadsheet saved with all its empty rows has half as many.


def delimited_rows(text: str) -> tuple[Iterator[Row], str]:
    """The rows, and the decimal mark that usually goes with the file's separator."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"The file has more than the limit of {MAX_LINES:,} lines.")
    starts = openings(text)
    found = {key: find_header(cells for _, cells in lines) for key, lines in starts.items()}
    delimiter = max(found, key=lambda key: found[key][0])
    score, index = found[delimiter]
    if score < 2:
        raise no_header(cells for lines in starts.values() for _, cells in lines[:10])
    header_end, names = starts[delimiter][index]
    rows = table_rows(names, numbered_lines(text, delimiter, header_end), split=True)
    return rows, "," if delimiter == ";" else "."
