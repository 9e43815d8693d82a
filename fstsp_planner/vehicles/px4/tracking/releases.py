"""Which parcels have left the vehicle. No sensor tells, so this weighs what the mission shows.

Only Mission mode makes the items of a release current; Return modes and jumps step over them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fstsp_planner.formats.missions.builder import MavlinkMission
from fstsp_planner.model.geo import GeoPoint, distance_m
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.vehicles.px4.telemetry import (
    RETURN_ALONG_MISSION,
    RETURN_TO_MISSION_LANDING,
    Report,
    Setup,
)
from fstsp_planner.vehicles.timeline import Timeline

_NEAR_M, _LOW_M = 5.0, 3.0  # Beyond the acceptance radius, and above the drop height.
_SPEED_ALLOWANCE = 1.5  # A pilot, or the wind, may take the vehicle past its mission's speeds.
_GROUND_S = 10.0  # The least that taking off, or landing and disarming, adds to a flight.
_SCHEDULE_S, _SCHEDULE_SHARE = 6.0, 0.03  # How well PX4 keeps to the timeline.


@dataclass(frozen=True)
class _Drop:
    parcel: str
    place: GeoPoint
    height_m: float
    first_item: int
    last_item: int


@dataclass
class _Visit:
    """The mission is among the items of a release."""

    drop: _Drop
    is_judged: bool = False


class Releases:
    """`delivered` were seen released at their stops. Those in `doubtful` may have left.

    `times_s` has, on the vehicle's clock, the releases that this run has found.
    """

    def __init__(
        self,
        mission: MavlinkMission,
        setup: Setup,
        delivered: Sequence[str],
        doubtful: Sequence[str],
    ) -> None:
        self.delivered = list(delivered)
        self.times_s: dict[str, float] = {}
        self._doubtful = frozenset(doubtful)
        self._mission, self._setup = mission, setup
        self._flight = setup.flight(mission.flight)
        self._timeline = Timeline(mission, self._flight)
        self._drops = [
            _Drop(stage.leg.to_id, stage.end, stage.height_m, stage.release_item, stage.last_item)
            for stage in mission.stages
            if stage.release_item is not None
        ]
        self._visit: _Visit | None = None

    @property
    def undelivered(self) -> list[str]:
        return [parcel for parcel in self._mission.parcels if parcel not in self.delivered]

    @property
    def doubtful(self) -> list[str]:
        return [parcel for parcel in self.undelivered if parcel in self._doubtful]

    def resume(self, last: Report) -> None:
        """Go on from a report that an earlier run has weighed."""
        if drop := self._drop_at(last):
            self._visit = _Visit(drop, is_judged=drop.parcel in self.delivered)

    def observe_first(self, report: Report, *, is_ours: bool) -> None:
        """Of a trip whose past nobody knows."""
        for drop in self._drops:
            is_ahead = is_ours and report.status.armed and report.item < drop.first_item
            if not is_ahead and drop.parcel not in self.delivered:
                self._released(drop, is_certain=False)
        self.resume(report)

    def observe(self, before: Report, now: Report, *, outage: bool, is_ours: bool) -> None:
        current, visit = self._drop_at(now) if is_ours else None, self._visit
        left, known = visit.drop if visit else None, len(self.delivered)
        if visit and (visit.drop != current or now.item < before.item):
            self._judge(visit, is_certain=False)
            visit = None
        for drop in self._drops:
            if drop not in (current, left):
                self._weigh_unseen(drop, before, now, outage, is_ours)
        if current:
            visit = visit or _Visit(current)
            # The mode is up to a second old, so it may already be the one that followed.
            ran = now.status.in_mission_mode or (before.status.in_mission_mode and not outage)
            if not self._is_at(current, now.fix):
                self._judge(visit, is_certain=False)
            elif now.item > current.first_item:
                self._judge(visit, is_certain=ran)
        self._visit = visit
        for drop in self._drops:
            if drop.parcel in self.delivered[known:]:
                # Across an outage, the timeline tells how long ago it was.
                since_s = self._timeline.time_at(now) - self._timeline.start_s(drop.first_item)
                self.times_s[drop.parcel] = max(now.fix.time_s - since_s, before.fix.time_s)

    def _drop_at(self, report: Report) -> _Drop | None:
        drops = (drop for drop in self._drops if drop.first_item <= report.item <= drop.last_item)
        return next(drops, None) if report.status.armed else None

    def _judge(self, visit: _Visit, *, is_certain: bool) -> None:
        if not visit.is_judged:
            visit.is_judged = True
            self._released(visit.drop, is_certain=is_certain)

    def _released(self, drop: _Drop, *, is_certain: bool) -> None:
        """A gripper lets go of the next parcel, whoever's stop this is; a bay of its own."""
        has_bays = self._flight.mechanism == "actuators"
        in_turn = has_bays or self.undelivered[:1] == [drop.parcel]
        if not (is_certain and in_turn):
            self._doubtful |= {drop.parcel} if has_bays else set(self.undelivered)
        elif drop.parcel in self.undelivered and drop.parcel not in self._doubtful:
            self.delivered = [*self.delivered, drop.parcel]

    def _weigh_unseen(
        self, drop: _Drop, before: Report, now: Report, outage: bool, is_ours: bool
    ) -> None:
        """A release that may have come and gone between two reports."""
        passed = before.item <= drop.first_item and drop.last_item < now.item
        if not outage:
            broke_off = before.item == drop.first_item - 1 != now.item
            could_run = any(r.status.armed and r.status.in_mission_mode for r in (before, now))
            if not (could_run and (passed or broke_off or not is_ours)):
                return
        elapsed_s = _elapsed_s(before, now) if outage else now.fix.time_s - before.fix.time_s
        travel_s = self._least_time_s(drop, before.fix) + self._least_time_s(drop, now.fix)
        travel_s += _GROUND_S * sum(not report.status.armed for report in (before, now))
        if elapsed_s < travel_s:
            return
        if not (is_ours and self._kept_schedule(before, now, elapsed_s)):
            self._released(drop, is_certain=False)
        elif passed:
            waited = elapsed_s >= travel_s + self._flight.release_time_s > travel_s
            self._released(drop, is_certain=waited and not self._return_explains(now))

    def _kept_schedule(self, before: Report, now: Report, elapsed_s: float) -> bool:
        """Whether the progress took the time that it should: skipping a stop would save more."""
        flight = self._flight
        if not (now.status.armed and now.status.in_mission_mode) or now.item < before.item:
            return False
        planned_s = self._timeline.time_at(now) - self._timeline.time_at(before)
        stop_s = flight.stop_descent_time_s + flight.release_time_s + flight.stop_climb_time_s
        slack_s = min(_SCHEDULE_S + _SCHEDULE_SHARE * planned_s, stop_s / 2)
        if max(map(self._timeline.waits_s, (before, now))) > slack_s:
            return False  # An unknown part of a long delay could make up for a skipped stop.
        return before.status.in_mission_mode and abs(elapsed_s - planned_s) <= slack_s

    def _return_explains(self, now: Report) -> bool:
        """A Return, ended by a switch back to Mission mode, may have moved the mission on."""
        kind = self._setup.parameters.get("RTL_TYPE")
        if kind in RETURN_TO_MISSION_LANDING:
            return now.item == len(self._mission.items) - 1
        return kind is None or kind in RETURN_ALONG_MISSION

    def _is_at(self, drop: _Drop, fix: Fix) -> bool:
        return self._least_time_s(drop, fix) == 0

    def _least_time_s(self, drop: _Drop, fix: Fix) -> float:
        """Between a fix and the place of a release, at the very quickest."""
        flight = self._flight
        # The ground at a landing may lie at any height.
        lands = flight.release == "landing"
        ceiling_m = max(flight.cruise_height_m - _LOW_M, _LOW_M)
        above_m = fix.height_m - drop.height_m - (ceiling_m if lands else _LOW_M)
        away_m = distance_m(drop.place, fix.position) - flight.acceptance_radius_m - _NEAR_M
        top_mps = self._setup.parameters.get("MPC_XY_VEL_MAX") or max(self._mission.speeds_mps)
        vertical_mps = max(flight.climb_mps, flight.descent_mps)
        return max(away_m / top_mps, above_m / vertical_mps, 0.0) / _SPEED_ALLOWANCE


def _elapsed_s(before: Report, now: Report) -> float:
    """Across an outage. A restart, which only a disarmed vehicle can have had, hides any time."""
    on_board_s = now.fix.time_s - before.fix.time_s
    if on_board_s < 0 or (before.status.armed and not now.status.armed):
        return math.inf
    if now.fix.may_follow_a_restart(before.fix):
        return max(on_board_s, now.fix.heard_s - before.fix.heard_s)
    return on_board_s  # Our own clock says nothing of a simulator's.
