"""Lengths of time as people and programs write them."""

from __future__ import annotations

import re

from fstsp_planner.formats.parsing.quantities import unit_table
from fstsp_planner.model.errors import InputError

SECONDS = unit_table(
    ms_milliseconds="0.001",
    s_sec_secs_second_seconds_sek_sekunden_secondes_seg_segundos_secondi_seconden="1",
    m_mn_min_mins_minute_minutes_minuten_minutos_minuti="60",
    h_hr_hrs_hour_hours_std_stunde_stunden_heures_horas="3600",
)
CLOCK_FORMS = {"hhmm": 60, "mmss": 1}  # The seconds in a 1 after the colon.

_MAX_CHARACTERS = 40
_PART = r"(\d{1,6}(?:[.,](?!\d{3}(?!\d))\d+)?) ?([a-z]+)\.? ?"  # 1,200 reads two ways.


def duration_s(text: str, form: str | None = None) -> float | None:
    """Read 5 min, 1h 30m, PT5M or 0:05:00; None for anything else. `form` says what 5:00 is."""
    if len(text) > _MAX_CHARACTERS:
        return None
    text = text.strip().lower()
    if clock := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text):
        leading = int(clock[1]) * 60 + int(clock[2])
        if clock[3]:
            return leading * 60 + float(clock[3])
        if leading and form not in CLOCK_FORMS:
            raise InputError(f"could be {leading} min or {leading} s; write one of those")
        return float(leading * CLOCK_FORMS.get(form or "", 0))
    text = re.sub("^(pt|p0dt)", "", text)
    parts = re.findall(_PART, text) if re.fullmatch(f"(?:{_PART})+", text) else []
    if not parts or any(unit not in SECONDS for _, unit in parts):
        return None
    return sum(float(number.replace(",", ".")) * float(SECONDS[unit]) for number, unit in parts)
