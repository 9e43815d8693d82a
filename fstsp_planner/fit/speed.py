"""The drone's top speed, which the logs show only if a flight reached it."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from fstsp_planner.fit.figures import known, rounded
from fstsp_planner.fit.flights import LoggedFlight
from fstsp_planner.fit.phases import Phase

_SHORT_OF = 0.9  # PX4 flies up to 7% below its speed while it learns the drag.
_SAME_PAYLOAD = 0.03  # Of the heaviest.
_LEAST_AT_LIMIT = 2  # One segment alone may have met a headwind.


class Held(NamedTuple):
    """The speed that the drone held with a payload: its limit, or else the fastest seen."""

    payload_kg: float
    speed_mps: float
    is_limit: bool


def planned_mps(flown: LoggedFlight, segment: Phase) -> float:
    """The speed that a plan would have had for this segment."""
    commanded_mps, steady_mps = segment.commanded_mps, segment.steady_mps
    if math.isnan(steady_mps):
        others_mps = known(phase.steady_mps for phase in flown.phases if phase.kind == "segment")
        return commanded_mps if commanded_mps > 0 else max([segment.top_mps, *others_mps])
    return commanded_mps if _SHORT_OF < steady_mps / commanded_mps < 1 / _SHORT_OF else steady_mps


def held_speeds(flights: Sequence[LoggedFlight], *, at_full_speed: bool) -> list[Held]:
    """By rising payload. Where no payload is known, there is one entry, whose payload is NaN."""
    steady = [
        (flown, phase)
        for flown in flights
        for phase in flown.phases
        if phase.kind == "segment" and known([phase.steady_mps])
    ]
    weighed = [(flown, phase) for flown, phase in steady if known([phase.payload_kg])]
    weighed.sort(key=lambda pair: pair[1].payload_kg)
    groups: list[list[tuple[LoggedFlight, Phase]]] = []
    for flown, phase in weighed:
        tolerance_kg = _SAME_PAYLOAD * weighed[-1][1].payload_kg
        if not groups or phase.payload_kg > groups[-1][0][1].payload_kg + tolerance_kg:
            groups.append([])
        groups[-1].append((flown, phase))
    held: list[Held] = []
    for group in reversed(groups or [steady] * bool(steady)):
        heavier_mps = max((each.speed_mps for each in held), default=0.0)
        held.insert(0, _held(group, heavier_mps, at_full_speed))
    return held


def _held(group: list[tuple[LoggedFlight, Phase]], heavier_mps: float, at_full_speed: bool) -> Held:
    segments = [phase for _, phase in group]
    payload_kg = rounded(max(phase.payload_kg for phase in segments), 6)
    fastest_mps = max(planned_mps(flown, phase) for flown, phase in group)
    # A segment shows a limit only if its commanded speed is above every speed that was held.
    pressed = [p for p in segments if _SHORT_OF * p.commanded_mps > max(fastest_mps, heavier_mps)]
    if at_full_speed or len(pressed) >= _LEAST_AT_LIMIT:
        speeds_mps = [phase.steady_mps for phase in (segments if at_full_speed else pressed)]
        return Held(payload_kg, rounded(statistics.harmonic_mean(speeds_mps)), True)
    return Held(payload_kg, rounded(fastest_mps), False)
