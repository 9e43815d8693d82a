"""Kernels of the exact search. A label is a way to deliver some parcels, ending at a stop.

    best[left - {head}, head] = min over stops of best[left, stop] + cost(stop, head, mass(left))

A label is dropped when its cost plus the bound on the rest reaches the cutoff.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.cost.leg_data import TIME, Legs
from fstsp_planner.cost.legs import drain, laden, leg_price
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.solvers.bounds.single_trip.completion_bounds import CompletionBound
from fstsp_planner.solvers.bounds.single_trip.ng_memory import Memory, next_state
from fstsp_planner.world.geometry import Ints

# `estimate` adds the bound on the rest to `cost`. `aboard` is the load in rounded units, and
# `state` is that of the ng-route memory.
LABEL = np.dtype(
    [(name, np.float64) for name in ("cost", "charge", "estimate", "prices_left", "load_kg")]
    + [(name, np.int32) for name in ("stop", "parent", "aboard", "state")]
)
EMPTY = -1


class Labels(NamedTuple):
    """One layer of the search: the labels with the same number of parcels left."""

    left: Ints  # By label, a bit for each parcel, 64 to a word.
    labels: Any
    slots: NDArray[np.int32]  # A hash table of labels by parcels left and stop.
    size: Ints  # One entry: how many labels there are.


@inline_kernel
def _has(bits: Ints, row: int, node: int) -> int:
    return bits[row, node >> 6] >> (node & 63) & 1


@inline_kernel
def _slot_of(layer: Labels, label: int) -> int:
    mixed = np.uint64(layer.labels[label].stop)
    for word in range(layer.left.shape[1]):
        mixed = mixed << np.uint64(40) ^ mixed >> np.uint64(29)
        mixed += np.uint64(layer.left[label, word])
        mixed *= np.uint64(0x9E3779B97F4A7C15)
    return plain_int(mixed >> np.uint64(33)) & (len(layer.slots) - 1)


@leaf_kernel
def _admit(layer: Labels) -> None:
    """Store the newest label, unless one with the same parcels and stop dominates it."""
    new, labels = layer.size[0], layer.labels
    slot = _slot_of(layer, new)
    while layer.slots[slot] != EMPTY:
        old = layer.slots[slot]
        same = labels[old].stop == labels[new].stop
        for word in range(layer.left.shape[1]):
            same &= layer.left[old, word] == layer.left[new, word]
        if same:
            more_cost = labels[new].cost - labels[old].cost
            more_charge = labels[new].charge - labels[old].charge
            if more_cost >= 0.0 and more_charge >= 0.0:
                return
            if more_cost <= 0.0 and more_charge <= 0.0:
                labels[old] = labels[new]
                return
        slot = (slot + 1) & (len(layer.slots) - 1)
    layer.slots[slot] = new
    layer.size[0] += 1


@leaf_kernel
def copy_labels(source: Labels, span: tuple[int, int], cutoff: float, target: Labels) -> None:
    """Copy a span's labels that are below the cutoff, as far as there is room."""
    for label in range(span[0], span[1]):
        if source.labels[label].estimate < cutoff and target.size[0] < len(target.left):
            for word in range(source.left.shape[1]):
                target.left[target.size[0], word] = source.left[label, word]
            target.labels[target.size[0]] = source.labels[label]
            _admit(target)


@inline_kernel
def _open_cut_prices(bound: CompletionBound, layer: Labels, label: int) -> float:
    """The summed prices of the cuts that hold a parcel which is not yet delivered."""
    total = 0.0
    for cut in range(len(bound.cut_prices)):
        shared = 0
        for word in range(layer.left.shape[1]):
            shared |= layer.left[label, word] & bound.cut_stops[cut, word]
        total += bound.cut_prices[cut] * (shared != 0)
    return total


@inline_kernel
def _fullest_state(memory: Memory, layer: Labels, label: int, head: int) -> int:
    """The state that bars the most delivered stops, which a relaxed trip may have forgotten."""
    mask = 0
    for bit in range(memory.remembered.shape[1]):
        mask |= (1 - _has(layer.left, label, memory.remembered[head, bit])) << bit
    return memory.state_within[head, mask]


@leaf_kernel
def expand(
    legs: Legs,
    bound: CompletionBound,
    layer: Labels,
    span: tuple[int, int],
    cutoff: float,
    following: Labels,
) -> int:
    """Extend each label of the range by one leg. Returns the first that had no room.

    Charge is counted only where `legs.limits.usable_charge` is finite.
    """
    limits = legs.limits
    network, memory, _, completion = bound.tables
    nodes = len(network.units)
    counts_charge = limits.usable_charge < math.inf
    least_drain = drain(legs, 0.0) if legs.objective.kind == TIME else 0.0
    for label in range(span[0], span[1]):
        if following.size[0] + nodes > len(following.left):
            return label
        own = layer.labels[label]
        stop, aboard = plain_int(own.stop), plain_int(own.aboard)
        load = laden(legs, max(own.load_kg, 0.0))
        owed = own.prices_left + _open_cut_prices(bound, layer, label)
        row = aboard * nodes + stop
        for entry in range(network.start[row], network.start[row + 1]):
            head = plain_int(network.head[entry])
            if head and not _has(layer.left, label, head):
                continue
            after = aboard - network.units[head]
            state = next_state(memory, stop, plain_int(own.state), head)
            credit = owed - bound.stop_prices[head] - bound.cut_prices_by_stop[head]
            rest = credit + completion[after, state] if head else 0.0
            if own.cost + network.cost[entry] + rest >= cutoff:
                continue
            if head:
                fullest = _fullest_state(memory, layer, label, head)
                rest = max(rest, credit + completion[after, fullest])
            cost, charge = leg_price(legs, stop, head, load)
            cost += own.cost
            charge = charge + own.charge if counts_charge else 0.0
            least_charge = charge + least_drain * max(rest, 0.0)
            if cost + rest >= cutoff or least_charge > limits.usable_charge:
                continue
            new, missed = following.size[0], 0
            for word in range(layer.left.shape[1]):
                delivered = (word == head >> 6) << (head & 63)
                following.left[new, word] = layer.left[label, word] & ~delivered
                missed |= following.left[new, word] & bound.overdue[after, word]
            if missed:
                continue
            made = following.labels[new]
            made.cost, made.charge, made.estimate = cost, charge, cost + rest
            made.prices_left = own.prices_left - bound.stop_prices[head]
            made.load_kg = own.load_kg - legs.mass_kg[head]
            made.stop, made.parent, made.aboard, made.state = head, label, after, state
            _admit(following)
    return span[1]
