"""Runs every stage of every solver, since a real solve skips those that it does not need."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import leg_cost, trip_cost, trip_price, with_limits
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.solution import Departure
from fstsp_planner.solvers.bounds.fleet import fleet_bound
from fstsp_planner.solvers.bounds.multi_trip.route_relaxation import relax
from fstsp_planner.solvers.bounds.single_trip.branching import root_branch
from fstsp_planner.solvers.bounds.single_trip.lagrangian import LagrangianBound
from fstsp_planner.solvers.bounds.single_trip.network import all_intervals
from fstsp_planner.solvers.bounds.spanning_tree import simple_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.constrained_search import anneal
from fstsp_planner.solvers.cpsat.linearisation import Linearisation
from fstsp_planner.solvers.dp.fleet.assignment import assign_by_subsets
from fstsp_planner.solvers.dp.fleet.proof import prove
from fstsp_planner.solvers.dp.multi_trip.branch_and_bound import COLUMN, new_tree, search
from fstsp_planner.solvers.dp.multi_trip.set_partitioning import select_trips
from fstsp_planner.solvers.dp.multi_trip.subset_partition import partition
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import best_trip_by_subset
from fstsp_planner.solvers.dp.single_trip.beam_search import beam_search
from fstsp_planner.solvers.dp.single_trip.solve import solve_one_trip
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.scheduling.takeoffs import schedule
from fstsp_planner.solvers.search.multi_trip.acceptance import TripSet
from fstsp_planner.solvers.search.multi_trip.filling import filled
from fstsp_planner.solvers.search.multi_trip.fleet_annealing import FleetAnnealer
from fstsp_planner.solvers.search.multi_trip.search import start_search
from fstsp_planner.solvers.search.neighbours import nearest_neighbours


def warm_up_solvers(legs: Legs) -> None:
    """`legs` holds about eight parcels that fit one trip. Does not import OR-Tools."""
    budget = Budget(60.0)
    _single_trip(legs, budget)
    _several_trips(with_limits(legs, max_parcels=2), budget)
    only_way_home = np.array([[-1.0, -1.0], [0.0, -1.0]])
    linearisation = Linearisation(legs, math.inf, 1.0, battery=False)
    linearisation.add_arcs(np.zeros((2, 2)), only_way_home, budget)
    anneal(Incumbent(legs, budget), [np.arange(1, len(legs.mass_kg))], None, True, budget)


def warm_up_fleet(problem: Problem) -> tuple[Departure, ...]:
    """The problem has two drones and a few parcels."""
    legs, fleet, budget = problem.legs, problem.fleet, Budget(60.0)
    best = Incumbent(legs, budget, fleet=fleet)
    best.raise_bound(*fleet_bound(legs, fleet, budget))
    FleetAnnealer(legs, fleet, best, 0).cool(1, budget, lambda: 1)
    anneal(best, best.trips, None, True, budget)
    filled(legs, fleet, TripSet([]), [1], on_time=False)
    prove(fleet, best, assign_by_subsets, budget)
    return schedule(problem, best.routing(), budget).departures


def _single_trip(legs: Legs, budget: Budget) -> None:
    trip_price(legs, solve_one_trip(legs, budget, 60.0).trips[0])
    trip_cost(legs, np.arange(1, 2))
    leg_cost(legs, 0, 1, 0.0)
    bound = LagrangianBound(legs, root_branch(legs, all_intervals(len(legs.mass_kg))), budget)
    bound.ascend(math.inf)
    beam_search(legs, bound.completion_bound(), math.inf, 3, budget)
    bound.tighten(math.inf, None)


def _several_trips(legs: Legs, budget: Budget) -> None:
    best = Incumbent(legs, budget)
    start_search(legs, best, budget)
    relaxation = relax(legs, nearest_neighbours(legs, budget)[0], best.cost, budget)
    table = best_trip_by_subset(with_limits(legs, usable_charge=1e9), budget)
    assert relaxation and table
    _, fewest = simple_bound(legs, budget)
    next(relaxation.bounds(fewest, budget))
    select_trips(legs, table, relaxation.duals, fewest, best, budget)
    search(new_tree(np.zeros(0, COLUMN), relaxation.duals, fewest), 0.0, 1)
    partition(legs, table, best, budget)
