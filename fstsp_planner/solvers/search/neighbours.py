"""The nearest neighbours of each node, which the local searches try first."""

from __future__ import annotations

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Floats, Ints


def nearest_neighbours(
    legs: Legs,
    budget: Budget,
    count: int = 64,
    *,
    with_depot: bool = False,
    windows_m: Floats | None = None,
) -> tuple[Ints, Floats]:
    """By node, the nearest other parcels and the metres to them. Unfinished if time runs out.

    `windows_m` holds each node's window in metres; the gap between two counts as distance.
    """
    nodes, lowest = len(legs.mass_kg), int(not with_depot)
    shape = (nodes, min(nodes - lowest - 1, count))
    neighbours, lengths_m = np.zeros(shape, np.int64), np.zeros(shape)
    for span in slices(budget, nodes, first=64):
        _find_nearest(legs, span, lowest, windows_m, neighbours, lengths_m)
    return neighbours, lengths_m


@leaf_kernel
def _find_nearest(
    legs: Legs,
    span: tuple[int, int],
    lowest: int,
    windows_m: Floats | None,
    neighbours: Ints,
    lengths_m: Floats,
) -> None:
    nodes, width = neighbours.shape
    for node in range(span[0], span[1]):
        other = node
        for seen in range(nodes - lowest - 1):
            # Each list starts elsewhere, so a crowd at one address does not pick the same few.
            other = other + 1 if other + 1 < nodes else lowest
            length_m = distance(legs, node, other)
            if windows_m is not None:
                opens_m = max(windows_m[node, 0], windows_m[other, 0])
                length_m += max(opens_m - min(windows_m[node, 1], windows_m[other, 1]), 0.0)
            if seen < width or length_m < lengths_m[node, width - 1]:
                rank = min(seen, width - 1)
                while rank and lengths_m[node, rank - 1] > length_m:
                    neighbours[node, rank] = neighbours[node, rank - 1]
                    lengths_m[node, rank] = lengths_m[node, rank - 1]
                    rank -= 1
                neighbours[node, rank], lengths_m[node, rank] = other, length_m
