"""Each stage of the proof against the dense search, which needs none of them."""

import math

import numpy as np
import pytest
from missions import AMPLE_S, assert_valid, awkward_legs, dense_optimum, incumbent_of

from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.solvers.bounds.multi_trip.route_relaxation import relax
from fstsp_planner.solvers.bounds.spanning_tree import simple_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip import proof, solve
from fstsp_planner.solvers.dp.multi_trip.subset_partition import cheapest_partition
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import best_trip_by_subset
from fstsp_planner.solvers.search.multi_trip.construction import sweep_trips
from fstsp_planner.solvers.search.neighbours import nearest_neighbours

SEEDS = range(56)


def problem(seed):
    legs = awkward_legs(seed, 4 + seed % 9)
    return legs, dense_optimum(legs), Budget(AMPLE_S)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_exceeds_the_optimum_or_the_fewest_trips(seed):
    legs, optimum, budget = problem(seed)
    table = best_trip_by_subset(legs, budget)
    ones = np.ones(len(table.masks))
    truly_fewest = len(cheapest_partition(parcel_count(legs), table.masks, ones, budget))
    for seconds in (0, AMPLE_S):
        bound, fewest = simple_bound(legs, Budget(seconds))
        assert bound <= optimum * (1 + 1e-9)
        assert fewest <= truly_fewest
    best = incumbent_of(legs, sweep_trips(legs))
    neighbours, _ = nearest_neighbours(legs, budget)
    fewest = proof._fewest_by_charge(legs, neighbours, best, fewest, budget)
    assert fewest <= truly_fewest
    relaxation = relax(legs, neighbours, 1.05 * optimum, budget)
    assert 0.5 * optimum <= max(relaxation.bounds(fewest, budget)) <= optimum * (1 + 1e-9)
    relaxation.lengthen_memory()
    assert next(relaxation.bounds(fewest, budget)) <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_pruning_keeps_the_optimum_under_the_tightest_cutoff(seed):
    legs, optimum, budget = problem(seed)
    relaxation = relax(legs, nearest_neighbours(legs, budget)[0], optimum, budget)
    fewest = simple_bound(legs, budget)[1]
    max(relaxation.bounds(fewest, budget))
    table = best_trip_by_subset(legs, budget, relaxation.pruning(fewest, optimum * (1 + 1e-7)))
    costs = table.costs + legs.objective.reload_cost
    chosen = cheapest_partition(parcel_count(legs), table.masks, costs, budget)
    assert math.isclose(costs[chosen].sum() - legs.objective.reload_cost, optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_branching_finds_and_proves_the_optimum_from_a_poor_start(seed, monkeypatch):
    monkeypatch.setattr(proof, "_FEW_SUBSETS", 1 if seed % 2 else 2**15)
    monkeypatch.setattr(proof, "_MAX_PARTITIONED", 0)
    legs, optimum, budget = problem(seed)
    best = incumbent_of(legs, sweep_trips(legs))
    proof.prove(legs, best, budget)
    assert_valid(legs, best.routing())
    assert best.routing().proven
    assert best.cost == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_found_by_way_of_the_single_trip_solver(seed, monkeypatch):
    monkeypatch.setattr(solve, "_QUICKLY_PROVEN", 0)
    legs, optimum, budget = problem(seed)
    best = incumbent_of(legs, sweep_trips(legs))
    solve._certify(legs, best, budget, 1)
    assert best.routing().proven
    assert best.cost == pytest.approx(optimum, rel=1e-6)
