"""Straight lines that lie under a leg's cost at every load in a range.

The range is cut into cells, each priced at the least that any load in it can cost, and the lines
are edges of the lower convex hull of those prices. Where the cost is convex they are its tangents;
where it is not, they are still below it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import best_laden, leg_price
from fstsp_planner.jit import inline_kernel, kernel
from fstsp_planner.world.geometry import Floats, Ints

# The errors allowed in a line, as shares of an average leg's cost: at first, and once refined.
_ROUGH, SHARP = 5e-4, 2e-5
_ROUGH_CELLS, _SHARP_CELLS = 1024, 32768  # The most samples of a cost curve in those two cases.
_ROUGH_LINES = 6  # The most lines under a cost curve before it is refined; at least 1.
_STEEPEST = 16.0  # A line rises by at most so many ceilings, so that CP-SAT's integers hold it.

Pair = tuple[int, int]


class LoadScale(NamedTuple):
    """How to read a leg's cost at a load in whole units."""

    unit_kg: float
    under_kg: float  # The true load is at most this far below the rounded one,
    over_kg: float  # or this far above it.
    heaviest_kg: float
    limit: float  # A load at which the leg costs more is ruled out.
    ceiling: float  # Any other cost is counted as at most this.


@kernel
def lines_under(
    legs: Legs, scale: LoadScale, arc: Pair, loads: Pair, touch: Ints
) -> tuple[Floats, int, int]:
    """The lines, and the lowest and highest of the `loads` with which the arc can be flown.

    A line is a row of its cost at that lowest load, and its slope. One touches the hull at each
    load in `touch`, and more are added where the hull is far above them. With no lines, no load
    in the range can be flown.
    """
    (low, high), average_leg = loads, scale.ceiling / len(legs.mass_kg)
    error, cells = (SHARP, _SHARP_CELLS) if len(touch) else (_ROUGH, _ROUGH_CELLS)
    rise = _least_cost(legs, scale, arc, high, high) - _least_cost(legs, scale, arc, low, low)
    is_monotone = len(legs.speed.points) < 2 and legs.objective.fit_square == 0.0
    if abs(rise) < math.inf and is_monotone:
        cells = int(min(abs(rise) / (error * average_leg / 4) + 1, cells))
    hull = np.empty((2 * min(cells, high - low + 1), 3))
    lines = np.empty((len(touch) + _ROUGH_LINES, 2))
    corners = _lower_hull(legs, scale, arc, loads, hull)
    if corners == 0:
        return lines[:0], low, high
    tolerance, max_rise = _ROUGH * average_leg, _STEEPEST * scale.ceiling
    count = _choose_lines(hull, corners, touch, tolerance, max_rise, lines)
    return lines[:count], int(hull[0, 0]), int(hull[corners - 1, 0])


@inline_kernel
def _least_cost(legs: Legs, scale: LoadScale, arc: Pair, low: int, high: int) -> float:
    high_kg = min(high * scale.unit_kg + scale.over_kg, scale.heaviest_kg)
    low_kg = min(max(low * scale.unit_kg - scale.under_kg, 0.0), high_kg)
    cost, charge = leg_price(legs, arc[0], arc[1], best_laden(legs, low_kg, high_kg))
    if cost == math.inf or cost > scale.limit or charge > legs.limits.usable_charge:
        return math.inf
    return min(cost, scale.ceiling)


@inline_kernel
def _lower_hull(legs: Legs, scale: LoadScale, arc: Pair, loads: Pair, hull: Floats) -> int:
    """Andrew's monotone chain over both ends of each cell. Rows of `hull` are (load, cost, _)."""
    (low, high), cells = loads, len(hull) // 2
    corners, last = 0, low - 1
    for cell in range(cells):
        first = last + 1
        last = low + (high - low + 1) * (cell + 1) // cells - 1
        cost = _least_cost(legs, scale, arc, first, last)
        if cost == math.inf:
            continue
        for load in range(first, last + 1, max(last - first, 1)):
            while corners >= 2:
                run, rise = load - hull[corners - 2, 0], cost - hull[corners - 2, 1]
                middle_run = hull[corners - 1, 0] - hull[corners - 2, 0]
                if (hull[corners - 1, 1] - hull[corners - 2, 1]) * run < rise * middle_run:
                    break
                corners -= 1
            hull[corners, 0], hull[corners, 1] = load, cost
            corners += 1
    return corners


@inline_kernel
def _choose_lines(
    hull: Floats, corners: int, touch: Ints, tolerance: float, max_rise: float, lines: Floats
) -> int:
    """Column 2 of `hull` holds how far each corner is above the lines chosen so far."""
    low, width = hull[0, 0], hull[corners - 1, 0] - hull[0, 0]
    for corner in range(corners):
        hull[corner, 2] = math.inf
    count = 0
    while count < len(lines):
        # The edge that ends at `right` is the next line.
        right = min(1, corners - 1)
        if count < max(len(touch), 1):
            load = touch[count] if len(touch) else low + width / 2
            while right < corners - 1 and hull[right, 0] < load:
                right += 1
        else:
            worst = 0
            for corner in range(corners):
                if hull[corner, 2] > hull[worst, 2]:
                    worst = corner
            if hull[worst, 2] <= tolerance:
                break
            right = max(worst, right)
        slope = 0.0
        if right:
            slope = (hull[right, 1] - hull[right - 1, 1]) / (hull[right, 0] - hull[right - 1, 0])
            slope = min(max(slope, -max_rise / width), max_rise / width)
        base = math.inf
        for corner in range(corners):
            base = min(base, hull[corner, 1] - slope * (hull[corner, 0] - low))
        for corner in range(corners):
            above = hull[corner, 1] - base - slope * (hull[corner, 0] - low)
            hull[corner, 2] = min(hull[corner, 2], above)
        lines[count, 0], lines[count, 1] = base, slope
        count += 1
    return count
