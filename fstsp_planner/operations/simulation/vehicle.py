"""A vehicle that flies each trip on paper, at a pace of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fstsp_planner.model.days import FlownTrip
from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.plan import Plan, Trip
from fstsp_planner.operations.dispatch.errors import PreflightError, TripOutError
from fstsp_planner.operations.dispatch.trip_source import Stage, Taken, TripReport
from fstsp_planner.operations.dispatch.vehicle import Deviation, FlownLeg, Phase
from fstsp_planner.operations.simulation.true_flight import TrueFlight

_CHARGE_ROUNDING = 1e-5


class Truth(NamedTuple):
    """How a trip will really go. `opens_s` says when the window of each stop opens."""

    flight: TrueFlight
    pace: float
    loaded_s: float
    opens_s: list[float]
    load_start_s: float
    start_charge: float
    reserve: float


class SimulatedTrip:
    """Times count from the day's start."""

    verdict = "The simulated drone holds the trip."
    changes: Sequence[str] = ()

    def __init__(self, route: Trip, truth: Truth, clock: Callable[[], float]) -> None:
        self._route, self._truth, self._clock = route, truth, clock
        self.warnings: list[str] = []
        self.deviations: list[Deviation] = []
        self.is_aboard = True
        self.loaded_s = truth.loaded_s
        self.flown: FlownTrip | None = None  # From the take-off on.
        self._marks: list[tuple[float, float]] = []  # A time, and the plan's seconds flown by then.

    @property
    def phase(self) -> Phase:
        if self.flown is None:
            return "waiting"
        return "flying" if self._clock() < self.flown.end_s else "completed"

    @property
    def report(self) -> TripReport:
        now_s = self._clock()
        releases = zip(self.flown.stops, self.flown.release_s, strict=True) if self.flown else ()
        ages_s = {name: now_s - at_s for name, at_s in releases if at_s <= now_s}
        charge = max(self.flown.end_charge, 0.0) if self.flown and self.phase != "flying" else None
        return TripReport(delivered=tuple(ages_s), release_ages_s=ages_s, charge=charge)

    def follow(self) -> Iterator[FlownLeg | str]:
        return iter(())

    def progress(self, *, even_if_old: bool = False) -> tuple[Stage, float]:
        if self.flown is None:
            return "waiting", 0.0
        times_s, planned_s = zip(*self._marks, strict=True)
        flown_s = float(np.interp(self._clock(), times_s, planned_s))
        return "flying" if self.phase == "flying" else "landed", flown_s

    def is_ready(self) -> bool:
        return self.is_aboard

    def inspect(self) -> SimulatedTrip:
        return self

    def judge(self, objections: Sequence[str]) -> list[str]:
        if objections:
            raise PreflightError("\n".join(objections))
        return []

    def start(self) -> None:
        """A hover lasts as long as planned, as in a mission, but never ends before its window."""
        route, truth, start_s = self._route, self._truth, self._clock()
        time_s, releases_s, self._marks = start_s, [], [(start_s, 0.0)]
        for leg, moving_s, opens_s in zip(
            route.legs, truth.flight.moving_s, [*truth.opens_s, -math.inf], strict=True
        ):
            time_s = max(time_s + truth.pace * moving_s + leg.wait_s, opens_s)
            releases_s.append(time_s)
            time_s += leg.release_time_s
            self._marks.append((time_s, leg.arrival_s - route.start_s))
        planned_s = sum(truth.flight.moving_s) + sum(
            e.wait_s + e.release_time_s for e in route.legs
        )
        end_charge = truth.start_charge - truth.flight.charge * (time_s - start_s) / (
            planned_s or 1
        )
        self.flown = FlownTrip(
            drone=route.drone,
            load_start_s=truth.load_start_s,
            start_s=start_s,
            end_s=time_s,
            stops=route.stops,
            release_s=tuple(releases_s[:-1]),
            held_s=max(start_s - self.loaded_s, 0.0),
            battery=route.battery,
            start_charge=truth.start_charge,
            end_charge=end_charge,
            is_below_reserve=end_charge < truth.reserve - _CHARGE_ROUNDING,
        )

    def discard(self) -> None:
        self.is_aboard = False


class SimulatedVehicle:
    def __init__(self, truth_of: Callable[[Plan], Truth], clock: Callable[[], float]) -> None:
        self._truth_of, self._clock = truth_of, clock
        self.trips: list[SimulatedTrip] = []
        self.refusal: PlannerError | None = None  # Why it could not take a trip.

    @property
    def is_armed(self) -> bool:
        return bool(self.trips) and self.trips[-1].phase == "flying"

    def check_parked(self) -> GeoPoint | None:
        if self.is_armed:
            raise TripOutError("The simulated drone is in the air.")
        return None

    def load(self, taken: Taken) -> SimulatedTrip:
        try:
            trip = SimulatedTrip(taken.plan.trips[0], self._truth_of(taken.plan), self._clock)
        except PlannerError as error:
            self.refusal = error
            raise
        self.trips.append(trip)
        return trip

    def find_anchor(self, taken: Taken) -> GeoPoint | None:
        return None

    def resume(self, taken: Taken) -> SimulatedTrip:
        return self.trips[-1]

    def idle(self) -> None:
        """It has no link to keep alive."""
