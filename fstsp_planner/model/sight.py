"""Kernels that route every pair of stops around the zones.

shapely shapes the zones; these loops exist because 5,000 stops have twelve million lines of sight.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.model.jit import inline_kernel, kernel, leaf_kernel
from fstsp_planner.model.legs import STRAIGHT, Floats, Ints


class Walls(NamedTuple):
    """The zones' edges, in short runs that one circle can rule out."""

    edges: Floats  # Rows of x0, y0, x1, y1.
    run_start: Ints
    run_circle: Floats  # Rows of x, y, radius.
    clearance_m: float


class Sight(NamedTuple):
    """Entries `start[point]` to `start[point + 1]` are the corners that a point sees."""

    start: Ints
    corner: Ints
    length_m: Floats


@inline_kernel
def _squared_gap(x: float, y: float, x0: float, y0: float, x1: float, y1: float) -> float:
    """From a point to a segment."""
    east, north = x1 - x0, y1 - y0
    along = ((x - x0) * east + (y - y0) * north) / max(east * east + north * north, 1e-300)
    along = min(max(along, 0.0), 1.0)
    return (x0 + along * east - x) ** 2 + (y0 + along * north - y) ** 2


@leaf_kernel
def _clear_length(walls: Walls, x0: float, y0: float, x1: float, y1: float) -> float:
    """A segment's length, or infinity where it comes nearer to a wall than the clearance."""
    east, north = x1 - x0, y1 - y0
    length = math.sqrt(east * east + north * north)
    band = walls.clearance_m * length
    for run in range(len(walls.run_circle)):
        x, y = walls.run_circle[run, 0], walls.run_circle[run, 1]
        reach = walls.run_circle[run, 2] + walls.clearance_m
        if abs(east * (y - y0) - north * (x - x0)) > reach * length:
            continue
        if _squared_gap(x, y, x0, y0, x1, y1) > reach * reach:
            continue
        for edge in range(walls.run_start[run], walls.run_start[run + 1]):
            ax, ay = walls.edges[edge, 0], walls.edges[edge, 1]
            bx, by = walls.edges[edge, 2], walls.edges[edge, 3]
            side_a = east * (ay - y0) - north * (ax - x0)
            side_b = east * (by - y0) - north * (bx - x0)
            if min(side_a, side_b) > band or max(side_a, side_b) < -band:
                continue
            side_0 = (bx - ax) * (y0 - ay) - (by - ay) * (x0 - ax)
            side_1 = (bx - ax) * (y1 - ay) - (by - ay) * (x1 - ax)
            if side_a * side_b < 0.0 and side_0 * side_1 < 0.0:
                return math.inf
            # The segment's own ends are known to be clear, and the next edge starts at b.
            if _squared_gap(ax, ay, x0, y0, x1, y1) < walls.clearance_m**2:
                return math.inf
    return length


@leaf_kernel
def measure_sight(walls: Walls, points: Floats, targets: Floats, lengths: Floats) -> None:
    """Fill `lengths[point, target]` with the straight distance, or infinity where blocked."""
    for point in range(len(points)):
        for target in range(len(targets)):
            lengths[point, target] = _clear_length(
                walls, points[point, 0], points[point, 1], targets[target, 0], targets[target, 1]
            )


@kernel
def route_from(
    start: int,
    walls: Walls,
    points: Floats,
    sight: Sight,
    between_corners_m: Floats,
    distance_m: Floats,
    first_corner: NDArray[np.int16],
) -> None:
    """Fill in the shortest ways between `start` and every later point, in both directions.

    A blocked pair costs min over corners a, b of sight(start, a) + between(a, b) + sight(end, b).
    """
    corners = len(between_corners_m)
    reach_m = np.empty(corners)
    via = np.empty(corners, np.int16)
    for corner in range(corners):
        reach_m[corner] = math.inf
    for entry in range(sight.start[start], sight.start[start + 1]):
        first = sight.corner[entry]
        for corner in range(corners):
            length = sight.length_m[entry] + between_corners_m[first, corner]
            if length < reach_m[corner]:
                reach_m[corner], via[corner] = length, first
    for end in range(start + 1, len(points)):
        shortest = _clear_length(
            walls, points[start, 0], points[start, 1], points[end, 0], points[end, 1]
        )
        last = STRAIGHT
        if shortest == math.inf:
            for entry in range(np.uint64(sight.start[end]), np.uint64(sight.start[end + 1])):
                length = reach_m[np.uint64(sight.corner[entry])] + sight.length_m[entry]
                last = sight.corner[entry] if length < shortest else last
                shortest = min(length, shortest)
        distance_m[start, end] = distance_m[end, start] = shortest
        if last != STRAIGHT:
            first_corner[start, end], first_corner[end, start] = via[last], last
