"""The bridge's rules: takes trips from a queue, puts them on a vehicle, and reports back."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from fstsp_planner.flight import dispatch
from fstsp_planner.flight.errors import FlightError, NothingToFlyError, QueueError, TripOutError
from fstsp_planner.flight.telemetry import Report
from fstsp_planner.flight.tracker import FlownLeg, Tracker
from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.plan import Plan

if TYPE_CHECKING:
    from fstsp_planner.flight.link import Link


@dataclass(frozen=True)
class Taken:
    """A trip whose parcels are in flight: the first of `plan`. `resumed` if it was out already."""

    trip_id: str
    plan: Plan
    resumed: bool


class Queue(Protocol):
    """The planner. Both calls may be repeated, and raise QueueError when they did not arrive."""

    def take(self, *, resume_only: bool) -> Taken:
        """Raises NothingToFlyError where there is no such trip."""

    def report(self, trip_id: str, delivered: Sequence[str], *, finished: bool) -> None: ...


@dataclass
class _Sortie:
    taken: Taken
    tracker: Tracker | None = None
    verdict: str = ""
    foreign: bool = False  # The vehicle was asked, and holds some other mission.
    loading: bool = False
    given_up: bool = False
    reported: int = 0

    @property
    def phase(self) -> str:
        if self.given_up:
            return "aborted"
        if self.tracker:
            return self.tracker.phase
        return "loading" if self.loading else "unknown"


class Courier:
    """Call `tick` often, and every method from one thread."""

    def __init__(
        self,
        link: Link,
        queue: Queue,
        on_leg: Callable[[str, FlownLeg], None],
        on_end: Callable[[str, str], None],
    ) -> None:
        self.home: GeoPoint | None = None
        self._link, self._queue, self._on_leg, self._on_end = link, queue, on_leg, on_end
        self._sortie: _Sortie | None = None
        self._asked_for_resume = False
        self._reports: deque[Report] = deque()
        link.on_report = self._reports.append

    @property
    def phase(self) -> str:
        sortie = self._sortie
        return sortie.phase if sortie else "idle"

    def dispatch(self, *, arm: bool) -> tuple[Taken, str]:
        """Load the next trip, or go on with the one that waits. Returns it with the verdict."""
        self.tick()
        if self._sortie is None:
            self._load_next()
        else:
            self._check_waiting(self._sortie)
        sortie = self._sortie
        assert sortie is not None and sortie.tracker is not None
        if arm:
            started_s = dispatch.start(self._link)
            self._reports.clear()
            sortie.tracker.launched(started_s)
        return sortie.taken, sortie.verdict

    def end_trip(self) -> list[str]:
        """Give the trip up. Returns the parcels that were not seen to be delivered."""
        self.tick()
        sortie = self._sortie = self._sortie or _Sortie(self._queue.take(resume_only=True))
        if self._link.connected and self._link.armed:
            raise TripOutError("The vehicle is armed; land and disarm it first.")
        sortie.given_up = True
        self._report(sortie)
        stops = list(sortie.taken.plan.trips[0].stops)
        return sortie.tracker.undelivered if sortie.tracker else stops

    def tick(self) -> None:
        """Whatever fails for want of the planner or the vehicle is tried again next time."""
        with suppress(FlightError):
            self._resume()
        sortie = self._sortie
        while self._reports:
            report = self._reports.popleft()
            if sortie and sortie.tracker:
                for flown in sortie.tracker.observe(report):
                    self._on_leg(sortie.taken.trip_id, flown)
        if sortie:
            with suppress(QueueError):
                self._report(sortie)

    def _load_next(self) -> None:
        # Before taking, so that an absent or flying vehicle changes no parcel's state.
        dispatch.check_parked(self._link)
        self.home = dispatch.read_home(self._link, self.home)
        sortie = self._sortie = _Sortie(self._take())
        if sortie.taken.resumed:
            self.tick()
            self._check_waiting(sortie)
            return
        sortie.loading = True
        try:
            loaded = dispatch.load(self._link, sortie.taken.plan, 0, self.home)
        except PlannerError:
            sortie.given_up = True
            self.tick()
            raise
        finally:
            sortie.loading = False
        self._reports.clear()
        sortie.verdict = loaded.verdict
        sortie.tracker = Tracker(loaded.mission, loaded.mission_id, self._link.report)

    def _take(self) -> Taken:
        try:
            return self._queue.take(resume_only=False)
        except QueueError:
            self._asked_for_resume = False  # Only the answer may have been lost.
            raise

    def _check_waiting(self, sortie: _Sortie) -> None:
        name = f"Trip {sortie.taken.trip_id}"
        if sortie.phase == "flying":
            raise TripOutError(f"{name} is in flight; dispatch again when it has landed.")
        if sortie.phase in ("completed", "aborted"):
            raise QueueError(f"{name} is over, but the planner has not taken the report yet.")
        if sortie.phase == "waiting" and sortie.tracker:
            dispatch.check_fit(self._link, sortie.tracker.mission)
            held = dispatch.recognise(self._link, sortie.taken.plan)
            if held and not (self._link.report and self._link.report.item):
                return
        raise TripOutError(
            f"{name} is out, but the vehicle does not show it ready to start. See which parcels "
            "are aboard, then call end_trip."
        )

    def _resume(self) -> None:
        """Pick up the trip that was out when the bridge started."""
        if not self._asked_for_resume:
            with suppress(NothingToFlyError):
                self._sortie = self._sortie or _Sortie(self._queue.take(resume_only=True))
            self._asked_for_resume = True
        sortie, report = self._sortie, self._link.report
        if not sortie or sortie.tracker or sortie.foreign or sortie.given_up:
            return
        if self._link.connected and report:
            mission = dispatch.recognise(self._link, sortie.taken.plan)
            sortie.foreign = mission is None
            if mission:
                sortie.tracker = Tracker(mission, report.mission_id, None)
                sortie.verdict = "The vehicle already holds the mission."

    def _report(self, sortie: _Sortie) -> None:
        tracker = sortie.tracker
        delivered = tracker.delivered if tracker else []
        finished = sortie.phase in ("completed", "aborted")
        if not finished and len(delivered) == sortie.reported:
            return
        self._queue.report(sortie.taken.trip_id, delivered, finished=finished)
        sortie.reported = len(delivered)
        if finished:
            self._sortie = None
            # Left aboard, the mission would be flown again by whoever arms the vehicle next.
            if tracker and tracker.holds_mission:
                dispatch.discard(self._link)
            self._on_end(sortie.taken.trip_id, sortie.phase)
