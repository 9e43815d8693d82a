"""Numbers as people write them: decimal commas, grouped digits, units, degrees."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from fstsp_planner.formats.parsing.documents import Numeral
from fstsp_planner.model.errors import InputError, checked_number


def unit_table(**spellings: str) -> dict[str, Decimal]:
    """Each keyword joins a unit's spellings by underscores, and its value is the factor."""
    return {
        name: Decimal(factor) for names, factor in spellings.items() for name in names.split("_")
    }


KILOGRAMS = unit_table(
    kg_kgs_kilo_kilos_kilogram_kilograms_kilogramme_kilogrammes="1",
    g_gr_gram_grams_gramme_grammes="0.001",
    kilogramm_kilogramos_chilogrammi="1",
    gramm_gramos_grammi_gramas="0.001",
    lb_lbs_pound_pounds="0.45359237",
    oz_ounce_ounces="0.028349523125",
)
METRES = unit_table(m_meter_meters_metre_metres="1", km="1000", cm="0.01", ft_feet_foot="0.3048")

_USUAL_UNITS = (("kg", "g", "lb", "oz"), ("s", "min", "h"), ("m", "km", "ft"))
_MAX_CHARACTERS = 100
_DECIMAL = re.compile(r"-?[0-9]{1,3}\.[0-9]{1,20}")
_QUANTITY = re.compile(r"([-+]?) ?([0-9.,][0-9.,' _]*?)(e[-+]?[0-9]{1,3})? ?(?:([a-z]+)\.?)?")
_PLAIN = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")
EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,' _])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]*))?")
_PART = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_DEGREES = re.compile(
    rf"([nsew]?) ?([-+]?){_PART}"
    rf"(?:(?: ?(?:°|deg|d|:) ?| )(?:{_PART}(?:(?: ?[':] ?| )(?:{_PART} ?\"?)?)?)?)?"
    r" ?([nsew]?)"
)
_SIGNS = str.maketrans("−–‒º˚′’‘´″”“", "---°°''''\"\"\"")
_COMPASS_WORDS = re.compile(r"north|south|east|west")


def _tidy(text: str) -> str:
    if len(text) > _MAX_CHARACTERS:
        raise InputError("is too long for a number")
    if not text.isascii():  # NFKC alone would turn a power into a digit.
        text = "".join(
            char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char)
            for char in text.translate(_SIGNS)
        )
    return " ".join(text.lower().replace("''", '"').lstrip("'").split())


class NumberStyle:
    """Tells what 1,200 and 1.200 mean from the file's other numbers and its `usual_mark`."""

    def __init__(self, texts: Iterable[str], usual_mark: str) -> None:
        self._usual_mark = usual_mark
        self._marks = {_decimal_mark(text) for text in texts} - {""}
        self.first_grouped: str | None = None  # A number whose one mark was read as thousands.

    def quantity(self, text: str, units: Mapping[str, Decimal]) -> tuple[Decimal, str | None]:
        """The number and the unit written after it. Errors are the end of a sentence."""
        match = _QUANTITY.fullmatch(_tidy(text))
        if not match:
            raise InputError("is not a finite number")
        sign, digits, exponent, unit = match.groups()
        if not (exponent or isinstance(text, Numeral)) and self._groups_thousands(digits):
            self.first_grouped = self.first_grouped or text
            digits = re.sub("[.,]", "", digits)
        elif not _PLAIN.fullmatch(digits):
            grouped = _GROUPED.fullmatch(digits)
            if not grouped:
                raise InputError("is not a number")
            digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
        if unit and unit not in units:
            usual = next((", ".join(names) for names in _USUAL_UNITS if names[0] in units), "")
            raise InputError(f"has an unknown unit; use {f'one of {usual}' if usual else 'none'}")
        return Decimal(sign + digits.replace(",", ".") + (exponent or "")), unit

    def _groups_thousands(self, digits: str) -> bool:
        match = EITHER_WAY.fullmatch(digits)
        if not match:
            return False
        mark, marks = match[1], self._marks or {self._usual_mark}
        if marks == {mark} or (mark in marks and mark == self._usual_mark):
            return False
        if self._marks == {self._usual_mark}:
            return True
        whole, decimal = digits.replace(mark, ""), digits.replace(",", ".")
        plain = digits.rstrip("0").rstrip(mark) if digits.endswith("0") else f"{digits}0"
        raise InputError(f"could be {whole} or {decimal}; write {whole} or {plain}")


def _decimal_mark(text: str) -> str:
    """The number's decimal mark, or nothing if the mark could also group thousands."""
    match = re.search(r"[0-9.,]*[.,][0-9]+", text[:_MAX_CHARACTERS])
    if not match or EITHER_WAY.fullmatch(match[0]):
        return ""
    mark = match[0].rstrip("0123456789")[-1]
    return mark if match[0].count(mark) == 1 else ""


def degrees(text: str, hemispheres: str) -> float:
    """Read 47.4, -122,3, 47.4 N or 47°24'00"N. `hemispheres` is "ns" or "ew"."""
    if _DECIMAL.fullmatch(text):
        return float(text)
    tidy = _COMPASS_WORDS.sub(lambda word: word[0][0], _tidy(text))
    if re.fullmatch(r"[-+]?[0-9]+([.,][0-9]*)?e[-+]?[0-9]{1,3}", tidy):
        return float(tidy.replace(",", "."))
    match = _DEGREES.fullmatch(tidy)
    if not match or (match[1] and match[6]):
        raise InputError("is not a number of degrees, such as 47.3977 or 47°23'52\"N")
    side, sign = match[1] or match[6], match[2]
    parts = [float(part.replace(",", ".")) for part in match.group(3, 4, 5) if part]
    if side and side not in hemispheres:
        raise InputError(f"is marked {side.upper()}; latitude and longitude look swapped")
    if side and sign:
        raise InputError("has both a sign and a hemisphere; keep one")
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise InputError("has minutes or seconds that do not fit")
    angle = sum(part / 60**place for place, part in enumerate(parts))
    return -angle if sign == "-" or side in ("s", "w") else angle


def coordinate_list(value: Any, form: str) -> list[float]:
    """The numbers of a form such as LAT,LON[,ALT], from text or an array; empty if invalid."""
    try:
        items = value.strip("[]").split(",") if isinstance(value, str) else value
        numbers = [float(i) if isinstance(i, str) else checked_number(form, i) for i in items]
    except (TypeError, ValueError):
        return []
    return numbers if 2 <= len(numbers) <= form.count(",") + 1 else []
