"""Both coordinates of a point in one piece of text: a pair, WKT, or a map's link."""

from __future__ import annotations

import re
from typing import NamedTuple

from fstsp_planner.model.errors import InputError

_MAX_CHARACTERS = 500
_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"
_WKT = re.compile(
    rf"(?:srid=(\d+); ?)?(?:multi)?point ?(z?m?) ?\(+ ?{_NUMBER} {_NUMBER}((?: {_NUMBER})*) ?\)+"
)
_LINK = re.compile(rf"(?:^geo:|[?&](?:q|query|destination)=){_NUMBER}(?:,|%2c)\+?{_NUMBER}")
_SEPARATORS = (r" ?[;|/] ?", r"(?<=[nsew]),? ?(?=[-+\d])", r",? (?=[nsew] ?\d)", " ?, ", ",", " ")


class WrittenPoint(NamedTuple):
    one: str
    other: str
    first: str | None  # "latitude" or "longitude", where the text shows which `one` is.
    has_height: bool = False


def split_point(text: str) -> WrittenPoint:
    """Errors are the end of a sentence."""
    text = " ".join(text[:_MAX_CHARACTERS].lower().split())
    if wkt := _WKT.fullmatch(text):
        if wkt[1] not in (None, "4326", "4258") or max(abs(float(wkt[i])) for i in (3, 4)) > 180:
            raise InputError("is not in degrees; export it as WGS 84 (EPSG:4326)")
        has_height = wkt[2] != "m" and any(map(float, wkt[5].split()[:1]))
        return WrittenPoint(wkt[3], wkt[4], "longitude", has_height)
    if link := _LINK.search(text):
        return WrittenPoint(link[1], link[2], "latitude")
    if re.match(r"(srid=\d+; ?)?(multi)?(point|linestring|polygon)", text):
        raise InputError("must be one point, such as POINT (8.5456 47.3977)")
    pair = text.strip("()[] ")
    for separator in _SEPARATORS if not re.search("[a-z]{3}", pair) else ():
        parts = re.split(separator, pair)
        if len(parts) == 2 and all(re.search(r"\d", part) for part in parts):
            sides = re.findall(r"^[nsew]|[nsew]$", parts[0].strip())
            first = ("latitude" if sides[0] in "ns" else "longitude") if sides else None
            return WrittenPoint(parts[0].strip(), parts[1].strip(), first)
    raise InputError(
        "is not two coordinates such as '47.3977, 8.5456'; street addresses are not looked up"
    )
