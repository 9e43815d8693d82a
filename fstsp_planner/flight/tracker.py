"""Follows a flight from the vehicle's reports. With no reports, nothing changes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from fstsp_planner.flight.mission import Mission, Stage
from fstsp_planner.flight.telemetry import MissionState, Report, distance_m
from fstsp_planner.model.plan import Leg

_GAP_S = 3.0  # Reports come every second, so a longer silence is an outage.
_SETTLE_S = 2.0  # Lets the last progress arrive.
_STALE_S = 15.0  # "Disarmed" may be old news until a heartbeat has said "armed".
_NEAR_M = 10.0

Phase = Literal["waiting", "flying", "completed", "aborted", "unknown"]


@dataclass(frozen=True, kw_only=True)
class FlownLeg:
    """A finished leg. Arrivals count from arming; a time that nobody saw is NaN."""

    index: int
    leg: Leg
    expected_arrival_s: float
    actual_arrival_s: float
    actual_time_s: float


class Tracker:
    """What has become of one mission and its parcels.

    The phase is "unknown" when the vehicle comes back from an outage without the mission or its
    progress: only a person can then say which parcels are still aboard.
    """

    def __init__(self, mission: Mission, mission_id: int, last_report: Report | None) -> None:
        """`last_report` is None for a mission that may have been flown unobserved."""
        self.mission = mission
        self.phase: Phase = "waiting"
        self.delivered: list[str] = []
        self.holds_mission = True
        self._mission_id = mission_id
        self._heard_s = last_report.fix.time_s if last_report else math.nan
        self._item = 0
        self._started_s = math.nan
        self._arrival_s = 0.0
        self._disarmed_s = math.inf
        self._seen_armed = False
        self._legs_flown = 0

    @property
    def ended(self) -> bool:
        return self.phase in ("completed", "aborted")

    @property
    def undelivered(self) -> list[str]:
        stops = (stage.leg.to_id for stage in self.mission.stages[:-1])
        return [parcel for parcel in stops if parcel not in self.delivered]

    def launched(self, time_s: float) -> None:
        """Note the moment of arming, which the reports show up to two seconds late."""
        if self.phase in ("waiting", "flying"):
            self.phase, self._started_s, self._disarmed_s = "flying", time_s, math.inf

    def observe(self, report: Report) -> list[FlownLeg]:
        """Take in a report; returns the legs that it finishes."""
        if self.ended or self.phase == "unknown":
            return []
        now_s = report.fix.time_s
        outage = not 0 <= now_s - self._heard_s <= _GAP_S
        self._heard_s = now_s
        if self._mission_id and report.mission_id != self._mission_id:
            self.holds_mission = False
        lost_progress = not self.holds_mission or report.item < self._item
        if outage and lost_progress and self.undelivered:
            self.phase = "unknown"
            return []
        if self.phase == "waiting":
            if not self.holds_mission:
                self.phase = "aborted"
            elif report.armed or (outage and report.item > 0):
                self.phase = "flying"
                self._started_s = math.nan if outage else now_s
        if self.phase != "flying":
            return []
        flown = self._advance(report, outage) if self.holds_mission else []
        self._watch_for_end(report, outage)
        return flown

    def _advance(self, report: Report, outage: bool) -> list[FlownLeg]:
        stages = self.mission.stages
        for stage in stages:
            passed = (
                stage.release_item is not None and self._item <= stage.release_item < report.item
            )
            parcel = stage.leg.to_id
            if passed and parcel not in self.delivered and (outage or self._is_at(stage, report)):
                self.delivered.append(parcel)
        self._item = report.item
        flown = []
        while self._legs_flown < len(stages) and _has_ended(stages[self._legs_flown], report):
            stage = stages[self._legs_flown]
            skipped = stage.release_item is not None and stage.leg.to_id not in self.delivered
            arrival_s = math.nan if outage or skipped else report.fix.time_s - self._started_s
            if not skipped:
                flown.append(self._flown(self._legs_flown, arrival_s))
            self._arrival_s = arrival_s
            self._legs_flown += 1
        return flown

    def _is_at(self, stage: Stage, report: Report) -> bool:
        """False where a pilot or a return mode has made the mission jump past the stop."""
        flight = self.mission.flight
        low = (
            report.item <= stage.last_item or report.fix.height_m <= flight.drop_height_m + _NEAR_M
        )
        away_m = distance_m(stage.end, report.fix.position)
        return low and away_m <= flight.acceptance_radius_m + _NEAR_M

    def _flown(self, index: int, arrival_s: float) -> FlownLeg:
        legs = [stage.leg for stage in self.mission.stages[: index + 1]]
        return FlownLeg(
            index=index,
            leg=legs[-1],
            expected_arrival_s=sum(leg.time_s for leg in legs),
            actual_arrival_s=arrival_s,
            actual_time_s=arrival_s - self._arrival_s,
        )

    def _watch_for_end(self, report: Report, outage: bool) -> None:
        """A flight is over once the vehicle stays disarmed; until then a pilot may resume it."""
        now_s = report.fix.time_s
        self._seen_armed |= report.armed
        if report.armed or outage:
            self._disarmed_s = math.inf
            return
        self._disarmed_s = min(self._disarmed_s, now_s)
        if now_s - self._disarmed_s >= (_SETTLE_S if self._seen_armed else _STALE_S):
            home = self._legs_flown == len(self.mission.stages)
            self.phase = "completed" if home and not self.undelivered else "aborted"


def _has_ended(stage: Stage, report: Report) -> bool:
    if stage.release_item is not None:
        return report.item > stage.last_item
    # An autopilot that does not report the mission's state shows its end by disarming.
    over = report.mission_state == MissionState.COMPLETE or not report.armed
    at_depot = distance_m(stage.end, report.fix.position) <= _NEAR_M
    return report.item >= stage.last_item and over and at_depot
