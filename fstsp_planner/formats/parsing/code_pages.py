"""Guesses the code page of a file that is not UTF-8.

Detection libraries need sentences; a file of requests may hold one accented letter.
"""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from itertools import pairwise

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "cp949", "gbk", "mac-roman", "cp850")
_MIXED = "UTF-8 mixed with cp1252"
_COMMON_SIGNS = "°º’‘“”–—…€£\xa0\u3000、。ー・"
_SAMPLE_CHARACTERS = 4096
_FOREIGN = r"[^\x00-\x7f]"
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def guess_decoding(content: bytes) -> tuple[str, str]:
    """The most natural text and its encoding's name. Of equals, the commoner code page wins."""
    best: tuple[float, str, str] = (float("inf"), "", "")
    for name in (*_CODE_PAGES, _MIXED):
        with suppress(UnicodeDecodeError):
            if name == _MIXED:
                text = content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
            else:
                text = content.decode(name)
            if (oddness := _oddness(text, name)) < best[0]:
                best = oddness, text, name
            if oddness == 0:
                break
    return best[1:]


def _oddness(text: str, code_page: str) -> float:
    """Counts the signs and the pairs of letters that no language would write."""
    foreign = re.search(_FOREIGN, text)
    start = max(foreign.start() - 1, 0) if foreign else 0
    sample = f" {text[start : start + _SAMPLE_CHARACTERS]} "
    second_letters = re.findall(f"(?<=[A-Z]){_FOREIGN}(?=[a-z])", sample)
    oddness = float(sum(letter.isupper() for letter in second_letters))
    rare_scripts = ("HALFWIDTH", "CJK") if code_page == "cp949" else ("HALFWIDTH",)
    for before, char in pairwise(sample):
        if before.isascii() and char.isascii():
            continue
        if not (char.isascii() or char in _COMMON_SIGNS):
            oddness += not char.isalpha() or _script(char) in rare_scripts
        if before.isalpha() and char.isalpha():
            latin = (_script(before) == "LATIN", _script(char) == "LATIN")
            oddness += before.islower() and char.isupper()
            oddness += latin[0] != latin[1]
            oddness += 0.4 * (all(latin) and not before.isascii() and not char.isascii())
    return oddness


def _script(char: str) -> str:
    return unicodedata.name(char, "").partition(" ")[0]
