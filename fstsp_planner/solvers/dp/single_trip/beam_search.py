"""The exact search, one delivery at a time. A layer that grows too wide keeps only its best."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.solvers.bounds.single_trip.completion_bounds import CompletionBound, as_bits
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.single_trip.labelling import EMPTY, LABEL, Labels, copy_labels, expand
from fstsp_planner.world.geometry import Ints

_LABELS_PER_SLICE = 15_000  # Extended between two checks of the time limit.
_BYTES_PER_LABEL = 100  # In a layer being worked on.
_BYTES_PER_TRACE = 5  # In a finished layer.


@dataclass(frozen=True)
class BeamResult:
    """`trip` is the best found below the cutoff. No other costs less than `lower_bound`."""

    trip: Ints | None
    lower_bound: float
    labels: int


def widest_beam(legs: Legs, budget: Budget) -> int:
    """The most labels in one layer for which the search has memory."""
    label_bytes = 4 * _BYTES_PER_LABEL + _BYTES_PER_TRACE * len(legs.mass_kg)
    return budget.memory_bytes // 2 // label_bytes


def beam_search(
    legs: Legs, bound: CompletionBound, cutoff: float, width: int, budget: Budget
) -> BeamResult:
    """Raises OutOfBudgetError if the budget ends first."""
    nodes = len(legs.mass_kg)
    layer = _new_layer(nodes, 1)
    layer.left[0] = as_bits(np.arange(nodes)[None] > 0)[0]
    layer.labels[0], layer.size[0] = 0, 1
    first = layer.labels[0]
    first["prices_left"], first["load_kg"] = bound.stop_prices.sum(), legs.mass_kg.sum()
    first["aboard"] = len(bound.tables.completion) - 1
    traces = []
    least_dropped = cutoff
    for _ in range(nodes):
        layer, layer_cutoff = _next_layer(legs, bound, layer, cutoff, width, budget)
        least_dropped = min(least_dropped, layer_cutoff)
        kept = layer.labels[: layer.size[0]]
        traces.append((kept["stop"].astype(np.uint8), kept["parent"].copy()))
        if not layer.size[0]:
            break
    labels = sum(len(stops) for stops, _ in traces)
    if not layer.size[0]:
        return BeamResult(None, least_dropped, labels)
    label, cost = int(kept["cost"].argmin()), float(kept["cost"].min())
    backwards = []
    for stops, parents in reversed(traces):
        backwards.append(stops[label])
        label = parents[label]
    trip = np.array(backwards[:0:-1], np.int64)
    return BeamResult(trip, min(least_dropped, cost), labels)


def _next_layer(
    legs: Legs, bound: CompletionBound, layer: Labels, cutoff: float, width: int, budget: Budget
) -> tuple[Labels, float]:
    """The next layer, and the cutoff, lowered if that layer would have been too wide."""
    nodes, count = len(legs.mass_kg), int(layer.size[0])
    following = _new_layer(nodes, min(2 * count, width) + 2 * nodes)
    done = 0
    while done < count:
        budget.check()
        end = min(done + _LABELS_PER_SLICE, count)
        done = expand(legs, bound, layer, (done, end), cutoff, following)
        if done < end:
            filled = int(following.size[0])
            if filled >= width:
                keep = 2 * width // 3
                cutoff = float(np.partition(following.labels["estimate"][:filled], keep)[keep])
            roomier = _new_layer(nodes, min(2 * filled, width) + 2 * nodes)
            for first in range(0, filled, 8 * _LABELS_PER_SLICE):
                budget.check()
                span = first, min(first + 8 * _LABELS_PER_SLICE, filled)
                copy_labels(following, span, cutoff, roomier)
            following = roomier
    return following, cutoff


def _new_layer(nodes: int, room: int) -> Labels:
    return Labels(
        left=np.empty((room, (nodes + 63) // 64), np.int64),
        labels=np.empty(room, LABEL),
        slots=np.full(1 << (3 * room // 2).bit_length(), EMPTY, np.int32),
        size=np.zeros(1, np.int64),
    )
