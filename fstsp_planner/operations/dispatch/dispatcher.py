"""Takes trips from their source, puts them on one vehicle, follows them, and reports back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Protocol

from fstsp_planner.operations.dispatch.errors import (
    FlightError,
    NothingToFlyError,
    PreflightError,
    QueueError,
    TripOutError,
)
from fstsp_planner.operations.dispatch.trip_source import Standing, Taken, TripReport, TripSource
from fstsp_planner.operations.dispatch.vehicle import Deviation, FlownLeg, LoadedTrip, Vehicle

_REPORT_PERIOD_S = 0.5  # Each answer also tells of new zones.
_OVER = ("completed", "aborted")


class Observer(Protocol):
    def on_leg(self, trip_id: str, flown: FlownLeg) -> None: ...

    def on_warning(self, text: str) -> None: ...

    def on_end(self, trip_id: str, phase: str) -> None: ...


@dataclass
class _ActiveTrip:
    taken: Taken
    loaded: LoadedTrip | None = None
    is_loading: bool = False
    is_given_up: bool = False
    standing: Standing = field(default_factory=Standing)
    source_fault: str = ""
    reported: TripReport = field(default_factory=TripReport)
    reported_s: float = -math.inf

    @property
    def phase(self) -> str:
        if self.is_given_up:
            return "aborted"
        if self.loaded:
            return self.loaded.phase
        return "loading" if self.is_loading else "unknown"

    @property
    def is_finished(self) -> bool:
        is_aboard = self.loaded is not None and self.loaded.is_aboard
        return self.is_given_up or (self.phase in _OVER and not is_aboard)


class Dispatcher:
    """Call `tick` often, and every method from one thread. The properties suit any thread."""

    def __init__(
        self,
        vehicle: Vehicle,
        source: TripSource,
        observer: Observer,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._vehicle, self._source, self._observer, self._clock = vehicle, source, observer, clock
        self._trip: _ActiveTrip | None = None
        self._asked_for_resume = False

    @property
    def phase(self) -> str:
        trip = self._trip
        return trip.phase if trip else "idle"

    @property
    def trip_id(self) -> str:
        trip = self._trip
        return trip.taken.trip_id if trip else ""

    @property
    def allowed_from_ns(self) -> int:
        trip = self._trip
        return trip.standing.allowed_from_ns if trip else 0

    @property
    def deviations(self) -> list[Deviation]:
        trip = self._trip
        if trip is None:
            return []
        found = [Deviation(text, text) for text in trip.standing.conflicts]
        if trip.source_fault:
            found.append(Deviation("planner", trip.source_fault))
        return [*(trip.loaded.deviations if trip.loaded else ()), *found]

    def dispatch(self, *, arm: bool) -> tuple[Taken, str]:
        """Load the next trip, or go on with the one that waits. Returns it with the verdict."""
        self.tick()
        if self.phase == "stranded":  # It may have been brought back a moment ago.
            self._vehicle.check_parked()
            self.tick()
        trip = self._trip or self._take_next()
        is_new = trip.is_loading
        loaded = self._load(trip) if is_new else self._waiting(trip)
        if arm or not is_new:
            self._check_again(trip, loaded, arming=arm)
        if arm:
            try:
                loaded.start()
            except FlightError:  # Only a later report can show that it stayed on the ground.
                self._follow(trip)
                loaded.progress()
                raise
        self._report(trip, at_once=True)
        return trip.taken, " ".join([loaded.verdict, *loaded.warnings, *trip.standing.holds])

    def end_trip(self) -> list[str]:
        """Give the trip up. Returns the parcels that were not seen to be delivered."""
        self.tick()
        trip = self._trip = self._trip or _ActiveTrip(self._source.take(resume_only=True))
        if self._vehicle.is_armed:
            raise TripOutError("The vehicle is armed; land and disarm it first.")
        self._give_up(trip)
        if trip.source_fault:
            raise QueueError(trip.source_fault)
        delivered = {*trip.taken.delivered, *trip.reported.delivered}
        return [stop for stop in trip.taken.plan.trips[0].stops if stop not in delivered]

    def tick(self) -> None:
        """Whatever fails for want of the planner or the vehicle is tried again next time."""
        with suppress(FlightError):
            self._resume()
        if self._trip is None:
            self._vehicle.idle()
            return
        self._follow(self._trip)
        self._report(self._trip)

    def _take_next(self) -> _ActiveTrip:
        # Before taking, so that an absent or flying vehicle changes no parcel's state.
        home = self._vehicle.check_parked()
        try:
            taken = self._source.take(resume_only=False, home=home)
        except QueueError:
            self._asked_for_resume = False  # Only the answer may have been lost.
            raise
        trip = self._trip = _ActiveTrip(taken)
        trip.is_loading = not taken.resumed
        if taken.resumed:
            self.tick()
        return trip

    def _load(self, trip: _ActiveTrip) -> LoadedTrip:
        try:
            trip.loaded = self._vehicle.load(trip.taken)
        except Exception:
            self._give_up(trip)
            raise
        trip.is_loading = False
        return trip.loaded

    def _waiting(self, trip: _ActiveTrip) -> LoadedTrip:
        name = f"Trip {trip.taken.trip_id}"
        if trip.phase == "flying":
            raise TripOutError(f"{name} is in flight; dispatch again when it has landed.")
        if trip.phase == "stranded":
            raise PreflightError("\n".join(each.text for each in self.deviations))
        if trip.phase in _OVER:
            raise QueueError(f"{name} is over, but it could not be closed yet.")
        if trip.loaded is None or trip.phase != "waiting" or not trip.loaded.is_ready():
            raise TripOutError(
                f"{name} is out, but the vehicle does not show it ready to start. See which "
                "parcels are aboard, report the others with report_trip, then call end_trip."
            )
        return trip.loaded

    def _check_again(self, trip: _ActiveTrip, loaded: LoadedTrip, *, arming: bool) -> None:
        """The preflight check, on what the vehicle and the source say now."""
        inspection = loaded.inspect()
        self._follow(trip)
        self._report(trip, at_once=True, arming=arming and trip.phase == "waiting")
        if trip.source_fault:
            raise QueueError(trip.source_fault)
        if trip.phase != "waiting":
            raise TripOutError(f"Trip {trip.taken.trip_id} is {trip.phase}, no longer waiting.")
        if stale := [*trip.standing.conflicts, *inspection.changes]:
            stale.append("Its parcels are queued again: dispatch anew, and check their order.")
            self._give_up(trip)
        loaded.warnings = inspection.judge(stale or (trip.standing.holds if arming else ()))

    def _resume(self) -> None:
        """Pick up the trip that was out when the bridge started."""
        if not self._asked_for_resume:
            with suppress(NothingToFlyError):
                self._trip = self._trip or _ActiveTrip(self._source.take(resume_only=True))
            self._asked_for_resume = True
        trip = self._trip
        if trip is None or trip.loaded or trip.is_given_up:
            return
        is_placed = trip.taken.plan.origin or trip.taken.anchor  # An earlier release stored none.
        if not is_placed and (anchor := self._vehicle.find_anchor(trip.taken)):
            trip.taken = self._source.take(resume_only=True, home=anchor)
        trip.loaded = self._vehicle.resume(trip.taken)

    def _follow(self, trip: _ActiveTrip) -> None:
        if trip.loaded is None:
            self._vehicle.idle()
            return
        for event in trip.loaded.follow():
            if isinstance(event, str):
                self._observer.on_warning(event)
            else:
                self._observer.on_leg(trip.taken.trip_id, event)
        # Left aboard, the trip would be flown again by whoever arms the vehicle next.
        if trip.loaded.is_aboard and trip.phase in (*_OVER, "stranded", "unknown"):
            trip.loaded.discard()

    def _give_up(self, trip: _ActiveTrip) -> None:
        trip.is_given_up, trip.is_loading = True, False
        self._follow(trip)
        self._report(trip, at_once=True)

    def _report(self, trip: _ActiveTrip, *, at_once: bool = False, arming: bool = False) -> None:
        loaded, now_s = trip.loaded, self._clock()
        report = loaded.report if loaded else TripReport()
        report = replace(report, finished=trip.is_finished, is_stranded=trip.phase == "stranded")
        has_changed = report != trip.reported and not trip.source_fault
        if not (at_once or has_changed or now_s >= trip.reported_s + _REPORT_PERIOD_S):
            return
        trip.reported, trip.reported_s = report, now_s
        if loaded and (progress := loaded.progress(even_if_old=arming)):
            report = replace(report, stage="arming" if arming else progress[0], flown_s=progress[1])
        try:
            trip.standing, trip.source_fault = self._source.report(trip.taken.trip_id, report), ""
        except QueueError as error:
            trip.source_fault = str(error)
            return
        if report.finished:
            self._trip = None
            self._observer.on_end(trip.taken.trip_id, trip.phase)
        elif trip.standing.is_closed and trip.phase != "flying":  # Its operator has settled it.
            self._give_up(trip)
        elif trip.standing.is_recalled and report.stage == "waiting":
            self._observer.on_warning("The drone is out of service; unload its parcels.")
            self._give_up(trip)
