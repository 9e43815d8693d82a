"""Branch and bound for set partitioning: a given number of trips that serve each parcel once.

Multiplier 0 prices the number of trips, and multiplier k is the dual of node k. Each node of
the tree renews the bound, drops the trips that it rules out, and branches on the parcel that is
in the fewest trips.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.jit import inline_kernel, leaf_kernel, lowest_bit, plain_int
from fstsp_planner.solvers.bounds.multi_trip.volume_algorithm import (
    BOUND,
    STRIDE,
    Ascent,
    new_ascent,
    volume_step,
)
from fstsp_planner.world.geometry import Floats, Ints

COLUMN = np.dtype(
    [("mask", np.int64), ("index", np.int64), ("cost", np.float64), ("reduced", np.float64)]
)
_NODE = np.dtype(
    [(name, np.int64) for name in ("left", "start", "end", "parcel", "chosen")]
    + [(name, np.float64) for name in ("spent", "bound")]
)
_NODE_STEPS = 20  # Updates of the multipliers at one node.
_NODE_PATIENCE = 3  # Updates with no gain before the step size shrinks; at least 1.
_STACKED_COLUMNS = 8  # Room for the columns of a whole branch, as a multiple of the root's.
EXHAUSTED, OUT_OF_ROOM = -1, -2


class Tree(NamedTuple):
    """A depth-first search that can be paused and resumed."""

    columns: Any  # A stack of lists, one for each node of the present branch.
    nodes: Any
    multipliers: Floats  # By depth.
    ascent: Ascent
    trips: int
    depth: Ints  # One number: the depth of the current node, or why the search ended.
    best: Ints  # The indices of the best split found.
    best_cost: Floats  # One number.


def new_columns(masks: Ints, costs: Floats) -> Any:
    columns = np.zeros(len(masks), COLUMN)
    columns["mask"], columns["cost"], columns["index"] = masks, costs, np.arange(len(masks))
    return columns


def new_tree(columns: Any, multipliers: Floats, trips: int) -> Tree:
    stack = np.empty(_STACKED_COLUMNS * len(columns) + 4096, COLUMN)
    stack[: len(columns)] = columns
    nodes = np.zeros(trips + 1, _NODE)
    nodes["left"][0], nodes["end"][0] = 2 ** (len(multipliers) - 1) - 1, len(columns)
    return Tree(
        columns=stack,
        nodes=nodes,
        multipliers=np.tile(multipliers, (trips + 1, 1)),
        ascent=new_ascent(multipliers),
        trips=trips,
        depth=np.zeros(1, np.int64),
        best=np.zeros(trips, np.int64),
        best_cost=np.full(1, math.inf),
    )


@leaf_kernel
def price_columns(columns: Any, left: int, trips: int, duals: Floats, subgradient: Floats) -> float:
    """The Lagrangian bound on serving `left`. Fills in the reduced costs and the gradient."""
    bound = trips * duals[0]
    subgradient[0] = trips
    for node in range(1, len(duals)):
        subgradient[node] = left >> (node - 1) & 1
        bound += subgradient[node] * duals[node]
    for index in range(len(columns)):
        column = columns[index]
        reduced, mask = column.cost - duals[0], column.mask
        while mask:
            reduced -= duals[lowest_bit(mask) + 1]
            mask &= mask - 1
        column.reduced = reduced
        if reduced < 0.0:
            bound += reduced
            subgradient[0] -= 1.0
            mask = column.mask
            while mask:
                subgradient[lowest_bit(mask) + 1] -= 1.0
                mask &= mask - 1
    return bound


@leaf_kernel
def raise_bound(
    columns: Any, left: int, trips: int, ascent: Ascent, target: float, steps: int, patience: int
) -> None:
    """Improve the multipliers, until the bound reaches `target` or the steps are used up."""
    for _ in range(steps):
        bound = price_columns(columns, left, trips, ascent.trial, ascent.gradient)
        volume_step(ascent, bound, target + 0.002 * abs(target), patience)
        if bound >= target:
            return


@leaf_kernel
def search(tree: Tree, cutoff: float, work: int) -> None:
    """Look for splits that cost less than `cutoff`, until about `work` columns have been read."""
    columns, depth = tree.columns, tree.depth[0]
    while work > 0 and depth >= 0:
        node = tree.nodes[depth]
        cutoff = min(cutoff, tree.best_cost[0])
        work -= 1 + node.end - node.start
        if node.parcel == 0:
            work -= _NODE_STEPS * (node.end - node.start)
            _open(tree, depth, cutoff)
        pick = -1
        slack = cutoff - node.bound
        for index in range(node.start, node.end):
            if columns[index].mask & node.parcel and columns[index].reduced < slack:
                pick, slack = index, columns[index].reduced
        if pick < 0 or node.bound >= cutoff:
            depth -= 1
            continue
        picked, child = columns[pick], tree.nodes[depth + 1]
        slack = cutoff - node.bound - max(picked.reduced, 0.0)
        picked.reduced, node.chosen = math.inf, picked.index
        child.left, child.spent = node.left ^ picked.mask, node.spent + picked.cost
        if child.left == 0 or depth + 1 == tree.trips:
            if child.left == 0 and depth + 1 == tree.trips and child.spent < cutoff:
                tree.best_cost[0] = child.spent
                for level in range(tree.trips):
                    tree.best[level] = tree.nodes[level].chosen
            continue
        if 2 * node.end - node.start > len(columns):
            depth = OUT_OF_ROOM
            break
        end, served = node.end, 0
        for index in range(node.start, node.end):
            if columns[index].mask & picked.mask == 0 and columns[index].reduced < slack:
                columns[end] = columns[index]
                served |= columns[index].mask
                end += 1
        if served == child.left:
            child.start, child.end, child.parcel = node.end, end, 0
            depth += 1
    tree.depth[0] = depth


@inline_kernel
def _open(tree: Tree, depth: int, cutoff: float) -> None:
    """Bound a new node, drop the columns that the bound rules out, and choose its parcel."""
    node, ascent, trips = tree.nodes[depth], tree.ascent, tree.trips - depth
    columns = tree.columns[node.start : node.end]
    inherited = tree.multipliers[max(depth - 1, 0)]
    for row in range(len(inherited)):
        ascent.trial[row] = inherited[row]
    ascent.figures[BOUND], ascent.figures[STRIDE] = -math.inf, 0.5
    steps = _NODE_STEPS if trips > 2 else 1
    patience = plain_int(_NODE_PATIENCE)
    raise_bound(columns, node.left, trips, ascent, cutoff - node.spent, steps, patience)
    node.bound = node.spent + ascent.figures[BOUND]
    if node.bound >= cutoff:
        return
    counts = ascent.gradient
    price_columns(columns, node.left, trips, ascent.best, counts)
    for row in range(len(inherited)):
        tree.multipliers[depth, row], counts[row] = ascent.best[row], 0.0
    kept = 0
    for index in range(len(columns)):
        if node.bound + columns[index].reduced < cutoff:
            columns[kept] = columns[index]
            mask = columns[kept].mask
            kept += 1
            while mask:
                counts[lowest_bit(mask) + 1] += 1.0
                mask &= mask - 1
    node.end, fewest = node.start + kept, math.inf
    for row in range(1, len(counts)):
        if node.left >> (row - 1) & 1 and counts[row] < fewest:
            node.parcel, fewest = 1 << (row - 1), counts[row]
