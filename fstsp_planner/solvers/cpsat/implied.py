"""Finds the orders and the loads that the user's constraints force on a single trip."""

from __future__ import annotations

import math
from itertools import permutations

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.solvers.bounds.single_trip.arc_fixing import Arcs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.order import ORDER_PARAMETERS, OrderRules
from fstsp_planner.solvers.cpsat.run import run

_MOST_PAIRED = 8  # The most parcels whose order is tested. Each ordered pair takes a solve.


def implied_pairs(order: OrderRules, budget: Budget) -> list[tuple[int, int]]:
    """Pairs of nodes that every allowed order keeps: those stated, and those found in time."""
    pairs = list(order.pairs)
    for first, second in permutations(sorted(order.pinned)[:_MOST_PAIRED], 2):
        if budget.expired():
            break
        model, places = order.model()
        model.add(places[second] < places[first])
        if run(model, budget, ORDER_PARAMETERS).bound == math.inf:
            pairs.append((first, second))
    return pairs


def implied_arcs(legs: Legs, arcs: Arcs, order: OrderRules, budget: Budget) -> Arcs:
    """A parcel's earliest and latest places limit how many follow it, and so the load."""
    parcels, slack_kg = len(legs.mass_kg) - 1, 1e-12 * legs.mass_kg.sum()
    low_kg, high_kg = np.zeros(parcels + 1), np.full(parcels + 1, math.inf)
    for node in order.pinned:
        if budget.expired():
            break
        fewest = parcels - 1 - min(-_least(order, node, -1, budget), parcels - 1)
        most = parcels - 1 - max(_least(order, node, 1, budget), 0)
        others_kg = np.sort(np.delete(legs.mass_kg, [0, node]))
        low_kg[node] = legs.mass_kg[node] + others_kg[: int(fewest)].sum() - slack_kg
        high_kg[node] = legs.mass_kg[node] + others_kg[::-1][: int(most)].sum() + slack_kg
    return arcs.within(low_kg, high_kg)


def _least(order: OrderRules, node: int, sign: int, budget: Budget) -> float:
    model, places = order.model()
    model.minimize(sign * places[node])
    return run(model, budget, ORDER_PARAMETERS).bound
