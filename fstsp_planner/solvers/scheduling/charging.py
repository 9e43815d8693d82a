"""When one pack flies and when it charges.

A pack is charged only for a trip that is being placed, and only by as much as that trip needs.
That charge goes into the earliest free time of the chargers, which may lie before the pack's
earlier trips. So no pack takes a charger from one that needs it sooner.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fstsp_planner.cost.depot import CHARGE_ROUNDING, Pack
from fstsp_planner.solvers.scheduling.bookings import Bookings

_NOTHING = CHARGE_ROUNDING / 100  # Less charge than this is not worth a booking.
_SHORTEST_TOP_UP_S = 300.0  # Nobody is asked to move a pack for less time that no trip needs.
_Span = tuple[int, float, float]  # The stay, the start and the end of one charging.


@dataclass
class _Stay:
    """The time at the depot between two flights."""

    from_s: float  # Before this, it has charged or found no charger free.
    until_s: float
    charge: float  # At its end.


class Supply(NamedTuple):
    """How a pack can get the charge for a trip. `ready_s` is infinite if it cannot."""

    ready_s: float
    spans: list[_Span]


class PackSchedule:
    def __init__(self, pack: Pack, chargers: Bookings) -> None:
        self.pack, self._chargers = pack, chargers
        self.landed_s = pack.start.time_s
        self._stays = [_Stay(pack.start.time_s, math.inf, pack.start.charge)]
        self.charging_s: list[tuple[float, float]] = []

    @property
    def charge(self) -> float:
        return self._stays[-1].charge

    def lacks(self, trip_charge: float) -> float:
        """What it must gain to fly a trip and keep its reserve."""
        return max(min(trip_charge + self.pack.reserve, 1.0) - self.charge, 0.0)

    def supply(self, wanted: float, shortest_s: float = 0.0) -> Supply:
        """The soonest way to gain this charge, in gaps of `shortest_s` or more. Books nothing."""
        spans, gained, ready_s = [], 0.0, self.landed_s
        full_s, fullest = self.pack.charge_time_s, self._fullest()
        for number, stay in enumerate(self._stays if full_s < math.inf else ()):
            most = min(wanted, 1.0 - fullest[number])
            for start_s, end_s in self._chargers.free_spans(stay.from_s, stay.until_s):
                if most - gained <= _NOTHING:
                    break
                if end_s - start_s < shortest_s:
                    continue
                more = min((end_s - start_s) / full_s, most - gained)
                spans.append((number, start_s, min(start_s + more * full_s, end_s)))
                gained, ready_s = gained + more, max(ready_s, spans[-1][2])
        return Supply(ready_s if wanted - gained <= 2 * _NOTHING else math.inf, spans)

    def book(self, spans: Sequence[_Span]) -> None:
        for number, start_s, end_s in spans:
            self._chargers.book(start_s, end_s)
            self.charging_s.append((start_s, end_s))
            self._stays[number].from_s = end_s
            for stay in self._stays[number:]:
                stay.charge += (end_s - start_s) / self.pack.charge_time_s

    def top_up(self, *, after_last_trip: bool) -> None:
        """Charge in the time that no trip needs: before its last trip, or after it too."""
        spans, last = self.supply(1.0 - self.charge, _SHORTEST_TOP_UP_S).spans, len(self._stays) - 1
        self.book([span for span in spans if after_last_trip or span[0] < last])

    def fly(self, takeoff_s: float, landing_s: float, charge: float) -> None:
        self._stays[-1].until_s, self.landed_s = takeoff_s, landing_s
        self._stays.append(_Stay(landing_s, math.inf, self.charge - charge))
        while self._fullest()[0] >= 1.0 - _NOTHING or not self._has_room(self._stays[0]):
            if len(self._stays) == 1:
                break
            del self._stays[0]  # It can take no more charge.

    def _has_room(self, stay: _Stay) -> bool:
        return any(self._chargers.free_spans(stay.from_s, stay.until_s))

    def _fullest(self) -> list[float]:
        """By stay, the highest charge from then on: charging there raises all the later ones."""
        fullest = [stay.charge for stay in self._stays]
        for number in range(len(fullest) - 2, -1, -1):
            fullest[number] = max(fullest[number], fullest[number + 1])
        return fullest
