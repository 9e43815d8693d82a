"""Text for a terminal: notices on standard error, and aligned columns."""

from __future__ import annotations

import logging
import sys
from collections.abc import Collection, Sequence

from fstsp_planner.formats.parsing.text import printable

_WIDEST_COLUMN = 40  # A longer id pushes its own row aside rather than widening every row.


def tell(line: str) -> None:
    print(printable(line), file=sys.stderr)


class NoticeHandler(logging.Handler):
    """Shows the log on whatever is standard error now: the progress line swaps it."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(f"note: {record.getMessage()}")


def aligned(rows: Sequence[Sequence[str]], left: Collection[int] = ()) -> list[str]:
    """Lines with the columns in `left` flush left and the rest flush right. Nothing is cut."""
    texts = [[printable(cell) for cell in row] for row in rows]
    widths = [min(max(map(_width, cells)), _WIDEST_COLUMN) for cells in zip(*texts, strict=True)]

    def padded(column: int, text: str) -> str:
        padding = " " * (widths[column] - _width(text))
        return text + padding if column in left else padding + text

    return ["  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in texts]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
