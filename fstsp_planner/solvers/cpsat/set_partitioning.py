"""Several trips as set partitioning: CP-SAT chooses among the best trip for each set of parcels."""

from __future__ import annotations

import math

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.sat.python.cp_model import CpModel, LinearExpr

from fstsp_planner.cost.legs import parcel_count, trip_cost
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.run import run
from fstsp_planner.solvers.dp.multi_trip.branch_and_bound import new_columns, price_columns
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import SubsetTrips
from fstsp_planner.solvers.incumbent import PROOF_TOLERANCE, Incumbent
from fstsp_planner.world.geometry import Floats, Ints

_COST_UNITS = 2**30  # Whole units in the cost of the best plan.
_FIRST_TRIPS, _MOST_TRIPS = 300, 20_000  # Candidate trips in the first and the largest model.
_TRIPS_PER_PRICING = 40  # Trips that one round of column generation adds.
_PARAMETERS = {"linearization_level": 2, "cp_model_presolve": False, "cp_model_probing_level": 0}


def choose_trips(best: Incumbent, table: SubsetTrips, fewest_trips: int, budget: Budget) -> None:
    """Improve `best` and its bound, given the trips of every plan that is noticeably better.

    A plan costs at least the linear relaxation's bound plus the reduced cost of any of its trips.
    So CP-SAT gets the trips with the least reduced costs, and more only while those could matter.
    """
    legs, own = best.legs, best.trips
    parcels, listed = parcel_count(legs), len(table.masks)
    scale, cutoff = best.cost + legs.objective.reload_cost, best.cost * (1 - PROOF_TOLERANCE)
    masks = np.append(table.masks, [np.sum(1 << (trip - 1)) for trip in own])
    costs = np.append(table.costs, [trip_cost(legs, trip) for trip in own])
    costs = (costs + legs.objective.reload_cost) / scale
    hinted = np.arange(listed, len(masks))
    floor, reduced = _reduced_costs(parcels, masks, costs, hinted, fewest_trips, budget)
    bound, count = floor, _FIRST_TRIPS
    while not budget.expired() and not best.proven and count <= _MOST_TRIPS:
        useful = np.flatnonzero((floor + reduced) * scale <= best.cost + legs.objective.reload_cost)
        others_cost = math.inf
        if len(useful) > count:
            useful = useful[np.argpartition(reduced[useful], count)]
            useful, others_cost = useful[:count], floor + reduced[useful[count]]
        offered = np.union1d(useful, hinted)
        model = _model(parcels, masks[offered], costs[offered], np.isin(offered, hinted).tolist())
        outcome = run(model, budget, _PARAMETERS)
        if outcome.values:
            hinted = offered[np.flatnonzero(outcome.values)]
            best.offer([table.order(k) if k < listed else own[k - listed] for k in hinted.tolist()])
        bound = max(bound, min(outcome.bound / _COST_UNITS, others_cost))
        best.raise_bound(min(bound * scale - legs.objective.reload_cost, cutoff))
        count *= 4


def _model(parcels: int, masks: Ints, costs: Floats, hinted: list[bool]) -> CpModel:
    model = CpModel()
    flown = [model.new_bool_var("") for _ in masks]
    for trip, hint in zip(flown, hinted, strict=True):
        model.add_hint(trip, hint)
    for parcel in range(parcels):
        model.add_exactly_one(flown[k] for k in np.flatnonzero(masks >> parcel & 1).tolist())
    units = (costs * _COST_UNITS).astype(np.int64)
    model.minimize(LinearExpr.weighted_sum(flown, units.tolist()))
    return model


def _reduced_costs(
    parcels: int, masks: Ints, costs: Floats, start: Ints, fewest_trips: int, budget: Budget
) -> tuple[float, Floats]:
    """A bound and each trip's reduced cost, by column generation. Both hold for any prices."""
    solver = pywraplp.Solver.CreateSolver("GLOP")
    rows = [solver.Constraint(1, 1) for _ in range(parcels)]
    enough_trips = solver.Constraint(fewest_trips, math.inf)
    columns, added = new_columns(masks, costs), np.zeros(len(masks), np.bool_)
    floor, reduced, entering = 0.0, costs, start
    while len(entering) and not budget.expired():
        added[entering] = True
        for index in entering.tolist():
            share = solver.NumVar(0, math.inf, "")
            solver.Objective().SetCoefficient(share, costs[index])
            enough_trips.SetCoefficient(share, 1)
            for parcel, row in enumerate(rows):
                if masks[index] >> parcel & 1:
                    row.SetCoefficient(share, 1)
        if solver.Solve() != solver.OPTIMAL:
            break
        prices = np.array([max(enough_trips.dual_value(), 0), *(row.dual_value() for row in rows)])
        price_columns(columns, 2**parcels - 1, fewest_trips, prices, np.empty_like(prices))
        reduced = columns["reduced"]
        floor = prices[0] * fewest_trips + prices[1:].sum() + parcels * min(reduced.min(), 0.0)
        entering = np.flatnonzero((reduced < -1e-9) & ~added)
        if len(entering) > _TRIPS_PER_PRICING:
            order = np.argpartition(reduced[entering], _TRIPS_PER_PRICING)
            entering = entering[order[:_TRIPS_PER_PRICING]]
    return floor, reduced
