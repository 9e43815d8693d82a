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

INTERVALS = 256  # An arc's load is split into so many intervals, each allowed or not.
ENTRY_BYTES = 5
_ARCS_PER_SLICE = 400_000  # Priced between two checks of the time limit.

LoadIntervals = NDArray[np.bool_]  # By arc and interval of true load: whether it may be flown.


class Rounding(NamedTuple):
    units: Ints  # By node.
    low_kg: Floats  # By units aboard; infinite where no set of parcels has that many.
    high_kg: Floats
    intervals: Ints  # By units aboard: the first interval of true load, and the one after the last.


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
    """Round the average parcel to about so many units, at the scale with the least error."""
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

    filled = np.minimum(np.column_stack((low_kg, high_kg)), total_kg) / total_kg
    intervals = np.clip(filled * INTERVALS + (-1e-6, 1e-6), 0, INTERVALS - 1).astype(np.int64)
    intervals[:, 1] += 1
    return Rounding(units, low_kg, high_kg, intervals)


def new_network(units: Ints, loads: int, entries: int) -> Network:
    start = np.zeros(loads * len(units) + 1, np.int64)
    return Network(units, start, np.empty(entries, np.uint8), np.empty(entries, np.float32))


def build_network(
    legs: Legs, rounding: Rounding, intervals: LoadIntervals, max_entries: int, budget: Budget
) -> Network | None:
    """Price every arc at every load that `intervals` allows; None if the entries are too many."""
    nodes, loads = len(legs.mass_kg), len(rounding.low_kg)
    # Near heads first: the tables skip an arc that cannot beat those before it.
    lengths_m = np.where(usable_arcs(intervals), legs.geometry.distance_m, math.inf)
    heads = np.argsort(lengths_m, axis=1, kind="stable")
    heads[np.sort(lengths_m, axis=1) == math.inf] = -1
    arcs = max(int(np.count_nonzero(heads >= 0)), 1)
    room = min(arcs * loads, max_entries) + nodes  # Untouched pages cost no memory.
    network = new_network(rounding.units, loads, room)
    step = _ARCS_PER_SLICE // arcs + 1
    for first in range(0, loads, step):
        budget.check()
        span = (first, min(first + step, loads))
        if not _price_arcs(legs, rounding, intervals, heads, span, network):
            return None
    return network


@leaf_kernel
def _price_arcs(
    legs: Legs,
    rounding: Rounding,
    intervals: LoadIntervals,
    heads: Ints,
    span: tuple[int, int],
    network: Network,
) -> bool:
    units, low_kg = rounding.units, rounding.low_kg
    nodes, full = len(units), len(low_kg) - 1
    entry = network.start[span[0] * nodes]
    for aboard in range(span[0], span[1]):
        exists, (first, end) = low_kg[aboard] < math.inf, rounding.intervals[aboard]
        load = best_laden(legs, low_kg[aboard] if exists else 0.0, rounding.high_kg[aboard])
        for tail in range(nodes):
            if entry + nodes > len(network.head):
                return False
            before = aboard + units[tail]
            leaves = before <= full and low_kg[before] < math.inf if tail else aboard == full
            for head in heads[tail, : nodes if exists and leaves else 0]:
                if head < 0:
                    break
                after = aboard - units[head]
                if not (after >= 0 and low_kg[after] < math.inf if head else aboard == 0):
                    continue
                for interval in range(first, end):
                    if intervals[tail, head, interval]:
                        cost = leg_price(legs, tail, head, load)[0]
                        network.head[entry] = head
                        network.cost[entry] = cost * (1 - 6e-8)  # Never rounded up.
                        entry += cost < math.inf
                        break
            network.start[aboard * nodes + tail + 1] = entry
    return True


@leaf_kernel
def copy_entries(
    source: Network,
    kept: NDArray[np.bool_],
    rounding: Rounding,
    span: tuple[int, int],
    target: Network,
    intervals: LoadIntervals,
) -> None:
    """Copy the `kept` entries of a range of loads, and set the intervals that they stand for."""
    nodes = len(source.units)
    count = target.start[span[0] * nodes]
    for aboard in range(span[0], span[1]):
        first, end = rounding.intervals[aboard]
        for tail in range(nodes):
            row = aboard * nodes + tail
            for entry in range(source.start[row], source.start[row + 1]):
                if kept[entry]:
                    target.head[count], target.cost[count] = source.head[entry], source.cost[entry]
                    count += 1
                    for interval in range(first, end):
                        intervals[tail, source.head[entry], interval] = True
            target.start[row + 1] = count
