"""Rules out the trips that visit one address twice, where that is proven not to help."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.leg_data import FITTED_TIME, Legs
from fstsp_planner.solvers.bounds.single_trip.network import LoadIntervals


def chain_shared_addresses(legs: Legs, intervals: LoadIntervals) -> None:
    """Leave only the arcs that deliver an address's parcels in one visit, the heaviest first."""
    if not _lighter_is_cheaper(legs) or not _cost_follows_distance(legs):
        return
    matrix = legs.geometry.distance_m
    addresses: dict[bytes, list[int]] = {}
    for stop in (np.argsort(-legs.mass_kg[1:], kind="stable") + 1).tolist():
        addresses.setdefault(matrix[stop].tobytes() + matrix[:, stop].tobytes(), []).append(stop)
    for stops in addresses.values():
        if len(stops) == 1:
            continue
        by_way_of = matrix[:, stops[0], None] + matrix[stops[0]]
        if np.any(by_way_of < matrix * (1 - 1e-12)):  # A second visit may be a short cut.
            continue
        intervals[stops[:-1]] = intervals[:, stops[1:]] = False
        intervals[stops[:-1], stops[1:]] = True


def _lighter_is_cheaper(legs: Legs) -> bool:
    objective = legs.objective
    if objective.kind == FITTED_TIME and min(objective.fit_linear, objective.fit_square) < 0:
        return False
    return bool(np.all(np.diff(legs.speed.points[:, 1]) <= 0))


def _cost_follows_distance(legs: Legs) -> bool:
    """Whether the direct way is never slower than a longer one that halts at a stop."""
    phases, wind = legs.phases, legs.wind
    if len(legs.relief.ground_m):  # A way by another stop may climb less.
        return False
    if len(legs.geometry.first_corner):  # Its corners or its headings may cost more.
        return not phases.hovers and wind.speed_mps == 0
    airspeed_mps = math.inf if legs.objective.kind == FITTED_TIME else legs.speed.empty_mps
    top_mps = min(airspeed_mps + wind.speed_mps, legs.speed.max_mps)
    halt_s = phases.descent_s + phases.climb_s + phases.settle_s
    return wind.speed_mps == 0 or not phases.hovers or halt_s >= top_mps / phases.acceleration_mps2
