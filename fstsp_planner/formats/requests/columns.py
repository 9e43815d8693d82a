"""What a header means, and the rows that every request format is reduced to."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from fstsp_planner.formats.parsing.quantities import KILOGRAMS, METRES
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.requests import DEPOT_ID

MAX_TITLE_ROWS = 100
MAX_COLUMNS = 16_384
LOCAL, GEOGRAPHIC = ("x", "y"), ("latitude", "longitude")

# Spelt without spaces or signs. Of several id columns, the one named first here is used.
_NAMES = {
    "id": "id parcelid packageid deliveryid requestid orderid stopid identifier name parcel "
    "package delivery stop stopname label title order orderno ordernumber reference ref customer "
    "customerid customername recipient destination address",
    "x": "x east easting xeast posx xpos positionx xposition xcoord xcoordinate",
    "y": "y north northing ynorth posy ypos positiony yposition ycoord ycoordinate",
    "latitude": "latitude lat gpslat gpslatitude",
    "longitude": "longitude lon lng long gpslon gpslng gpslongitude",
    "mass": "mass weight wt payload load demand parcelmass parcelweight packagemass packageweight "
    "payloadmass payloadweight grossweight",
    "unit": "massunit weightunit unit units uom",
}
_ANGLES = ("deg", "degree", "degrees", "decimaldegrees", "dd", "dms", "wgs84")
_UNITS = {"x": METRES, "y": METRES, "latitude": _ANGLES, "longitude": _ANGLES, "mass": KILOGRAMS}
_SIGNED = {
    "latituden": "latitude",
    "latn": "latitude",
    "longitudee": "longitude",
    "lone": "longitude",
}


class Column(NamedTuple):
    role: str
    unit: str | None
    rank: int  # Of two columns in one role, the lower is used.


class Cell(NamedTuple):
    text: str
    unit: str | None = None  # The header's.


@dataclass(frozen=True)
class Row:
    """`cells` holds what is not blank, by role. `fault` is why the row cannot be read, if so."""

    place: str
    cells: dict[str, Cell]
    fault: str = ""
    labelled_depot: bool = False  # By its id, or by a second id column such as a name.
    has_other_columns: bool = False
    first_text: str = ""  # A table's first cell that is not blank, where a remark would start.


def _spellings() -> dict[str, Column]:
    known = {unit: Column("mass", unit, 2) for unit in KILOGRAMS if len(unit) > 1}
    known |= {name: Column(role, None, 0) for name, role in _SIGNED.items()}
    for role, names in _NAMES.items():
        for order, name in enumerate(names.split()):
            rank = order if role in ("id", "unit") else min(order, 1)
            known[name] = Column(role, None, rank + 3 * (role == "mass"))
            for unit in _UNITS.get(role, ()):
                known[name + unit] = known[f"{name}in{unit}"] = Column(role, unit, rank)
    return known


_SPELLINGS = _spellings()


def column_named(header: str) -> Column | None:
    if len(header) > 60:
        return None
    return _SPELLINGS.get(_letters(header))


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())


def header_score(cells: Sequence[str]) -> int:
    """How many roles these cells name."""
    columns = (column_named(cell) for cell in cells[:1000] if cell)
    return len({column.role for column in columns if column} - {"unit"})


class Header:
    """Which column serves each role."""

    def __init__(self, names: tuple[str, ...]) -> None:
        found: dict[str, list[tuple[Column, int]]] = {}
        for index, name in enumerate(names):
            if column := column_named(name):
                found.setdefault(column.role, []).append((column, index))
        self._columns = {}
        for role, rivals in found.items():
            rivals.sort(key=lambda rival: rival[0].rank)
            (best, index), *others = rivals
            if (
                others
                and role != "unit"
                and (others[0][0].rank == best.rank or role in LOCAL + GEOGRAPHIC)
            ):
                raise InputError(
                    f"Both {shown(names[index])} and {shown(names[others[0][1]])} give the "
                    f"{role}; keep one."
                )
            self._columns[role] = index, best.unit
        self._labels = [index for _, index in found.get("id", [])]
        self._has_other_columns = len(names) > len(found.keys() - {"id"})
        self.roles = frozenset(found)

    def row(self, place: str, texts: Sequence[str], fault: str = "") -> Row:
        cells = {
            role: Cell(texts[index], unit)
            for role, (index, unit) in self._columns.items()
            if index < len(texts) and texts[index].strip()
        }
        unit = cells.pop("unit", Cell("")).text.strip().lower()  # May also be a flat's number.
        if unit in KILOGRAMS and "mass" in cells and not cells["mass"].unit:
            cells["mass"] = Cell(cells["mass"].text, unit)
        labels = (texts[index].strip().lower() for index in self._labels if index < len(texts))
        first_text = next((text.strip() for text in texts if text.strip()), "")
        return Row(place, cells, fault, DEPOT_ID in labels, self._has_other_columns, first_text)


header_of = lru_cache(maxsize=64)(Header)


def find_header(lines: Iterable[Sequence[str]]) -> tuple[int, int]:
    """The score and the index of the line, among the first, that is most like a header."""
    scores = [header_score(cells) for cells in islice(lines, MAX_TITLE_ROWS + 1)] or [0]
    best = min(max(scores), 3)
    index = next(index for index, score in enumerate(scores) if score >= best)
    return scores[index], index


NO_HEADER = (
    "No header was found; start the table with the line id,x,y,mass_kg or "
    "id,latitude,longitude,mass_kg."
)


def table_rows(
    names: Sequence[str], lines: Iterable[tuple[int, Sequence[str]]], *, split: bool = False
) -> Iterator[Row]:
    """The numbered lines under a header. Where text was `split` into cells, widths must agree."""
    header = Header(tuple(names))
    pair = GEOGRAPHIC if header.roles & set(GEOGRAPHIC) else LOCAL
    if header.roles >= set(LOCAL):
        pair = LOCAL
    if missing := [role for role in (*pair, "mass") if role not in header.roles]:
        wanted = " or ".join(missing).replace("mass", "mass_kg")
        listed = ", ".join(shown(name) for name in names[:12])
        raise InputError(f"There is no column for {wanted}; the header has {listed}.")
    filled = (line for line in lines if line[1] != names and any(map(str.strip, line[1])))
    for index, (number, texts) in enumerate(filled):
        if index == 0 and (with_units := _with_units(names, texts)):
            header = Header(with_units)
            continue
        spills = split and any(text.strip() for text in texts[len(names) :])
        fault = (
            f"it has {len(texts)} cells but the header has {len(names)}; put quotes around a "
            "value that holds the separator, such as a decimal comma"
        )
        yield header.row(f"Row {number}", texts, fault * spills)


def _with_units(names: Sequence[str], texts: Sequence[str]) -> tuple[str, ...]:
    """The names joined to the line under them, if that line gives their units and no more."""
    joined, has_unit = list(names), False
    for index, (name, text) in enumerate(zip(names, texts, strict=False)):
        column, unit = column_named(name), _letters(text)
        if column is None or not unit:
            continue
        if unit not in _UNITS.get(column.role, ()) or column.unit not in (None, unit):
            return ()
        joined[index], has_unit = name if column.unit else name + unit, True
    return tuple(joined) if has_unit else ()
