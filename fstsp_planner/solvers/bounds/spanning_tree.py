"""Quick lower bounds at any size: without its last leg, each trip is a branch of a tree."""

from __future__ import annotations

import math
from itertools import chain

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import best_laden, distances_from, leg_price, parcel_count
from fstsp_planner.jit import callable_inline_kernel, leaf_kernel
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import SAME_ADDRESS_M, Floats, Ints

_SLACK = 1 - 1e-12  # Against rounding, where a count is rounded up.
_TREE_BY_LENGTH, _TREE_BY_COST, _SHORTEST_PATHS = range(3)


def tree_bound(legs: Legs, budget: Budget) -> float:
    """A lower bound on the cost of a single trip. It holds if time runs out, but is weaker."""
    if not legs.objective.separable:
        return float(_grow(legs, budget, _TREE_BY_COST).sum())
    longest_first_m = np.sort(_grow(legs, budget, _TREE_BY_LENGTH)[1:])[::-1].copy()
    # The k-th leg from the end carries at least the k lightest parcels.
    return _priced_by_load(legs, longest_first_m, np.cumsum(np.sort(legs.mass_kg[1:])))


@leaf_kernel
def _priced_by_load(legs: Legs, longest_first_m: Floats, least_loads_kg: Floats) -> float:
    total = 0.0
    for rank in range(len(longest_first_m)):
        pace = best_laden(legs, least_loads_kg[rank], least_loads_kg[-1]).pace
        total += longest_first_m[rank] * pace
    return total


def simple_bound(
    legs: Legs, budget: Budget, at_least: int = 1, *, pads_m: float = 0.0
) -> tuple[float, int]:
    """Lower bounds on the cost and the trips of a mission with `at_least` so many trips.

    Both hold if time runs out, but are weaker. Trips may start and end `pads_m` from the depot.
    """
    parcels, phases = parcel_count(legs), legs.phases
    tree_m = _grow(legs, budget, _TREE_BY_LENGTH, pads_m)
    out_m = np.maximum(least_distances(legs, budget) - pads_m, 0.0)
    load = best_laden(legs, 0.0, min(legs.mass_kg.sum(), legs.limits.capacity_kg))
    halts = np.count_nonzero(tree_m >= SAME_ADDRESS_M)

    def metres(trips: int) -> float:
        return max(tree_m.sum() + np.sort(out_m[1:])[:trips].sum(), _radial_m(legs, out_m))

    def vertical_s(trips: int) -> float:
        at_stops_s = halts * (phases.climb_s + phases.descent_s + phases.settle_s)
        at_depot_s = trips * (phases.takeoff_s + phases.landing_s)
        return at_stops_s + parcels * phases.release_s + at_depot_s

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
    """A bound on the metres: each trip flies to its farthest parcel and back."""
    order = np.argsort(-out_m[1:]) + 1
    by_mass = np.ceil(np.cumsum(legs.mass_kg[order]) / legs.limits.capacity_kg * _SLACK)
    by_count = np.arange(len(order)) // legs.limits.max_parcels + 1
    return float(2 * np.diff(np.maximum(by_mass, by_count), prepend=0) @ out_m[order])


def least_distances(legs: Legs, budget: Budget) -> Floats:
    """By node, a lower bound on its distance from the depot."""
    # Only a matrix of the user's can make a way through other stops shorter than the direct one.
    return _grow(legs, budget, _SHORTEST_PATHS) if _is_one_way(legs) else distances_from(legs, 0)


@callable_inline_kernel
def _is_one_way(legs: Legs) -> bool:
    return len(legs.geometry.distance_m) > 0 and not len(legs.geometry.first_corner)


def _grow(legs: Legs, budget: Budget, kind: int, pads_m: float = 0.0) -> Floats:
    """By node: its edge in Prim's tree, or its path by Dijkstra. 0 if time ran out first."""
    nodes = len(legs.mass_kg)
    reach, waiting = np.full(nodes, math.inf), np.arange(nodes, dtype=np.int64)
    reach[0] = joined = 0
    for start, end in chain([(0, 1)], slices(budget, nodes - 2, first=64)):
        _join_nodes(legs, reach, waiting, joined, joined + end - start, kind)
        if not joined:
            np.maximum(reach - pads_m, 0.0, out=reach)
        joined += end - start
    reach[waiting[joined + 1 :]] = 0.0
    return reach


@leaf_kernel
def _join_nodes(legs: Legs, reach: Floats, waiting: Ints, start: int, end: int, kind: int) -> None:
    """Join the nearest waiting nodes to the tree. An edge counts in its cheaper direction."""
    load, one_way = best_laden(legs, 0.0, legs.limits.capacity_kg), _is_one_way(legs)
    for joined in range(start, end):
        node, nearest, least = waiting[joined], joined + 1, math.inf
        base = reach[node] if kind == _SHORTEST_PATHS else 0.0
        for index in range(joined + 1, len(waiting)):
            other = waiting[index]
            if kind == _TREE_BY_COST:
                edge = leg_price(legs, node, other, load)[0]
                edge = min(edge, leg_price(legs, other, node, load)[0])
            else:
                edge = distance(legs, node, other)
                edge = min(edge, distance(legs, other, node)) if one_way else edge
            reach[other] = min(reach[other], base + edge)
            if reach[other] < least:
                nearest, least = index, reach[other]
        waiting[joined + 1], waiting[nearest] = waiting[nearest], waiting[joined + 1]
