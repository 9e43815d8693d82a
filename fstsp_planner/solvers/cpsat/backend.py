"""The cpsat backend: a heuristic finds a plan, pruning drops arcs, and CP-SAT solves the rest."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import by_charge, parcel_count
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.solution import Solution
from fstsp_planner.solvers.bounds.single_trip.arc_fixing import Arcs, fix_arcs
from fstsp_planner.solvers.bounds.single_trip.shared_addresses import chain_shared_addresses
from fstsp_planner.solvers.bounds.spanning_tree import simple_bound, tree_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.assignment import assign_by_cpsat
from fstsp_planner.solvers.cpsat.constraints import Constraint
from fstsp_planner.solvers.cpsat.large_neighbourhood_search import large_neighbourhood_search
from fstsp_planner.solvers.cpsat.load_branching import branch_on_loads
from fstsp_planner.solvers.cpsat.order import read_constraints
from fstsp_planner.solvers.cpsat.refinement import MOST_ARCS, all_arcs, solve_by_refinement
from fstsp_planner.solvers.cpsat.repair import allowed_sequence
from fstsp_planner.solvers.cpsat.set_partitioning import choose_trips
from fstsp_planner.solvers.cpsat.timed_constraints import solve_with_constraints
from fstsp_planner.solvers.cpsat.warm_start import repair_and_anneal, search_one_trip
from fstsp_planner.solvers.dp.multi_trip.proof import candidate_trips
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import MAX_SUBSET_PARCELS
from fstsp_planner.solvers.fleet import solve_fleet
from fstsp_planner.solvers.incumbent import CPSAT_TOLERANCE, Incumbent
from fstsp_planner.solvers.routing import Routing
from fstsp_planner.solvers.search.multi_trip.search import good_trips

_MOST_PRUNED_PARCELS = 120  # No proof is tried for a single trip with more.
_MOST_PARCELS_IN_CIRCUITS = 14  # The arc model for several trips is not tried with more.
# Shares of the time that is left when a stage starts, each 0 to 1.
_CHECK_SHARE = 0.1  # For a quick bound, or a check of the constraints.
_RELAXED_SHARE = 0.4  # For a simpler problem: with no constraints, or for the least charge.
_START_SHARE = 0.5  # For the plan or the candidate trips that CP-SAT starts from.
_SEARCH_SHARE = 0.85  # For the heuristic, where no proof is expected.
_PROOF_SHARE = 0.9  # For the proof of a single trip.


class CpsatBackend:
    """`ids[k - 1]` is the parcel at node k. Contradictory constraints raise InfeasibleError."""

    def __init__(self, ids: Sequence[str], constraints: Sequence[Constraint]) -> None:
        self._order = read_constraints(ids, constraints) if constraints else None
        self.fixes_order = self._order is not None
        pairs = self._order.pairs if self._order else []
        self.precedences = np.array(pairs, np.int64).reshape(-1, 2)

    def one_trip(self, legs: Legs, budget: Budget, patience_s: float) -> Routing:
        best = Incumbent(legs, budget, CPSAT_TOLERANCE)
        self._find_one_trip(best, budget.part(patience_s))
        if best.found and not best.proven:
            self._prove_one_trip(best, budget)
            large_neighbourhood_search(best, self._order, budget)
        return best.routing()

    def many_trips(self, legs: Legs, budget: Budget, at_least: int = 1) -> Routing:
        best, order = Incumbent(legs, budget), self._order
        if order is None:
            _solve_many_trips(best, budget, at_least)
        else:
            # Report a contradiction before any time goes into a search.
            allowed_sequence(order, np.arange(1, len(legs.mass_kg)), budget.share(_CHECK_SHARE))
            free = Incumbent(legs, budget.part(quiet=True), CPSAT_TOLERANCE)
            _solve_many_trips(free, budget.share(_RELAXED_SHARE, quiet=True))
            repair_and_anneal(best, free.trips, order, budget.share(_START_SHARE), single=False)
            best.raise_bound(free.bound)
        if best.found and not best.proven:
            if parcel_count(legs) <= _MOST_PARCELS_IN_CIRCUITS:
                solve_by_refinement(best, all_arcs(legs, single=False), order, budget)
            large_neighbourhood_search(best, order, budget)
        return best.routing()

    def timed(self, problem: Problem, budget: Budget) -> Solution:
        if self._order:
            return solve_with_constraints(problem, self._order, budget)
        return solve_fleet(problem, assign_by_cpsat, budget)

    def _find_one_trip(self, best: Incumbent, budget: Budget) -> None:
        """Give `best` a trip or the proof that there is none, unless the budget ends first."""
        legs = best.legs
        parcels, has_battery = parcel_count(legs), legs.limits.usable_charge < math.inf
        is_small = parcels <= _MOST_PRUNED_PARCELS
        most_charge = legs.limits.usable_charge * (1 + 1e-9)
        if has_battery and tree_bound(by_charge(legs), budget.share(0.2)) > most_charge:
            best.raise_bound(math.inf)
            return
        kicks = parcels + parcels**3 // 100 if is_small else parcels
        search_one_trip(best, self._order, budget.share(_START_SHARE), kicks)
        if not best.found and is_small:
            arcs = self._arcs(legs)
            if has_battery:
                arcs, _ = fix_arcs(by_charge(legs), arcs, most_charge, budget.share(_RELAXED_SHARE))
            if arcs.size() <= MOST_ARCS:
                solve_by_refinement(best, arcs, self._order, budget.share(0.7))
        if not best.found and not best.proven and not budget.expired():
            search_one_trip(best, self._order, budget, None)

    def _prove_one_trip(self, best: Incumbent, budget: Budget) -> None:
        legs, order = best.legs, self._order
        if parcel_count(legs) > _MOST_PRUNED_PARCELS:
            best.raise_bound(tree_bound(legs, budget.share(_CHECK_SHARE)))
            if not budget.expired():
                search_one_trip(best, order, budget.share(_SEARCH_SHARE), None)
        else:
            branch_on_loads(best, self._arcs(legs), order, budget.share(_PROOF_SHARE))

    def _arcs(self, legs: Legs) -> Arcs:
        arcs = all_arcs(legs, single=True)
        if self._order is None:  # A constraint may call for two visits to one address.
            allowed = np.ones((*arcs.low_kg.shape, 1), np.bool_)
            chain_shared_addresses(legs, allowed)
            arcs.high_kg[~allowed[:, :, 0]] = -1.0
        return arcs


def _solve_many_trips(best: Incumbent, budget: Budget, at_least: int = 1) -> None:
    """Solve for several trips, ignoring the user's constraints."""
    legs = best.legs
    parcels = parcel_count(legs)
    if parcels > MAX_SUBSET_PARCELS:
        best.raise_bound(simple_bound(legs, budget.share(_CHECK_SHARE), at_least)[0])
    else:
        best.offer(good_trips(legs, budget.share(0.15), steps=15 * parcels**2).trips)
        to_beat = Incumbent(legs, budget.part(quiet=True))
        to_beat.offer(best.trips)
        table, fewest_trips, _ = candidate_trips(
            legs, to_beat, budget.share(_START_SHARE), at_least
        )
        if table and not best.proven:
            choose_trips(best, table, fewest_trips, budget.share(0.6))
        best.raise_bound(min(to_beat.bound, to_beat.cutoff))
    if not best.proven and not (best.found and budget.expired()):
        best.offer(good_trips(legs, budget.share(_SEARCH_SHARE)).trips)
