"""Finds sets of stops that a fractional trip enters less than once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.jit import kernel
from fstsp_planner.world.geometry import Floats, Ints

_MIN_SHORTFALL = 0.04  # A set becomes a cut if it is entered this much less than once; 0 to 1.


def violated_subtours(paths: NDArray[np.uint8], weights: Floats, nodes: int, most: int) -> Ints:
    """A table by node and set, of up to `most` different sets, the least entered first."""
    used = np.flatnonzero(weights > 0)
    flow, heads = np.zeros((nodes, nodes)), paths[used]
    tails = np.pad(heads[:, :-1], ((0, 0), (1, 0)))
    is_flown = np.arange(heads.shape[1]) <= heads.argmin(axis=1)[:, None]  # Up to the depot.
    np.add.at(flow, (tails, heads), is_flown * (weights[used] / weights[used].sum())[:, None])
    member, entries = _grow_sets(flow + flow.T, flow.sum(axis=0))
    different = {
        member[seed].tobytes(): seed
        for seed in np.argsort(entries).tolist()
        if entries[seed] < 1 - _MIN_SHORTFALL
    }
    return member[list(different.values())[:most]].T


@kernel
def _grow_sets(flow: Floats, visits: Floats) -> tuple[Ints, Floats]:
    """Grow a set from each stop, by the stop with most flow to it. Keep the least entered one."""
    nodes = len(flow)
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
