"""A PX4 autopilot as the dispatcher's vehicle."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from fstsp_planner.formats.missions.builder import MavlinkMission, build_mission
from fstsp_planner.formats.missions.items import all_match
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.plan import Plan
from fstsp_planner.operations.dispatch.errors import FlightError, LinkError, PreflightError
from fstsp_planner.operations.dispatch.trip_source import Stage, Taken, TripReport
from fstsp_planner.operations.dispatch.vehicle import Deviation, FlownLeg, Phase, stranded
from fstsp_planner.vehicles.px4 import preflight, upload
from fstsp_planner.vehicles.px4.telemetry import Report
from fstsp_planner.vehicles.px4.tracking.checkpoint import Checkpoint, parse_checkpoint
from fstsp_planner.vehicles.px4.tracking.deviations import deviations
from fstsp_planner.vehicles.px4.tracking.tracker import Tracker

if TYPE_CHECKING:
    from fstsp_planner.vehicles.px4.link import Link

_CHECKPOINT_PERIOD_S = 5.0  # Each checkpoint is written to the planner's disk.


class Px4Vehicle:
    def __init__(self, link: Link) -> None:
        self._link = link

    @property
    def is_armed(self) -> bool:
        return self._link.connected and self._link.heard.armed

    def check_parked(self) -> GeoPoint:
        preflight.check_parked(self._link)
        return preflight.read_home(self._link)

    def load(self, taken: Taken) -> Px4Trip:
        link = self._link
        loaded = upload.load(link, taken.plan, taken.anchor)
        parked = link.heard.report
        if parked is None:
            upload.discard(link)
            raise PreflightError("The vehicle does not report its mission's progress.")
        link.heard.reports.clear()
        start = Checkpoint(parked, has_flown=False, started_s=math.nan, doubtful=[])
        tracker = Tracker(loaded.mission, loaded.setup, parked.mission_id, start)
        return Px4Trip(link, taken.plan, tracker, loaded.verdict, loaded.warnings)

    def find_anchor(self, taken: Taken) -> GeoPoint | None:
        self._last_report()
        held = upload.recognise(self._link, taken.plan)
        return held.origin if held else None

    def resume(self, taken: Taken) -> Px4Trip:
        link, report = self._link, self._last_report()
        mission_id = report.mission_id if upload.recognise(link, taken.plan) else None
        mission = build_mission(taken.plan, 0, taken.anchor or report.fix.position)
        checkpoint = parse_checkpoint(taken.checkpoint)
        tracker = Tracker(mission, link.read_setup(), mission_id, checkpoint, taken.delivered)
        trip = Px4Trip(link, taken.plan, tracker, "The vehicle already holds the mission.", [])
        trip.progress()  # A stored report is not news.
        return trip

    def idle(self) -> None:
        self._link.heard.reports.clear()

    def _last_report(self) -> Report:
        report = self._link.heard.report
        if report is None or not self._link.connected:
            raise LinkError(f"No vehicle reports on {self._link.url}.")
        return report


class Px4Trip:
    """A trip as a PX4 mission. The tracker infers the releases, since no sensor reports them."""

    def __init__(
        self, link: Link, plan: Plan, tracker: Tracker, verdict: str, warnings: list[str]
    ) -> None:
        self._link, self._plan, self._tracker = link, plan, tracker
        self.verdict, self.warnings = verdict, warnings
        self._is_cleared, self._why_away = False, ""
        self._told: set[str] = set()  # PX4 repeats a warning for as long as it holds.
        self._last_progress: Report | None = None
        self._report, self._reported_state = TripReport(), object()

    @property
    def phase(self) -> Phase:
        return (
            "stranded"
            if self._why_away and self._tracker.phase == "aborted"
            else self._tracker.phase
        )

    @property
    def is_aboard(self) -> bool:
        return self._tracker.holds_mission and not self._is_cleared

    @property
    def deviations(self) -> list[Deviation]:
        heard, battery = self._link.heard, self._plan.profile_of(self._plan.trips[0]).battery
        reserve = battery.reserve_fraction if battery else 0.0
        if self.phase == "stranded":
            return [stranded(self._why_away)]
        return list(deviations(self._tracker, heard.status, heard.charge, reserve))

    @property
    def report(self) -> TripReport:
        checkpoint, delivered = self._tracker.checkpoint, self._tracker.releases.delivered
        charge = self._link.heard.charge if self._link.connected else None
        if checkpoint is None:
            return replace(self._report, charge=charge)
        last, doubtful = checkpoint.report, checkpoint.doubtful
        period = last.fix.time_s // _CHECKPOINT_PERIOD_S
        state = period, last.item, last.status, self.phase, delivered, doubtful
        if state != self._reported_state:
            self._reported_state = state
            self._report = TripReport(
                delivered=delivered, unconfirmed=doubtful, checkpoint=checkpoint.render()
            )
        fix, released_s = self._link.heard.fix or last.fix, self._tracker.releases.times_s
        now_s = fix.time_s + (0.0 if self._link.connected else time.time() - fix.heard_s)
        ages_s = {parcel: now_s - at_s for parcel, at_s in released_s.items() if at_s <= now_s}
        return replace(self._report, release_ages_s=ages_s, charge=charge)

    def follow(self) -> Iterator[FlownLeg | str]:
        heard, tracker = self._link.heard, self._tracker
        while heard.reports:
            report = heard.reports.popleft()
            if not self._is_cleared:
                yield from tracker.observe(report)
        if heard.fix and not heard.armed and tracker.phase == "aborted":
            self._why_away = preflight.why_away(heard.fix.position, self._plan, tracker.mission)
        if tracker.phase == "flying":
            news = [text for text in heard.take_warnings() if text not in self._told]
            self._told.update(news)
            yield from (f"PX4 says: {text}" for text in news)
        if tracker.needs_speed and tracker.last:
            with suppress(FlightError):
                if speed_mps := tracker.mission.speed_at(tracker.last.item):
                    self._link.set_speed(speed_mps)
                tracker.needs_speed = False

    def progress(self, *, even_if_old: bool = False) -> tuple[Stage, float] | None:
        tracker = self._tracker
        if self.phase == "stranded":  # A pilot may be flying it back.
            return "off_plan" if self._link.heard.armed else "landed", tracker.pace.flown_s
        if tracker.last is self._last_progress and not even_if_old:
            return None
        self._last_progress = tracker.last
        return tracker.stage, tracker.pace.flown_s

    def is_ready(self) -> bool:
        preflight.check_parked(self._link)
        return upload.recognise(self._link, self._plan) is not None

    def inspect(self) -> _Inspection:
        mission = self._tracker.mission
        return _Inspection(preflight.read_vehicle(self._link, mission), self._plan, mission)

    def start(self) -> None:
        upload.prepare(self._link, self._tracker.mission)
        self._tracker.launched(upload.start(self._link))

    def discard(self) -> None:
        self._is_cleared = upload.discard(self._link)


@dataclass(frozen=True)
class _Inspection:
    vehicle: preflight.Parked
    plan: Plan
    mission: MavlinkMission

    @property
    def changes(self) -> list[str]:
        needed, _ = preflight.fence_for(self.vehicle, self.plan, self.mission)
        if all_match(needed, self.vehicle.fence):
            return []
        return ["The vehicle's geofence has changed since the upload."]

    def judge(self, objections: Sequence[str]) -> list[str]:
        return preflight.check(self.vehicle, self.plan, self.mission, objections)
