"""Zones as obstacles: who is inside one, and the shortest ways around."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_NO_FLY_CORNERS
from fstsp_planner.world.airspace.shaping import MITRE_LIMIT
from fstsp_planner.world.airspace.sight import Sight, Walls, Ways, look_from, route_from
from fstsp_planner.world.geometry import STRAIGHT, Floats, Geometry, Ints

_MIN_CLEARANCE_M = 0.01  # With no clearance at all, touching and crossing look alike.
_EDGES_PER_LEAF = 6  # In the tree of bounding boxes; at least 1.
# With more corners, only tangents are tried. That is much quicker, but may give a longer path.
_CORNERS_UNPRUNED = 1_000
_OUTSIDE_M = 1e7  # Width of the ring that stands for all that lies outside a fence.
_TOO_INTRICATE = (
    f"Even simplified, the no-fly zones within reach have more corners than the limit of "
    f"{MAX_NO_FLY_CORNERS:,}; merge small zones, or leave out those far from the stops."
)


class Obstacle(NamedTuple):
    """An area of the local frame to stay out of, or with `keep_inside`, to stay in."""

    label: str
    area: Any
    keep_inside: bool


class Airspace:
    """The obstacles, and the graph of the corners that a detour may turn at."""

    def __init__(self, obstacles: Sequence[Obstacle], margin_m: float) -> None:
        self._obstacles = obstacles
        areas = [_outside(each.area) if each.keep_inside else each.area for each in obstacles]
        if shapely.get_num_coordinates(areas).sum() > 5 * MAX_NO_FLY_CORNERS:
            raise InputError(_TOO_INTRICATE)
        shapely.prepare(areas)
        self._index = shapely.STRtree(areas)
        self._clearance_m = max(margin_m, _MIN_CLEARANCE_M)
        blocked = shapely.union_all(areas)
        corners = _turning_corners(blocked, self._clearance_m)
        self._corners = np.delete(corners, list(self.zones_near(corners[:, :2])), axis=0)
        if len(self._corners) > MAX_NO_FLY_CORNERS:
            raise InputError(_TOO_INTRICATE)
        if len(self._corners) <= _CORNERS_UNPRUNED:
            self._corners[:, 2:] = 0
        self._walls = _walls(blocked, self._clearance_m)
        self._graph = _both_ways(self._sight(self._corners, only_earlier=True))

    def zones_near(self, xy_m: Floats) -> dict[int, Obstacle]:
        """For each point that is in a zone or its margin: its index, and one such zone."""
        reach_m = self._clearance_m
        pairs = self._index.query(shapely.box(*(xy_m - reach_m).T, *(xy_m + reach_m).T))
        areas, points = self._index.geometries[pairs[1]], shapely.points(xy_m[pairs[0]])
        near = pairs.T[shapely.dwithin(areas, points, reach_m)]
        return {point: self._obstacles[index] for point, index in sorted(near.tolist())}

    def routes(self, xy_m: Floats) -> Geometry:
        """The shortest ways between all pairs of points that are clear of the zones."""
        sight = self._sight(np.hstack((xy_m, np.zeros((len(xy_m), 4)))))
        pairs, corners = (len(xy_m), len(xy_m)), len(self._corners)
        ways = Ways(
            distance_m=np.zeros(pairs),
            first_corner=np.full(pairs, STRAIGHT, np.int16),
            next_corner=np.zeros((corners, corners), np.int16),  # Untouched pages cost nothing.
            number=np.append(np.full(corners, -1, np.int64), 0),
        )
        for start in range(len(xy_m) - 1):
            route_from(start, self._walls, xy_m, sight, self._graph, ways)
        used = ways.number[-1]
        in_order = np.argsort(ways.number[:-1])[corners - used :]
        return Geometry(
            xy_m,
            ways.distance_m,
            np.ascontiguousarray(self._corners[in_order, :2]),
            ways.first_corner,
            ways.next_corner[:used, :used].copy(),
        )

    def _sight(self, points: Floats, *, only_earlier: bool = False) -> Sight:
        lengths = np.empty(len(self._corners))
        seen, seen_m = [np.zeros(0, np.int64)], [np.zeros(0)]
        for point in range(len(points)):
            corners = self._corners[:point] if only_earlier else self._corners
            look_from(self._walls, points, point, corners, lengths)
            seen.append(np.flatnonzero(lengths[: len(corners)] < np.inf))
            seen_m.append(lengths[seen[-1]])
        starts = np.cumsum([len(row) for row in seen], dtype=np.int64)
        return Sight(starts, np.concatenate(seen), np.concatenate(seen_m))


def _both_ways(half: Sight) -> Sight:
    corners = np.arange(len(half.start))
    own = np.repeat(corners[:-1], np.diff(half.start))
    sources, targets = np.append(own, half.corner), np.append(half.corner, own)
    order = np.argsort(sources.astype(np.int16), kind="stable")  # A radix sort.
    starts = np.searchsorted(sources[order], corners)
    return Sight(starts, targets[order], np.tile(half.length_m, 2)[order])


def _outside(fence: Any) -> Any:
    around = shapely.Point(0, 0) if fence.is_empty else fence.envelope
    return around.buffer(_OUTSIDE_M).envelope.difference(fence)


def _rings(areas: Any) -> list[Floats]:
    """Closed rings, each with the area on its left."""
    polygons = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(areas)]
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]


def _walls(blocked: Any, clearance_m: float) -> Walls:
    """Build the tree of boxes: split the edges in half along the longer side, recursively."""
    edges = np.concatenate([np.hstack((ring[:-1], ring[1:])) for ring in _rings(blocked)])
    middles = (edges[:, :2] + edges[:, 2:]) / 2
    boxes: list[Floats] = []
    held: list[Ints] = []
    after: list[int] = []

    def add(members: Ints) -> None:
        box, ends = len(boxes), edges[members].reshape(-1, 2)
        low, high = ends.min(axis=0), ends.max(axis=0)
        boxes.append(np.append((low + high) / 2, (high - low) / 2 + clearance_m))
        is_leaf = len(members) <= _EDGES_PER_LEAF
        held.append(members if is_leaf else members[:0])
        after.append(0)
        if not is_leaf:
            places = middles[members]
            members = members[np.argsort(places[:, np.ptp(places, axis=0).argmax()])]
            add(members[: len(members) // 2])
            add(members[len(members) // 2 :])
        after[box] = len(boxes)

    add(np.arange(len(edges)))
    return Walls(
        edges=edges[np.concatenate(held)],
        boxes=np.array(boxes),
        first_edge=np.cumsum([0, *map(len, held)], dtype=np.int64),
        after=np.array(after, np.int64),
        clearance_m=clearance_m,
    )


def _turning_corners(blocked: Any, clearance_m: float) -> Floats:
    """The convex corners of the grown zones, as `look_from` takes them. No way turns elsewhere."""
    growth_m = 1.002 * clearance_m + 0.001  # GEOS cuts shallow corners a little.
    parts = shapely.get_parts(blocked)
    found = []
    for ring in _rings(
        shapely.buffer(parts, growth_m, join_style="mitre", mitre_limit=MITRE_LIMIT)
    ):
        leaving = np.diff(ring, axis=0)
        leaving /= np.linalg.norm(leaving, axis=1, keepdims=True)
        arriving = np.roll(leaving, 1, axis=0)
        turns_left = arriving[:, 0] * leaving[:, 1] > arriving[:, 1] * leaving[:, 0]
        found.append(np.hstack((ring[:-1], -arriving, leaving))[turns_left])
    corners = np.concatenate(found)
    return corners[np.unique(corners[:, :2], axis=0, return_index=True)[1]]
