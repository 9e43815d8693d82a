"""A flown trip beside its plan. Every flown figure comes from Gazebo's own poses and clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from fstsp_planner.model.minima import VERTICAL_SEPARATION_M
from fstsp_planner.model.plan import Trip, position_of
from fstsp_planner.vehicles.gazebo.messages import Sample, TripTruth

_AT_A_STOP_M = 5.0  # Within this of a stop or the pad, the drone is meant to be low.


@dataclass(frozen=True)
class FlownTrip:
    trip: Trip
    truth: TripTruth
    track: Sequence[Sample]

    @property
    def armed_s(self) -> float:
        assert self.truth.armed_s is not None
        return self.truth.armed_s

    @property
    def time_s(self) -> float:
        """From arming to touchdown."""
        return (self.truth.touchdown_s or self.armed_s) - self.armed_s

    @property
    def error(self) -> float:
        """By which share the flight took longer than predicted."""
        return self.time_s / self.trip.time_s - 1

    @property
    def misses_m(self) -> dict[str, float]:
        """For each parcel that left the drone: how far from its stop it was let go."""
        stops = {each.id: position_of(each) for each in self.trip.waypoints}
        return {
            id_: math.dist(release.place[:2], (stops[id_].x_m, stops[id_].y_m))
            for id_, release in self.truth.releases.items()
            if release.has_left
        }

    @property
    def heights_m(self) -> list[float]:
        """Above the ground, on the way between stops."""
        ends = [position_of(each) for each in self.trip.waypoints if each.kind != "corner"]
        return [
            z_m - ground_m
            for _, (x_m, y_m, z_m), _, ground_m in self.track
            if math.isfinite(ground_m)
            and all(math.hypot(x_m - end.x_m, y_m - end.y_m) > _AT_A_STOP_M for end in ends)
        ]


def nearest_approach_m(flown: Sequence[FlownTrip]) -> float:
    """The least distance over the ground between two armed drones at about the same height."""
    tracks = [{sample.time_s: sample.position for sample in each.track} for each in flown]
    return min(
        (
            math.dist(one[time_s][:2], other[time_s][:2])
            for one, other in combinations(tracks, 2)
            for time_s in one.keys() & other.keys()
            if abs(one[time_s][2] - other[time_s][2]) < VERTICAL_SEPARATION_M
        ),
        default=math.inf,
    )
