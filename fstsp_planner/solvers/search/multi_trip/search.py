"""Good missions of any size, without proof."""

from __future__ import annotations

from collections.abc import Callable

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.routing import Routing
from fstsp_planner.solvers.search.multi_trip.annealing import Annealer
from fstsp_planner.solvers.search.multi_trip.construction import savings_trips, sweep_trips
from fstsp_planner.solvers.search.multi_trip.polishing import polish, polishing_share
from fstsp_planner.solvers.search.neighbours import nearest_neighbours

_FIRST_STEPS_PER_PARCEL = 100  # Moves in the first cooling.
_GROWTH = 8  # Each cooling is so many times longer than the last; above 1.


def good_trips(legs: Legs, budget: Budget, steps: int | None = None) -> Routing:
    """Search until the budget ends, or for `steps` moves. Always finds a valid mission."""
    best = Incumbent(legs, budget)
    annealer = start_search(legs, best, budget)
    if annealer and steps is not None:
        annealer.cool(max(steps, 1), budget, lambda: budget.threads)
    elif annealer:
        keep_searching(legs, annealer, best, budget, lambda: budget.threads)
    return best.routing()


def start_search(legs: Legs, best: Incumbent, budget: Budget) -> Annealer | None:
    """Give `best` its first missions. Returns None where there is no time or nothing to search."""
    best.offer(sweep_trips(legs))
    if parcel_count(legs) == 1:
        return None
    neighbours, lengths_m = nearest_neighbours(legs, budget)
    if budget.expired():
        return None
    best.offer(savings_trips(legs, neighbours, lengths_m, budget))
    if budget.expired():
        return None
    annealer = Annealer(legs, neighbours, best, budget.seed)
    steps = min(_FIRST_STEPS_PER_PARCEL * parcel_count(legs), 5000)
    annealer.cool(steps, budget.share(0.05), lambda: 1)
    return annealer


def keep_searching(
    legs: Legs, annealer: Annealer, best: Incumbent, budget: Budget, threads: Callable[[], int]
) -> None:
    keep_cooling(legs, annealer, budget.share(1 - polishing_share(best)), threads)
    polish(legs, best, budget)


def keep_cooling(
    legs: Legs, annealer: Annealer, annealing: Budget, threads: Callable[[], int]
) -> None:
    """Cool ever more slowly, so that a solve that is cancelled early has a good mission too."""
    steps = float(_GROWTH * _FIRST_STEPS_PER_PARCEL * parcel_count(legs))
    while not annealing.expired():
        steps_left = annealer.steps_per_second() * annealing.remaining_s()
        if steps > steps_left / _GROWTH:
            annealer.cool(steps_left, annealing, threads, whole_budget=True)
        else:
            annealer.cool(steps, annealing, threads)
        steps *= _GROWTH
