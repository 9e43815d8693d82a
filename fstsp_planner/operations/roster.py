"""Which drones a mission can count on, and from when."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import NamedTuple

from fstsp_planner.formats.parsing.clock import LOCAL_ZONE
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.shifts import shifts_s
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError
from fstsp_planner.operations.trips import TakenTrip

DRIFT_S = 10.0  # A mission is made again once a drone is this far from its planned time.


class Hours(NamedTuple):
    """Seconds from a mission's start."""

    from_s: float = 0.0
    until_s: float = math.inf


class Roster:
    """With no fleet there is one drone, whose name is empty."""

    def __init__(
        self,
        queue: DeliveryQueue,
        fleet: Callable[[], Sequence[Drone]],
        time_zone: tzinfo = LOCAL_ZONE,
    ) -> None:
        self._queue, self._fleet, self._time_zone = queue, fleet, time_zone
        self._followed = self.names

    def follow_fleet(self, now_ns: int) -> None:
        """Call at the start, and whenever the fleet may have changed."""
        before, names = self._followed, self.names
        if len(names) == 1 and names != [""]:
            self._queue.pass_on_withdrawal("", names[0])
        elif names == [""] and len(before) == 1 and before != names:
            self._queue.pass_on_withdrawal(before[0], "")
        self._followed = names
        self._queue.hours_start_ns(json.dumps(self._timed()), now_ns)

    @property
    def names(self) -> list[str]:
        return [drone.name for drone in self._fleet()] or [""]

    def named(self, name: str) -> str:
        """An empty name means the only drone."""
        names = self.names
        if name in names or (not name and len(names) == 1):
            return name or names[0]
        if names == [""]:
            reason = f"There is no drone {name!r:.300}: the planner has no fleet."
        else:
            reason = f"Name one of the fleet's drones, {', '.join(names)}, not {name!r:.300}."
        raise RefusedError("unknown_drone", reason)

    def trip_of(self, name: str) -> TakenTrip | None:
        """The only drone keeps a trip that it took before it had a name."""
        trips = self._queue.trips
        return trips.get(name) or (trips.get("") if self.names == [name] else None)

    def is_in_service(self, name: str) -> bool:
        """Not if its operator has withdrawn it, or its last flight has ended away from its pad."""
        trip = self.trip_of(name)
        is_stranded = trip is not None and trip.id in self._queue.stranded
        return name in self.names and name not in self._queue.out_of_service and not is_stranded

    def strays(self) -> list[TakenTrip]:
        """The trips of drones that are not in the fleet."""
        known = {trip.id for name in self.names if (trip := self.trip_of(name))}
        return [trip for trip in self._queue.trips.values() if trip.id not in known]

    def hours(self, name: str, now_ns: int) -> Hours:
        """Those of the fleet file, from now to the end of the working day. Breaks are included."""
        shifts = self._shifts(name, now_ns)
        return Hours(shifts[0].from_s, shifts[-1].until_s)

    def shift(self, name: str, now_ns: int, takeoff_ns: int) -> Hours:
        """The shift in which a trip is to take off, from now."""
        shifts = self._shifts(name, now_ns)
        return next((s for s in shifts if s.until_s > (takeoff_ns - now_ns) / 1e9), shifts[-1])

    def _shifts(self, name: str, now_ns: int) -> list[Hours]:
        timed, whole = self._timed(), Hours()
        if name in timed:
            past_s = (now_ns - self._queue.hours_start_ns(json.dumps(timed), now_ns)) / 1e9
            from_s, until_s = timed[name]
            whole = Hours(max(from_s - past_s, 0.0), (until_s or math.inf) - past_s)
        hours = next((drone.hours for drone in self._fleet() if drone.name == name), ())
        if not hours:
            return [whole]
        return [
            Hours(max(from_s, whole.from_s), min(until_s, whole.until_s))
            for from_s, until_s in shifts_s(
                hours, datetime.fromtimestamp(now_ns / 1e9, self._time_zone)
            )
        ]

    def free_in_s(self, name: str, now_ns: int) -> float:
        """The seconds until the drone is back and reloaded."""
        trip = self.trip_of(name)
        if trip is None:
            own = {name, ""} if self.names == [name] else {name}
            return max(self._queue.reload_left_s(each, now_ns) for each in own)
        return trip.landing_in_s(self._queue.progress[trip.id], now_ns) + trip.plan.reload_time_s

    def available(
        self, now_ns: int, loading_s: Mapping[str, float] | None = None
    ) -> dict[str, Hours]:
        """The drones that a mission starting now can use, with their hours.

        `loading_s` says for how long each still has to be loaded.
        """
        found = {}
        for name in self.names:
            from_s, until_s = self.hours(name, now_ns)
            from_s = max(from_s, self.free_in_s(name, now_ns), (loading_s or {}).get(name, 0.0))
            if from_s < until_s and self.is_in_service(name):
                found[name] = Hours(from_s, until_s)
        # Nobody knows when an operator will settle a trip, so its drone is the last resort.
        settled = {name: hours for name, hours in found.items() if not self._is_unsettled(name)}
        return settled or found

    def _timed(self) -> dict[str, tuple[float, float | None]]:
        return {
            drone.name: (drone.available_from_s, drone.available_until_s)
            for drone in self._fleet()
            if drone.available_from_s or drone.available_until_s
        }

    def _is_unsettled(self, name: str) -> bool:
        trip = self.trip_of(name)
        return trip is not None and self._queue.progress[trip.id].stage == "landed"


def has_drifted(
    assumed: Mapping[str, Hours],
    takeoffs_s: Mapping[str, float],
    available: Mapping[str, Hours],
    past_s: float,
) -> bool:
    """Whether a mission's first take-offs can no longer be kept, or a drone is free sooner.

    `available` counts from now, which is `past_s` after the mission's start.
    """
    return available.keys() != assumed.keys() or not all(
        assumed[name].from_s - DRIFT_S
        <= past_s + hours.from_s
        <= takeoffs_s.get(name, math.inf) + DRIFT_S
        and past_s + hours.until_s <= assumed[name].until_s + DRIFT_S  # Else a new day has come.
        for name, hours in available.items()
    )


def with_hours(fleet: Sequence[Drone], available: Mapping[str, Hours]) -> tuple[Drone, ...]:
    return tuple(
        replace(
            drone,
            available_from_s=hours.from_s,
            available_until_s=hours.until_s if hours.until_s < math.inf else None,
        )
        for drone in fleet
        if (hours := available.get(drone.name))
    )
