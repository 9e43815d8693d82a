"""The best set of trips: proven where that is in reach, else good and with a bound."""

from __future__ import annotations

from fstsp_planner.model.legs import Legs, parcel_count
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solution import Solution, mission_cost
from fstsp_planner.solvers.trips.heuristic import good_trips
from fstsp_planner.solvers.trips.partition import cheapest_partition
from fstsp_planner.solvers.trips.subsets import best_trip_by_subset


def solve_many_trips(legs: Legs, budget: Budget) -> Solution:
    parcels = parcel_count(legs)
    part = budget.part(budget.remaining_s() * 0.7)
    if parcels <= 18 and (table := best_trip_by_subset(legs, part)):
        chosen = cheapest_partition(parcels, table.masks, table.costs + legs.reload_cost, part)
        if chosen:
            trips = tuple(table.order(index) for index in chosen)
            cost = mission_cost(legs, trips)
            return Solution(trips, cost, cost, proven=True)
    return good_trips(legs, budget)
