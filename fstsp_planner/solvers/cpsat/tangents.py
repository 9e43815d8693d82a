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

_STEEPEST = 16.0  # In ceilings over the range. A steeper line could overflow CP-SAT's integers.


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
    legs: Legs,
    scale: LoadScale,
    start: int,
    end: int,
    low: int,
    high: int,
    touch: Ints,
    tolerance: float,
    cell_tolerance: float,
    max_cells: int,
    lines: Floats,
) -> tuple[int, int, int]:
    """Fill `lines` with (cost at the returned low, slope); return their count and the range left.

    One line touches the hull at each load in `touch`. More are added, while there is room, until
    they are within `tolerance` of it. A count of 0 means that no load in the range can be flown.
    """
    rise = abs(
        _least_cost(legs, scale, start, end, high, high)
        - _least_cost(legs, scale, start, end, low, low)
    )
    cells = max_cells
    if (
        rise < math.inf and len(legs.speed.points) < 2 and legs.objective.fit_square == 0.0
    ):  # Monotone.
        cells = int(min(rise / cell_tolerance + 1, max_cells))
    cells = min(cells, high - low + 1)
    hull = np.empty((2 * cells, 3))
    corners = _lower_hull(legs, scale, start, end, low, high, cells, hull)
    if corners == 0:
        return 0, low, high
    count = _choose_lines(hull, corners, touch, tolerance, _STEEPEST * scale.ceiling, lines)
    return count, int(hull[0, 0]), int(hull[corners - 1, 0])


@inline_kernel
def _least_cost(legs: Legs, scale: LoadScale, start: int, end: int, low: int, high: int) -> float:
    high_kg = min(high * scale.unit_kg + scale.over_kg, scale.heaviest_kg)
    low_kg = min(max(low * scale.unit_kg - scale.under_kg, 0.0), high_kg)
    cost, charge = leg_price(legs, start, end, best_laden(legs, low_kg, high_kg))
    if cost == math.inf or cost > scale.limit or charge > legs.limits.usable_charge:
        return math.inf
    return min(cost, scale.ceiling)


@inline_kernel
def _lower_hull(
    legs: Legs,
    scale: LoadScale,
    start: int,
    end: int,
    low: int,
    high: int,
    cells: int,
    hull: Floats,
) -> int:
    """Andrew's monotone chain over both ends of each cell. Rows of `hull` are (load, cost, _)."""
    corners = 0
    last = low - 1
    for cell in range(cells):
        first = last + 1
        last = low + (high - low + 1) * (cell + 1) // cells - 1
        cost = _least_cost(legs, scale, start, end, first, last)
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
