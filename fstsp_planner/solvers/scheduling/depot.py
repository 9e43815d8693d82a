"""Gives trips their packs and loaders, one trip at a time."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

from fstsp_planner.cost.depot import Resources
from fstsp_planner.cost.solution import Departure
from fstsp_planner.model.depot import Charging
from fstsp_planner.solvers.scheduling.bookings import Bookings
from fstsp_planner.solvers.scheduling.charging import PackSchedule, Supply

_PACKS_TRIED = 6  # For each trip, of those that promise to be ready first; at least 1.


class DepotSchedule:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._loaders, chargers = Bookings(resources.loaders), Bookings(resources.chargers)
        for start_s, end_s in resources.loadings_s:
            self._loaders.book(start_s, end_s)
        self._packs = [PackSchedule(pack, chargers) for pack in resources.packs]
        self._by_drone = [
            [each for each in self._packs if each.pack.profile == profile]
            for profile in resources.profiles
        ]

    def book_loader(self, from_s: float, length_s: float) -> float:
        """As early as can be, which leaves the later time to later trips. Returns the start."""
        start_s = self._loaders.first_start_s(from_s, length_s)
        self._loaders.book(start_s, start_s + length_s)
        return start_s

    def counts_packs(self, drone: int) -> bool:
        return bool(self._by_drone[drone])

    def best_pack(
        self, drone: int, takeoff_s: float, charge: float, rank: int = 0
    ) -> tuple[PackSchedule, Supply]:
        """The pack that is ready first for a trip that uses `charge`. A higher `rank` passes
        over so many of the best, for a search to try."""
        packs, can_charge = self._by_drone[drone], self._resources.chargers > 0
        if can_charge:
            packs = heapq.nsmallest(
                _PACKS_TRIED,
                packs,
                key=lambda each: each.landed_s + each.lacks(charge) * each.pack.charge_time_s,
            )
        offers = [(each, each.supply(each.lacks(charge))) for each in packs]
        # The fullest goes first, so that the chargers have work. With none, it is saved.
        order = -1.0 if can_charge else 1.0
        offers.sort(key=lambda offer: (max(offer[1].ready_s, takeoff_s), order * offer[0].charge))
        usable = sum(supply.ready_s < math.inf for _, supply in offers)
        return offers[rank % max(usable, 1)]

    def finish(
        self, departures: Sequence[Departure], reloads_s: Sequence[float]
    ) -> tuple[tuple[Departure, ...], tuple[Charging, ...]]:
        """Load each trip as late as can be, and let idle chargers fill the packs.

        `reloads_s` is by row of the fleet. No trip can be added after this.
        """
        loaded = list(departures)
        for number in sorted(range(len(loaded)), key=lambda number: -loaded[number].takeoff_s):
            trip = loaded[number]
            if (start_s := trip.load_start_s) is not None:
                length_s = reloads_s[trip.row]
                self._loaders.book(start_s, start_s + length_s, -1)
                start_s = self._loaders.last_start_s(start_s, trip.takeoff_s, length_s)
                self._loaders.book(start_s, start_s + length_s)
                loaded[number] = trip._replace(load_start_s=start_s)
        for after_last_trip in (False, True):
            for each in sorted(self._packs, key=lambda each: each.landed_s):
                each.top_up(after_last_trip=after_last_trip)
        charging = [
            Charging(battery=each.pack.name, start_s=start_s, end_s=end_s)
            for each in self._packs
            for start_s, end_s in _joined(each.charging_s)
        ]
        return tuple(loaded), tuple(sorted(charging, key=lambda each: each.start_s))


def _joined(spans_s: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start_s, end_s in sorted(spans_s):
        joined.append((joined.pop()[0] if joined and joined[-1][1] == start_s else start_s, end_s))
    return joined
