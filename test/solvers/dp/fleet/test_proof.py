"""The exact search by itself, with no heuristic to find the optimum for it."""

import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from fleets import brute_force_fleet, fleet_case, fleet_problem, with_times
from missions import AMPLE_S
from problems import random_deliveries

from fstsp_planner import load_profile
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.solvers.bounds.fleet import fleet_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.assignment import assign_by_cpsat
from fstsp_planner.solvers.dp.fleet import proof
from fstsp_planner.solvers.dp.fleet.assignment import assign_by_subsets
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.search.multi_trip.fleet_annealing import FleetAnnealer
from fstsp_planner.world.site import Site

SEEDS = range(70)


@cache
def solved(seed):
    parcels, options = fleet_case(seed, 5)
    problem = fleet_problem(parcels, options)
    return problem, brute_force_fleet(problem, options["objective"])


def incumbent(problem):
    return Incumbent(problem.legs, Budget(AMPLE_S), fleet=problem.fleet)


@pytest.mark.parametrize("assign", [assign_by_subsets, assign_by_cpsat])
@pytest.mark.parametrize("has_start", [False, True])
def test_it_equals_brute_force(assign, has_start):
    for seed in SEEDS:
        problem, optimum = solved(seed)
        best = incumbent(problem)
        if has_start:
            FleetAnnealer(problem.legs, problem.fleet, best, seed)
        proof.prove(problem.fleet, best, assign, Budget(AMPLE_S))
        assert best.proven, seed
        assert best.price.provable == pytest.approx(optimum, rel=1e-6, abs=1e-4), seed


def test_the_problems_are_of_every_kind():
    lateness = [solved(seed)[1][0] for seed in SEEDS]
    assert lateness.count(0) >= 15 and lateness.count(math.inf) >= 2
    assert sum(0 < late < math.inf for late in lateness) >= 15
    assert sum(solved(seed)[1][0] == 0 < solved(seed)[1][1] for seed in SEEDS) >= 3
    assert sum(solved(seed)[0].fleet.breaks_s.size > 0 for seed in SEEDS) >= 15


def test_the_quick_bounds_never_pass_the_optimum():
    for seed in SEEDS:
        problem, (lateness, overrun, cost) = solved(seed)
        for seconds in (0, AMPLE_S):
            bound, least = fleet_bound(problem.legs, problem.fleet, Budget(seconds))
            assert 0 <= bound <= cost * (1 + 1e-9), seed
            assert least.lateness <= lateness * (1 + 1e-9), seed
            assert least.overrun <= overrun * (1 + 1e-9), seed


def test_the_search_alone_finds_nearly_every_optimum():
    missed = []
    for seed in SEEDS:
        problem, optimum = solved(seed)
        best = incumbent(problem)
        FleetAnnealer(problem.legs, problem.fleet, best, seed).cool(4000, Budget(1e6), lambda: 1)
        if best.price.provable != pytest.approx(optimum, rel=1e-3, abs=1e-3):
            missed.append(seed)
    assert len(missed) <= 2, missed


@pytest.mark.parametrize("seed", range(24))
def test_beams_in_both_directions_agree_with_the_subsets(seed, monkeypatch):
    rng, kind = random.Random(seed), ("wide", "wide", "far apart", "tight")[seed % 4]
    parcels = with_times(rng, random_deliveries(seed, 9, 1.4), kind)
    drone = load_profile("x500")
    battery = replace(drone.battery, endurance_empty_s=4000, endurance_full_s=2000)
    matrix = None
    if seed % 3 == 0:
        matrix, drone = (
            np.random.default_rng(seed).uniform(1, 800, (10, 10)),
            replace(drone, flight=None),
        )
    problem = build_problem(
        Site(replace(drone, battery=battery if seed % 2 else None)),
        [replace(parcel, ready_s=parcel.ready_s / 5) for parcel in parcels],
        objective={3: "wait", 4: "distance"}.get(seed % 5, "time"),
        margin_s=seed % 3 * 20,
        distances_m=matrix,
        reload="never",
    )
    by_subsets, by_beams = incumbent(problem), incumbent(problem)
    proof.prove(problem.fleet, by_subsets, assign_by_subsets, Budget(AMPLE_S))
    monkeypatch.setattr(proof, "MAX_SHARED_PARCELS", 0)
    monkeypatch.setattr(proof, "_FIRST_WIDTH", 1)
    proof.prove(problem.fleet, by_beams, assign_by_subsets, Budget(AMPLE_S))
    assert by_subsets.proven and by_beams.proven
    expected = pytest.approx(by_subsets.price.provable, rel=1e-6, abs=1e-4)
    assert by_beams.price.provable == expected
