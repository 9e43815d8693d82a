"""Takes trips from their source, puts them on one vehicle, follows them, and reports back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol

from fstsp_planner.vehicles.px4 import preflight, upload
from fstsp_planner.vehicles.px4.errors import (
    FlightError,
    NothingToFlyError,
    QueueError,
    RefusedError,
    TripOutError,
)
from fstsp_planner.vehicles.px4.items import all_match
from fstsp_planner.vehicles.px4.mission import build_mission
from fstsp_planner.vehicles.px4.tracking.checkpoint import Checkpoint, parse_checkpoint
from fstsp_planner.vehicles.px4.tracking.deviations import Deviation, deviations
from fstsp_planner.vehicles.px4.tracking.tracker import FlownLeg, Tracker
from fstsp_planner.vehicles.px4.trip_source import Standing, Taken, TripReport, TripSource

if TYPE_CHECKING:
    from fstsp_planner.vehicles.px4.link import Link

_REPORT_PERIOD_S = 0.5  # Each answer also tells of new zones.
_CHECKPOINT_PERIOD_S = 5.0
_OVER = ("completed", "aborted")


class Observer(Protocol):
    def on_leg(self, trip_id: str, flown: FlownLeg) -> None: ...

    def on_warning(self, text: str) -> None: ...

    def on_end(self, trip_id: str, phase: str) -> None: ...


@dataclass
class _ActiveTrip:
    taken: Taken
    tracker: Tracker | None = None
    verdict: str = "The vehicle already holds the mission."
    warnings: list[str] = field(default_factory=list)
    is_loading: bool = False
    is_given_up: bool = False
    is_cleared: bool = False  # Its mission has been taken off the vehicle.
    standing: Standing = field(default_factory=Standing)
    source_fault: str = ""
    reported: TripReport = field(default_factory=TripReport)
    reported_s: float = -math.inf
    checkpointed: object = None
    staged: object = None  # The vehicle's last report that the source has had a stage for.

    @property
    def phase(self) -> str:
        if self.is_given_up:
            return "aborted"
        if self.tracker:
            return self.tracker.phase
        return "loading" if self.is_loading else "unknown"

    @property
    def is_on_vehicle(self) -> bool:
        return self.tracker is not None and self.tracker.holds_mission and not self.is_cleared


class Dispatcher:
    """Call `tick` often, and every method from one thread. The properties suit any thread."""

    def __init__(
        self,
        link: Link,
        source: TripSource,
        observer: Observer,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._link, self._source, self._observer, self._clock = link, source, observer, clock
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
        trip, heard = self._trip, self._link.heard
        if trip is None:
            return []
        found = [Deviation(text, text) for text in trip.standing.conflicts]
        if trip.source_fault:
            found.append(Deviation("planner", trip.source_fault))
        if trip.tracker is None:
            return found
        battery = trip.taken.plan.profile_of(trip.taken.plan.trips[0]).battery
        reserve = battery.reserve_fraction if battery else 0.0
        return [*deviations(trip.tracker, heard.status, heard.charge, reserve), *found]

    def dispatch(self, *, arm: bool) -> tuple[Taken, str]:
        """Load the next trip, or go on with the one that waits. Returns it with the verdict."""
        self.tick()
        trip = self._trip or self._take_next()
        is_new = trip.is_loading
        if is_new:
            self._load(trip)
        else:
            self._check_waiting(trip)
        if arm or not is_new:
            self._check_again(trip, arming=arm)
        if arm and trip.tracker:
            try:
                trip.tracker.launched(upload.start(self._link))
            except FlightError:  # Only a later report can show that it stayed on the ground.
                self._follow(trip)
                trip.staged = trip.tracker.last
                raise
        self._report(trip, at_once=True)
        return trip.taken, " ".join([trip.verdict, *trip.warnings, *trip.standing.holds])

    def end_trip(self) -> list[str]:
        """Give the trip up. Returns the parcels that were not seen to be delivered."""
        self.tick()
        trip = self._trip = self._trip or _ActiveTrip(self._source.take(resume_only=True))
        if self._link.connected and self._link.heard.armed:
            raise TripOutError("The vehicle is armed; land and disarm it first.")
        self._give_up(trip)
        if trip.source_fault:
            raise QueueError(trip.source_fault)
        delivered = trip.tracker.releases.delivered if trip.tracker else trip.taken.delivered
        return [stop for stop in trip.taken.plan.trips[0].stops if stop not in delivered]

    def tick(self) -> None:
        """Whatever fails for want of the planner or the vehicle is tried again next time."""
        with suppress(FlightError):
            self._resume()
        if self._trip is None:
            self._link.heard.reports.clear()
            return
        self._follow(self._trip)
        self._report(self._trip)

    def _take_next(self) -> _ActiveTrip:
        # Before taking, so that an absent or flying vehicle changes no parcel's state.
        preflight.check_parked(self._link)
        home = preflight.read_home(self._link)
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

    def _load(self, trip: _ActiveTrip) -> None:
        heard = self._link.heard
        try:
            loaded = upload.load(self._link, trip.taken.plan, trip.taken.anchor)
            parked = heard.report
            if parked is None:
                upload.discard(self._link)
                raise RefusedError("The vehicle does not report its mission's progress.")
        except Exception:
            self._give_up(trip)
            raise
        heard.reports.clear()
        trip.verdict, trip.warnings = loaded.verdict, loaded.warnings
        start = Checkpoint(parked, has_flown=False, started_s=math.nan, doubtful=[])
        trip.tracker = Tracker(loaded.mission, loaded.setup, parked.mission_id, start)
        trip.is_loading = False

    def _check_waiting(self, trip: _ActiveTrip) -> None:
        name = f"Trip {trip.taken.trip_id}"
        if trip.phase == "waiting":
            preflight.check_parked(self._link)
        if trip.phase == "flying":
            raise TripOutError(f"{name} is in flight; dispatch again when it has landed.")
        if trip.phase in _OVER:
            raise QueueError(f"{name} is over, but it could not be closed yet.")
        if trip.phase != "waiting" or not upload.recognise(self._link, trip.taken.plan):
            raise TripOutError(
                f"{name} is out, but the vehicle does not show it ready to start. See which "
                "parcels are aboard, report the others with report_trip, then call end_trip."
            )

    def _check_again(self, trip: _ActiveTrip, *, arming: bool) -> None:
        """The preflight check, on what the vehicle and the source say now."""
        assert trip.tracker is not None
        plan, mission = trip.taken.plan, trip.tracker.mission
        vehicle = preflight.read_vehicle(self._link)
        self._follow(trip)
        self._report(trip, at_once=True, arming=arming and trip.phase == "waiting")
        if trip.source_fault:
            raise QueueError(trip.source_fault)
        if trip.phase != "waiting":
            raise TripOutError(f"Trip {trip.taken.trip_id} is {trip.phase}, no longer waiting.")
        stale = list(trip.standing.conflicts)
        if not all_match(preflight.fence_for(vehicle, plan, mission)[0], vehicle.fence):
            stale.append("The vehicle's geofence has changed since the upload.")
        if stale:
            stale.append("Its parcels are queued again: dispatch anew, and check their order.")
            self._give_up(trip)
        holds = trip.standing.holds if arming else ()
        trip.warnings = preflight.check(vehicle, plan, mission, stale or holds)

    def _resume(self) -> None:
        """Pick up the trip that was out when the bridge started."""
        if not self._asked_for_resume:
            with suppress(NothingToFlyError):
                self._trip = self._trip or _ActiveTrip(self._source.take(resume_only=True))
            self._asked_for_resume = True
        trip, link = self._trip, self._link
        report = link.heard.report
        if not (trip and report and link.connected) or trip.tracker or trip.is_given_up:
            return
        taken, held = trip.taken, upload.recognise(link, trip.taken.plan)
        if held and not (taken.plan.origin or taken.anchor):  # An earlier release stored none.
            taken = trip.taken = self._source.take(resume_only=True, home=held.origin)
        mission = build_mission(taken.plan, 0, taken.anchor or report.fix.position)
        mission_id = report.mission_id if held else None
        checkpoint = parse_checkpoint(taken.checkpoint)
        trip.tracker = Tracker(mission, link.read_setup(), mission_id, checkpoint, taken.delivered)
        trip.staged = trip.tracker.last

    def _follow(self, trip: _ActiveTrip) -> None:
        heard, tracker = self._link.heard, trip.tracker
        while heard.reports:
            report = heard.reports.popleft()
            for flown in tracker.observe(report) if tracker and not trip.is_cleared else ():
                self._observer.on_leg(trip.taken.trip_id, flown)
        if tracker and tracker.phase == "flying":
            for text in heard.take_warnings():
                self._observer.on_warning(f"PX4 says: {text}")
        if tracker and tracker.needs_speed and tracker.last:
            with suppress(FlightError):
                if speed_mps := tracker.mission.speed_at(tracker.last.item):
                    self._link.set_speed(speed_mps)
                tracker.needs_speed = False
        # Left aboard, the mission would be flown again by whoever arms the vehicle next.
        if trip.is_on_vehicle and trip.phase in (*_OVER, "unknown"):
            trip.is_cleared = upload.discard(self._link)

    def _give_up(self, trip: _ActiveTrip) -> None:
        trip.is_given_up, trip.is_loading = True, False
        self._follow(trip)
        self._report(trip, at_once=True)

    def _report(self, trip: _ActiveTrip, *, at_once: bool = False, arming: bool = False) -> None:
        report, now_s = self._news(trip), self._clock()
        is_news = report != trip.reported and not trip.source_fault
        if not (at_once or is_news or now_s >= trip.reported_s + _REPORT_PERIOD_S):
            return
        trip.reported, trip.reported_s = report, now_s
        tracker = trip.tracker
        if tracker and (arming or tracker.last is not trip.staged):  # Silence is no progress.
            stage = "arming" if arming else tracker.stage
            trip.staged, report = (
                tracker.last,
                replace(report, stage=stage, flown_s=tracker.flown_s),
            )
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

    def _news(self, trip: _ActiveTrip) -> TripReport:
        """The checkpoint is renewed only now and then, since each one is written to a disk."""
        finished = trip.is_given_up or (trip.phase in _OVER and not trip.is_on_vehicle)
        checkpoint = trip.tracker.checkpoint if trip.tracker else None
        if trip.tracker is None or checkpoint is None:
            return TripReport(finished=finished)
        delivered, last = trip.tracker.releases.delivered, checkpoint.report
        period = last.fix.time_s // _CHECKPOINT_PERIOD_S
        state = period, last.item, last.status, trip.phase, delivered, checkpoint.doubtful
        if state == trip.checkpointed:
            return replace(trip.reported, finished=finished)
        trip.checkpointed = state
        return TripReport(
            delivered=delivered,
            unconfirmed=checkpoint.doubtful,
            checkpoint=checkpoint.render(),
            finished=finished,
        )
