"""Kernels that route every pair of stops around the zones, on a visibility graph.

shapely is too slow for this: 5,000 stops have twelve million lines of sight.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.jit import inline_kernel, kernel, leaf_kernel, plain_int
from fstsp_planner.world.geometry import STRAIGHT, Floats, Ints


class Walls(NamedTuple):
    """The zones' edges in a tree of bounding boxes, listed depth first. Only leaves hold edges."""

    edges: Floats  # Rows of x0, y0, x1, y1.
    boxes: Floats  # Rows of x, y, half width, half height; the clearance is included.
    first_edge: Ints
    after: Ints  # The first box that is not within this one.
    clearance_m: float


class Sight(NamedTuple):
    """Entries `start[point]` to `start[point + 1]` are the corners that a point sees."""

    start: Ints
    corner: Ints
    length_m: Floats


class Ways(NamedTuple):
    """The tables of `Geometry` while they are filled. A corner gets a number when first used."""

    distance_m: Floats
    first_corner: NDArray[np.int16]
    next_corner: NDArray[np.int16]
    number: Ints  # By corner of the graph, or -1. The last entry counts those given out.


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
    box = 0
    while box < len(walls.boxes):
        x, y = walls.boxes[box, 0] - (x0 + x1) / 2, walls.boxes[box, 1] - (y0 + y1) / 2
        half_x, half_y = walls.boxes[box, 2], walls.boxes[box, 3]
        if (
            (abs(east * y - north * x) > abs(east) * half_y + abs(north) * half_x)
            | (abs(x) > half_x + abs(east) / 2)
            | (abs(y) > half_y + abs(north) / 2)
        ):
            box = walls.after[box]
            continue
        box += 1
        for edge in range(walls.first_edge[box - 1], walls.first_edge[box]):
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


@inline_kernel
def _heads_into(corners: Floats, corner: int, east: float, north: float, slack_m: float) -> bool:
    """Whether a line through the corner, to a point at this offset, passes between its edges."""
    before = east * corners[corner, 3] - north * corners[corner, 2]
    after = east * corners[corner, 5] - north * corners[corner, 4]
    return (min(before, after) < -slack_m) & (max(before, after) > slack_m)


@leaf_kernel
def look_from(walls: Walls, points: Floats, point: int, corners: Floats, lengths: Floats) -> None:
    """Fill in the distance to each corner; infinite if no shortest path goes straight there.

    A row holds x, y and the unit vectors along a corner's two edges, or zeros. With those vectors
    only tangents are tried, because a shortest path is a tangent at each of its corners.
    """
    x, y, slack_m = points[point, 0], points[point, 1], walls.clearance_m
    for corner in range(len(corners)):
        east, north = corners[corner, 0] - x, corners[corner, 1] - y
        lengths[corner] = math.inf
        if not (
            _heads_into(points, point, east, north, slack_m)
            | _heads_into(corners, corner, east, north, slack_m)
        ):
            lengths[corner] = _clear_length(walls, x, y, corners[corner, 0], corners[corner, 1])


@kernel
def _dijkstra(start: int, sight: Sight, graph: Sight, reach_m: Floats, previous: Ints) -> None:
    """The shortest way from a stop to each corner."""
    heap = [(0.0, plain_int(STRAIGHT))]
    while heap:
        length_m, corner = heapq.heappop(heap)
        if corner != STRAIGHT and length_m > reach_m[corner]:
            continue
        seen, row = (sight, start) if corner == STRAIGHT else (graph, corner)
        for entry in range(seen.start[row], seen.start[row + 1]):
            other, further_m = seen.corner[entry], length_m + seen.length_m[entry]
            if further_m < reach_m[other]:
                reach_m[other], previous[other] = further_m, corner
                heapq.heappush(heap, (further_m, other))


@leaf_kernel
def _record(last: int, previous: Ints, ways: Ways) -> int:
    """Store the path that ends at this corner, in both directions. Returns its first corner."""
    number, first, corner = ways.number, last, last
    while corner != STRAIGHT:
        if number[corner] < 0:
            number[corner] = number[-1]
            number[-1] += 1
        first, corner = corner, previous[corner]
    corner = last
    while corner != first:
        before = previous[corner]
        ways.next_corner[number[before], number[last]] = number[corner]
        ways.next_corner[number[corner], number[first]] = number[before]
        corner = before
    return first


@kernel
def route_from(
    start: int, walls: Walls, points: Floats, sight: Sight, graph: Sight, ways: Ways
) -> None:
    """Fill in the shortest ways between `start` and every later point, in both directions.

    A blocked pair costs min over corners c of way(start, c) + sight(end, c).
    """
    corners = len(graph.start) - 1
    reach_m = np.empty(corners)
    previous, first = np.empty(corners, np.int64), np.empty(corners, np.int64)
    for corner in range(corners):
        reach_m[corner], first[corner] = math.inf, STRAIGHT
    searched = False
    for end in range(start + 1, len(points)):
        shortest = _clear_length(
            walls, points[start, 0], points[start, 1], points[end, 0], points[end, 1]
        )
        last = STRAIGHT
        if shortest == math.inf:
            if not searched:
                _dijkstra(start, sight, graph, reach_m, previous)
                searched = True
            for entry in range(np.uint64(sight.start[end]), np.uint64(sight.start[end + 1])):
                length = reach_m[np.uint64(sight.corner[entry])] + sight.length_m[entry]
                last = sight.corner[entry] if length < shortest else last
                shortest = min(length, shortest)
        ways.distance_m[start, end] = ways.distance_m[end, start] = shortest
        if last != STRAIGHT:
            if first[last] == STRAIGHT:
                first[last] = _record(plain_int(last), previous, ways)
            ways.first_corner[start, end] = ways.number[first[last]]
            ways.first_corner[end, start] = ways.number[last]
