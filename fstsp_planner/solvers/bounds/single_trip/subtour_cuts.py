"""Finds sets of stops that a fractional trip enters less than once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.jit import kernel, plain_int
from fstsp_planner.world.geometry import Floats, Ints

_MIN_SHORTFALL = 0.04  # A set becomes a cut if it is entered this much less than once; 0 to 1.


def violated_subtours(paths: NDArray[np.uint8], weights: Floats, nodes: int, most: int) -> Ints:
    """By node and set: up to `most` different sets, the least entered first."""
    member, entries = _grow_sets(paths, weights / max(weights.sum(), 1e-300), nodes)
    different = {
        member[seed].tobytes(): seed
        for seed in np.argsort(entries).tolist()
        if entries[seed] < 1 - _MIN_SHORTFALL
    }
    return member[list(different.values())[:most]].T


@kernel
def _grow_sets(paths: NDArray[np.uint8], weights: Floats, nodes: int) -> tuple[Ints, Floats]:
    """From each stop, add the stop most tied to the set; keep the stage that is entered least."""
    flow = np.zeros((nodes, nodes))
    for plane in range(len(paths)):
        tail = 0
        for step in range(paths.shape[1] if weights[plane] > 0.0 else 0):
            head = plain_int(paths[plane, step])
            flow[tail, head] += weights[plane]
            flow[head, tail] += weights[plane]
            if head == 0:
                break
            tail = head
    visits = np.zeros(nodes)
    for node in range(nodes):
        for other in range(nodes):
            visits[node] += flow[node, other] / 2
    member, fewest = np.zeros((nodes, nodes), np.int64), np.ones(nodes)
    order, tie = np.empty(nodes, np.int64), np.empty(nodes)
    for seed in range(1, nodes):
        for node in range(nodes):
            tie[node] = 0.0
        added, entries, best_size = seed, 0.0, 0
        for size in range(1, nodes - 1):
            order[size - 1] = added
            entries += visits[added] - tie[added]
            if size > 2 and entries < fewest[seed] - 0.01:
                fewest[seed], best_size = entries, size
            tie[added] = -np.inf
            last, added = added, 1
            for node in range(1, nodes):
                tie[node] += flow[last, node]
                if tie[node] > tie[added]:
                    added = node
        for index in range(best_size):
            member[seed, order[index]] = 1
    return member, fewest
