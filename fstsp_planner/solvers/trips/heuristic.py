"""Good missions of any size, without proof."""

from __future__ import annotations

from collections.abc import Callable

from fstsp_planner.model.jit import clock_s
from fstsp_planner.model.legs import Legs, parcel_count
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solution import Solution
from fstsp_planner.solvers.trips.anneal import Annealer
from fstsp_planner.solvers.trips.construct import nearest_neighbours, savings_trips, sweep_trips
from fstsp_planner.solvers.trips.incumbent import Incumbent

_FIRST_STEPS_A_PARCEL = 100
_GROWTH = 8


def good_trips(legs: Legs, budget: Budget, steps: int | None = None) -> Solution:
    """Search until the budget ends, or for `steps` moves. Always finds a valid mission."""
    best = Incumbent(legs, budget)
    annealer = start_search(legs, best, budget)
    if annealer and steps is not None:
        annealer.cool(max(steps, 1), budget, lambda: budget.threads)
    elif annealer:
        keep_searching(legs, annealer, budget, lambda: budget.threads)
    return best.solution()


def start_search(legs: Legs, best: Incumbent, budget: Budget) -> Annealer | None:
    """Give `best` its first missions. Returns None where there is no time or nothing to search."""
    best.offer(sweep_trips(legs))
    if parcel_count(legs) == 1:
        return None
    neighbours, lengths_m = nearest_neighbours(legs, budget)
    if budget.expired():
        return None
    best.offer(savings_trips(legs, neighbours, lengths_m, budget))
    return None if budget.expired() else Annealer(legs, neighbours, best, budget.seed)


def keep_searching(
    legs: Legs, annealer: Annealer, budget: Budget, threads: Callable[[], int]
) -> None:
    """Cool ever more slowly, so that a solve that is cancelled early has a good mission too."""
    steps = float(_FIRST_STEPS_A_PARCEL * parcel_count(legs))
    began_s, steps_before = clock_s(), annealer.steps_done
    annealer.cool(min(steps, 3000), budget.part(budget.remaining_s() / 10), threads)
    while not budget.expired():
        rate = (annealer.steps_done - steps_before + 1) / max(clock_s() - began_s, 1e-6)
        steps_left = rate * budget.remaining_s()
        if steps > steps_left / _GROWTH:
            annealer.cool(steps_left, budget, threads, whole_budget=True)
        else:
            annealer.cool(steps, budget, threads)
        steps *= _GROWTH
