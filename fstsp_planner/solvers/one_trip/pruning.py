"""The arcs and loads that a good single trip can use, for a solver that wants a small model."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from fstsp_planner.model.legs import Floats, Legs, parcel_count
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.one_trip.bound import MAX_BOUNDED_PARCELS, LagrangianBound
from fstsp_planner.solvers.one_trip.branches import root_branch
from fstsp_planner.solvers.one_trip.network import BANDS, all_bands

_ARCS_A_NODE = 2.5  # Fewer leave nothing worth pruning.
_IDLE_ROUNDS = 8


@dataclass(frozen=True)
class LoadRanges:
    """By arc; low above high means that the arc is struck out."""

    low_kg: Floats
    high_kg: Floats
    lower_bound: float


def load_ranges(legs: Legs, cutoff: float, budget: Budget) -> LoadRanges:
    """Keeps every trip that costs at most `cutoff`. The bound holds for all trips."""
    nodes, total_kg = len(legs.mass_kg), float(legs.mass_kg.sum())
    if parcel_count(legs) > MAX_BOUNDED_PARCELS:
        return LoadRanges(np.diag([math.inf] * nodes), np.full((nodes, nodes), total_kg), 0.0)
    bands, bound = all_bands(nodes), None
    with contextlib.suppress(OutOfBudgetError):
        bound = LagrangianBound(legs, root_branch(legs, bands), budget)
        _prune(bound, cutoff * (1 + 1e-9) + 1e-12, nodes)
    if bound:
        bands = bound.relaxation.bands
    usable, band_kg = bands.any(axis=2), total_kg / BANDS
    return LoadRanges(
        low_kg=np.where(usable, bands.argmax(axis=2) * band_kg, math.inf),
        high_kg=np.where(usable, (BANDS - bands[:, :, ::-1].argmax(axis=2)) * band_kg, 0.0),
        lower_bound=min(bound.value, cutoff) if bound else 0.0,
    )


def _prune(bound: LagrangianBound, cutoff: float, nodes: int) -> None:
    fewest, idle = math.inf, 0
    while True:
        bound.ascend(cutoff)
        arcs = int(bound.relaxation.bands.any(axis=2).sum())
        fewest, idle = (arcs, 0) if arcs < 0.98 * fewest else (fewest, idle + 1)
        if bound.value >= cutoff or arcs <= _ARCS_A_NODE * nodes or idle >= _IDLE_ROUNDS:
            return
        bound.tighten(cutoff, None)
