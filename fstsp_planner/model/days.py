"""Simulated days as they were flown, and the figures that sum them up."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fstsp_planner.model.depot import Charging, Depot
from fstsp_planner.model.errors import Unserved, check_field
from fstsp_planner.model.requests import Delivery

_ROUNDING_S = 1e-3  # Less lateness than this is rounding.
_HELD_S = 6.0  # A trip that waits for a window may be held 5 s, lest it be early.
MOST_FLIGHT_NOISE, MOST_LOADING_NOISE_S = 0.5, 3600.0


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Standard deviations: of a trip's pace, and of the delay of its take-off."""

    flight_fraction: float = 0.03
    loading_s: float = 15.0

    def __post_init__(self) -> None:
        check_field(self, "flight_fraction", at_least=0, at_most=MOST_FLIGHT_NOISE)
        check_field(self, "loading_s", at_least=0, at_most=MOST_LOADING_NOISE_S)


@dataclass(frozen=True, kw_only=True)
class FlownTrip:
    """Times count from the day's start. `release_s` has one for each of the `stops`.

    `held_s` is how long the loaded drone waited for clearance. `is_below_reserve` says that it
    landed with less than its battery's reserve.
    """

    drone: str
    load_start_s: float
    start_s: float
    end_s: float
    stops: tuple[str, ...]
    release_s: tuple[float, ...]
    held_s: float = 0.0
    battery: str = ""
    start_charge: float = 1.0
    end_charge: float = 1.0
    is_below_reserve: bool = False

    @property
    def was_held(self) -> bool:
        return self.held_s > _HELD_S


@dataclass(frozen=True, kw_only=True)
class Day:
    """Trips are in the order of their take-offs."""

    trips: tuple[FlownTrip, ...]
    unserved: tuple[Unserved, ...] = ()
    charging: tuple[Charging, ...] = ()

    @property
    def end_s(self) -> float:
        return max((trip.end_s for trip in self.trips), default=0.0)


class Outcome(NamedTuple):
    """Of one delivered parcel on one day."""

    parcel: Delivery
    release_s: float

    @property
    def late_s(self) -> float:
        latest_s = self.parcel.latest_s
        late_s = 0.0 if latest_s is None else self.release_s - latest_s
        return late_s if late_s > _ROUNDING_S else 0.0

    @property
    def wait_s(self) -> float:
        parcel = self.parcel
        return max(self.release_s - max(parcel.ordered_s, parcel.ready_s, parcel.earliest_s), 0.0)


@dataclass(frozen=True, kw_only=True)
class Days:
    """The same orders, flown once for each of `runs`. `start` is time zero in ISO 8601."""

    orders: tuple[Delivery, ...]
    drones: tuple[str, ...]
    noise: Noise
    ignores_load: bool
    runs: tuple[Day, ...]
    start: str = ""
    depot: Depot | None = None

    def outcomes_of(self, day: Day) -> Iterator[Outcome]:
        orders = {parcel.id: parcel for parcel in self.orders}
        for trip in day.trips:
            for name, release_s in zip(trip.stops, trip.release_s, strict=True):
                yield Outcome(orders[name], release_s)

    @cached_property
    def outcomes(self) -> tuple[Outcome, ...]:
        return tuple(outcome for day in self.runs for outcome in self.outcomes_of(day))

    @property
    def trips(self) -> list[FlownTrip]:
        return [trip for day in self.runs for trip in day.trips]

    def on_time_share_of(self, day: Day) -> float:
        """A parcel that was not delivered is not on time."""
        on_time = sum(not outcome.late_s for outcome in self.outcomes_of(day))
        return on_time / len(self.orders)

    @property
    def on_time_share(self) -> float:
        return statistics.fmean(map(self.on_time_share_of, self.runs))

    @property
    def worst_late_s(self) -> float:
        return max((outcome.late_s for outcome in self.outcomes), default=0.0)

    @property
    def mean_wait_s(self) -> float:
        return statistics.fmean([outcome.wait_s for outcome in self.outcomes] or [0.0])

    def wait_quantile_s(self, share: float) -> float:
        """This share of the delivered parcels waited no longer."""
        waits_s = sorted(outcome.wait_s for outcome in self.outcomes) or [0.0]
        return waits_s[min(int(share * len(waits_s)), len(waits_s) - 1)]

    def busy_share(self, drone: str) -> float:
        """From loading until landing, as a share of the time until the day's last landing."""
        busy_s = sum(trip.end_s - trip.load_start_s for trip in self.trips if trip.drone == drone)
        return busy_s / (sum(day.end_s for day in self.runs) or 1.0)

    @property
    def chargers_in_use(self) -> float:
        """On average, until the day's last landing."""
        charging_s = sum(
            max(min(each.end_s, day.end_s) - each.start_s, 0.0)
            for day in self.runs
            for each in day.charging
        )
        return charging_s / (sum(day.end_s for day in self.runs) or 1.0)

    @property
    def charger_busy_share(self) -> float | None:
        """None unless the depot counts both its packs and its chargers."""
        depot = self.depot
        return (
            self.chargers_in_use / depot.chargers
            if depot and depot.batteries and depot.chargers
            else None
        )

    @property
    def mean_busy_share(self) -> float:
        return statistics.fmean(map(self.busy_share, self.drones))


def percent(share: float) -> str:
    """Rounded down, so that 100.0% means all."""
    return f"{math.floor(share * 1000 + 1e-6) / 10:.1f}%"
