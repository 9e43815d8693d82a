"""Proves a fleet's mission, or finds a better one, where the problem is small enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from fstsp_planner.cost.leg_data import DISTANCE, TIME
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.cost.price import PUNCTUAL, Price, is_better, rounding_of
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.dp.fleet.days import DayTable, backward, best_days, new_days
from fstsp_planner.solvers.dp.fleet.labelling import Cutoff, Day
from fstsp_planner.solvers.incumbent import Incumbent

# Takes the drones' tables, the number of parcels and whether the last landing is the objective.
Assign = Callable[[Sequence[DayTable], int, bool, Budget], list[int]]

MAX_SHARED_PARCELS = 16  # Where what goes aboard must be chosen.
_MAX_ONE_TRIP_PARCELS = 250  # No proof is tried for a single trip with more.
_FIRST_WIDTH, _WIDENING = 200, 4  # Labels in the first beam, and the factor to the next; above 1.


def prove(fleet: Fleet, best: Incumbent, assign: Assign, budget: Budget) -> None:
    """Returns when `best` is proven, the budget ends, or there is nothing more to try."""
    parcels = parcel_count(best.legs)
    with suppress(OutOfBudgetError):
        if parcels <= MAX_SHARED_PARCELS:
            _prove_by_subsets(fleet, best, assign, budget)
        elif fleet.size == 1 and fleet.one_trip and parcels <= _MAX_ONE_TRIP_PARCELS:
            _prove_one_trip(fleet, best, budget)


def _prove_by_subsets(fleet: Fleet, best: Incumbent, assign: Assign, budget: Budget) -> None:
    """First with hovering free, where far more labels dominate; that mostly settles it."""
    legs = best.legs
    days = new_days(legs, fleet, budget)
    for counts_hover in (False, True):
        cutoff, tables = cutoff_of(best), []
        alike: dict[bytes, DayTable] = {}
        for day in days:
            key = _kind(fleet, day.drone)
            if key not in alike:
                own = day._replace(counts_hover=counts_hover)
                alike[key] = best_days(legs, fleet, own, cutoff, budget)
            tables.append(alike[key])
        rows = assign(tables, parcel_count(legs), _is_by_landing(best), budget)
        _settle(best, tables, rows, cutoff)
        if best.proven:
            return


def _prove_one_trip(fleet: Fleet, best: Incumbent, budget: Budget) -> None:
    """By ever wider beams. The last stops often fix the landing, so backwards goes first."""
    legs, width = best.legs, _FIRST_WIDTH
    (day,) = new_days(legs, fleet, budget)
    while not best.proven:
        goes_back = legs.objective.kind == TIME and not fleet.minimises_waiting
        if (
            goes_back
            and best.price.tardiness == PUNCTUAL
            and _search_back(fleet, best, day, width, budget)
        ):
            continue
        if not best.proven:
            cutoff = cutoff_of(best)
            table = best_days(legs, fleet, day, cutoff, budget, width)
            if table.is_complete:
                _settle(best, [table], [0] * len(table.masks), cutoff)
                if day.counts_hover:
                    return
                day = day._replace(counts_hover=True)
            elif len(table.masks):
                best.offer(table.trips(0), [0])
        width *= _WIDENING


def _search_back(fleet: Fleet, best: Incumbent, day: Day, width: int, budget: Budget) -> bool:
    """Look for a trip that is on time and lands before the best. True if one was found."""
    landing_s, on_time = best.cutoff, Cutoff(math.inf, 0.0, math.inf, math.inf, math.inf)
    table = best_days(best.legs, fleet, backward(day, fleet, landing_s), on_time, budget, width)
    if len(table.masks):
        return best.offer([table.trips(0)[0][::-1].copy()], [0])
    if table.is_complete:
        best.raise_bound(landing_s)
    return False


def cutoff_of(best: Incumbent) -> Cutoff:
    (lateness, overrun), cost = best.target()
    return Cutoff(*_ties_with(lateness), *_ties_with(overrun), cost)


def _ties_with(total: float) -> tuple[float, float]:
    return total - rounding_of(total), total + rounding_of(total)


def _is_by_landing(best: Incumbent) -> bool:
    """Whether the objective is the latest of the drones' costs, rather than their sum."""
    return best.legs.objective.kind != DISTANCE and not (
        best.fleet and best.fleet.minimises_waiting
    )


def _settle(best: Incumbent, tables: Sequence[DayTable], rows: list[int], cutoff: Cutoff) -> None:
    """Take in the best mission that the tables hold: nothing beats both it and the cutoff."""
    least = Price(
        (cutoff.tied_lateness + cutoff.most_lateness) / 2,
        (cutoff.tied_overrun + cutoff.most_overrun) / 2,
        cutoff.cost,
    )
    if rows:
        days = [table.trips(row) for table, row in zip(tables, rows, strict=True)]
        trips = [trip for day in days for trip in day]
        best.offer(trips, [drone for drone, day in enumerate(days) for _ in day])
        lateness, overrun, costs = zip(
            *(table.price(row).provable for table, row in zip(tables, rows, strict=True)),
            strict=True,
        )
        found = Price(sum(lateness), sum(overrun), (max if _is_by_landing(best) else sum)(costs))
        least = found if is_better(found, least) else least
    best.raise_bound(0.0, least.tardiness)
    if best.is_most_punctual or least.lateness == math.inf:  # A later mission might be quicker.
        best.raise_bound(least.cost)


def _kind(fleet: Fleet, drone: int) -> bytes:
    own = fleet.drones[drone : drone + 1].copy()
    points = fleet.speed_points[own["first_point"][0] : own["end_point"][0]]
    own["first_point"] = own["end_point"] = 0
    return bytes(own.tobytes() + points.tobytes() + fleet.breaks_s[drone].tobytes())
