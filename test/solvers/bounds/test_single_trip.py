"""No bound may pass the optimum, and no pruning may lose a trip below its cutoff."""

from itertools import pairwise, permutations

import numpy as np
import pytest
from problems import OBJECTIVES, SHAPES, bumpy_profile, legs_of, random_deliveries

from fstsp_planner import Wind, load_profile
from fstsp_planner.cost.legs import trip_cost
from fstsp_planner.solvers.bounds.single_trip.arc_fixing import fix_arcs
from fstsp_planner.solvers.bounds.single_trip.branching import root_branch
from fstsp_planner.solvers.bounds.single_trip.lagrangian import LagrangianBound
from fstsp_planner.solvers.bounds.single_trip.network import all_intervals
from fstsp_planner.solvers.bounds.spanning_tree import tree_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.refinement import all_arcs
from fstsp_planner.solvers.dp.single_trip import branch_and_bound as proof_module
from fstsp_planner.solvers.dp.single_trip.solve import solve_one_trip
from fstsp_planner.solvers.incumbent import Incumbent


def problems(shape, objective):
    """Each with the cost of every order of its parcels."""
    drones = load_profile("ar_drone_2"), load_profile("skylift"), bumpy_profile()
    for seed, profile in enumerate((*drones, load_profile("x500"))):
        parcels = random_deliveries(seed, 6, profile.max_payload_kg, shape)
        legs = legs_of(profile, parcels, objective, wind=Wind(seed % 2 * 2, 100))
        yield legs, {trip: trip_cost(legs, np.array(trip)) for trip in permutations(range(1, 7))}


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_bounds_never_pass_the_optimum(shape, objective):
    for legs, costs in problems(shape, objective):
        optimum = min(costs.values())
        assert tree_bound(legs, Budget(300)) <= optimum * (1 + 1e-12)
        bound = LagrangianBound(legs, root_branch(legs, all_intervals(7)), Budget(300))
        for _ in range(6):
            bound.ascend(1.2 * optimum)
            assert bound.value <= optimum * (1 + 1e-12)
            bound.tighten(1.2 * optimum, None)
            bound.relaxation.round_to(2 * bound.relaxation.units_per_parcel)
        assert bound.value > 0.9 * optimum


@pytest.mark.parametrize("objective", ["time", "quadratic"])
@pytest.mark.parametrize("shape", SHAPES)
def test_load_ranges_keep_every_trip_up_to_the_cutoff(shape, objective):
    for legs, costs in problems(shape, objective):
        cutoff = sorted(costs.values())[9]
        ranges, _ = fix_arcs(legs, all_arcs(legs, single=True), cutoff, Budget(300))
        for trip in (trip for trip, cost in costs.items() if cost <= cutoff):
            for flown, arc in enumerate(pairwise((0, *trip, 0))):
                load_kg = legs.mass_kg[list(trip[flown:])].sum()
                assert ranges.low_kg[arc] - 1e-9 <= load_kg <= ranges.high_kg[arc] + 1e-9
        assert (ranges.low_kg <= ranges.high_kg).sum() < 7 * 6


def test_branching_on_a_starved_search_reaches_the_same_optimum(monkeypatch):
    cases = [legs_of("skylift", random_deliveries(seed, 18, 26)) for seed in range(12)]
    optima = [solve_one_trip(legs, Budget(300), 300).cost for legs in cases]
    splits = []
    branches = LagrangianBound.branches
    monkeypatch.setattr(LagrangianBound, "has_stalled", lambda *_: len(splits) < 6)
    monkeypatch.setattr(LagrangianBound, "branches", lambda own: splits.append(1) or branches(own))
    monkeypatch.setattr(proof_module, "widest_beam", lambda *_: 3 if len(splits) < 6 else 10**5)
    for legs, optimum in zip(cases, optima, strict=True):
        splits.clear()
        incumbent = Incumbent(legs, Budget(300))
        proof = proof_module.Proof(legs, incumbent)
        for _ in proof.rounds(Budget(300)):
            assert proof.lower_bound <= optimum * (1 + 1e-12)
        assert incumbent.cost == pytest.approx(optimum, rel=1e-6)
    assert splits
