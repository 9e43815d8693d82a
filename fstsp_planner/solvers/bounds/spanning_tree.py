"""A quick lower bound on any mission, from a spanning tree and the distances to the depot."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.model.jit import leaf_kernel
from fstsp_planner.model.legs import (
    DISTANCE,
    SAME_ADDRESS_M,
    Floats,
    Ints,
    Legs,
    best_laden,
    distance,
    distances_from,
    parcel_count,
)
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.slices import slices

_SLACK = 1 - 1e-12  # Against rounding, where a count is rounded up.


def simple_bound(legs: Legs, budget: Budget, at_least: int = 1) -> tuple[float, int]:
    """A cost and a number of trips that no mission of `at_least` trips goes below.

    Both hold if time runs out, but are weaker.
    """
    parcels = parcel_count(legs)
    one_way = len(legs.geometry.distance_m) > 0 and not len(legs.geometry.first_corner)
    tree_m = _grow(legs, budget, as_tree=True, one_way=one_way)
    # Only a matrix of the user's can make a way through other stops shorter than the direct one.
    out_m = _grow(legs, budget, as_tree=False, one_way=True) if one_way else distances_from(legs, 0)
    load = best_laden(legs, 0.0, min(legs.mass_kg.sum(), legs.limits.capacity_kg))
    halts = np.count_nonzero(tree_m >= SAME_ADDRESS_M)

    def metres(trips: int) -> float:
        """Without its last leg, each trip is a branch of a spanning tree."""
        return max(tree_m.sum() + np.sort(out_m[1:])[:trips].sum(), _radial_m(legs, out_m))

    def vertical_s(trips: int) -> float:
        at_stops_s = halts * (legs.phases.climb_s + legs.phases.descent_s + legs.phases.settle_s)
        return (
            at_stops_s
            + parcels * legs.phases.release_s
            + trips * (legs.phases.takeoff_s + legs.phases.landing_s)
        )

    # Wind never shortens a round trip, so still air bounds both time and charge.
    trips = max(fewest_trips_by_load(legs), at_least)
    charge = (metres(trips) / load.airspeed_mps + vertical_s(trips)) * load.drain
    trips = min(max(trips, math.ceil(charge / legs.limits.usable_charge * _SLACK)), parcels)
    if legs.objective.kind == DISTANCE:
        return float(metres(trips)), trips
    cruise_s = metres(trips) / max(1 / load.pace, 1.01 * legs.wind.speed_mps)
    return float(cruise_s + vertical_s(trips) + (trips - 1) * legs.objective.reload_cost), trips


def fewest_trips_by_load(legs: Legs) -> int:
    return max(
        math.ceil(legs.mass_kg.sum() / legs.limits.capacity_kg * _SLACK),
        math.ceil(parcel_count(legs) / legs.limits.max_parcels),
        int(np.count_nonzero(legs.mass_kg * _SLACK > legs.limits.capacity_kg / 2)),
    )


def _radial_m(legs: Legs, out_m: Floats) -> float:
    """Farthest first: where the parcels so far need one more trip, one goes at least this far."""
    order = np.argsort(-out_m[1:]) + 1
    by_mass = np.ceil(np.cumsum(legs.mass_kg[order]) / legs.limits.capacity_kg * _SLACK)
    by_count = np.arange(len(order)) // legs.limits.max_parcels + 1
    return float(2 * np.diff(np.maximum(by_mass, by_count), prepend=0) @ out_m[order])


def _grow(legs: Legs, budget: Budget, *, as_tree: bool, one_way: bool) -> Floats:
    """By node: its edge of Prim's tree, or its path by Dijkstra; 0 where time ran out first."""
    nodes = len(legs.mass_kg)
    reach_m, waiting = np.full(nodes, math.inf), np.arange(nodes, dtype=np.int64)
    reach_m[0] = end = 0
    for start, end in slices(budget, nodes, first=64):
        _join_nodes(legs, reach_m, waiting, start, end, as_tree, one_way)
    reach_m[waiting[end:]] = 0.0
    return reach_m


@leaf_kernel
def _join_nodes(
    legs: Legs, reach_m: Floats, waiting: Ints, start: int, end: int, as_tree: bool, one_way: bool
) -> None:
    """Where distances may differ by direction, an edge is as long as its shorter direction."""
    for joined in range(start, min(end, len(waiting) - 1)):
        node, nearest, nearest_m = waiting[joined], joined + 1, math.inf
        base_m = 0.0 if as_tree else reach_m[node]
        for index in range(joined + 1, len(waiting)):
            other = waiting[index]
            length_m = distance(legs, node, other)
            if one_way:
                length_m = min(length_m, distance(legs, other, node))
            reach_m[other] = min(reach_m[other], base_m + length_m)
            if reach_m[other] < nearest_m:
                nearest, nearest_m = index, reach_m[other]
        waiting[joined + 1], waiting[nearest] = waiting[nearest], waiting[joined + 1]
