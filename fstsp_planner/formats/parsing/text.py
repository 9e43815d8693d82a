"""Files as bytes and as text, and users' text made safe to show."""

from __future__ import annotations

import codecs
import difflib
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike

from fstsp_planner.formats.parsing.code_pages import guess_decoding
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_FILE_BYTES

FilePath = str | PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STROKED = str.maketrans("łŁøØ", "lLoO")
_SAMPLE_BYTES = 4096
_MOST_UNREAD_NAMES = 250  # More than a shop's or a flight recorder's export has.
_UNSEEN = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
)


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put a file's name or a place in it, if there is one, before each line of an InputError."""
    try:
        yield
    except InputError as error:
        lines = (f"{subject}: {line}" if subject else line for line in str(error).split("\n"))
        raise InputError("\n".join(lines)) from None


def read_bytes(path: FilePath, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(os.fspath(path), "rb") as file:
            content = file.read(limit + 1)  # A pipe has no size to ask for.
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"The file cannot be read ({reason}); check its path.") from None
    if len(content) > limit:
        raise InputError(f"The file is larger than the limit of {limit / 1e6:g} MB.")
    return content


def decode(content: bytes, warnings: list[str] | None = None) -> str:
    """The text, with plain line ends. A guess at a code page adds to `warnings`."""
    marked = _marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(
                f"The file starts as {marked.upper()} but is damaged at byte {error.start}; "
                "save it again as UTF-8."
            ) from None
        text, code_page = guess_decoding(content)
        if warnings is not None:
            warnings.append(
                f"The file is not UTF-8 and was read as {code_page}; "
                "if an id looks wrong, save it as UTF-8."
            )
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")  # Joined files keep their marks.
    if "\x00" in text:
        raise InputError("This is not a text file; save it as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal or break XML."""
    return _UNSEEN.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def unaccented(text: str) -> str:
    """For comparing words, whichever way their accents are typed."""
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.translate(_STROKED))
    return "".join(char for char in letters if not unicodedata.combining(char))


def shown(value: object) -> str:
    """A value for a message: quoted, and short however large it is."""
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    if isinstance(value, str):
        return repr(str(value[:60])) + "..." * (len(value) > 60)
    return "nothing" if value is None else f"{value!r:.60}"


def not_read(noun: str, names: Sequence[str]) -> list[str]:
    """The one warning that lists these quoted names, or no warning if there are none."""
    if len(names) < 2:
        return [f"The {noun} {name} is not read." for name in names]
    *others, last = names
    if len(others) > _MOST_UNREAD_NAMES:
        others, last = others[:_MOST_UNREAD_NAMES], f"{len(names) - _MOST_UNREAD_NAMES:,} more"
    return [f"The {noun}s {', '.join(others)} and {last} are not read."]


def nearest(word: str, known: Iterable[str]) -> str:
    """The end of a sentence that offers the known word most like `word`, or else all of them."""
    words = list(known)
    word = word[:60].lower()
    close = difflib.get_close_matches(word, words, n=1) or [
        other for other in words if other.startswith(word) and word
    ]
    return f"did you mean {close[0]!r}?" if close else f"the choices are {', '.join(words)}."
