"""Turns a leg into waypoints: around the zones, and over the ground."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import leg_steps, release_height, top_of
from fstsp_planner.cost.legs import laden
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.schedule.fleet import Aircraft
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.model.plan import Segment, Waypoint
from fstsp_planner.model.requests import DEPOT_ID
from fstsp_planner.world.geometry import STRAIGHT, Floats

_GROUND_STEP_M, _MOST_GROUND_STEPS = 25.0, 400  # Of the ground samples along one leg.


class Way(NamedTuple):
    """These fields of `Leg`. A leg that is straight and level has no segments here."""

    segments: tuple[Segment, ...] = ()
    release_height_m: float | None = None
    ground_m: tuple[float, ...] = ()


@dataclass(frozen=True)
class Tracer:
    """Traces the legs of one drone. `steps` is scratch space."""

    problem: Problem
    aircraft: Aircraft
    steps: Any

    def winding(self, start: int, end: int, load_kg: float) -> Way:
        geometry, relief_m = self.aircraft.legs.geometry, self.aircraft.legs.relief.ground_m
        tail, head = start or geometry.pad or 0, end or geometry.pad or 0
        is_straight = (
            not len(geometry.first_corner) or geometry.first_corner[tail, head] == STRAIGHT
        )
        if is_straight and not len(relief_m):
            return Way()
        cruise_m = self.aircraft.flight.cruise_height_m if self.aircraft.flight else 0.0
        count, top, release_m = _trace(
            self.aircraft.legs, start, end, load_kg, cruise_m, self.steps
        )
        steps = self.steps[:count].tolist()
        if not len(relief_m):
            return Way(self._segments(end, steps, [0.0] * count, None))
        steps.insert(0, (*geometry.xy_m[tail].tolist(), top, 0.0, 0.0, steps[0][5], 0.0))
        under_m, along_m = self._ground(np.array(steps)[:, :2], top)
        under_m[0], under_m[-1] = relief_m[[tail, head], 0].tolist()
        return Way(self._segments(end, steps, under_m, cruise_m), release_m, tuple(along_m))

    def waypoint(self, node: int) -> Waypoint:
        point = self.problem.points[node or self.aircraft.legs.geometry.pad or 0]
        if node == 0:
            return Waypoint(
                id=DEPOT_ID, kind="depot", position=point, geographic=self._on_earth(point)
            )
        delivery = self.problem.deliveries[node - 1]
        given = delivery.position
        geographic = given if isinstance(given, GeoPoint) else self._on_earth(point)
        return Waypoint(id=delivery.id, kind="stop", position=point, geographic=geographic)

    def _segments(
        self, end: int, steps: list[Any], under_m: list[float], cruise_m: float | None
    ) -> tuple[Segment, ...]:
        segments = []
        for step, ground_m in zip(steps, under_m, strict=True):
            x, y, z, radius_m, length_m, speed_mps, time_s = step
            height_m = None if cruise_m is None else z + cruise_m
            if step is steps[-1]:
                waypoint = replace(self.waypoint(end), ground_m=ground_m, height_m=height_m)
            else:
                point = LocalPoint(x, y)
                waypoint = Waypoint(
                    id="",
                    kind="corner",
                    position=point,
                    geographic=self._on_earth(point),
                    ground_m=ground_m,
                    height_m=height_m,
                    radius_m=radius_m,
                )
            segments.append(
                Segment(end=waypoint, distance_m=length_m, speed_mps=speed_mps, time_s=time_s)
            )
        return tuple(segments)

    def _ground(self, xy_m: Floats, assumed_m: float) -> tuple[list[float], list[float]]:
        """The ground under each point, and with terrain also at even steps along the leg."""
        site = self.problem.site
        if site.ground is None or site.elevation_m is None:
            return [assumed_m] * len(xy_m), []
        ends_m = np.append(0.0, np.hypot(*np.diff(xy_m, axis=0).T).cumsum())
        steps = min(math.ceil(ends_m[-1] / _GROUND_STEP_M), _MOST_GROUND_STEPS)
        along_m = np.linspace(0.0, ends_m[-1], steps + 1)
        between_m = np.column_stack([np.interp(along_m, ends_m, axis) for axis in xy_m.T])
        ground_m = site.ground.at(np.vstack((xy_m, between_m))) - site.elevation_m
        return ground_m[: len(xy_m)].tolist(), ground_m[len(xy_m) :].round(1).tolist()

    def _on_earth(self, point: LocalPoint | None) -> GeoPoint | None:
        origin = self.problem.site.origin
        return to_geographic(origin, point) if origin and point else None


@leaf_kernel
def _trace(
    legs: Legs, start: int, end: int, load_kg: float, cruise_m: float, steps: Any
) -> tuple[int, float, float]:
    load = laden(legs, load_kg)
    count = leg_steps(legs, start, end, load.airspeed_mps, load.hover_share, steps)
    return count, top_of(legs, start, end), release_height(legs, end, cruise_m)
