"""How long a leg takes at an airspeed, with its detour, its terrain and its climbs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fstsp_planner.cost.leg_data import Legs, Phases
from fstsp_planner.jit import callable_inline_kernel, inline_kernel, leaf_kernel, plain_int
from fstsp_planner.model import flight
from fstsp_planner.model import speed as speed_laws
from fstsp_planner.world.geometry import IMPASSABLE, SAME_ADDRESS_M, STRAIGHT

_LEAST_CLIMB_MPS = 1e-6  # Keeps the time finite for a drone that barely holds its place.

# A segment as it is flown, to the point that it ends at.
STEP = np.dtype(
    [(name, np.float64) for name in ("x", "y", "z", "radius_m", "length_m", "speed_mps", "time_s")]
)

vertical_time = inline_kernel(flight.vertical_time)
passing_speed = inline_kernel(flight.passing_speed)
passing_time = inline_kernel(flight.passing_time)
spare_climb_speed = inline_kernel(speed_laws.spare_climb_speed)


@inline_kernel
def _row(pad: int | None, node: int) -> int:
    """A node's row in the geometry. If `pad` is None, numba compiles the test away."""
    if pad is None:
        return node
    return node if node else pad


@inline_kernel
def position(legs: Legs, node: int) -> tuple[float, float]:
    row = _row(legs.geometry.pad, node)
    return legs.geometry.xy_m[row, 0], legs.geometry.xy_m[row, 1]


@callable_inline_kernel
def distance(legs: Legs, start: int, end: int) -> float:
    """Metres flown, detours included; infinite where zones leave no way."""
    geometry = legs.geometry
    tail, head = _row(geometry.pad, start), _row(geometry.pad, end)
    if len(geometry.distance_m):
        return geometry.distance_m[tail, head]
    east = geometry.xy_m[head, 0] - geometry.xy_m[tail, 0]
    north = geometry.xy_m[head, 1] - geometry.xy_m[tail, 1]
    return math.sqrt(east * east + north * north)


@inline_kernel
def ground_speed(legs: Legs, east_m: float, north_m: float, airspeed_mps: float) -> float:
    """Solve the wind triangle along a track. Zero means that the track cannot be flown."""
    wind = legs.wind
    length_m = math.sqrt(east_m * east_m + north_m * north_m)
    if wind.speed_mps == 0.0 or length_m == 0.0:
        return airspeed_mps
    tailwind = (east_m * wind.east_mps + north_m * wind.north_mps) / length_m
    headroom = airspeed_mps * airspeed_mps - wind.speed_mps * wind.speed_mps + tailwind * tailwind
    if headroom < 0.0:
        return 0.0
    speed = tailwind + math.sqrt(headroom)
    # If the wind is as fast as the drone, a tiny speed is only rounding error.
    return min(speed, legs.speed.max_mps) if speed > 1e-6 * airspeed_mps else 0.0


@inline_kernel
def corner_after(legs: Legs, start: int, end: int, corner: int) -> int:
    """Walk a leg's detour: pass STRAIGHT to get the first corner; STRAIGHT follows the last."""
    geometry = legs.geometry
    if len(geometry.first_corner) == 0:
        return STRAIGHT
    tail, head = _row(geometry.pad, start), _row(geometry.pad, end)
    if corner == STRAIGHT:
        return plain_int(geometry.first_corner[tail, head])
    last = geometry.first_corner[head, tail]
    return STRAIGHT if corner == last else geometry.next_corner[corner, last]


@inline_kernel
def _rest_to_rest(legs: Legs, length_m: float, speed_mps: float) -> float:
    """The time for a segment from rest to rest: speed up, cruise if there is room, brake."""
    phases = legs.phases
    if speed_mps <= 0.0:
        return math.inf
    if not phases.hovers:
        return length_m / speed_mps
    if length_m < SAME_ADDRESS_M:
        return 0.0
    if length_m * phases.acceleration_mps2 < speed_mps * speed_mps:
        return 2 * math.sqrt(length_m / phases.acceleration_mps2) + phases.settle_s
    return length_m / speed_mps + speed_mps / phases.acceleration_mps2 + phases.settle_s


@inline_kernel
def _level_vertical_times(
    legs: Legs, start: int, end: int, length_m: float
) -> tuple[float, float, float]:
    phases = legs.phases
    if end == 0:
        return (phases.climb_s, phases.landing_s, 0.0) if start else (0.0, 0.0, 0.0)
    if start == 0:
        return phases.takeoff_s, phases.descent_s, phases.release_s
    if length_m < SAME_ADDRESS_M:
        return 0.0, 0.0, phases.release_s
    return phases.climb_s, phases.descent_s, phases.release_s


@inline_kernel
def ground_of(legs: Legs, node: int) -> tuple[float, float]:
    """The ground at a node, and how far below the usual drop a release there is."""
    if len(legs.relief.ground_m) == 0:
        return 0.0, 0.0
    row, lands = _row(legs.geometry.pad, node), legs.phases.lowering_m == math.inf
    return legs.relief.ground_m[row, 0], 0.0 if lands else legs.relief.ground_m[row, 1]


@inline_kernel
def release_height(legs: Legs, node: int, cruise_height_m: float) -> float:
    """The height of the release at a node, or of the landing if the drone lands there."""
    ground_m, lower_m = ground_of(legs, node)
    if node == 0 or legs.phases.lowering_m == math.inf:
        return ground_m
    return ground_m + cruise_height_m - legs.phases.lowering_m - lower_m


@inline_kernel
def top_of(legs: Legs, start: int, end: int) -> float:
    """The `z` at the top of a leg's first climb. The reverse leg ends at the same height."""
    relief, pad = legs.relief, legs.geometry.pad
    ground_m = ground_of(legs, start)[0]
    if len(relief.first_point) == 0:
        return max(ground_m, ground_of(legs, end)[0])
    first = relief.first_point[_row(pad, start), _row(pad, end)]
    return math.inf if first == IMPASSABLE else max(relief.points[first].z, ground_m)


@inline_kernel
def _longer_by(legs: Legs, node: int, other: int, speed_mps: float) -> float:
    """The time that terrain adds to the climb or descent at `node`, on a leg with `other`."""
    ground_m, lower_m = ground_of(legs, node)
    more_m, level_m = top_of(legs, node, other) - ground_m + lower_m, legs.phases.lowering_m
    if node == 0 or level_m == math.inf:
        return more_m / speed_mps
    return vertical_time(level_m + more_m, speed_mps) - vertical_time(level_m, speed_mps)


@inline_kernel
def vertical_times(
    legs: Legs, start: int, end: int, length_m: float, hover_share: float
) -> tuple[float, float, float]:
    """The climb, descent and release of a leg. Parcels for one address share one descent."""
    climb_s, descent_s, release_s = _unladen_vertical_times(legs, start, end, length_m)
    if legs.phases.thrust_mps < math.inf and (climb_s or descent_s):
        climb_s += _climb_delay(legs, start, end, _climb_speed(legs, hover_share))
    return climb_s, descent_s, release_s


@inline_kernel
def _climb_speed(legs: Legs, hover_share: float) -> float:
    phases = legs.phases
    if phases.thrust_mps == math.inf:
        return phases.climb_mps
    spare_mps = spare_climb_speed(phases.thrust_mps, hover_share, legs.wind.speed_mps)
    return min(phases.climb_mps, max(spare_mps, _LEAST_CLIMB_MPS))


@inline_kernel
def _climb_delay(legs: Legs, start: int, end: int, climb_mps: float) -> float:
    """The time that the leg's first climb takes longer at this rate than at the profile's."""
    phases, (ground_m, lower_m) = legs.phases, ground_of(legs, start)
    more_m = top_of(legs, start, end) - ground_m + lower_m
    if start and phases.lowering_m < math.inf:
        height_m = phases.lowering_m + more_m
        return vertical_time(height_m, climb_mps) - vertical_time(height_m, phases.climb_mps)
    slow_m = 0.0 if start else min(phases.cruise_m, flight.TAKEOFF_ZONE_M)
    slow_s = slow_m * max(1 / climb_mps - 1 / min(phases.takeoff_mps, phases.climb_mps), 0.0)
    return slow_s + (phases.cruise_m + more_m - slow_m) * (1 / climb_mps - 1 / phases.climb_mps)


@inline_kernel
def _climbing_mean_speed(
    legs: Legs, east_m: float, north_m: float, rise_m: float, speed_mps: float, hover_share: float
) -> float:
    """The mean speed of a segment that starts with a climb, which takes part of the thrust."""
    thrust_mps, climb_mps = legs.phases.thrust_mps, _climb_speed(legs, hover_share)
    lift_mps = hover_share * thrust_mps + climb_mps
    airspeed_mps = math.sqrt(max(thrust_mps**2 - lift_mps**2, legs.wind.speed_mps**2))
    slow_mps = min(ground_speed(legs, east_m, north_m, airspeed_mps), speed_mps)
    length_m = math.sqrt(east_m * east_m + north_m * north_m)
    climbing_s = min(rise_m / climb_mps, length_m / slow_mps)
    return length_m / (climbing_s + (length_m - climbing_s * slow_mps) / speed_mps)


@inline_kernel
def _unladen_vertical_times(
    legs: Legs, start: int, end: int, length_m: float
) -> tuple[float, float, float]:
    if len(legs.relief.ground_m) == 0 or start == end:
        return _level_vertical_times(legs, start, end, length_m)
    if (
        length_m < SAME_ADDRESS_M
        and start
        and end
        and ground_of(legs, start) == ground_of(legs, end)
    ):
        return 0.0, 0.0, legs.phases.release_s
    climb_s, descent_s, release_s = _level_vertical_times(legs, start, end, math.inf)
    climb_s += _longer_by(legs, start, end, legs.phases.climb_mps)
    return climb_s, descent_s + _longer_by(legs, end, start, legs.phases.descent_mps), release_s


@callable_inline_kernel
def leg_time_at(legs: Legs, start: int, end: int, airspeed_mps: float, hover_share: float) -> float:
    """Seconds for the whole leg. A higher airspeed or a lower `hover_share` never takes longer."""
    length_m = distance(legs, start, end)
    if length_m == math.inf or (legs.phases.hovers and airspeed_mps <= legs.wind.speed_mps):
        return math.inf
    is_simple = len(legs.relief.ground_m) == 0 and legs.phases.thrust_mps == math.inf
    if not is_simple or corner_after(legs, start, end, plain_int(STRAIGHT)) != STRAIGHT:
        return _winding_time(legs, start, end, length_m, airspeed_mps, hover_share)
    if legs.wind.speed_mps:
        (x, y), (end_x, end_y) = position(legs, start), position(legs, end)
        airspeed_mps = ground_speed(legs, end_x - x, end_y - y, airspeed_mps)
    climb_s, descent_s, release_s = _level_vertical_times(legs, start, end, length_m)
    return climb_s + descent_s + release_s + _rest_to_rest(legs, length_m, airspeed_mps)


@leaf_kernel
def _winding_time(
    legs: Legs, start: int, end: int, length_m: float, airspeed_mps: float, hover_share: float
) -> float:
    if top_of(legs, start, end) == math.inf:
        return math.inf
    climb_s, descent_s, release_s = vertical_times(legs, start, end, length_m, hover_share)
    cruise_s, _ = _walk(legs, start, end, airspeed_mps, hover_share, None)
    return climb_s + descent_s + release_s + cruise_s


@leaf_kernel
def leg_steps(
    legs: Legs, start: int, end: int, airspeed_mps: float, hover_share: float, steps: Any
) -> int:
    """Fill `steps` with the segments of a leg that can be flown. Returns their number."""
    return _walk(legs, start, end, airspeed_mps, hover_share, steps)[1]


@inline_kernel
def _walk(
    legs: Legs, start: int, end: int, airspeed_mps: float, hover_share: float, steps: Any | None
) -> tuple[float, int]:
    """The seconds from above one end to above the other, and the number of segments.

    The drone turns to the next point when it is within the radius and at the height. It starts each
    change of height at once, at its full rate, and waits at the point if it arrives too early.
    """
    phases, relief, pad = legs.phases, legs.relief, legs.geometry.pad
    (x, y), z = position(legs, start), top_of(legs, start, end)
    if len(relief.first_point):
        at = plain_int(relief.first_point[_row(pad, start), _row(pad, end)])
        last = plain_int(relief.first_point[_row(pad, end), _row(pad, start)])
    else:
        at = last = plain_int(STRAIGHT)
    passed_s = turned_s = entry_mps = 0.0
    count = 0
    while True:
        (next_x, next_y), next_z, radius_m = position(legs, end), z, 0.0
        if len(relief.first_point):
            at += (at < last) - (at > last)
            point = relief.points[at]
            next_z = point.z
            if at != last:
                widest_m = phases.turn_radius_m if point.turns else phases.straight_radius_m
                next_x, next_y, radius_m = point.x, point.y, min(point.radius_m, widest_m)
        else:
            at = corner_after(legs, start, end, at)
            if at != last:
                next_x, next_y = legs.geometry.corner_xy_m[at, 0], legs.geometry.corner_xy_m[at, 1]
                radius_m = phases.turn_radius_m
        east, north = next_x - x, next_y - y
        length_m, before_s = math.sqrt(east * east + north * north), passed_s
        speed_mps = ground_speed(legs, east, north, airspeed_mps)
        exit_mps = passing_speed(radius_m, phases.acceleration_mps2) if radius_m else 0.0
        if speed_mps <= 0.0 or not phases.hovers:
            passed_s += length_m / speed_mps
        elif length_m >= SAME_ADDRESS_M:
            mean_mps = speed_mps
            if next_z > z and phases.thrust_mps < math.inf:
                mean_mps = _climbing_mean_speed(
                    legs, east, north, next_z - z, speed_mps, hover_share
                )
            passed_s += passing_time(
                length_m, mean_mps, entry_mps, exit_mps, phases.acceleration_mps2, phases.settle_s
            )
        level_s, turned_s = turned_s, max(turned_s, passed_s - radius_m / phases.typical_mps)
        if next_z != z:
            rate_mps = _climb_speed(legs, hover_share) if next_z > z else phases.descent_mps
            level_s += vertical_time(abs(next_z - z), rate_mps)
            turned_s = max(turned_s, level_s)
            passed_s = max(passed_s, level_s + _restart_s(phases, exit_mps))
        if steps is not None:
            step = steps[count]
            step.x, step.y, step.z, step.radius_m = next_x, next_y, next_z, radius_m
            step.length_m, step.speed_mps, step.time_s = length_m, speed_mps, passed_s - before_s
        x, y, z, entry_mps, count = next_x, next_y, next_z, exit_mps, count + 1
        if at == last:
            return passed_s, count


@inline_kernel
def _restart_s(phases: Phases, passing_mps: float) -> float:
    """The time lost by starting from rest at a point, instead of passing it at this speed."""
    share = min(passing_mps / phases.typical_mps, 1.0)
    ramp_s = phases.typical_mps * (2 - share) / phases.acceleration_mps2
    return share * (ramp_s + phases.settle_s) / 2


def new_steps(legs: Legs) -> Any:
    """An array with room for the segments of any one leg."""
    first_point = legs.relief.first_point
    most = int((first_point - first_point.T).max(initial=0))
    return np.empty(max(most, len(legs.geometry.corner_xy_m)) + 1, STEP)
