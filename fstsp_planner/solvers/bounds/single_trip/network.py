"""The arcs that a better trip may still use, at each rounded load.

Masses are rounded to whole units, at least one each. An arc flown with so many units aboard is
priced at the best true load that those units can stand for, so no trip is priced too high.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import best_laden, leg_price
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.solvers.bounds.rounding import true_loads
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.world.geometry import Floats, Ints

INTERVALS = 256  # The load intervals of an arc, which are fixed one by one.
ENTRY_BYTES = 5
_ARCS_PER_SLICE = 400_000

LoadIntervals = NDArray[np.bool_]  # By arc and interval of true load: whether it may be flown.


class Rounding(NamedTuple):
    units: Ints  # By node.
    low_kg: Floats  # By units aboard; infinite where no set of parcels has that many.
    high_kg: Floats
    low_interval: Ints
    high_interval: Ints


class Network(NamedTuple):
    """Entries `start[row]` to `start[row + 1]` leave a node, with row = aboard * nodes + node."""

    units: Ints
    start: Ints
    head: NDArray[np.uint8]
    cost: NDArray[np.float32]


def all_intervals(nodes: int) -> LoadIntervals:
    return np.repeat(~np.eye(nodes, dtype=np.bool_)[:, :, None], INTERVALS, axis=2)


def usable_arcs(intervals: LoadIntervals) -> NDArray[np.bool_]:
    return np.asarray(intervals.any(axis=2))


def round_masses(mass_kg: Floats, units_per_parcel: float) -> Rounding:
    """Round to about so many units on average, at the nearby scale that errs least."""
    total_kg = max(float(mass_kg.sum()), 1e-300)
    shares = mass_kg[1:] / total_kg
    units = np.minimum(np.arange(len(mass_kg)), 1)
    if units_per_parcel > 1:
        scaled = np.outer(np.linspace(0.9, 1.1, 41) * units_per_parcel * len(shares), shares)
        rounded = np.maximum(np.rint(scaled), 1)
        errors = np.abs(rounded / rounded.sum(axis=1, keepdims=True) - shares).sum(axis=1)
        units[1:] = rounded[errors.argmin()]
    low_kg, high_kg = true_loads(units, mass_kg, units.sum() + 1)
    high_kg = np.maximum(high_kg, 0.0)

    def interval(load_kg: Floats, nudge: float) -> Ints:
        share = np.minimum(load_kg, total_kg) / total_kg
        return np.clip(share * INTERVALS + nudge, 0, INTERVALS - 1).astype(np.int64)

    return Rounding(units, low_kg, high_kg, interval(low_kg, -1e-6), interval(high_kg, 1e-6))


def build_network(
    legs: Legs, rounding: Rounding, intervals: LoadIntervals, max_entries: int, budget: Budget
) -> Network | None:
    """Price every arc at every load that `intervals` allows; None if the entries are too many."""
    nodes, loads = len(legs.mass_kg), len(rounding.low_kg)
    usable = usable_arcs(intervals)
    # Near heads first: the tables skip an arc that cannot beat those before it.
    heads = np.argsort(np.where(usable, legs.geometry.distance_m, math.inf), axis=1, kind="stable")
    head_counts = (usable & np.isfinite(legs.geometry.distance_m)).sum(axis=1)
    arcs = max(int(head_counts.sum()), 1)
    room = min(arcs * loads, max_entries + arcs)  # Untouched pages cost no memory.
    network = Network(
        rounding.units,
        np.zeros(loads * nodes + 1, np.int64),
        np.empty(room, np.uint8),
        np.empty(room, np.float32),
    )
    step = _ARCS_PER_SLICE // arcs + 1
    for first in range(0, loads, step):
        budget.check()
        span = (first, min(first + step, loads))
        if not _price_arcs(legs, rounding, intervals, heads, head_counts, span, arcs, network):
            return None
    return network


@leaf_kernel
def _price_arcs(
    legs: Legs,
    rounding: Rounding,
    intervals: LoadIntervals,
    heads: Ints,
    head_counts: Ints,
    span: tuple[int, int],
    arcs: int,
    network: Network,
) -> bool:
    units, low_kg = rounding.units, rounding.low_kg
    nodes, full = len(units), len(low_kg) - 1
    entry = network.start[span[0] * nodes]
    for aboard in range(span[0], span[1]):
        if entry + arcs > len(network.head):
            return False
        exists = low_kg[aboard] < math.inf
        load = best_laden(legs, low_kg[aboard] if exists else 0.0, rounding.high_kg[aboard])
        for tail in range(nodes):
            before = aboard + units[tail]
            leaves = before <= full and low_kg[before] < math.inf if tail else aboard == full
            for rank in range(head_counts[tail] if exists and leaves else 0):
                head = heads[tail, rank]
                after = aboard - units[head]
                if not (after >= 0 and low_kg[after] < math.inf if head else aboard == 0):
                    continue
                for interval in range(
                    rounding.low_interval[aboard], rounding.high_interval[aboard] + 1
                ):
                    if intervals[tail, head, interval]:
                        cost = leg_price(legs, tail, head, load)[0]
                        network.head[entry] = head
                        network.cost[entry] = cost * (1 - 6e-8)  # Never rounded up.
                        entry += cost < math.inf
                        break
            network.start[aboard * nodes + tail + 1] = entry
    return True


@leaf_kernel
def mark_intervals(
    network: Network, rounding: Rounding, span: tuple[int, int], intervals: LoadIntervals
) -> None:
    """Set the intervals of true load that the entries in a span of loads stand for."""
    nodes = len(network.units)
    for aboard in range(span[0], span[1]):
        for tail in range(nodes):
            row = aboard * nodes + tail
            for entry in range(network.start[row], network.start[row + 1]):
                for interval in range(
                    rounding.low_interval[aboard], rounding.high_interval[aboard] + 1
                ):
                    intervals[tail, network.head[entry], interval] = True


@leaf_kernel
def keep_finite(network: Network, span: tuple[int, int], kept: Network) -> None:
    """Copy the entries of a span of loads, but for those removed by an infinite cost."""
    nodes = len(network.units)
    count = kept.start[span[0] * nodes]
    for row in range(span[0] * nodes, span[1] * nodes):
        for entry in range(network.start[row], network.start[row + 1]):
            kept.head[count], kept.cost[count] = network.head[entry], network.cost[entry]
            count += network.cost[entry] < math.inf
        kept.start[row + 1] = count
