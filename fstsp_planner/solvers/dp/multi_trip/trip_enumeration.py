"""The best trip for every set of parcels that fits one, by dynamic programming.

A label is a way home from a stop through a set of parcels:

    home(S + j, j) = min over k in S of leg(j, k, mass(S)) + home(S, k)

The cheapest path may use more charge than another, so each (set, stop) keeps every label that is
not dominated on cost and charge. Only sets that some label reaches are stored.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import best_laden, laden, leg_price, parcel_count
from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.pruning import Pruning
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Floats, Ints

MAX_SUBSET_PARCELS = 62  # A set is the bits of an integer.
MAX_SUBSETS = 2**21
_INTERVALS = 8  # The load is split into so many intervals for `least_charge`; at least 1.
_MAX_FRONT = 4096  # The most labels that are kept for one set of parcels.
_NONE = -1

_LABEL = np.dtype(
    [("cost", np.float64), ("charge", np.float64)]
    + [(name, np.int32) for name in ("stop", "rest", "sibling")],
    align=True,
)
_SET = np.dtype(
    [("mask", np.int64), ("cost", np.float64)]
    + [(name, np.int32) for name in ("labels", "best", "collision")],
    align=True,
)


class _Table(NamedTuple):
    sets: Any
    labels: Any
    buckets: Any  # The first set with each hash.
    counts: Ints  # Sets made, labels made, sets expanded.
    least_charge: Floats  # By load interval and stop: the least that getting there takes.
    parents: Any  # Scratch: the labels of the set that is being expanded.
    front: Any  # Scratch: the labels being made.


@dataclass(frozen=True)
class SubsetTrips:
    """Bit k - 1 of a mask stands for node k. A cost is that of the trip alone, with no reload."""

    masks: Ints
    costs: Floats
    _first_labels: Ints
    _labels: Any

    def order(self, index: int) -> Ints:
        """The stops of one trip, in delivery order."""
        stops, label = [], self._first_labels[index]
        first_stops, rests = self._labels["stop"], self._labels["rest"]
        while first_stops[label]:
            stops.append(first_stops[label])
            label = rests[label]
        return np.array(stops, np.int64)


def best_trip_by_subset(
    legs: Legs, budget: Budget, pruning: Pruning | None = None, max_subsets: int = MAX_SUBSETS
) -> SubsetTrips | None:
    """Every set of parcels that one trip can serve. None where time, memory or room ran out."""
    parcels = parcel_count(legs)
    if parcels > MAX_SUBSET_PARCELS or budget.expired():
        return None
    table = _new_table(legs, min(max_subsets + 1, 2**parcels), budget.memory_bytes // 2)
    no_rows = np.zeros((0, 0, 0))
    pruning = pruning or Pruning(
        np.zeros(parcels + 1), np.zeros(parcels + 1, np.int64), np.zeros((0, 0), np.int64), no_rows
    )
    for _, end in slices(budget, first=256):
        if not _expand(legs, table, pruning, end):
            return None
        if table.counts[2] == table.counts[0]:
            sets = table.sets[: table.counts[0]]
            flown = np.flatnonzero(sets["cost"] < math.inf)
            return SubsetTrips(
                sets["mask"][flown], sets["cost"][flown], sets["best"][flown], table.labels
            )
    return None


def _new_table(legs: Legs, sets: int, memory_bytes: int) -> _Table:
    """Memory is only taken as it is written to."""
    sets = max(min(sets, memory_bytes // (4 * _SET.itemsize)), 1)
    labels = max(min(sets * 256, memory_bytes * 3 // (4 * _LABEL.itemsize), 2**31 - 1), 1)
    table = _Table(
        sets=np.empty(sets, _SET),
        labels=np.empty(labels, _LABEL),
        buckets=np.zeros(2 ** max(sets.bit_length() - 2, 1), np.int32),
        counts=np.array([1, 1, 0], np.int64),
        least_charge=np.zeros((_INTERVALS, len(legs.mass_kg))),
        parents=np.empty(_MAX_FRONT, _LABEL),
        front=np.empty(_MAX_FRONT, _LABEL),
    )
    table.sets[0] = (0, math.inf, 0, _NONE, 0)
    table.labels[0] = (0.0, 0.0, 0, _NONE, _NONE)
    if legs.limits.usable_charge < math.inf:
        _find_least_charge(legs, table.least_charge)
    return table


@leaf_kernel
def _find_least_charge(legs: Legs, least: Floats) -> None:
    """Shortest paths, since a way through other stops can take less than the direct one."""
    nodes, limits = len(legs.mass_kg), legs.limits
    for interval in range(_INTERVALS):
        load = best_laden(legs, limits.capacity_kg * interval / _INTERVALS, limits.capacity_kg)
        for node in range(1, nodes):
            least[interval, node] = math.inf
        changed = True
        while changed:
            changed = False
            for start in range(nodes):
                for end in range(1, nodes):
                    charge = leg_price(legs, start, end, load)[1] * (1 - 1e-9)
                    charge += least[interval, start]
                    if charge < least[interval, end]:
                        least[interval, end], changed = charge, True


@leaf_kernel
def _expand(legs: Legs, table: _Table, pruning: Pruning, until: int) -> bool:
    """Extend each set by one more stop, the smallest sets first. False when out of room."""
    nodes, limits = len(legs.mass_kg), legs.limits
    counts, parents, front = table.counts, table.parents, table.front
    while counts[2] < min(counts[0], until):
        subset = table.sets[counts[2]]
        counts[2] += 1
        load_kg, dual, units, stops = 0.0, 0.0, plain_int(0), 0
        for node in range(1, nodes):
            if subset.mask >> (node - 1) & 1:
                load_kg += legs.mass_kg[node]
                dual += pruning.duals[node]
                units += pruning.units[node]
                stops += 1
        parent_count, label = 0, plain_int(subset.labels)
        while label != _NONE:
            if parent_count == _MAX_FRONT:
                return False
            parents[parent_count] = table.labels[label]
            parents[parent_count].rest = label
            label = plain_int(parents[parent_count].sibling)
            parent_count += 1
        load = laden(legs, load_kg)
        for start in range(0 if stops else 1, nodes if stops < limits.max_parcels else 1):
            max_cost, max_charge = math.inf, limits.usable_charge
            if start:
                heavier_kg = load_kg + legs.mass_kg[start]
                if subset.mask >> (start - 1) & 1 or heavier_kg > limits.capacity_kg:
                    continue
                interval = min(int(heavier_kg / limits.capacity_kg * _INTERVALS), _INTERVALS - 1)
                max_charge -= table.least_charge[interval, start]
            if len(pruning.outward):
                max_cost = dual - _outward_bound(pruning, units, start, subset.mask)
            size, end, leg_cost, leg_charge = plain_int(0), plain_int(_NONE), 0.0, 0.0
            for index in range(parent_count):
                parent = parents[index]
                if parent.cost >= max_cost:
                    continue
                if parent.stop != end:
                    end = plain_int(parent.stop)
                    leg_cost, leg_charge = leg_price(legs, start, end, load)
                cost, charge = parent.cost + leg_cost, parent.charge + leg_charge
                if cost < max_cost and charge <= max_charge:
                    if start == 0 or max_charge == math.inf:
                        size, max_cost = plain_int(0), cost
                    size = _add_to_front(front, size, cost, charge, plain_int(parent.rest))
            if start == 0 and size:
                subset.cost, subset.best = front[0].cost, front[0].rest
            elif size and not _store(table, subset.mask | 1 << (start - 1), start, size):
                return False
    return True


@inline_kernel
def _outward_bound(pruning: Pruning, units: int, stop: int, later: int) -> float:
    if units >= len(pruning.outward):
        return math.inf
    held = 0
    for rank in range(pruning.neighbours.shape[1]):
        held |= (later >> (pruning.neighbours[stop, rank] - 1) & 1) << rank
    return pruning.outward[units, stop, held]


@inline_kernel
def _add_to_front(front: Any, size: int, cost: float, charge: float, rest: int) -> int:
    """Add a label unless one dominates it on cost and charge; drop those that it dominates."""
    for index in range(size):
        if front[index].cost <= cost and front[index].charge <= charge:
            return size
    kept = 0
    for index in range(size):
        if front[index].cost < cost or front[index].charge < charge:
            front[kept] = front[index]
            kept += 1
    front[kept].cost, front[kept].charge, front[kept].rest = cost, charge, rest
    return kept + 1


@inline_kernel
def _store(table: _Table, mask: int, stop: int, size: int) -> bool:
    sets, counts = table.sets, table.counts
    bucket = plain_int(np.uint64(mask) * np.uint64(0x61C8864680B583EB) >> np.uint64(40))
    bucket &= len(table.buckets) - 1
    index = plain_int(table.buckets[bucket])
    while index and sets[index].mask != mask:
        index = plain_int(sets[index].collision)
    if counts[1] + size > len(table.labels) or (index == 0 and counts[0] == len(sets)):
        return False
    if index == 0:
        index = counts[0]
        counts[0] += 1
        new = sets[index]
        new.mask, new.cost, new.labels, new.collision = mask, math.inf, _NONE, table.buckets[bucket]
        table.buckets[bucket] = index
    for made in range(size):
        table.labels[counts[1]] = table.front[made]
        table.labels[counts[1]].stop, table.labels[counts[1]].sibling = stop, sets[index].labels
        sets[index].labels = counts[1]
        counts[1] += 1
    return True
