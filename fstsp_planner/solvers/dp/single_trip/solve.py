"""The dp backend's single trip: the best found so far at any moment, and proven given time."""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import by_charge, parcel_count
from fstsp_planner.solvers.bounds.spanning_tree import tree_bound
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.dp.single_trip.branch_and_bound import Proof
from fstsp_planner.solvers.incumbent import PROOF_TOLERANCE, Incumbent
from fstsp_planner.solvers.routing import IMPOSSIBLE, Routing
from fstsp_planner.solvers.search.single_trip.iterated_local_search import (
    LocalSearch,
    start_searches,
)

_MAX_THREADS = 4  # Each needs its share of the memory.
_PARCELS_FOR_THREADS = 25  # Smaller problems are proven before a thread has started.
_LOCAL_SEARCH_SHARE = 0.15  # Of a thread's time while the proof has work for it; 0 to 1.


def solve_one_trip(legs: Legs, budget: Budget, patience_s: float) -> Routing:
    parcels = parcel_count(legs)
    patient = budget.part(patience_s)
    incumbent = Incumbent(legs, budget)
    threads = min(budget.threads, _MAX_THREADS) if parcels >= _PARCELS_FOR_THREADS else 1
    searches = start_searches(legs, incumbent, budget, threads)
    if searches:
        searches[0].run(patient, kicks=min(parcels, 100))
    if not incumbent.found:
        if _none_can_fly(legs, incumbent, patient):
            return IMPOSSIBLE
        if not incumbent.found:
            return Routing()
    floor = tree_bound(legs, budget.share(0.1))
    budget.report(bound=floor)
    proof = Proof(legs, incumbent)
    if searches and floor < proof.cutoff:
        _work_together(proof, searches, budget)
    lower_bound = max(floor, proof.lower_bound)
    closed = lower_bound >= proof.cutoff
    incumbent.raise_bound(incumbent.cost * (1 - 0.9 * PROOF_TOLERANCE) if closed else lower_bound)
    budget.report(bound=incumbent.cost if incumbent.proven else lower_bound)
    return incumbent.routing()


def _none_can_fly(legs: Legs, incumbent: Incumbent, budget: Budget) -> bool:
    """Look for any trip that the battery and the wind allow. True if none can exist."""
    sought = by_charge(legs) if legs.limits.usable_charge < math.inf else legs
    ceiling = legs.limits.usable_charge * (1 + 1e-9)
    if tree_bound(sought, budget) >= ceiling:
        return True
    witness = Incumbent(sought, budget.part(quiet=True))
    seeking = budget.part(stop=witness.improved, quiet=True)
    proof = Proof(sought, witness, ceiling)
    for search in start_searches(sought, witness, seeking, 1):
        search.run(seeking, kicks=min(parcel_count(legs), 100))
        _work_together(proof, [search], seeking)
    incumbent.offer(witness.trips)
    return proof.closed and not witness.found


def _work_together(proof: Proof, searches: Sequence[LocalSearch], budget: Budget) -> None:
    """Run each search on its own thread, until the proof is complete or the budget ends."""
    done = threading.Event()
    shared = budget.part(stop=done)
    shared.memory_bytes //= len(searches)

    def work(search: LocalSearch) -> None:
        try:
            _prove_and_search(proof, search, shared)
        finally:
            done.set()

    with ThreadPoolExecutor(len(searches), "fstsp-solver") as pool:
        helpers = pool.map(work, searches[1:])
        work(searches[0])
        list(helpers)  # Raises their errors.


def _prove_and_search(proof: Proof, search: LocalSearch, budget: Budget) -> None:
    slices = search.slices(budget)
    started_s, searched_s = budget.elapsed_s(), 0.0
    with contextlib.suppress(OutOfBudgetError):  # If only memory ran out, the search goes on.
        for busy in proof.rounds(budget):
            budget.report(bound=proof.lower_bound)
            owed_s = _LOCAL_SEARCH_SHARE * (budget.elapsed_s() - started_s) - searched_s
            while (owed_s > 0 or not busy) and not proof.closed:
                before_s = budget.elapsed_s()
                if not next(slices, False):
                    return
                spent_s = budget.elapsed_s() - before_s
                searched_s, owed_s, busy = searched_s + spent_s, owed_s - spent_s, True
    while not proof.closed and next(slices, False):
        pass
