"""The plans that CP-SAT starts from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.constrained_search import anneal, offer_in_order
from fstsp_planner.solvers.cpsat.order import OrderRules
from fstsp_planner.solvers.cpsat.repair import allowed_sequence, as_trips
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.search.single_trip.iterated_local_search import good_trip
from fstsp_planner.world.geometry import Ints

_MOST_RESTARTED_PARCELS = 40  # Up to this size, annealing also starts from rotated tours.
_ROTATIONS = 7  # The starting points around the tour; at least 1.


def search_one_trip(
    best: Incumbent, order: OrderRules | None, budget: Budget, kicks: int | None
) -> None:
    """Run the local search for so many kicks, or for the whole budget if `kicks` is None."""
    start = best.trips[0] if best.found else None
    if order is None:
        best.offer(good_trip(best.legs, budget, start, kicks).trips)
        return
    free = good_trip(best.legs, budget.share(0.4, quiet=True), start, kicks)
    any_order = [np.arange(1, parcel_count(best.legs) + 1)]
    repair_and_anneal(best, free.trips or any_order, order, budget, single=True)


def repair_and_anneal(
    best: Incumbent, free: Sequence[Ints], order: OrderRules, budget: Budget, *, single: bool
) -> None:
    """Offer `best` plans that are like `free`, but meet the constraints."""
    wished = np.concatenate(free)
    starts = [free, [wished[::-1].copy()] if single else free[::-1]]
    if single and order.pinned and len(wished) <= _MOST_RESTARTED_PARCELS:
        # Annealing moves no pinned parcel, so it gets them in several places.
        shifts = {len(wished) * turn // _ROTATIONS for turn in range(1, _ROTATIONS)}
        starts += [[np.roll(wished, shift)] for shift in sorted(shifts)]
    for number, like in enumerate(starts):
        sequence = allowed_sequence(order, np.concatenate(like), budget)
        if sequence is None:
            return
        trips = [sequence] if single else as_trips(best.legs, sequence, like, budget)
        offer_in_order(best, trips)
        if best.found and np.array_equal(sequence, wished) and not best.fleet:
            return
        if not budget.expired():
            anneal(best, trips, order, single, budget.share(1 / (len(starts) - number)))
        if budget.expired():
            return
