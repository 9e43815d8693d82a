"""Requests in an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from fstsp_planner.formats.parsing.delimited import MAX_TITLE_ROWS
from fstsp_planner.formats.parsing.documents import Numeral
from fstsp_planner.formats.parsing.durations import SECONDS
from fstsp_planner.formats.parsing.quantities import KILOGRAMS, METRES
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests.headers.columns import Row
from fstsp_planner.formats.requests.headers.names import MASSES, column_named
from fstsp_planner.formats.requests.sheet_xml import Line, filled_down, unsaved_formulas
from fstsp_planner.formats.requests.table import (
    SURE_SCORE,
    find_header,
    no_header,
    table_rows,
)
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_PARCELS

MAX_UNPACKED_BYTES = 20_000_000
MAX_CELLS = 500_000
_MAX_PARTS = 1_000
_SHEET_ROWS = 1_048_576
_MAX_FILLED_ROWS = MAX_PARCELS + 2 * MAX_TITLE_ROWS
_TOO_MANY_CELLS = f"The workbook has more than the limit of {MAX_CELLS:,} cells."


def workbook_rows(content: bytes, notes: list[str]) -> Iterator[Row]:
    """The rows of the one sheet that holds requests."""
    try:
        _check_size(content)
        sheets, sources = _sheets(content)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises errors of many kinds for a damaged file.
        raise InputError(
            f"This is not a readable xlsx workbook ({shown(str(error))}); "
            "save it again as xlsx or CSV."
        ) from None
    headers = {name: find_header(cells for _, cells in lines) for name, lines in sheets.items()}
    best = min(max((score for score, _ in headers.values()), default=0), SURE_SCORE)
    if best < 2:
        raise no_header(cells for lines in sheets.values() for _, cells in lines[:10])
    names = [name for name, (score, _) in headers.items() if score >= best]
    filled = [name for name in names if len(sheets[name]) > headers[name][1] + 1] or names[:1]
    if len(filled) > 1:
        raise InputError(
            f"The sheets {shown(filled[0])} and {shown(filled[1])} both hold requests; keep one."
        )
    (number, header), *lines = sheets[filled[0]][headers[filled[0]][1] :]
    xml = sources[filled[0]]
    roles = {
        at: column.role for at, name in enumerate(header[:1000]) if (column := column_named(name))
    }
    notes += (
        f"The column {shown(header[at])} has formulas with no saved value, first in {place}, "
        "which are read as empty; open the workbook in a spreadsheet and save it."
        for at, place in unsaved_formulas(xml, number).items()
        if at in roles
    )
    # A merged mass may be for each row or for all, so it is not copied and is reported missing.
    shared = {at for at, role in roles.items() if role not in (*MASSES, "id")}
    return table_rows(header, filled_down(lines, xml, shared))


def _check_size(content: bytes) -> None:
    """Checks the archive's files first, as openpyxl would take long to load a huge one."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [part for part in archive.infolist() if "/media/" not in part.filename]
        if len(parts) > _MAX_PARTS:
            raise InputError(f"The workbook has more than the limit of {_MAX_PARTS:,} parts.")
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook expands to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB."
            )
        elements = 0
        for part in parts:
            with archive.open(part) as file:
                xml = file.read(part.file_size)  # Its header may lie about the size.
            if b"<!ENTITY" in xml.replace(b"\0", b""):
                raise InputError("The workbook defines XML entities, which could expand for ever.")
            rows = re.finditer(rb"</(?:v|is)>.*?(?:</row>|\Z)", xml, re.DOTALL)
            if next(islice(rows, _MAX_FILLED_ROWS, None), None):
                raise InputError(
                    f"A sheet has more rows than the limit of {MAX_PARCELS:,} parcels."
                )
            elements += xml.count(b"<") - xml.count(b"</")
        if elements > 2 * MAX_CELLS:
            raise InputError(_TOO_MANY_CELLS)


def _sheets(content: bytes) -> tuple[dict[str, list[Line]], dict[str, bytes]]:
    """By sheet, the rows that are not empty, with their numbers; and its XML."""
    import openpyxl

    sheets: dict[str, list[Line]] = {}
    sources: dict[str, bytes] = {}
    cells_read = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, which go unused.
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers state a size that cuts rows off.
            lines = sheets[sheet.title] = []
            for number, cells in enumerate(sheet.iter_rows(), start=1):
                cells_read += len(cells)
                if cells_read > MAX_CELLS or number > _SHEET_ROWS:
                    raise InputError(_TOO_MANY_CELLS)
                if cells and any(texts := [_text(cell) for cell in cells]):
                    lines.append((number, texts))
            with sheet._get_source() as source:  # openpyxl has no public way to a sheet's XML.
                sources[sheet.title] = source.read()
    return sheets, sources


def _text(cell: Any) -> str:
    """A cell's value, with the leading zeros or the unit that its format shows."""
    value = cell.value
    if isinstance(value, datetime | timedelta):
        return _time_text(value, cell.number_format or "")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    text, style = repr(value).removesuffix(".0"), cell.number_format or ""
    if re.fullmatch("0{2,20}", style) and text.isdigit():
        return Numeral(text.zfill(len(style)))
    literal = re.sub(r'[\\" #0.,]', "", style.partition(";")[0]).lower()
    is_unit = literal in KILOGRAMS or literal in METRES or literal in SECONDS
    return Numeral(f"{text} {literal}" if is_unit else text)


def _time_text(value: datetime | timedelta, style: str) -> str:
    """A date that shows no time stands for the whole day."""
    if isinstance(value, datetime):
        if value.year > 1900:
            is_date = value.time() == time() and "h" not in style.lower()
            return str(value.date() if is_date else value)
        value = value - datetime(1899, 12, 31)  # A time of 24:00 or more.
    minutes, seconds = divmod(round(value.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
