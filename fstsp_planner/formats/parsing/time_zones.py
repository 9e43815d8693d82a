"""Time zones by name: regions such as Europe/Zurich, and abbreviations such as CET."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from fstsp_planner.model.errors import InputError

# Abbreviations that mean one offset nearly everywhere, in hours ahead of UTC.
_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2}
_HOURS |= {"EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8}
_HOURS |= {"PDT": -7, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
_GERMAN = {"MEZ": "CET", "MESZ": "CEST"}
# These are read only where they name the zone at hand. BST, CST and IST mean several zones.
_LOCAL_ONLY = (
    "BST CST IST AST ADT NST NDT HST HDT AKST AKDT ACST ACDT AWST NZST NZDT SAST IDT HKT PKT MSK "
    "WAT CAT EAT WIB WITA WIT"
)
# People write a winter name all year, so each stands for a region with its summer time.
_REGIONS = {
    name: region
    for names, region in (
        ("WET WEST", "Europe/Lisbon"),
        ("CET CEST", "Europe/Berlin"),
        ("EET EEST", "Europe/Athens"),
        ("EST EDT", "America/New_York"),
        ("CDT", "America/Chicago"),
        ("MST MDT", "America/Denver"),
        ("PST PDT", "America/Los_Angeles"),
        ("AEST AEDT", "Australia/Sydney"),
    )
    for name in names.split()
}
ABBREVIATIONS = (*_HOURS, *_GERMAN, *_LOCAL_ONLY.split())


@cache
def region_named(name: str) -> tzinfo:
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    for known in available_timezones():
        if known.lower() == name.lower():
            return ZoneInfo(known)
    raise InputError("names no known time zone; write one like Europe/Zurich or +01:00")


def literal_zone(abbreviation: str, wall: datetime, local: tzinfo | None = None) -> tzinfo:
    """The fixed offset that an abbreviation stands for, in `local` if that zone uses it.

    Errors are the end of a sentence.
    """
    name = _GERMAN.get(abbreviation, abbreviation)
    if local and (offset := _offsets_in_the_year(local, wall).get(name)) is not None:
        return timezone(offset, name)
    if name not in _HOURS:
        raise InputError(
            f"has the ambiguous time zone {name}; write a region such as Europe/London, or an "
            "offset such as +01:00"
        )
    return timezone(timedelta(hours=_HOURS[name]), name)


def zone_out_of_season(literal: tzinfo, wall: datetime, local: tzinfo | None) -> tzinfo | None:
    """The region that may be meant, if its clocks have another offset then, like CET in July."""
    name = literal.tzname(None) or ""
    region = local if local and name in _offsets_in_the_year(local, wall) else None
    if region is None and name in _REGIONS:
        region = region_named(_REGIONS[name])
    offsets = (wall.replace(tzinfo=region, fold=fold).utcoffset() for fold in (0, 1))
    return None if literal.utcoffset(None) in offsets else region


def _offsets_in_the_year(zone: tzinfo, wall: datetime) -> dict[str | None, timedelta | None]:
    """By abbreviation, for winter and summer."""
    seasons = (datetime(wall.year, month, 15, tzinfo=zone) for month in (1, 7))
    return {moment.tzname(): moment.utcoffset() for moment in seasons}
