"""Takes trips from their source, puts them on one vehicle, follows them, and reports back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Protocol

from fstsp_planner.model.errors import PlannerError
from fstsp_planner.operations.dispatch.arming import POLL_S, ArmingPermit
from fstsp_planner.operations.dispatch.errors import (
    FlightError,
    NothingToFlyError,
    PreflightError,
    QueueError,
    StartUnconfirmedError,
    TripOutError,
)
from fstsp_planner.operations.dispatch.trip_source import Standing, Taken, TripReport, TripSource
from fstsp_planner.operations.dispatch.vehicle import Deviation, FlownLeg, LoadedTrip, Vehicle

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
    is_handed_back: bool = False  # By the dispatcher, before it flew. No person has stepped in.
    has_started: bool = False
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
    """Call `tick` often, and every method from one thread. The properties suit any thread.

    With `auto_dispatch`, `tick` takes each trip when it is due and arms it when it is cleared.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        source: TripSource,
        observer: Observer,
        clock: Callable[[], float] = time.monotonic,
        auto_dispatch: bool = False,
    ) -> None:
        self._vehicle, self._source, self._observer, self._clock = vehicle, source, observer, clock
        self._trip: _ActiveTrip | None = None
        self._permit = ArmingPermit(clock, is_automatic=auto_dispatch)
        self._asked_for_resume = self._may_have_lost_a_trip = False
        self._unloaded: Sequence[str] = ()  # The parcels of a trip that was handed back unasked.

    @property
    def will_arm(self) -> bool:
        """Whether the vehicle may arm with no further call."""
        return self._permit.is_given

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
        if trip is None or (trip.is_handed_back and not trip.source_fault):
            return self._permit.deviations
        found = [Deviation(text, text) for text in trip.standing.conflicts]
        if trip.source_fault:
            found.append(Deviation("planner", trip.source_fault))
        return [*(trip.loaded.deviations if trip.loaded else ()), *found, *self._permit.deviations]

    def dispatch(self, *, arm: bool, when_cleared: bool = False) -> tuple[Taken, str]:
        """Load the next trip, or go on with the one that waits. Returns it with the verdict.

        With `arm` and `when_cleared`, a trip that the planner holds is armed by a later `tick`.
        Each call takes the place of the one before.
        """
        permit = self._permit
        if not (arm and permit.is_automatic):
            permit.withdraw("dispatch was called without arm.")
        self._catch_up()
        if self.phase == "stranded":  # It may have been brought back a moment ago.
            self._vehicle.check_parked()
            self._catch_up()
        if arm and permit.is_automatic:
            permit.give()
        trip = self._trip or self._take_next(only_when_due=False)
        is_new = trip.is_loading
        loaded = self._load(trip) if is_new else self._waiting(trip)
        unloaded, self._unloaded = self._unloaded, ()
        if arm and unloaded and unloaded != (stops := trip.taken.plan.trips[0].stops):
            raise PreflightError(
                "The last trip was given up, and this one carries other parcels. "
                f"Load {', '.join(stops)} in this order, then dispatch again."
            )
        if arm:
            self._start_for_caller(trip, loaded, when_cleared=when_cleared)
        elif not is_new:
            self._check_again(trip, loaded, arming=False)
        self._report(trip, at_once=True)
        notes = [loaded.verdict, *loaded.warnings, *trip.standing.holds]
        if when_cleared and not arm:
            notes.append("when_cleared does nothing without arm.")
        return trip.taken, " ".join(notes)

    def end_trip(self) -> list[str]:
        """Give the trip up. Returns the parcels that were not seen to be delivered."""
        self._permit.withdraw("end_trip was called.")
        self._catch_up()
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
        self._catch_up()
        trip, permit = self._trip, self._permit
        if trip and trip.phase == "waiting" and trip.has_started:
            permit.withdraw("the trip was started once, but the vehicle is still on the ground.")
        elif not permit.is_automatic and permit.is_given and self.phase != "waiting":
            permit.withdraw()
        elif trip is None and permit.take_turn():
            if trip := self._take_when_due():
                self._start_unattended(trip)
        elif trip and _needs_decision(trip) and permit.take_turn():
            self._start_unattended(trip)

    def _catch_up(self) -> None:
        with suppress(FlightError):
            self._resume()
        if self._trip is None:
            self._vehicle.idle()
            return
        self._follow(self._trip)
        self._report(self._trip)

    def _take_when_due(self) -> _ActiveTrip | None:
        trip, obstacle = None, ""
        try:
            trip = self._take_next(only_when_due=True)
        except NothingToFlyError:
            self._may_have_lost_a_trip = False
        except FlightError as error:
            obstacle = f"No trip can be taken. {error}"
        self._permit.note_obstacle(obstacle)
        return trip if trip and trip.is_loading else None

    def _start_for_caller(
        self, trip: _ActiveTrip, loaded: LoadedTrip, *, when_cleared: bool
    ) -> None:
        permit, trip.has_started = self._permit, False
        if when_cleared:
            permit.give()
        try:
            self._start_if_cleared(trip, loaded)
        except Exception:
            if permit.is_automatic:
                permit.back_off()
            else:
                permit.withdraw()
            raise

    def _start_unattended(self, trip: _ActiveTrip) -> None:
        permit = self._permit
        try:
            self._start_if_cleared(
                trip, self._load(trip) if trip.is_loading else self._waiting(trip)
            )
        except QueueError:  # The deviations tell of it. Nothing is wrong with the trip.
            pass
        except StartUnconfirmedError as error:
            self._observer.on_warning(str(error))
        except Exception as error:
            if trip.is_handed_back and trip.loaded and permit.is_automatic:  # It was out of date.
                self._observer.on_warning(_given_up(trip))
                permit.back_off()
            else:
                permit.note_failure(" ".join(str(error).split("\n")))
                self._note_unloading(trip)
            if not isinstance(error, PlannerError):
                raise

    def _start_if_cleared(self, trip: _ActiveTrip, loaded: LoadedTrip) -> None:
        self._check_again(trip, loaded, arming=True)
        if trip.standing.holds:
            return
        try:
            loaded.start()
        except FlightError as error:  # Only a later report can show that it stayed on the ground.
            if isinstance(error, StartUnconfirmedError):
                self._permit.withdraw("the vehicle fell silent, and may have started.")
            self._follow(trip)
            loaded.progress()
            raise
        trip.has_started = True
        self._permit.note_start()
        if not self._permit.is_automatic:
            self._permit.withdraw()

    def _note_unloading(self, trip: _ActiveTrip) -> None:
        """A person has loaded these parcels, and may not know that the trip is gone."""
        if trip.is_handed_back and not self._permit.is_automatic:
            self._unloaded = trip.taken.plan.trips[0].stops

    def _take_next(self, *, only_when_due: bool) -> _ActiveTrip:
        # Before taking, so that an absent or flying vehicle changes no parcel's state.
        home = self._vehicle.check_parked()
        try:
            taken = self._source.take(resume_only=False, home=home, only_when_due=only_when_due)
        except QueueError:  # Only the answer may have been lost.
            self._may_have_lost_a_trip = self._asked_for_resume and self._permit.is_automatic
            self._asked_for_resume = self._may_have_lost_a_trip
            raise
        trip = self._trip = _ActiveTrip(taken)
        # A trip whose first answer was lost has never been on the vehicle.
        is_untouched = self._may_have_lost_a_trip and not (taken.checkpoint or taken.delivered)
        trip.is_loading, self._may_have_lost_a_trip = is_untouched or not taken.resumed, False
        if not trip.is_loading:
            self._catch_up()
        return trip

    def _load(self, trip: _ActiveTrip) -> LoadedTrip:
        try:
            trip.loaded = self._vehicle.load(trip.taken)
        except Exception:
            self._hand_back(trip)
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
        stale = [*trip.standing.conflicts, *inspection.changes]
        if stale or trip.standing.is_recalled:
            stale.append("Its parcels are queued again: dispatch anew, and check their order.")
            self._hand_back(trip)
        holds = trip.standing.holds if arming and not self._permit.is_given else ()
        loaded.warnings = inspection.judge(stale or holds)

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
        trip.has_started |= trip.phase == "flying"
        # Left aboard, the trip would be flown again by whoever arms the vehicle next.
        if trip.loaded.is_aboard and trip.phase in (*_OVER, "stranded", "unknown"):
            trip.loaded.discard()

    def _hand_back(self, trip: _ActiveTrip) -> None:
        trip.is_handed_back = True
        self._give_up(trip)

    def _give_up(self, trip: _ActiveTrip) -> None:
        trip.is_given_up, trip.is_loading = True, False
        self._follow(trip)
        self._report(trip, at_once=True)

    def _report(self, trip: _ActiveTrip, *, at_once: bool = False, arming: bool = False) -> None:
        loaded, now_s = trip.loaded, self._clock()
        report = loaded.report if loaded else TripReport()
        report = replace(report, finished=trip.is_finished, is_stranded=trip.phase == "stranded")
        has_changed = report != trip.reported and not trip.source_fault
        if not (at_once or has_changed or now_s >= trip.reported_s + POLL_S):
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
            if trip.phase != "completed" and not trip.is_handed_back:
                # Someone may be at the vehicle, or have a reason to keep it on the ground.
                self._permit.withdraw(f"trip {trip.taken.trip_id} was broken off.")
            self._observer.on_end(trip.taken.trip_id, trip.phase)
        elif trip.standing.is_closed and trip.phase != "flying":  # Its operator has settled it.
            self._give_up(trip)
        elif trip.standing.is_recalled and report.stage == "waiting":
            self._recall(trip)

    def _recall(self, trip: _ActiveTrip) -> None:
        self._observer.on_warning(_given_up(trip))
        if self._permit.is_automatic:
            self._permit.back_off()
        elif self._permit.is_given:
            self._permit.note_failure(" ".join(trip.standing.conflicts))
        self._hand_back(trip)
        self._note_unloading(trip)


def _needs_decision(trip: _ActiveTrip) -> bool:
    """Whether a trip that waits can now be started, or has to be given up."""
    if trip.phase != "waiting" or trip.source_fault:
        return False
    return bool(trip.standing.conflicts) or not trip.standing.holds


def _given_up(trip: _ActiveTrip) -> str:
    why = " ".join(trip.standing.conflicts) or "It is out of date."
    return f"Trip {trip.taken.trip_id} is given up; unload its parcels. {why}"
