"""A trip that is out, and how far it has come."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fstsp_planner.formats.plans.plan_json import plan_from_dict
from fstsp_planner.model.plan import Plan, Trip
from fstsp_planner.operations.dispatch.trip_source import Stage


@dataclass(frozen=True)
class TakenTrip:
    """`plan_json` is a plan of it alone, whose times count from `start_ns`.

    A trip that was taken when it fell due is held until `loaded_ns`.
    """

    id: str
    drone: str
    plan_json: str
    start_ns: int
    loaded_ns: int = 0

    @cached_property
    def plan(self) -> Plan:
        return plan_from_dict(json.loads(self.plan_json))

    @property
    def route(self) -> Trip:
        return self.plan.trips[0]

    @property
    def planned_takeoff_ns(self) -> int:
        return self.start_ns + round(self.route.start_s * 1e9)

    def landing_in_s(self, progress: TripProgress, now_ns: int) -> float:
        takeoff_in_s = (progress.expected_takeoff_ns(now_ns) - now_ns) / 1e9
        return 0.0 if progress.stage == "landed" else max(takeoff_in_s + self.route.time_s, 0.0)

    @cached_property
    def releases_ns(self) -> dict[str, int]:
        """By parcel, how long after the take-off its release begins."""
        return {
            leg.to_id: round((leg.release_start_s - self.route.start_s) * 1e9)
            for leg in self.route.legs[:-1]
        }


class TripProgress(NamedTuple):
    """`takeoff_ns` is moved by every delay, so that the plan's times hold from it.

    For a trip that waits, it is the planned one, or the soonest that is allowed if that is later.
    """

    stage: Stage
    takeoff_ns: int

    def expected_takeoff_ns(self, now_ns: int) -> int:
        """A trip that an earlier release stored has none until it is reported on."""
        has_left = self.stage != "waiting" and self.takeoff_ns
        return self.takeoff_ns if has_left else max(self.takeoff_ns, now_ns)


class Reload(NamedTuple):
    """Of a drone, after its last trip."""

    start_ns: int
    length_ns: int
