"""Chooses the best mission from a list of trips, for each number of trips that might win."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.solvers.bounds.multi_trip.volume_algorithm import BOUND, STRIDE, new_ascent
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.branch_and_bound import (
    EXHAUSTED,
    new_columns,
    new_tree,
    price_columns,
    raise_bound,
    search,
)
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import SubsetTrips
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Floats

_CORE = 1500  # The multipliers are tuned on so many of the best trips, then checked on all.
_SIFTINGS = 12  # The most rounds of choosing the trips that the bound works on.
_ROOT_STEPS = 300  # Updates of the multipliers in one such round.
_ROOT_PATIENCE = 10  # Updates with no gain before the step size shrinks; at least 1.
_MAX_BRANCHED = 100_000  # The most trips for branch and bound. With more, one node takes too long.


def select_trips(
    legs: Legs, table: SubsetTrips, duals: Floats, fewest: int, best: Incumbent, budget: Budget
) -> None:
    """Improve or prove `best`. The table must hold the trips of every mission that beats it."""
    if int(np.bitwise_or.reduce(table.masks)) != 2 ** parcel_count(legs) - 1:
        best.raise_bound(best.cutoff)
        return
    columns = new_columns(table.masks, table.costs + legs.objective.reload_cost)
    counts = np.arange(parcel_count(legs) + 1)
    bounds = np.where(counts < fewest, math.inf, 0.0)  # By number of trips.
    trips, reload_cost = len(best.trips), legs.objective.reload_cost
    while bounds.min() < best.cutoff and not budget.expired():
        bound, duals = _root_bound(columns, duals, trips, best.cutoff + reload_cost, budget)
        bounds = np.maximum(bounds, bound - reload_cost + duals[0] * (counts - trips))
        best.raise_bound(min(bounds.min(), best.cutoff))
        if bounds[trips] < best.cutoff:
            kept = columns[bound + columns["reduced"] < best.cutoff + reload_cost]
            if len(kept) > min(_MAX_BRANCHED, budget.memory_bytes // 2048):
                return
            tree = new_tree(kept, duals, trips)
            for start, end in slices(budget, first=100_000):
                search(tree, best.cutoff + reload_cost, end - start)
                if tree.best_cost[0] - reload_cost < best.cutoff:
                    best.offer([table.order(index) for index in tree.best])
                if tree.depth[0] < 0:
                    break
            if tree.depth[0] != EXHAUSTED:
                return
        bounds[trips] = math.inf
        trips = int(np.where(bounds < best.cutoff, abs(counts - trips), math.inf).argmin())
    best.raise_bound(min(bounds.min(), best.cutoff))


def _root_bound(
    columns: Any, duals: Floats, trips: int, target: float, budget: Budget
) -> tuple[float, Floats]:
    """The best multipliers found and their bound. Leaves their reduced costs in `columns`."""
    everyone, subgradient = 2 ** (len(duals) - 1) - 1, np.empty(len(duals))
    best = price_columns(columns, everyone, trips, duals, subgradient), duals
    in_core = np.zeros(len(columns), np.bool_)
    for _ in range(_SIFTINGS):
        if best[0] >= target or budget.expired():
            break
        in_core[np.argpartition(columns["reduced"], min(_CORE, len(columns) - 1))[:_CORE]] = True
        core, ascent = columns[in_core], new_ascent(duals)
        for start, end in slices(budget, _ROOT_STEPS):
            raise_bound(core, everyone, trips, ascent, target, end - start, _ROOT_PATIENCE)
            if ascent.figures[BOUND] >= target or ascent.figures[STRIDE] < 1e-4:
                break
        duals = ascent.best
        bound = price_columns(columns, everyone, trips, duals, subgradient)
        if bound > best[0]:
            gain, best = bound - best[0], (bound, duals)
            if gain < 0.02 * (target - bound) and bound >= ascent.figures[BOUND] - gain:
                break
        elif bound >= ascent.figures[BOUND] - 1e-9 * target:
            break
    price_columns(columns, everyone, trips, best[1], subgradient)
    return best
