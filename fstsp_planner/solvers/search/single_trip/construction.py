"""First routes for the local search."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.jit import kernel
from fstsp_planner.world.geometry import Ints


@kernel
def nearest_neighbour_order(legs: Legs, near: Ints, first: int) -> Ints:
    """Start at `first`, and always fly to the nearest stop that is left."""
    stops = len(near) - 1
    order = np.empty(stops, np.int64)
    slot = np.empty(stops + 1, np.int64)
    slot[0] = -1
    for index in range(stops):
        order[index], slot[index + 1] = index + 1, index
    chosen = first
    for done in range(stops):
        displaced = order[done]
        order[slot[chosen]], slot[displaced] = displaced, slot[chosen]
        order[done], slot[chosen] = chosen, done
        here, chosen = chosen, 0
        for other in near[here]:
            if slot[other] > done:
                chosen = other
                break
        if not chosen:
            shortest_m = math.inf
            for index in range(done + 1, stops):
                length_m = distance(legs, here, order[index])
                if length_m <= shortest_m:
                    shortest_m, chosen = length_m, order[index]
    return order


def sweep_order(legs: Legs) -> Ints:
    """Visit the stops strip by strip: a fair route when there is no time for a better one."""
    east, north = legs.geometry.xy_m[1:].T
    strips = max(round(math.sqrt(len(east) / 3)), 1)
    strip = ((east - east.min()) * strips / (1.001 * np.ptp(east) or 1.0)).astype(np.int64)
    return np.lexsort((np.where(strip % 2, -north, north), strip)).astype(np.int64) + 1
