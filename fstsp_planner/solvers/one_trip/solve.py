"""The dp backend's single trip: the best found so far at any moment, and proven given time."""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from fstsp_planner.model.legs import Legs, parcel_count
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.one_trip.bound import MAX_BOUNDED_PARCELS
from fstsp_planner.solvers.one_trip.heuristic import (
    Incumbent,
    LocalSearch,
    by_charge,
    start_searches,
)
from fstsp_planner.solvers.one_trip.proof import TOLERANCE, Proof
from fstsp_planner.solvers.one_trip.tree_bound import tree_bound
from fstsp_planner.solvers.solution import IMPOSSIBLE, Solution

_MAX_THREADS = 8
_PARCELS_FOR_THREADS = 25  # Smaller problems are proven before a thread has started.


def solve_one_trip(legs: Legs, budget: Budget, patience_s: float) -> Solution:
    parcels = parcel_count(legs)
    patient = budget.part(patience_s)
    incumbent = Incumbent(legs, budget)
    threads = min(budget.threads, _MAX_THREADS) if parcels >= _PARCELS_FOR_THREADS else 1
    searches = start_searches(legs, incumbent, budget, threads)
    if searches:
        searches[0].run(patient, kicks=min(parcels, 100))
    if not incumbent.solution.found:
        if _none_can_fly(legs, incumbent, patient):
            return IMPOSSIBLE
        if not incumbent.solution.found:
            return Solution()
    floor = tree_bound(legs, budget.part(budget.remaining_s() / 10))
    budget.report(bound=floor)
    proof = Proof(legs, incumbent, budget)
    if searches and floor < proof.cutoff:
        with _searching_meanwhile(searches[1:], budget):
            if parcels <= MAX_BOUNDED_PARCELS:
                for _ in _in_turns(proof, searches[0] if threads == 1 else None, budget):
                    budget.report(bound=proof.lower_bound)
            if not proof.closed:
                searches[0].run(budget)
    best = incumbent.solution
    lower_bound = max(floor, proof.lower_bound)
    proven = lower_bound >= best.cost * (1 - TOLERANCE)
    budget.report(bound=best.cost if proven else lower_bound)
    return replace(best, lower_bound=min(lower_bound, best.cost), proven=proven)


def _none_can_fly(legs: Legs, incumbent: Incumbent, budget: Budget) -> bool:
    """Seek any trip that the battery and the wind allow. True if it is proven that none does."""
    has_battery = legs.usable_charge < math.inf
    sought = by_charge(legs) if has_battery else legs
    ceiling = legs.usable_charge * (1 + 1e-9)
    if tree_bound(sought, budget) >= ceiling:
        return True
    found = threading.Event()
    seeking = budget.part(stop=found, quiet=True)
    witness = Incumbent(sought, seeking, found)
    proof = Proof(sought, witness, seeking, ceiling)
    for search in start_searches(sought, witness, seeking, 1):
        search.run(seeking, kicks=parcel_count(legs))
        if parcel_count(legs) <= MAX_BOUNDED_PARCELS:
            for _ in _in_turns(proof, search, seeking):
                pass
        if not proof.closed:
            search.run(seeking)
    for trip in witness.solution.trips:
        incumbent.offer(trip)
    return proof.closed and not found.is_set()


def _in_turns(proof: Proof, search: LocalSearch | None, budget: Budget) -> Iterator[None]:
    """The proof's rounds, with a local search that has no thread of its own in between."""
    with contextlib.suppress(OutOfBudgetError):
        started_s, searched_s = budget.elapsed_s(), 0.0
        for _ in proof.rounds():
            yield
            before_s = budget.elapsed_s()
            if search and searched_s < (before_s - started_s) / 4:
                search.run_round(budget)
                searched_s += budget.elapsed_s() - before_s


@contextlib.contextmanager
def _searching_meanwhile(searches: Sequence[LocalSearch], budget: Budget) -> Iterator[None]:
    done = threading.Event()
    with ThreadPoolExecutor(max(len(searches), 1), "fstsp-search") as pool:
        try:
            running = [pool.submit(search.run, budget.part(stop=done)) for search in searches]
            yield
        finally:
            done.set()
        for future in running:
            future.result()
