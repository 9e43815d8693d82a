"""Compiles or loads every kernel of the several-trips solver."""

from __future__ import annotations

import numpy as np

from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.problem import build_problem
from fstsp_planner.model.profile import Battery, Profile
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.site import Site
from fstsp_planner.model.speed import ConstantSpeed
from fstsp_planner.solvers.bounds.multi_trip.route_relaxation import relax
from fstsp_planner.solvers.bounds.spanning_tree import simple_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.branch_and_bound import COLUMN, new_tree, search
from fstsp_planner.solvers.dp.multi_trip.proof import partition
from fstsp_planner.solvers.dp.multi_trip.set_partitioning import select_trips
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import best_trip_by_subset
from fstsp_planner.solvers.heuristics.multi_trip.search import start_search
from fstsp_planner.solvers.heuristics.neighbours import nearest_neighbours
from fstsp_planner.solvers.incumbent import Incumbent


def warm_up_trips() -> None:
    """Runs each stage on three parcels, since a real solve skips those that it does not need."""
    battery = Battery(endurance_empty_s=1000, endurance_full_s=500)
    drone = Profile(
        name="any", empty_mass_kg=1, max_payload_kg=2, speed=ConstantSpeed(mps=1), battery=battery
    )
    parcels = [Delivery(str(index), LocalPoint(index, 9), 1) for index in range(3)]
    legs, budget = build_problem(Site(drone), parcels).legs, Budget(60)
    best = Incumbent(legs, budget)
    start_search(legs, best, budget)
    relaxation = relax(legs, nearest_neighbours(legs, budget)[0], best.cost, budget)
    table = best_trip_by_subset(legs, budget)
    assert relaxation and table
    _, fewest = simple_bound(legs, budget)
    next(relaxation.bounds(fewest, budget))
    select_trips(legs, table, relaxation.duals, fewest, best, budget)
    search(new_tree(np.zeros(0, COLUMN), relaxation.duals, fewest), 0.0, 1)
    partition(legs, table, best, budget)
