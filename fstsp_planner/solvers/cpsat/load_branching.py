"""Prunes a single trip's arcs for CP-SAT, branching on a stop's load while too many are left.

Branching also lets the pruning use a rule such as "this parcel before that one". An earlier parcel
is reached with more load aboard. So either the first is reached with more than some load, or both
are reached with less. The pruning can work with such ranges of load.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.solvers.bounds.single_trip.arc_fixing import Arcs, fix_arcs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.implied import implied_arcs, implied_pairs
from fstsp_planner.solvers.cpsat.order import OrderRules
from fstsp_planner.solvers.cpsat.refinement import MOST_ARCS, solve_by_refinement
from fstsp_planner.solvers.incumbent import CPSAT_TOLERANCE, Incumbent
from fstsp_planner.world.geometry import Floats

_ARCS_PER_NODE = 4  # With so few arcs for each node, CP-SAT is quicker than more branching.
# The least overlap of a pair's loads, and range of a stop's, worth a split; shares of the total.
_LEAST_OVERLAP, _LEAST_WIDTH = 0.05, 0.15
_FIRST_PROBE_S = 0.3  # When CP-SAT is first tried on a branch that is still large.
_CONSTRAINED_ROUNDS = 4  # Rounds of pruning under constraints, where more gain little.


def branch_on_loads(best: Incumbent, arcs: Arcs, order: OrderRules | None, budget: Budget) -> None:
    """Like `solve_by_refinement`, for a single trip, where `best` holds a plan."""
    legs, numbers = best.legs, itertools.count()
    pairs, rounds = [], _CONSTRAINED_ROUNDS if order else math.inf
    if order:
        asking = budget.share(0.1)
        arcs, pairs = implied_arcs(legs, arcs, order, asking), implied_pairs(order, asking)
    branches = [(best.bound, next(numbers), arcs)]
    floor = math.inf  # The least bound of the branches that are closed.
    began_s, next_probe_s = budget.elapsed_s(), _FIRST_PROBE_S
    while branches and not budget.expired() and not best.proven:
        bound, _, arcs = heapq.heappop(branches)
        cutoff = best.cost * (1 + 1e-9)
        arcs = _in_order(legs, arcs, pairs)
        arcs, own_bound = fix_arcs(legs, arcs, cutoff, budget, rounds, best.trips[0])
        arcs, bound = _in_order(legs, arcs, pairs), max(bound, own_bound)
        has_room = len(branches) * 2 * arcs.low_kg.nbytes < budget.memory_bytes / 2
        halves = _halves(arcs, pairs) if bound < cutoff and has_room else []
        spent_s = budget.elapsed_s() - began_s
        if bound < cutoff and not halves:
            floor = min(floor, max(bound, _solve_branch(best, arcs, order, budget)))
        elif halves and spent_s >= next_probe_s and arcs.size() <= MOST_ARCS:
            # Branches pile up when the cutoff is poor, and the lowest may well hold a better trip.
            _solve_branch(best, arcs, order, budget.part(spent_s / 3))
            next_probe_s = 2 * spent_s
        for half in halves:
            heapq.heappush(branches, (bound, next(numbers), half))
        best.raise_bound(min(floor, branches[0][0] if branches else math.inf))


def _solve_branch(best: Incumbent, arcs: Arcs, order: OrderRules | None, budget: Budget) -> float:
    """Solve one branch with CP-SAT. Returns a lower bound that holds for it alone."""
    branch = Incumbent(best.legs, budget.part(quiet=True), CPSAT_TOLERANCE)
    branch.offer(best.trips)
    solve_by_refinement(branch, arcs, order, budget)
    best.offer(branch.trips)
    return branch.bound


def _arrival_kg(arcs: Arcs) -> tuple[Floats, Floats]:
    """By node, the least and the most load with which it can be reached."""
    usable = arcs.low_kg <= arcs.high_kg
    return (
        arcs.low_kg.min(axis=0, where=usable, initial=math.inf),
        arcs.high_kg.max(axis=0, where=usable, initial=-math.inf),
    )


def _in_order(legs: Legs, arcs: Arcs, pairs: Sequence[tuple[int, int]]) -> Arcs:
    """Narrow the loads so that the first parcel of each pair comes before the second."""
    low_kg, high_kg = _arrival_kg(arcs)
    dropped_kg = legs.mass_kg - 1e-12 * legs.mass_kg.sum()
    for first, second in (*pairs, *reversed(pairs)):
        high_kg[second] = min(high_kg[second], high_kg[first] - dropped_kg[first])
        low_kg[first] = max(low_kg[first], low_kg[second] + dropped_kg[first])
    arcs = arcs.within(low_kg, high_kg)
    for first, second in pairs:
        arcs.high_kg[second, first] = arcs.high_kg[0, second] = arcs.high_kg[first, 0] = -1.0
    return arcs


def _halves(arcs: Arcs, pairs: Sequence[tuple[int, int]]) -> list[Arcs]:
    """Split where a pair could be most out of order, or else the widest range of loads."""
    if arcs.size() <= _ARCS_PER_NODE * len(arcs.low_kg):
        return []
    low_kg, high_kg = _arrival_kg(arcs)
    if np.any(low_kg > high_kg):
        return []
    alone = [(node, node) for node in range(1, len(low_kg))]
    for candidates, share in ((pairs, _LEAST_OVERLAP), (alone, _LEAST_WIDTH)):
        overlaps_kg = [high_kg[second] - low_kg[first] for first, second in candidates]
        if max(overlaps_kg, default=0.0) > share * high_kg.max():
            first, _ = candidates[int(np.argmax(overlaps_kg))]
            is_first = np.arange(len(low_kg)) == first
            middle_kg = low_kg[first] + max(overlaps_kg) / 2
            return [
                arcs.within(np.where(is_first, middle_kg, low_kg), high_kg),
                arcs.within(low_kg, np.where(is_first, middle_kg, high_kg)),
            ]
    return []
