"""The arcs and loads that a good single trip can use, for a solver that wants a small model."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.solvers.bounds.single_trip.branching import root_branch
from fstsp_planner.solvers.bounds.single_trip.lagrangian import MAX_BOUNDED_PARCELS, LagrangianBound
from fstsp_planner.solvers.bounds.single_trip.network import INTERVALS, all_intervals, usable_arcs
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.world.geometry import Floats, Ints

_ARCS_PER_NODE = 2.5  # Fewer leave nothing worth pruning.
_IDLE_ROUNDS = 8  # Rounds with no progress before fixing stops; at least 1.


@dataclass(frozen=True)
class LoadRanges:
    """By arc; low above high means that the arc is removed."""

    low_kg: Floats
    high_kg: Floats
    lower_bound: float


def load_ranges(
    legs: Legs,
    cutoff: float,
    budget: Budget,
    *,
    within: LoadRanges | None = None,
    rounds: int | None = None,
    trip: Ints | None = None,
) -> LoadRanges:
    """Keeps every trip, of those `within` allows, that costs at most `cutoff`; bounds them all.

    No trip is dropped for being beaten by another, as the caller may have ruled that one out.
    A good `trip` shows how finely the masses need rounding.
    """
    nodes, total_kg = len(legs.mass_kg), float(legs.mass_kg.sum())
    if parcel_count(legs) > MAX_BOUNDED_PARCELS:
        any_load = np.diag([math.inf] * nodes), np.full((nodes, nodes), total_kg)
        return within or LoadRanges(*any_load, 0.0)
    intervals, bound, interval_kg = all_intervals(nodes), None, total_kg / INTERVALS
    if within:
        floors_kg, slack_kg = np.arange(INTERVALS) * interval_kg, 1e-6 * interval_kg
        low_kg, high_kg = within.low_kg[:, :, None], within.high_kg[:, :, None]
        intervals &= (low_kg <= high_kg) & (low_kg <= floors_kg + interval_kg + slack_kg)
        intervals &= high_kg >= floors_kg - slack_kg
    with contextlib.suppress(OutOfBudgetError):
        bound = LagrangianBound(legs, root_branch(legs, intervals), budget)
        _prune(bound, cutoff * (1 + 1e-9) + 1e-12, rounds or math.inf, trip)
    if bound:
        intervals = bound.relaxation.intervals & (bound.value < math.inf)
    usable = usable_arcs(intervals)
    return LoadRanges(
        low_kg=np.where(usable, intervals.argmax(axis=2) * interval_kg, math.inf),
        high_kg=np.where(
            usable, (INTERVALS - intervals[:, :, ::-1].argmax(axis=2)) * interval_kg, 0.0
        ),
        lower_bound=min(bound.value, cutoff) if bound else 0.0,
    )


def _prune(bound: LagrangianBound, cutoff: float, rounds: float, trip: Ints | None) -> None:
    fewest, idle = math.inf, 0
    while True:
        bound.ascend(cutoff)
        rounds -= 1
        usable = usable_arcs(bound.relaxation.intervals)
        arcs = int(usable.sum())
        fewest, idle = (arcs, 0) if arcs < 0.98 * fewest else (fewest, idle + 1)
        is_small = arcs <= _ARCS_PER_NODE * len(usable)
        if bound.value >= cutoff or is_small or idle >= _IDLE_ROUNDS or rounds <= 0:
            return
        bound.tighten(cutoff, trip)
