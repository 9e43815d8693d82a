"""A quick lower bound at any size: a trip less its last leg is a spanning tree."""

from __future__ import annotations

import math
from itertools import chain

import numpy as np

from fstsp_planner.model.jit import leaf_kernel
from fstsp_planner.model.legs import Floats, Ints, Legs, best_laden, distance, leg_price
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.slices import slices


def tree_bound(legs: Legs, budget: Budget) -> float:
    """Valid also where the budget ends first, though weaker."""
    nodes = len(legs.mass_kg)
    order, link = np.arange(nodes), np.full(nodes, math.inf)
    joined = 1
    for first, end in chain([(0, 1)], slices(budget, nodes - 2, first=32)):
        span = joined, joined + end - first
        _grow_tree(legs, span, order, link)
        joined = span[1]
    links = np.sort(link[1:joined])[::-1].copy()
    if not legs.objective.separable:
        return float(links.sum())
    # The k-th leg from the end carries at least the k lightest parcels.
    return _priced_by_load(legs, links, np.cumsum(np.sort(legs.mass_kg[1:])))


@leaf_kernel
def _grow_tree(legs: Legs, span: tuple[int, int], order: Ints, link: Floats) -> None:
    """Prim's method, by length where the cost is separable and else by least cost."""
    load = best_laden(legs, 0.0, legs.limits.capacity_kg)
    for joined in range(span[0], span[1]):
        newest, nearest = order[joined - 1], joined
        for index in range(joined, len(order)):
            other = order[index]
            if legs.objective.separable:
                weight = min(distance(legs, newest, other), distance(legs, other, newest))
            else:
                weight = leg_price(legs, newest, other, load)[0]
                weight = min(weight, leg_price(legs, other, newest, load)[0])
            link[index] = min(link[index], weight)
            if link[index] < link[nearest]:
                nearest = index
        order[joined], order[nearest] = order[nearest], order[joined]
        link[joined], link[nearest] = link[nearest], link[joined]


@leaf_kernel
def _priced_by_load(legs: Legs, longest_first_m: Floats, least_loads_kg: Floats) -> float:
    total = 0.0
    for rank in range(len(longest_first_m)):
        pace = best_laden(legs, least_loads_kg[rank], least_loads_kg[-1]).pace
        total += longest_first_m[rank] * pace
    return total
