"""The waypoints and heights of a leg over the ground.

The band is the range of heights that the drone may have above the ground. Each waypoint's height
is in the band over both of its segments. So one path is safe at any speed and rate of climb, in
both directions. Heights here are `z`: a drone flies its own cruise height above them.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.world.geometry import IMPASSABLE, STRAIGHT, Floats, Geometry, Relief
from fstsp_planner.world.terrain.ground import BLOCK_BITS, BLOCK_CELLS, BLOCKS_ACROSS, UNREAD, Grid

# The result for a leg. The last two ask the caller for a block of the grid, or for more points.
LAID, UNKNOWN_GROUND, TOO_STEEP, UNDER_THE_SEA, NEEDS_BLOCK, NEEDS_ROOM = range(6)

_WAYPOINT_S = 3.0  # A waypoint is kept if it saves this much, in both directions together.
_STOP_S = 14.0  # It must save this much more if the drone stops at it.
_SETTLING_S = 2.0  # The most time that settling adds to a change of height.
_AFTER_A_TURN_M = 10  # The largest radius next to a turn. With more, PX4 swings from side to side.
_PRUNING_PASSES = 4  # Over the waypoints, to remove those that save too little.

# `low` and `high` are the ground's. `floor` and `ceiling` bound `z`: at a sample, up to `radius_m`
# to each side; at a waypoint, over the segment that leaves it.
_FIELDS = ("x", "y", "along_m", "low", "high", "floor", "ceiling", "radius_m", "z")
SAMPLE = np.dtype([*((name, np.float64) for name in _FIELDS), ("turns", np.int64)])


class Rules(NamedTuple):
    datum_m: float  # The elevation of the depot's ground.
    lowest_m: float  # Ground below this elevation may be the floor of the sea.
    band_m: float  # Between the least and the most height above the ground.
    corridor_m: float
    radius_m: float  # With this acceptance radius, a waypoint costs no time.
    speed_mps: float
    climb_mps: float
    descent_mps: float


class Work(NamedTuple):
    samples: Any
    waypoints: Any
    place: Floats  # Where a leg failed.
    used: Any  # One number: the points that are filled.


@leaf_kernel
def lay_legs(
    geometry: Geometry,
    relief: Relief,
    grid: Grid,
    rules: Rules,
    work: Work,
    node: int,
    first: int,
    end: int,
) -> tuple[int, int]:
    """Find the heights from `node` to a range of nodes. Returns the last one and its result."""
    fate, xy_m = plain_int(LAID), geometry.xy_m
    for other in range(first, end):
        # Always start at the same end, so that the cost does not depend on the nodes' numbers.
        is_back = (xy_m[other, 0], xy_m[other, 1]) < (xy_m[node, 0], xy_m[node, 1])
        tail, head = (other, node) if is_back else (node, other)
        relief.first_point[tail, head] = relief.first_point[head, tail] = IMPASSABLE
        if len(geometry.distance_m) and geometry.distance_m[tail, head] == math.inf:
            continue
        count, fate = _sample(geometry, grid, rules, work, tail, head)
        if fate == NEEDS_BLOCK:
            return other, fate
        if fate != LAID or math.isnan(relief.ground_m[tail, 0] + relief.ground_m[head, 0]):
            continue
        samples = work.samples[:count]
        for sample, row in ((samples[0], tail), (samples[count - 1], head)):
            sample.low = min(sample.low, relief.ground_m[row, 0])
            sample.high = max(sample.high, relief.ground_m[row, 0])
        _widen(samples, rules)
        count = _divide(samples, rules, work)
        if count == 0:
            fate = TOO_STEEP
            continue
        count = _prune(work.waypoints[:count], rules)
        if work.used[0] + count > len(relief.points):
            return other, NEEDS_ROOM
        _store(work.waypoints[:count], relief.points[work.used[0] :])
        relief.first_point[tail, head] = work.used[0]
        relief.first_point[head, tail] = work.used[0] + count - 1
        work.used[0] += count
    return end - 1, fate


@inline_kernel
def _sample(
    geometry: Geometry, grid: Grid, rules: Rules, work: Work, tail: int, head: int
) -> tuple[int, int]:
    """Read the ground along the path, once in each cell. Returns the count and the result."""
    corner = last = STRAIGHT
    if len(geometry.first_corner):
        corner, last = geometry.first_corner[tail, head], geometry.first_corner[head, tail]
    x, y, along_m, count = geometry.xy_m[tail, 0], geometry.xy_m[tail, 1], 0.0, 0
    while True:
        to = geometry.xy_m[head] if corner == STRAIGHT else geometry.corner_xy_m[corner]
        east, north = to[0] - x, to[1] - y
        length_m = math.sqrt(east * east + north * north)
        steps = int(length_m / grid.cell_m) + 1
        per_step, per_m = 1 / steps, 1 / grid.cell_m
        for step in range(1 if count else 0, steps + 1):
            sample, share, count = work.samples[count], step * per_step, count + 1
            sample.x, sample.y = x + share * east, y + share * north
            sample.along_m, sample.turns = along_m + share * length_m, step == steps
            fate = _read_ground(grid, rules, sample, per_m)
            if fate != LAID:
                work.place[0], work.place[1] = sample.x, sample.y
                return count, fate
        if corner == STRAIGHT:
            return count, LAID
        x, y, along_m = to[0], to[1], along_m + length_m
        corner = STRAIGHT if corner == last else geometry.next_corner[corner, last]


@inline_kernel
def _read_ground(grid: Grid, rules: Rules, sample: Any, per_m: float) -> int:
    column, row = math.floor(sample.x * per_m), math.floor(sample.y * per_m)
    across = (column >> BLOCK_BITS) + BLOCKS_ACROSS // 2
    up = (row >> BLOCK_BITS) + BLOCKS_ACROSS // 2
    if not (0 <= across < BLOCKS_ACROSS and 0 <= up < BLOCKS_ACROSS):
        return UNKNOWN_GROUND
    slot = grid.slots[across, up]
    if slot == UNREAD:
        sample.x, sample.y = (column + 0.5) * grid.cell_m, (row + 0.5) * grid.cell_m
        return NEEDS_BLOCK
    cell = grid.cells[slot, column & (BLOCK_CELLS - 1), row & (BLOCK_CELLS - 1)]
    sample.low, sample.high = cell[0] - rules.datum_m, cell[1] - rules.datum_m
    if cell[0] >= rules.lowest_m:
        return LAID
    return UNKNOWN_GROUND if math.isnan(cell[0]) else UNDER_THE_SEA


@inline_kernel
def _widen(samples: Any, rules: Rules) -> None:
    """Give each sample the largest radius within which the ground is nearly level.

    The height may begin to change anywhere within a waypoint's radius.
    """
    for index in range(len(samples)):
        sample, radius_m = samples[index], rules.corridor_m
        low, high = sample.low, sample.high
        for offset in range(1, min(index + 1, len(samples) - index)):
            before, after = samples[index - offset], samples[index + offset]
            lower, higher = min(low, before.low, after.low), max(high, before.high, after.high)
            if radius_m >= rules.radius_m or higher - lower > rules.band_m / 3:
                break
            reach_m = min(sample.along_m - before.along_m, after.along_m - sample.along_m)
            low, high, radius_m = lower, higher, rules.corridor_m + reach_m
        sample.floor, sample.ceiling = high, low + rules.band_m
        sample.radius_m = min(radius_m, rules.radius_m)


@inline_kernel
def _divide(samples: Any, rules: Rules, work: Work) -> int:
    """Cut the path into segments, so that two neighbours always share an allowed height.

    They are short near the ends, where height costs time. Returns the number of waypoints, or 0.
    """
    last, total_m = len(samples) - 1, samples[len(samples) - 1].along_m
    shortest_m = max(2 * rules.radius_m, 60.0)
    index, count, floor_before, ceiling_before = 0, 0, -math.inf, math.inf
    while index < last:
        start = samples[index]
        left_m = total_m - start.along_m
        longest_m = min(start.along_m + shortest_m, (left_m + shortest_m) / 2)
        limit_m = total_m if left_m < 1.5 * shortest_m else start.along_m + longest_m
        index += 1
        floor = max(start.floor, samples[index].floor)
        ceiling = min(start.ceiling, samples[index].ceiling)
        if max(floor, floor_before) > min(ceiling, ceiling_before):
            work.place[0], work.place[1] = start.x, start.y
            return 0
        while not samples[index].turns:
            ahead, beyond = samples[index + 1], samples[min(index + 2, last)]
            higher, lower = max(floor, ahead.floor), min(ceiling, ahead.ceiling)
            if (
                ahead.along_m > limit_m + 1e-6
                or lower - higher < rules.band_m / 2
                or max(higher, floor_before) > min(lower, ceiling_before)
                or max(higher, beyond.floor) > min(lower, beyond.ceiling)
            ):
                break
            index, floor, ceiling = index + 1, higher, lower
        work.waypoints[count] = start
        work.waypoints[count].floor, work.waypoints[count].ceiling = floor, ceiling
        count, floor_before, ceiling_before = count + 1, floor, ceiling
    work.waypoints[count] = samples[last]
    work.waypoints[count].floor, work.waypoints[count].ceiling = -math.inf, math.inf
    return count + 1


@inline_kernel
def _allowed(waypoints: Any, index: int) -> tuple[float, float]:
    own, before = waypoints[index], waypoints[max(index - 1, 0)]
    return max(own.floor, before.floor), min(own.ceiling, before.ceiling)


@leaf_kernel
def _pull_taut(waypoints: Any) -> None:
    """Choose the heights: lowest at both ends, and with the gentlest slopes between them."""
    last, anchor = len(waypoints) - 1, 0
    waypoints[0].z = waypoints[0].floor
    while anchor < last:
        start, least, most = waypoints[anchor], -math.inf, math.inf
        lifts = presses = bend = last
        slope = 0.0
        for index in range(anchor + 1, last + 1):
            floor, ceiling = _allowed(waypoints, index)
            run_m = max(waypoints[index].along_m - start.along_m, 1e-6)
            slope = (floor - start.z) / run_m
            steepest = slope if index == last else (ceiling - start.z) / run_m
            if slope > most or steepest < least:
                bend, slope = (presses, most) if slope > most else (lifts, least)
                break
            if slope >= least:
                lifts, least = index, slope
            if steepest <= most:
                presses, most = index, steepest
        for index in range(anchor + 1, bend + 1):
            floor, ceiling = _allowed(waypoints, index)
            z = start.z + slope * (waypoints[index].along_m - start.along_m)
            waypoints[index].z = min(max(z, floor), ceiling)
        anchor = bend


@inline_kernel
def _waiting_s(rules: Rules, one: Any, other: Any, rise_m: float) -> float:
    """About how long the drone waits for a climb or descent, in both directions together."""
    spare_s = (other.along_m - one.along_m) / rules.speed_mps - min(abs(rise_m), _SETTLING_S)
    climb_s, descent_s = abs(rise_m) / rules.climb_mps, abs(rise_m) / rules.descent_mps
    return max(climb_s - spare_s, 0.0) + max(descent_s - spare_s, 0.0)


@inline_kernel
def _prune(waypoints: Any, rules: Rules) -> int:
    """Choose the heights, and leave out the waypoints that save too little. Returns the count."""
    count = len(waypoints)
    _pull_taut(waypoints)
    for _ in range(_PRUNING_PASSES):
        kept = 0
        for index in range(1, count):
            if waypoints[index].turns or not _leave_out(waypoints[:count], rules, kept, index):
                kept += 1
                waypoints[kept] = waypoints[index]
        if kept + 1 == count:
            break
        count = kept + 1
        _pull_taut(waypoints[:count])
    return count


@inline_kernel
def _leave_out(waypoints: Any, rules: Rules, kept: int, index: int) -> bool:
    """Join the two segments at a waypoint, if that saves time. `kept` is the waypoint before it."""
    before, own, after = waypoints[kept], waypoints[index], waypoints[index + 1]
    earlier, later = waypoints[max(kept - 1, 0)], waypoints[min(index + 2, len(waypoints) - 1)]
    floor, ceiling = max(before.floor, own.floor), min(before.ceiling, own.ceiling)
    for neighbour in (earlier, after):
        if max(floor, neighbour.floor) > min(ceiling, neighbour.ceiling):
            return False
    first_z, last_z = min(max(before.z, floor), ceiling), min(max(after.z, floor), ceiling)
    cost_s = _waiting_s(rules, before, after, last_z - first_z)
    cost_s -= _waiting_s(rules, before, own, own.z - before.z)
    cost_s -= _waiting_s(rules, own, after, after.z - own.z)
    vertical_s_per_m = 1 / rules.climb_mps + 1 / rules.descent_mps
    if kept == 0:
        cost_s += (first_z - before.z) * vertical_s_per_m
    else:
        cost_s += _waiting_s(rules, earlier, before, first_z - earlier.z)
        cost_s -= _waiting_s(rules, earlier, before, before.z - earlier.z)
    if index + 2 == len(waypoints):
        cost_s += (last_z - after.z) * vertical_s_per_m
    else:
        cost_s += _waiting_s(rules, after, later, later.z - last_z)
        cost_s -= _waiting_s(rules, after, later, later.z - after.z)
    braking = 1 - own.radius_m / rules.radius_m if rules.radius_m else 1.0
    if cost_s > _WAYPOINT_S + _STOP_S * braking * braking:
        return False
    before.floor, before.ceiling, before.z, after.z = floor, ceiling, first_z, last_z
    return True


@inline_kernel
def _store(waypoints: Any, points: Any) -> None:
    last = len(waypoints) - 1
    for index in range(last + 1):
        own, point = waypoints[index], points[index]
        radius_m = int(own.radius_m)
        for neighbour in (index - 1, index + 1):
            if 0 < neighbour < last and waypoints[neighbour].turns:
                radius_m = min(radius_m, _AFTER_A_TURN_M)
        point.x, point.y, point.z = own.x, own.y, own.z
        point.radius_m, point.turns = radius_m, own.turns != 0
