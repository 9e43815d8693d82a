"""Follows a flight from the vehicle's reports. With no reports, nothing changes."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fstsp_planner.formats.missions.builder import MavlinkMission, Stage
from fstsp_planner.model.geo import distance_m
from fstsp_planner.operations.dispatch.trip_source import Stage as TripStage
from fstsp_planner.operations.dispatch.vehicle import FlownLeg, Phase
from fstsp_planner.vehicles.pace import PaceWatch
from fstsp_planner.vehicles.px4.telemetry import MissionState, Report, Setup
from fstsp_planner.vehicles.px4.tracking.checkpoint import Checkpoint
from fstsp_planner.vehicles.px4.tracking.releases import Releases
from fstsp_planner.vehicles.timeline import Timeline

_GAP_S = 3.0  # Reports come every second, so a longer silence is an outage.
_SETTLE_S = 3.0  # Outlasts a stale heartbeat, and lets the last progress arrive.
_NEAR_M = 10.0


class Tracker:
    """What has become of one mission and its parcels.

    The phase is "unknown" when the flight is over and a parcel may or may not have left: only a
    person can then say which are still aboard. `mission_id` is the autopilot's checksum of this
    mission, 0 where it gives none, and None where it holds another.
    """

    def __init__(
        self,
        mission: MavlinkMission,
        setup: Setup,
        mission_id: int | None,
        checkpoint: Checkpoint | None,
        delivered: Sequence[str] = (),
    ) -> None:
        self.mission, self.setup = mission, setup
        self.planned = Timeline(mission, mission.flight)
        self.pace = PaceWatch(mission, self.planned)
        self.expected = Timeline(mission, setup.flight(mission.flight))
        doubtful = checkpoint.doubtful if checkpoint else ()
        self.releases = Releases(mission, setup, delivered, doubtful)
        self.last = checkpoint.report if checkpoint else None
        self.started_s = checkpoint.started_s if checkpoint else math.nan
        self.holds_mission = mission_id is not None
        self.needs_speed = False  # PX4 may forget the leg's speed when a mission is resumed.
        self._mission_id = mission_id
        self._has_flown = checkpoint.has_flown if checkpoint else True
        self._has_ended = self._has_observed = False
        self._arrival_s = 0.0
        self._disarmed_s = math.inf
        self._legs_flown = 0
        if checkpoint:
            self.releases.resume(checkpoint.report)

    @property
    def phase(self) -> Phase:
        if self._has_flown and not self._has_ended:
            return "flying"
        if self.releases.doubtful:
            return "unknown"
        if not self._has_flown:
            return "waiting" if self.holds_mission else "aborted"
        is_home = self._legs_flown == len(self.mission.stages)
        return "completed" if is_home and not self.releases.undelivered else "aborted"

    @property
    def stage(self) -> TripStage:
        """As the last report shows it."""
        report, phase = self.last, self.phase
        if phase != "flying" or report is None:
            return "waiting" if phase == "waiting" else "landed"
        is_on_plan = self.holds_mission and report.status.in_mission_mode
        is_down = not report.status.armed or report.mission_state == MissionState.COMPLETE
        return "flying" if is_on_plan or is_down else "off_plan"

    @property
    def checkpoint(self) -> Checkpoint | None:
        if self.last is None:
            return None
        return Checkpoint(self.last, self._has_flown, self.started_s, self.releases.doubtful)

    def launched(self, time_s: float) -> None:
        """Note the moment of arming, which the reports show up to two seconds late."""
        self._has_flown, self._has_ended = True, False
        self.started_s = self._disarmed_s = time_s

    def observe(self, report: Report) -> list[FlownLeg]:
        """Take in a report; returns the legs that it finishes."""
        before, self.last = self.last, report
        # Whatever the clocks say: the vehicle may have restarted since a stored report.
        outage = before is None or not self._has_observed or _is_outage(before, report)
        self._has_observed = True
        self.holds_mission = self._mission_id in (0, report.mission_id)
        if before is None:
            self.releases.observe_first(report, is_ours=self.holds_mission)
        else:
            self.releases.observe(before, report, outage=outage, is_ours=self.holds_mission)
        status = report.status
        if not self._has_flown and (status.armed or (outage and report.item > 0)):
            self._has_flown, self.started_s = True, math.nan if outage else report.fix.time_s
        if not (status.armed and status.in_mission_mode and self.holds_mission):
            self.needs_speed = False
        elif outage or (before and before.status.armed and not before.status.in_mission_mode):
            self.needs_speed = True
        if not self._has_flown:
            return []
        has_trip, is_steered = status.armed and self.holds_mission, not status.in_mission_mode
        self.pace.observe(report, self.started_s, has_trip=has_trip, is_steered=is_steered)
        self._watch_for_end(report, outage)
        return self._finished_legs(report, outage) if self.holds_mission else []

    def _finished_legs(self, report: Report, outage: bool) -> list[FlownLeg]:
        stages, flown = self.mission.stages, []
        while self._legs_flown < len(stages) and _has_ended(stages[self._legs_flown], report):
            stage = stages[self._legs_flown]
            skipped = (
                stage.release_item is not None and stage.leg.to_id in self.releases.undelivered
            )
            arrival_s = math.nan if outage or skipped else report.fix.time_s - self.started_s
            if not skipped:
                flown.append(self.planned.flown_leg(self._legs_flown, self._arrival_s, arrival_s))
            self._arrival_s = arrival_s
            self._legs_flown += 1
        return flown

    def _watch_for_end(self, report: Report, outage: bool) -> None:
        """A flight is over once the vehicle stays disarmed; until then a pilot may resume it."""
        now_s = report.fix.time_s
        if report.status.armed:
            self._disarmed_s = math.inf
        elif outage or self._disarmed_s == math.inf:
            self._disarmed_s = now_s
        self._has_ended = now_s - self._disarmed_s >= _SETTLE_S


def _is_outage(before: Report, now: Report) -> bool:
    is_soon = 0 <= now.fix.time_s - before.fix.time_s <= _GAP_S
    return not is_soon or now.fix.may_follow_a_restart(before.fix)


def _has_ended(stage: Stage, report: Report) -> bool:
    if stage.release_item is not None:
        return report.item > stage.last_item
    # An autopilot that does not report the mission's state shows its end by disarming.
    over = report.mission_state == MissionState.COMPLETE or not report.status.armed
    at_depot = distance_m(stage.end, report.fix.position) <= _NEAR_M
    return report.item >= stage.last_item and over and at_depot
