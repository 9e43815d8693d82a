"""Kernels of the exact search. A label is a way to deliver some parcels, ending at a stop.

    best[left - {head}, head] = min over stops of best[left, stop] + cost(stop, head, mass(left))

A label is dropped when its cost plus the bound on the rest reaches the cutoff.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.cost.leg_data import TIME, Legs
from fstsp_planner.cost.legs import drain, laden, leg_price
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.solvers.bounds.single_trip.completion_bounds import CompletionBound
from fstsp_planner.solvers.bounds.single_trip.ng_memory import Memory, next_state
from fstsp_planner.world.geometry import Floats, Ints

COST, CHARGE_USED, ESTIMATE, PRICES_LEFT, LOAD = range(5)
STOP, PARENT, ABOARD, STATE = range(4)
EMPTY = -1


class Layer(NamedTuple):
    """The labels with equally many parcels left."""

    left: Ints  # By label, a bit for each parcel, 64 to a word.
    figures: Floats
    links: NDArray[np.int32]
    slots: NDArray[np.int32]  # A hash table of labels by parcels left and stop.
    size: Ints  # One entry: how many labels there are.


@inline_kernel
def _has(bits: Ints, row: int, node: int) -> int:
    return bits[row, node >> 6] >> (node & 63) & 1


@inline_kernel
def _slot_of(layer: Layer, label: int) -> int:
    mixed = np.uint64(layer.links[label, STOP])
    for word in range(layer.left.shape[1]):
        mixed = (mixed << np.uint64(40) ^ mixed >> np.uint64(29)) + np.uint64(
            layer.left[label, word]
        )
        mixed *= np.uint64(0x9E3779B97F4A7C15)
    return plain_int(mixed >> np.uint64(33)) & (len(layer.slots) - 1)


@leaf_kernel
def _admit(layer: Layer) -> None:
    """Store the newest label, unless one of its state dominates it."""
    new, figures = layer.size[0], layer.figures
    slot = _slot_of(layer, new)
    while layer.slots[slot] != EMPTY:
        old = layer.slots[slot]
        same = layer.links[old, STOP] == layer.links[new, STOP]
        for word in range(layer.left.shape[1]):
            same &= layer.left[old, word] == layer.left[new, word]
        if same:
            dearer = figures[new, COST] - figures[old, COST]
            hungrier = figures[new, CHARGE_USED] - figures[old, CHARGE_USED]
            if dearer >= 0.0 and hungrier >= 0.0:
                return
            if dearer <= 0.0 and hungrier <= 0.0:
                _copy_figures(layer, new, layer, old)
                return
        slot = (slot + 1) & (len(layer.slots) - 1)
    layer.slots[slot] = new
    layer.size[0] += 1


@inline_kernel
def _copy_figures(source: Layer, label: int, target: Layer, place: int) -> None:
    for column in range(5):
        target.figures[place, column] = source.figures[label, column]
    for column in range(4):
        target.links[place, column] = source.links[label, column]


@leaf_kernel
def copy_labels(source: Layer, span: tuple[int, int], cutoff: float, target: Layer) -> None:
    """Copy a span's labels that are below the cutoff, as far as there is room."""
    for label in range(span[0], span[1]):
        if source.figures[label, ESTIMATE] < cutoff and target.size[0] < len(target.left):
            for word in range(source.left.shape[1]):
                target.left[target.size[0], word] = source.left[label, word]
            _copy_figures(source, label, target, target.size[0])
            _admit(target)


@inline_kernel
def _open_cut_prices(bound: CompletionBound, layer: Layer, label: int) -> float:
    """The prices of the cuts that still hold a parcel."""
    total = 0.0
    for cut in range(len(bound.cut_prices)):
        shared = 0
        for word in range(layer.left.shape[1]):
            shared |= layer.left[label, word] & bound.cut_stops[cut, word]
        total += bound.cut_prices[cut] * (shared != 0)
    return total


@inline_kernel
def _fullest_state(memory: Memory, layer: Layer, label: int, head: int) -> int:
    """The state that bars the most delivered stops, which a relaxed trip may have forgotten."""
    mask = 0
    for bit in range(memory.remembered.shape[1]):
        mask |= (1 - _has(layer.left, label, memory.remembered[head, bit])) << bit
    return memory.state_within[head, mask]


@leaf_kernel
def expand(
    legs: Legs,
    bound: CompletionBound,
    layer: Layer,
    span: tuple[int, int],
    cutoff: float,
    following: Layer,
) -> int:
    """Fly each label of the span one leg further; returns the first for which there was no room.

    Charge is counted only where `legs.limits.usable_charge` is finite.
    """
    limits = legs.limits
    network, memory, completion = bound.network, bound.memory, bound.completion
    nodes = len(network.units)
    counts_charge = limits.usable_charge < math.inf
    least_drain = drain(legs, 0.0) if legs.objective.kind == TIME else 0.0
    for label in range(span[0], span[1]):
        if following.size[0] + nodes > len(following.left):
            return label
        stop, aboard = plain_int(layer.links[label, STOP]), plain_int(layer.links[label, ABOARD])
        load = laden(legs, max(layer.figures[label, LOAD], 0.0))
        owed = layer.figures[label, PRICES_LEFT] + _open_cut_prices(bound, layer, label)
        row = aboard * nodes + stop
        for entry in range(network.start[row], network.start[row + 1]):
            head = plain_int(network.head[entry])
            if head and not _has(layer.left, label, head):
                continue
            after = aboard - network.units[head]
            state = next_state(memory, stop, plain_int(layer.links[label, STATE]), head)
            credit = owed - bound.stop_prices[head] - bound.cut_prices_by_stop[head]
            rest = credit + completion[after, state] if head else 0.0
            if layer.figures[label, COST] + network.cost[entry] + rest >= cutoff:
                continue
            if head:
                rest = max(
                    rest, credit + completion[after, _fullest_state(memory, layer, label, head)]
                )
            cost, charge = leg_price(legs, stop, head, load)
            cost += layer.figures[label, COST]
            charge = charge + layer.figures[label, CHARGE_USED] if counts_charge else 0.0
            if (
                cost + rest >= cutoff
                or charge + least_drain * max(rest, 0.0) > limits.usable_charge
            ):
                continue
            new, missed = following.size[0], 0
            for word in range(layer.left.shape[1]):
                delivered = (word == head >> 6) << (head & 63)
                following.left[new, word] = layer.left[label, word] & ~delivered
                missed |= following.left[new, word] & bound.overdue[after, word]
            if missed:
                continue
            figures, links = following.figures[new], following.links[new]
            figures[COST], figures[CHARGE_USED], figures[ESTIMATE] = cost, charge, cost + rest
            figures[PRICES_LEFT] = layer.figures[label, PRICES_LEFT] - bound.stop_prices[head]
            figures[LOAD] = layer.figures[label, LOAD] - legs.mass_kg[head]
            links[STOP], links[PARENT], links[ABOARD], links[STATE] = head, label, after, state
            _admit(following)
    return span[1]
