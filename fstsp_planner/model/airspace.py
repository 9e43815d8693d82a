"""No-fly zones as obstacles: who is inside one, and the shortest ways around."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.legs import STRAIGHT, Floats
from fstsp_planner.model.requests import NoFlyZone
from fstsp_planner.model.sight import Sight, Walls, measure_sight, route_from

_MIN_CLEARANCE_M = 0.01  # With no clearance at all, touching and crossing look alike.
_MITRE_LIMIT = 1.5  # A right angle is rounded with one waypoint, a sharper one with two.
_EDGES_A_RUN = 12
_OUTSIDE_M = 1e6  # Width of the ring that stands for all that lies outside a fence.


class Airspace:
    """Zones in local coordinates, with the corners that a detour may turn at."""

    def __init__(self, zones: Sequence[NoFlyZone], margin_m: float) -> None:
        self._names = [
            repr(zone.name) if zone.name else str(number) for number, zone in enumerate(zones, 1)
        ]
        self._areas = [_area(zone, name) for zone, name in zip(zones, self._names, strict=True)]
        shapely.prepare(self._areas)
        self._clearance_m = max(margin_m, _MIN_CLEARANCE_M)
        obstacle = shapely.union_all(self._areas)
        self._walls = _walls(obstacle, self._clearance_m)
        self.corner_xy_m = _turning_corners(obstacle, self._clearance_m)
        self._between_corners_m, self.next_corner = self._join_corners()

    def zones_near(self, xy_m: Floats) -> dict[int, str]:
        """By index, for each point within a zone's margin, that zone's name or number."""
        points = shapely.points(xy_m)
        return {
            index: name
            for area, name in zip(self._areas, self._names, strict=True)
            for index in np.flatnonzero(shapely.dwithin(area, points, self._clearance_m)).tolist()
        }

    def routes(self, xy_m: Floats) -> tuple[Floats, NDArray[np.int16]]:
        """For each pair of points, all clear of the zones: the distance and the first corner."""
        sight_m = self._sight_of_corners(xy_m)
        seen = np.isfinite(sight_m)
        sight = Sight(
            np.cumsum([0, *seen.sum(axis=1)]), np.flatnonzero(seen) % seen.shape[1], sight_m[seen]
        )
        distance_m = np.zeros((len(xy_m), len(xy_m)))
        first_corner = np.full(distance_m.shape, STRAIGHT, np.int16)
        for start in range(len(xy_m) - 1):
            route_from(
                start, self._walls, xy_m, sight, self._between_corners_m, distance_m, first_corner
            )
        return distance_m, first_corner

    def _sight_of_corners(self, xy_m: Floats) -> Floats:
        lengths = np.empty((len(xy_m), len(self.corner_xy_m)))
        measure_sight(self._walls, xy_m, self.corner_xy_m, lengths)
        return lengths

    def _join_corners(self) -> tuple[Floats, NDArray[np.int16]]:
        if not len(self.corner_xy_m):
            return np.zeros((0, 0)), np.zeros((0, 0), np.int16)
        graph = csgraph_from_dense(self._sight_of_corners(self.corner_xy_m), null_value=np.inf)
        lengths, previous = shortest_path(graph, directed=False, return_predecessors=True)
        # The corner before `a` on the way from `b` is the one after `a` on the way to `b`.
        return np.ascontiguousarray(lengths), np.ascontiguousarray(previous.T, np.int16)


def _area(zone: NoFlyZone, name: str) -> Any:
    def ring(corners: Sequence[Any]) -> list[tuple[float, float]]:
        return [(corner.x_m, corner.y_m) for corner in corners]

    polygon = shapely.Polygon(ring(zone.boundary), [ring(hole) for hole in zone.holes])
    if not polygon.is_valid:
        raise InputError(
            f"No-fly zone {name} is not a simple polygon ({shapely.is_valid_reason(polygon)}, in "
            "local metres); list its corners in order around its edge."
        )
    if zone.keep_inside:
        return polygon.envelope.buffer(_OUTSIDE_M, join_style="mitre").difference(polygon)
    return polygon


def _rings(area: Any) -> list[Floats]:
    """Closed rings, each with the area on its left."""
    polygons = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(area)]
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]


def _walls(obstacle: Any, clearance_m: float) -> Walls:
    runs = [
        ring[start : start + _EDGES_A_RUN + 1]
        for ring in _rings(obstacle)
        for start in range(0, len(ring) - 1, _EDGES_A_RUN)
    ]
    centres = [(run.min(axis=0) + run.max(axis=0)) / 2 for run in runs]
    circles = [
        (*centre, np.linalg.norm(run - centre, axis=1).max())
        for run, centre in zip(runs, centres, strict=True)
    ]
    return Walls(
        edges=np.concatenate([np.hstack((run[:-1], run[1:])) for run in runs]),
        run_start=np.cumsum([0] + [len(run) - 1 for run in runs], dtype=np.int64),
        run_circle=np.array(circles),
        clearance_m=clearance_m,
    )


def _turning_corners(obstacle: Any, clearance_m: float) -> Floats:
    """The convex corners of the grown zones: no shortest way turns anywhere else."""
    growth_m = 1.002 * clearance_m + 0.001  # GEOS cuts shallow corners a little.
    found = []
    for part in shapely.get_parts(obstacle):
        for ring in _rings(part.buffer(growth_m, join_style="mitre", mitre_limit=_MITRE_LIMIT)):
            leaving = np.diff(ring, axis=0)
            arriving = np.roll(leaving, 1, axis=0)
            turns_left = arriving[:, 0] * leaving[:, 1] > arriving[:, 1] * leaving[:, 0]
            found.append(ring[:-1][turns_left])
    corners = np.unique(np.concatenate(found), axis=0)
    shapely.prepare(obstacle)
    return corners[~shapely.dwithin(obstacle, shapely.points(corners), clearance_m)]
