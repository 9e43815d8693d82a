"""The arcs and loads that a good single trip can use, for a solver that wants a small model."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.solvers.bounds.single_trip.branching import root_branch
from fstsp_planner.solvers.bounds.single_trip.lagrangian import LagrangianBound
from fstsp_planner.solvers.bounds.single_trip.network import INTERVALS, usable_arcs
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.world.geometry import Floats, Ints

_ARCS_PER_NODE = 2.5  # Fixing stops when so few arcs are left for each node; at least 1.
_IDLE_ROUNDS = 8  # Rounds with no progress before fixing stops; at least 1.


class Arcs(NamedTuple):
    """The loads that each arc may carry. An arc whose low is above its high is left out."""

    low_kg: Floats
    high_kg: Floats
    single: bool  # Whether the plan must be one trip.

    def size(self) -> int:
        return int(np.count_nonzero(self.low_kg <= self.high_kg))

    def within(self, low_kg: Floats, high_kg: Floats) -> Arcs:
        """Narrowed by ranges for each arc, or for each node that an arc may end at."""
        return Arcs(np.maximum(self.low_kg, low_kg), np.minimum(self.high_kg, high_kg), self.single)


def fix_arcs(
    legs: Legs,
    arcs: Arcs,
    cutoff: float,
    budget: Budget,
    rounds: float = math.inf,
    trip: Ints | None = None,
) -> tuple[Arcs, float]:
    """Narrow `arcs` to the trips that cost at most `cutoff`, and give a lower bound on those.

    A trip is kept even if another beats it, as a constraint may rule out the other.
    A good `trip` shows how finely the masses need rounding.
    """
    bound, interval_kg = None, float(legs.mass_kg.sum()) / INTERVALS
    floors_kg, slack_kg = np.arange(INTERVALS) * interval_kg, 1e-6 * interval_kg
    low_kg, high_kg = arcs.low_kg[:, :, None], arcs.high_kg[:, :, None]
    intervals = (low_kg <= high_kg) & (low_kg <= floors_kg + interval_kg + slack_kg)
    intervals &= high_kg >= floors_kg - slack_kg
    with contextlib.suppress(OutOfBudgetError):
        bound = LagrangianBound(legs, root_branch(legs, intervals), budget)
        _prune(bound, cutoff * (1 + 1e-9) + 1e-12, rounds, trip)
    if not bound:
        return arcs, 0.0
    intervals = bound.relaxation.intervals & (bound.value < math.inf)
    low_kg = np.where(usable_arcs(intervals), intervals.argmax(axis=2) * interval_kg, math.inf)
    high_kg = (INTERVALS - intervals[:, :, ::-1].argmax(axis=2)) * interval_kg
    return arcs.within(low_kg, high_kg), min(bound.value, cutoff)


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
