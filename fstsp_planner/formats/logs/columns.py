"""What the headers of a log, or of a table of payloads, mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from fstsp_planner.formats.parsing.quantities import KILOGRAMS, METRES, unit_table
from fstsp_planner.formats.parsing.text import unaccented

_LENGTHS = METRES | unit_table(mm="0.001")
_ANGLES = unit_table(deg_degree_degrees_dd="1", e7_dege7="1e-7", rad_radians="57.29577951308232")
_SPEEDS = unit_table(mps_ms="1", kmh_kph="0.277777778", mph="0.44704", kn_kt_knots="0.514444444")
# By role: its units, and its names, of which an earlier one is preferred.
_ROLES = {
    "time": (
        unit_table(
            s_sec_secs_second_seconds_utc="1",
            ms_msec_millis_millisecond_milliseconds="1e-3",
            us_usec_μs_micros_microsecond_microseconds="1e-6",
            ns_nsec_nanoseconds="1e-9",
            min_minutes="60",
        ),
        "time t elapsed elapsedtime timeelapsed flighttime flytime timeboot seconds secs "
        "timestamp stamp unixtime timeunix epoch datetime utc utctime zeit temps tiempo",
    ),
    "latitude": (_ANGLES, "latitude lat"),
    "longitude": (_ANGLES, "longitude lon lng long"),
    "x": (_LENGTHS, "x east easting xeast"),
    "y": (_LENGTHS, "y north northing ynorth"),
    "height": (
        _LENGTHS,
        "z up zup relativealt relativealtitude relalt altrel altituderelative heightabovetakeoff "
        "altitude alt altmsl altamsl altitudemsl altitudeamsl altitudeabovesealevel height "
        "elevation altagl altitudeagl heightagl hohe",
    ),
    "down": (_LENGTHS, "down zdown"),
    "power": (unit_table(w_watt_watts="1", kw="1000"), "power watts powerdraw leistung"),
    "voltage": (unit_table(v_volt_volts="1", mv="0.001"), "voltage volt volts vbat spannung"),
    "current": (
        unit_table(a_amp_amps_ampere_amperes="1", ca="0.01", ma="0.001"),
        "current curr amps amperage ibat strom",
    ),
    "charge": (
        unit_table(percent_pct="0.01", fraction="1"),
        "soc stateofcharge remaining batterypercent batterylevel chargelevel battery",
    ),
    "payload": (
        KILOGRAMS,
        "payload payloadmass payloadweight cargo cargomass cargoweight parcelmass parcelweight "
        "packagemass packageweight load nutzlast",
    ),
    "commanded": (_SPEEDS, "commandedspeed speedcommanded cmdspeed targetspeed speedsetpoint"),
    "speed": (_SPEEDS, "speed"),
    "flight": ({}, "log logfile file filename flight flightid flightnumber name id"),
}
_NAMES = {
    name: (role, rank)
    for role, (_, names) in _ROLES.items()
    for rank, name in enumerate(names.split())
}
_AROUND = frozenset(
    {"gps", "gnss", "osd", "pos", "position", "local", "global", "drone", "vehicle", "enu", "ned"}
    | {"battery", "batt", "bat", "pack", "total", "baro", "in"}
)
ELECTRIC = ("power", "voltage", "current")


class LogColumn(NamedTuple):
    index_: int
    header: str
    name: str
    unit: Decimal | None
    pack: int | None = None  # The 2 of battery2_current.


def units_of(role: str) -> dict[str, Decimal]:
    return _ROLES[role][0]


def columns_in(headers: Sequence[str]) -> dict[str, list[LogColumn]]:
    """The columns of each role, the preferred one first."""
    found: dict[str, list[LogColumn]] = {}
    for index, header in enumerate(headers[:1000]):
        if meaning := _meaning(header[:100]):
            found.setdefault(_NAMES[meaning[0]][0], []).append(LogColumn(index, header, *meaning))
        elif numbered := re.fullmatch(r"(\D+)(\d)(\D*)", header[:100]):
            meaning = _meaning(f"{numbered[1]} {numbered[3]}")
            if meaning and (role := _NAMES[meaning[0]][0]) in ELECTRIC:
                found.setdefault(role, []).append(
                    LogColumn(index, header, *meaning, int(numbered[2]))
                )
    # Of two with one name, the one with a unit holds plain numbers, as DJI's "flyTime [s]" does.
    return {
        role: sorted(each, key=lambda column: (_NAMES[column.name][1], column.unit is None))
        for role, each in found.items()
    }


@lru_cache(maxsize=1024)
def _meaning(header: str) -> tuple[str, Decimal | None] | None:
    """The name and the unit."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unaccented(header)).replace("%", " percent")
    words = re.findall(r"[^\W_]+", spaced.casefold())
    for unit_words in range(min(len(words), 3)):
        body, unit = words[: len(words) - unit_words], "".join(words[len(words) - unit_words :])
        for name in ("".join(body), "".join(word for word in body if word not in _AROUND)):
            if name in _NAMES and (not unit or unit in units_of(_NAMES[name][0])):
                return name, units_of(_NAMES[name][0]).get(unit)
    return None
