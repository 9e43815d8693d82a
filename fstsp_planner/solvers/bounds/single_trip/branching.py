"""Parts of the search space, and how a fractional trip splits one in two."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import laden
from fstsp_planner.solvers.bounds.single_trip.network import INTERVALS, LoadIntervals, Rounding
from fstsp_planner.world.geometry import Floats, Ints

_FIRST_UNITS_PER_PARCEL = 3.0  # Mass units for an average parcel at first; at least 1.
_FIRST_REMEMBERED = 3  # Neighbours in the first ng-route memory of a stop.
_MASS_EMPHASIS = 0.75  # How much `split` prefers heavy stops, as a power of the mass; 0 to 1.
_MIN_SPREAD = 0.01  # The least disagreement worth a split, as a share of the load; 0 to 1.

WeightedPaths = Sequence[tuple[float, list[int]]]


@dataclass(frozen=True)
class Prices:
    """A price for each set of nodes, the single nodes first. `reach` is the step size."""

    values: Floats
    member: Ints  # By node and set.
    reach: float


@dataclass(frozen=True)
class Branch:
    """The trips whose loads keep to some intervals, and the state of their lower bound."""

    packed_intervals: NDArray[np.uint8]
    units_per_parcel: float
    remembered: list[list[int]]
    prices: Prices | None = None
    lower_bound: float = 0.0

    @property
    def intervals(self) -> LoadIntervals:
        return np.unpackbits(self.packed_intervals, axis=2).view(np.bool_)


def root_branch(legs: Legs, intervals: LoadIntervals) -> Branch:
    parcels = len(legs.mass_kg) - 1
    nearest = np.argsort(legs.geometry.distance_m[1:, 1:], kind="stable") + 1
    remembered = [
        [other for other in others if other != stop][:_FIRST_REMEMBERED]
        for stop, others in enumerate(nearest[:, : min(_FIRST_REMEMBERED + 1, parcels)].tolist(), 1)
    ]
    load_matters = laden(legs, 0.0) != laden(legs, legs.mass_kg.sum())
    units_per_parcel = _FIRST_UNITS_PER_PARCEL if load_matters else 1.0
    return Branch(np.packbits(intervals, axis=2), units_per_parcel, [[], *remembered])


def split(branch: Branch, paths: WeightedPaths, rounding: Rounding) -> list[Branch]:
    """Split the trips by whether one stop is early or late: the one the paths disagree on most.

    Returns nothing where they agree on every stop.
    """
    nodes, full = len(rounding.units), len(rounding.low_kg) - 1
    if not paths:
        return []
    stops = np.concatenate([path for _, path in paths])
    weights = np.concatenate([np.full(len(path), weight) for weight, path in paths])
    aboard = np.concatenate([np.cumsum(rounding.units[path][::-1])[::-1] for _, path in paths])
    visits = np.maximum(np.bincount(stops, weights, nodes), 1e-9)
    mean = np.bincount(stops, weights * aboard, nodes) / visits
    spread = np.bincount(stops, weights * np.abs(aboard - mean[stops]), nodes) / visits / full
    intervals = branch.intervals
    stop = int(np.argmax(spread * rounding.units**_MASS_EMPHASIS))
    if spread[stop] < _MIN_SPREAD:
        return []
    share = mean[stop] / full
    divide = math.ceil(share * INTERVALS)
    early, late = intervals.copy(), intervals
    early[:, stop, :divide] = late[:, stop, divide:] = False
    if not early[:, stop].any() or not late[:, stop].any():
        return []
    return [replace(branch, packed_intervals=np.packbits(part, axis=2)) for part in (early, late)]
