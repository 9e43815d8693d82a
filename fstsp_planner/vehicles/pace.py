"""Whether a vehicle keeps to its plan: it takes off, holds its height and stays on time."""

from __future__ import annotations

import math

from fstsp_planner.formats.missions.builder import MavlinkMission
from fstsp_planner.operations.dispatch.vehicle import Deviation
from fstsp_planner.vehicles.timeline import Progress, Timeline

_LATE_S, _LATE_SHARE = 15.0, 0.05  # Ordinary flights stay within both.
_SUNK_M = 2.0
_AIRBORNE_M, _TAKEOFF_PATIENCE_S = 1.0, 5.0  # The patience follows the profile's takeoff_lag_s.


class PaceWatch:
    """`flown_s` is how far the vehicle has come, in the plan's seconds."""

    def __init__(self, mission: MavlinkMission, planned: Timeline) -> None:
        self._planned = planned
        self._takeoff_s = mission.flight.takeoff_lag_s + _TAKEOFF_PATIENCE_S
        self._seen_s = math.nan
        self.flown_s = 0.0
        self.deviations: list[Deviation] = []

    def observe(
        self, progress: Progress, armed_s: float, *, has_trip: bool = True, is_steered: bool = False
    ) -> None:
        """`armed_s` is NaN if nobody saw it arm. `is_steered`: a pilot or a failsafe has it.

        The clock tells how far it has come, for as long as its place agrees.
        """
        now_s = progress.fix.time_s
        passed_s = now_s - (
            self._seen_s if self._seen_s > armed_s or math.isnan(armed_s) else armed_s
        )
        flown_s, self._seen_s = self.flown_s + (passed_s if passed_s > 0 else 0.0), now_s
        if has_trip:
            soonest_s, latest_s = self._planned.span_at(progress)
            flown_s = min(max(flown_s, soonest_s), latest_s)
        self.flown_s, found = flown_s, []
        if has_trip and not is_steered:
            is_down = progress.item == 0 and progress.fix.height_m < _AIRBORNE_M
            if is_down and now_s - armed_s > self._takeoff_s:
                text = (
                    "The vehicle has not left the ground. It may be too heavy: weigh the parcels."
                )
                found.append(Deviation("grounded", text, is_severe=True))
            elif not is_down and (sunk_m := self._planned.sunk_m(progress)) > _SUNK_M:
                text = (
                    f"The vehicle is {sunk_m:.1f} m below its planned height. It may be too heavy."
                )
                found.append(Deviation("sunk", text, is_severe=True))
        planned_s = self._planned.time_at(progress, flown_s)
        if (late_s := now_s - armed_s - planned_s) > max(_LATE_S, _LATE_SHARE * planned_s):
            found.append(Deviation("late", f"The trip is running {late_s:.0f} s late."))
        self.deviations = found
