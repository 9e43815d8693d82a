"""When a vehicle should be where in its mission, and the charge that the rest will take."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

from fstsp_planner.flight.items import Command, Item
from fstsp_planner.flight.mission import Mission
from fstsp_planner.flight.telemetry import Report, distance_m
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.legs import SAME_ADDRESS_M

_REPORT_LAG_S = 1.0
_ERROR_S, _GROUND_ERROR_S = 4.0, 10.0  # Of a time by place: no move is at an even speed.


class _Step(NamedTuple):
    start_s: float
    end_s: float
    length_m: float


class Timeline:
    """Times count from arming. `flight` is the profile's block, or the vehicle's own figures."""

    def __init__(self, mission: Mission, flight: Flight) -> None:
        self._mission = mission
        self._steps: list[_Step] = []
        place, height_m, time_s = mission.depot, 0.0, 0.0
        for index, item in enumerate(mission.items):
            length_m, duration_s = 0.0, item.params[0] if item.command == Command.DELAY else 0.0
            if item.has_position:
                length_m = _gap_m(item, place, height_m)
                duration_s = self._move_time_s(flight, index, length_m, item.height_m - height_m)
                place, height_m = item.position, item.height_m
            self._steps.append(_Step(time_s, time_s + duration_s, length_m))
            time_s += duration_s

    @property
    def total_s(self) -> float:
        return self._steps[-1].end_s

    def span_at(self, report: Report) -> tuple[float, float]:
        """The soonest and the latest that a vehicle on time is where this report has it."""
        index = self._index(report)
        step, item = self._steps[index], self._mission.items[index]
        if step.length_m < SAME_ADDRESS_M:
            return step.start_s - _REPORT_LAG_S, step.end_s + _REPORT_LAG_S
        error_s = _GROUND_ERROR_S if item.command in (Command.TAKEOFF, Command.LAND) else _ERROR_S
        time_s = self.time_at(report)
        return time_s - error_s, time_s + error_s

    def waits_s(self, report: Report) -> float:
        """The length of the delay that the vehicle is in, which its place says nothing of."""
        step = self._steps[self._index(report)]
        return step.end_s - step.start_s if step.length_m < SAME_ADDRESS_M else 0.0

    def time_at(self, report: Report, guess_s: float = 0.0) -> float:
        """When the vehicle should be where this report has it, to about four seconds.

        Within a delay, that is the time nearest to `guess_s`.
        """
        index = self._index(report)
        step, fix = self._steps[index], report.fix
        if step.length_m < SAME_ADDRESS_M:
            return min(max(guess_s, step.start_s), step.end_s)
        left = _gap_m(self._mission.items[index], fix.position, fix.height_m) / step.length_m
        return step.end_s - min(left, 1.0) * (step.end_s - step.start_s)

    def charge_after(self, time_s: float) -> float | None:
        """The share of a full battery that the rest takes, at the plan's rate for each leg."""
        stages = self._mission.stages
        levels = [stage.leg.battery_fraction for stage in stages]
        known = [1.0, *(level for level in levels if level is not None)]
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

    def _index(self, report: Report) -> int:
        return min(report.item, len(self._steps) - 1)

    def _move_time_s(self, flight: Flight, index: int, length_m: float, rise_m: float) -> float:
        mission = self._mission
        if mission.items[index].command == Command.TAKEOFF:
            return flight.takeoff_time_s
        if mission.items[index].command == Command.LAND:
            return flight.landing_time_s
        if rise_m:
            return flight.stop_climb_time_s if rise_m > 0 else flight.stop_descent_time_s
        speed_mps = mission.speed_at(index)
        if speed_mps is None or length_m < SAME_ADDRESS_M:
            return 0.0
        return flight.segment_time_s(length_m, speed_mps)


def _gap_m(item: Item, place: GeoPoint, height_m: float) -> float:
    return math.hypot(distance_m(item.position, place), item.height_m - height_m)
