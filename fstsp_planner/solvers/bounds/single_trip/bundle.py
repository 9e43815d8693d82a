"""A proximal bundle method that raises the Lagrangian bound.

Each set of nodes has a price. The first sets are the single nodes, which a trip enters exactly
once; the others are subtour cuts, entered at least once, whose prices stay at zero or above. A
relaxed path gives the plane cost + shortfall . prices above the bound, where its shortfall is 1
less its entries into each set. The next prices maximise the lowest plane near the centre.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.jit import leaf_kernel, plain_int
from fstsp_planner.solvers.bounds.single_trip.completion_bounds import Path
from fstsp_planner.world.geometry import Floats, Ints

_SWEEPS = 40  # The most passes that finding the next prices takes.
_STEPS_PER_SWEEP = 40  # Moves of weight between planes in one pass.


class Bundle(NamedTuple):
    """Plane 0 is level at the cutoff, which the bound need not pass. Free slots cost infinity."""

    member: Ints  # By node and set.
    paths: NDArray[np.uint8]
    cost: Floats
    weight: Floats  # The planes' weights make a fractional trip.
    idle: Ints  # Steps since a plane last had weight.
    shortfall: Floats  # By plane and set.
    shortfall_by_set: Floats
    gram: Floats
    height: Floats  # Scratch, by plane.


def new_bundle(member: Ints, planes: int, longest_path: int) -> Bundle:
    sets = member.shape[1]
    bundle = Bundle(
        member=member,
        paths=np.zeros((planes, longest_path), np.uint8),
        cost=np.full(planes, math.inf),
        weight=np.zeros(planes),
        idle=np.full(planes, 1 << 30),
        shortfall=np.zeros((planes, sets)),
        shortfall_by_set=np.zeros((sets, planes)),
        gram=np.zeros((planes, planes)),
        height=np.zeros(planes),
    )
    bundle.weight[0] = 1.0
    return bundle


@leaf_kernel
def add_plane(bundle: Bundle, path: Path, cost: float) -> int:
    """Put a path in place of the plane that has been idle longest; returns its slot."""
    slot = 1
    for plane in range(2, len(bundle.cost)):
        if bundle.idle[plane] - bundle.weight[plane] > bundle.idle[slot] - bundle.weight[slot]:
            slot = plane
    bundle.weight[0] += bundle.weight[slot]
    bundle.cost[slot], bundle.weight[slot], bundle.idle[slot] = cost, 0.0, -1
    shortfall, member = bundle.shortfall[slot], bundle.member
    for index in range(len(shortfall)):
        shortfall[index] = 1.0
    tail = 0
    for step in range(len(path)):
        head = bundle.paths[slot, step] = plain_int(path[step])
        for index in range(len(shortfall)):
            shortfall[index] -= member[head, index] > member[tail, index]
        if head == 0:
            break
        tail = head
    products = bundle.gram[slot]
    for plane in range(len(products)):
        products[plane] = 0.0
    for index in range(len(shortfall)):
        bundle.shortfall_by_set[index, slot] = shortfall[index]
        _add_scaled(products, shortfall[index], bundle.shortfall_by_set[index])
    for plane in range(len(products)):
        bundle.gram[plane, slot] = products[plane]
    return slot


@leaf_kernel
def _add_scaled(total: Floats, factor: float, terms: Floats) -> None:
    if factor != 0.0:
        for index in range(len(total)):
            total[index] += factor * terms[index]


@leaf_kernel
def _prices_from_weights(bundle: Bundle, centre: Floats, reach: float, prices: Floats) -> None:
    """Step from the centre along the weighted shortfall, and find each plane's height there."""
    for index in range(len(prices)):
        prices[index] = centre[index]
    for plane in range(len(bundle.cost)):
        _add_scaled(prices, reach * bundle.weight[plane], bundle.shortfall[plane])
        bundle.height[plane] = bundle.cost[plane]
    for index in range(len(prices)):
        if index >= len(bundle.member):
            prices[index] = max(prices[index], 0.0)
        _add_scaled(bundle.height, prices[index], bundle.shortfall_by_set[index])


@leaf_kernel
def _shift_weight(bundle: Bundle, reach: float) -> None:
    """Move weight to the lowest plane, from the plane that gives the largest gain."""
    height, weight, gram = bundle.height, bundle.weight, bundle.gram
    lowest = 0
    for plane in range(len(height)):
        if height[plane] < height[lowest]:
            lowest = plane
    giver, best_gain, amount = lowest, 0.0, 0.0
    for plane in range(len(height)):
        if weight[plane] > 0.0:
            rise = height[plane] - height[lowest]
            bend = reach * (gram[lowest, lowest] + gram[plane, plane] - 2 * gram[lowest, plane])
            step = min(rise / max(bend, 1e-300), weight[plane])
            gain = step * (rise - step * bend / 2)
            if gain > best_gain:
                giver, best_gain, amount = plane, gain, step
    weight[giver] -= amount
    weight[lowest] += amount
    _add_scaled(height, reach * amount, gram[lowest])
    _add_scaled(height, -reach * amount, gram[giver])


@leaf_kernel
def propose(bundle: Bundle, centre: Floats, value: float, reach: float, prices: Floats) -> float:
    """Find the next prices; returns the gain on `value` that the planes promise there.

    Solves the dual of the proximal step, a quadratic programme over the weights, pair by pair.
    """
    promised = 0.0
    for sweep in range(_SWEEPS + 1):
        _prices_from_weights(bundle, centre, reach, prices)
        lowest, mean = math.inf, 0.0
        for plane in range(len(bundle.cost)):
            lowest = min(lowest, bundle.height[plane])
            if bundle.weight[plane] > 0.0:
                mean += bundle.weight[plane] * bundle.height[plane]
        promised = mean - value
        if mean - lowest <= 0.2 * promised or sweep == _SWEEPS:
            break
        for _ in range(_STEPS_PER_SWEEP):
            _shift_weight(bundle, reach)
    for plane in range(len(bundle.cost)):
        bundle.idle[plane] = 0 if bundle.weight[plane] > 0.0 else bundle.idle[plane] + 1
    return promised
