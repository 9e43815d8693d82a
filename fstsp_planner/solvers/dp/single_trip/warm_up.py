"""Touches every single-trip kernel, also those that an easy problem never reaches."""

from __future__ import annotations

import math

from fstsp_planner.model.legs import Legs, trip_price
from fstsp_planner.solvers.bounds.single_trip.branching import root_branch
from fstsp_planner.solvers.bounds.single_trip.lagrangian import LagrangianBound
from fstsp_planner.solvers.bounds.single_trip.network import all_intervals
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.single_trip.beam_search import search
from fstsp_planner.solvers.dp.single_trip.solve import solve_one_trip


def warm_up_one_trip(legs: Legs) -> None:
    """`legs` holds about eight parcels that fit one trip."""
    budget = Budget(60.0)
    for trip in solve_one_trip(legs, budget, 60.0).trips:
        trip_price(legs, trip)
    bound = LagrangianBound(legs, root_branch(legs, all_intervals(len(legs.mass_kg))), budget)
    bound.ascend(math.inf)
    search(legs, bound.duals(), math.inf, 3, budget)
    bound.tighten(math.inf, None)
