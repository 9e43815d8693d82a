"""CSV and TSV as numbered rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from fstsp_planner.model.errors import InputError

MAX_TITLE_ROWS = 100
MAX_COLUMNS = 16_384
_DELIMITERS = ",;\t|"
_OPENING_CHARACTERS = 100_000
_BLOCK_CHARACTERS = 100_000


def openings(text: str) -> dict[str, list[tuple[int, list[str]]]]:
    """The first records, as split by each separator that the text holds."""
    used = [delimiter for delimiter in _DELIMITERS if delimiter in text] or [","]
    return {delimiter: _opening(text, delimiter) for delimiter in used}


def _opening(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """The first records, each with the number of its last line."""
    source = io.StringIO(text[:_OPENING_CHARACTERS])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    records = []
    with suppress(csv.Error):
        for cells in islice(reader, MAX_TITLE_ROWS + 1):
            records.append((reader.line_num, cells))
    return records


def numbered_lines(text: str, delimiter: str, lines_before: int) -> Iterator[tuple[int, list[str]]]:
    """The records that follow the first `lines_before` lines, without the empty ones."""

    def bounded_lines() -> Iterator[str]:
        for line in islice(_lines(text, delimiter), lines_before, None):
            if line.count(delimiter) > MAX_COLUMNS:
                raise InputError(f"A row has more than the limit of {MAX_COLUMNS:,} columns.")
            yield line

    # Strict, because a quote that is never closed would swallow the rows after it.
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


def _lines(text: str, delimiter: str) -> Iterator[str]:
    """With no spaces after a closing quote. It works in blocks, as a log may be very large."""
    start, end = 0, len(text.rstrip(f" \n{delimiter}"))
    while start < end:
        stop = text.find("\n", start + _BLOCK_CHARACTERS, end) + 1 or end
        yield from io.StringIO(re.sub(rf'" +(?=[{delimiter}\n])', '"', text[start:stop]))
        start = stop
