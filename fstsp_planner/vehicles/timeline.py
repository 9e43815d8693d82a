"""When a vehicle should be where in its mission, and the charge that the rest will take."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, Protocol

from fstsp_planner.formats.missions.builder import MavlinkMission
from fstsp_planner.formats.missions.items import Command, Item, land
from fstsp_planner.model.flight import Flight, vertical_time
from fstsp_planner.model.geo import GeoPoint, distance_m
from fstsp_planner.operations.dispatch.vehicle import Fix, FlownLeg
from fstsp_planner.world.geometry import SAME_ADDRESS_M

_REPORT_LAG_S = 1.0
_ERROR_S, _GROUND_ERROR_S = 4.0, 10.0  # Of a time by place: no move is at an even speed.


class Progress(Protocol):
    """The mission item that a vehicle is working on, and where it is."""

    @property
    def item(self) -> int: ...

    @property
    def fix(self) -> Fix: ...


class _Step(NamedTuple):
    start_s: float
    end_s: float
    length_m: float  # Over the ground, or else the height gained or lost.
    rise_m: float  # Of a step over the ground.
    climb_mps: float
    floor_m: float  # The vehicle has no reason to be lower during this step.


class Timeline:
    """Times count from arming. `flight` is the profile's block, or the vehicle's own figures."""

    def __init__(self, mission: MavlinkMission, flight: Flight) -> None:
        self._mission, self._flight = mission, flight
        self._steps: list[_Step] = []
        before, time_s = land(mission.depot), 0.0
        for index, item in enumerate(mission.items):
            stage = next(each for each in mission.stages if index <= each.last_item)
            laden = flight
            if 0 < stage.most_climb_mps < flight.climb_mps:
                laden = replace(flight, climb_mps=stage.most_climb_mps)
            floor_m = min(before.height_m, item.height_m) if item.has_position else before.height_m
            if Command.LAND in (item.command, before.command):
                floor_m = -math.inf  # The ground may lie lower than the plan knows.
            duration_s = item.params[0] if item.command == Command.DELAY else 0.0
            length_m = rise_m = 0.0
            if item.has_position:
                length_m, rise_m = _gaps_m(item, before.position, before.height_m)
                if length_m < SAME_ADDRESS_M:
                    duration_s = _vertical_time_s(laden, before, item)
                    length_m, rise_m = rise_m, 0.0
                else:
                    duration_s = self._segment_time_s(laden, before, index, length_m)
                before = item
            end_s = time_s + duration_s
            self._steps.append(_Step(time_s, end_s, length_m, rise_m, laden.climb_mps, floor_m))
            time_s = end_s

    @property
    def total_s(self) -> float:
        return self._steps[-1].end_s

    def start_s(self, item: int) -> float:
        return self._steps[item].start_s

    def span_at(self, report: Progress) -> tuple[float, float]:
        """The soonest and the latest that a vehicle on time is where this report has it."""
        index = self._index(report)
        step, item = self._steps[index], self._mission.items[index]
        if step.length_m < SAME_ADDRESS_M:
            return step.start_s - _REPORT_LAG_S, step.end_s + _REPORT_LAG_S
        error_s = _GROUND_ERROR_S if item.command in (Command.TAKEOFF, Command.LAND) else _ERROR_S
        time_s = self.time_at(report)
        return time_s - error_s, time_s + error_s

    def waits_s(self, report: Progress) -> float:
        """The length of the delay that the vehicle is in, which its place says nothing of."""
        step = self._steps[self._index(report)]
        return step.end_s - step.start_s if step.length_m < SAME_ADDRESS_M else 0.0

    def time_at(self, report: Progress, guess_s: float = 0.0) -> float:
        """When the vehicle should be where this report has it, to about four seconds.

        Within a delay, that is the time nearest to `guess_s`.
        """
        index = self._index(report)
        step, fix = self._steps[index], report.fix
        if step.length_m < SAME_ADDRESS_M:
            return min(max(guess_s, step.start_s), step.end_s)
        item, duration_s = self._mission.items[index], step.end_s - step.start_s
        away_m, off_m = _gaps_m(item, fix.position, fix.height_m)
        away_m = max(away_m - self._radius_m(item), 0.0)
        left_s = math.hypot(away_m, off_m) / step.length_m * duration_s
        if step.rise_m:  # Either the way or the change of height is the last to end.
            rate_mps = step.climb_mps if item.height_m > fix.height_m else self._flight.descent_mps
            speed_mps = self._mission.speed_at(index) or math.inf
            left_s = max(away_m / speed_mps, off_m / rate_mps)
        return step.end_s - min(left_s, duration_s)

    def sunk_m(self, report: Progress) -> float:
        """How far the vehicle is below the lowest height of its step."""
        return self._steps[self._index(report)].floor_m - report.fix.height_m

    def flown_leg(self, index: int, start_s: float, end_s: float) -> FlownLeg:
        legs = [stage.leg for stage in self._mission.stages[: index + 1]]
        return FlownLeg(
            index=index,
            leg=legs[-1],
            expected_arrival_s=sum(leg.time_s for leg in legs),
            actual_arrival_s=end_s,
            actual_time_s=end_s - start_s,
        )

    def charge_after(self, time_s: float) -> float | None:
        """The share of a full battery that the rest takes, at the plan's rate for each leg."""
        stages = self._mission.stages
        levels = [stage.leg.battery_fraction for stage in stages]
        known = [self._mission.start_charge, *(level for level in levels if level is not None)]
        if len(known) == 1:
            return None
        ends_s = [0.0, *(self._steps[stage.last_item].end_s for stage in stages)]
        return sum(
            (before - after) / stage.leg.time_s * max(end_s - max(start_s, time_s), 0.0)
            for stage, (before, after), (start_s, end_s) in zip(
                stages, pairwise(known), pairwise(ends_s), strict=True
            )
            if stage.leg.time_s
        )

    def _index(self, report: Progress) -> int:
        return min(report.item, len(self._steps) - 1)

    def _radius_m(self, item: Item) -> float:
        """Within which the vehicle turns away from a corner; 0 where it stops."""
        is_corner = (
            item.command == Command.WAYPOINT and item.params[1] > self._flight.acceptance_radius_m
        )
        return item.params[1] if is_corner else 0.0

    def _segment_time_s(self, flight: Flight, before: Item, index: int, length_m: float) -> float:
        """From turning away from one waypoint to turning away from the next."""
        item, speed_mps = self._mission.items[index], self._mission.speed_at(index)
        assert speed_mps, "each leg begins with its speed"
        radii_m = self._radius_m(before), self._radius_m(item)
        time_s = flight.segment_time_s(length_m, speed_mps, radii_m)
        if flight.climb_model == "thrust" and item.height_m > before.height_m:
            time_s = max(time_s, self._mission.segment_times_s[index])  # The climb slows it.
        time_s += (radii_m[0] - radii_m[1]) / speed_mps
        rise_m = item.height_m - before.height_m
        rate_mps = flight.climb_mps if rise_m > 0 else flight.descent_mps
        return max(time_s, vertical_time(abs(rise_m), rate_mps))


def _vertical_time_s(flight: Flight, before: Item, item: Item) -> float:
    rise_m = item.height_m - before.height_m
    if item.command == Command.TAKEOFF:
        return flight.at_height(rise_m).takeoff_time_s
    if item.command == Command.LAND:
        return flight.at_height(-rise_m).landing_time_s
    if not rise_m:
        return 0.0
    drop_m = flight.drop_height_m if flight.release == "lowered" else 0.0
    own = flight.at_height(abs(rise_m) + drop_m)
    return own.stop_climb_time_s if rise_m > 0 else own.stop_descent_time_s


def _gaps_m(item: Item, place: GeoPoint, height_m: float) -> tuple[float, float]:
    return distance_m(item.position, place), abs(item.height_m - height_m)
