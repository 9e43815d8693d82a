"""Requests in CSV and TSV."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from fstsp_planner.formats.requests.headers.columns import Row
from fstsp_planner.formats.requests.table import (
    MAX_COLUMNS,
    MAX_TITLE_ROWS,
    find_header,
    no_header,
    table_rows,
)
from fstsp_planner.model.errors import InputError

MAX_LINES = 2_000_000  # A spreadsheet saved with all its empty rows has half as many.
_DELIMITERS = ",;\t|"
_OPENING_CHARACTERS = 100_000


def delimited_rows(text: str) -> tuple[Iterator[Row], str]:
    """The rows, and the decimal mark that usually goes with the file's separator."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"The file has more than the limit of {MAX_LINES:,} lines.")
    used = [delimiter for delimiter in _DELIMITERS if delimiter in text] or [","]
    openings = {delimiter: _opening(text, delimiter) for delimiter in used}
    found = {key: find_header(cells for _, cells in lines) for key, lines in openings.items()}
    delimiter = max(found, key=lambda key: found[key][0])
    score, index = found[delimiter]
    if score < 2:
        raise no_header(cells for lines in openings.values() for _, cells in lines[:10])
    header_end, names = openings[delimiter][index]
    body = "".join(text.split("\n", header_end)[header_end:])
    rows = table_rows(names, _lines(body, delimiter, header_end), split=True)
    return rows, "," if delimiter == ";" else "."


def _opening(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """The first records, each with the number of its last line."""
    source = io.StringIO(text[:_OPENING_CHARACTERS])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    records = []
    with suppress(csv.Error):
        for cells in islice(reader, MAX_TITLE_ROWS + 1):
            records.append((reader.line_num, cells))
    return records


def _lines(body: str, delimiter: str, lines_before: int) -> Iterator[tuple[int, list[str]]]:
    filled = body.rstrip(f" \n{delimiter}")
    unpadded = re.sub(rf'" +(?=[{delimiter}\n])', '"', filled)

    def bounded_lines() -> Iterator[str]:
        for line in io.StringIO(unpadded):
            if line.count(delimiter) > MAX_COLUMNS:
                raise InputError(f"A row has more than the limit of {MAX_COLUMNS:,} columns.")
            yield line

    # Strict, because a quote that is never closed would swallow the parcels after it.
    reader = csv.reader(bounded_lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = lines_before + 1
    try:
        for cells in reader:
            if any(cells):
                yield number, cells
            number = lines_before + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Row {number} cannot be split into cells ({error}); check that its quotes are closed."
        ) from None
