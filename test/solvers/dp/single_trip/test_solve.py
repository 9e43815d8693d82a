import csv
import math
import random
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from problems import (
    OBJECTIVES,
    SHAPES,
    brute_force,
    bumpy_profile,
    legs_of,
    random_deliveries,
    real_day,
)

from fstsp_planner import Delivery, Wind, load_profile, plan
from fstsp_planner.cost.legs import by_charge, trip_cost, trip_price, with_limits
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.model.speed import ConstantSpeed
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.single_trip.branch_and_bound import Proof
from fstsp_planner.solvers.dp.single_trip.solve import solve_one_trip
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.world.site import Site

REFERENCE = Path(__file__).parents[3] / "data" / "reference"
with open(REFERENCE / "optima.csv") as file:
    OPTIMA = [
        row for row in csv.DictReader(file) if row["reload"] == "never" and int(row["stops"]) <= 30
    ]


def assert_solved_exactly(legs):
    """By the whole solver, and by the proof alone, with no local search to find it the optimum."""
    optimum = brute_force(legs)
    solution = solve_one_trip(legs, Budget(300), 300)
    assert solution.proven
    assert solution.cost == pytest.approx(optimum, rel=1e-6)
    assert solution.lower_bound <= optimum * (1 + 1e-12)
    if solution.found:
        assert sorted(solution.trips[0]) == list(range(1, len(legs.mass_kg)))
        assert trip_cost(legs, solution.trips[0]) == solution.cost
    budget = Budget(300)
    incumbent = Incumbent(legs, budget)
    proof = Proof(legs, incumbent)
    for _ in proof.rounds(budget):
        assert proof.lower_bound <= optimum * (1 + 1e-12)
    assert incumbent.cost == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("shape", SHAPES)
def test_equals_brute_force(shape, objective):
    for seed in range(7):
        profile = [load_profile("ar_drone_2"), load_profile("skylift"), bumpy_profile()][seed % 3]
        parcels = random_deliveries(seed, 1 + seed, profile.max_payload_kg, shape)
        assert_solved_exactly(legs_of(profile, parcels, objective))


@pytest.mark.parametrize("seed", range(24))
def test_equals_brute_force_with_battery_wind_and_zones(seed):
    site, parcels = real_day(seed, 7, loads=0.6)
    assert_solved_exactly(build_problem(site, parcels, objective=OBJECTIVES[seed % 4]).legs)


@pytest.mark.parametrize("seed", range(12))
def test_equals_brute_force_where_a_gale_blocks_heavy_legs(seed):
    parcels = random_deliveries(seed, 6, 26, SHAPES[seed % len(SHAPES)])
    assert_solved_exactly(legs_of("skylift", parcels, wind=Wind(5 + seed / 4, 30 * seed)))


@pytest.mark.parametrize("seed", range(8))
def test_equals_brute_force_with_shared_addresses_in_wind(seed):
    parcels = random_deliveries(seed, 7, 1.2, "shared address", size_m=10 ** (1 + seed % 3))
    assert_solved_exactly(legs_of("x500", parcels, OBJECTIVES[seed % 4], wind=Wind(6, 45 * seed)))


@pytest.mark.parametrize("seed", range(8))
def test_equals_brute_force_on_asymmetric_matrices(seed):
    rng = random.Random(seed)
    parcels = [Delivery(f"p{index}", None, rng.uniform(0, 3.8)) for index in range(7)]
    matrix = [[rng.choice((0, 5, rng.uniform(1, 500))) for _ in range(8)] for _ in range(8)]
    site = Site(load_profile("skylift"))
    assert_solved_exactly(build_problem(site, parcels, distances_m=matrix).legs)


@pytest.mark.parametrize("seed", range(8))
def test_equals_brute_force_with_whole_metres_and_many_ties(seed):
    matrix = np.random.default_rng(seed).integers(1, 5, (8, 8))
    parcels = [Delivery(f"p{index}", None, 1) for index in range(7)]
    site = Site(replace(load_profile("skylift"), speed=ConstantSpeed(mps=1 + seed)))
    assert_solved_exactly(build_problem(site, parcels, distances_m=matrix).legs)


def test_a_slower_trip_is_flown_where_the_quickest_breaks_the_reserve():
    binding = 0
    for seed in range(20):
        legs = with_limits(legs_of("x500", random_deliveries(seed, 7, 1.5)), usable_charge=9.0)
        quickest = solve_one_trip(legs, Budget(300), 300).trips[0]
        least, most = brute_force(by_charge(legs)), trip_price(legs, quickest)[1]
        if least < 0.999 * most:
            binding += 1
            assert_solved_exactly(with_limits(legs, usable_charge=(least + most) / 2))
            assert_solved_exactly(with_limits(legs, usable_charge=least * 0.9999))
    assert binding >= 2


@pytest.mark.parametrize("row", OPTIMA, ids=lambda row: row["file"])
def test_proves_the_reference_optima(row):
    result = plan(REFERENCE / row["file"], profile=row["profile"], reload="never", time_limit_s=300)
    assert result.status == "optimal"
    assert result.total_time_s == pytest.approx(float(row["total_time_s"]), rel=1e-6)


def test_more_parcels_than_fit_one_word_are_proven():
    ring = np.exp(2j * np.pi * np.random.default_rng(0).permutation(71) / 71) * 500
    matrix = np.abs(ring[:, None] - ring)
    parcels = [Delivery(f"p{index}", None, 0.3) for index in range(70)]
    profile = load_profile("skylift")
    result = plan(parcels, profile=profile, distances_m=matrix, time_limit_s=300)
    side_m = 1000 * math.sin(math.pi / 71)
    assert result.status == "optimal"
    assert result.total_time_s == pytest.approx(
        sum(side_m / profile.airspeed_mps(0.3 * aboard) for aboard in range(71))
    )


@pytest.mark.parametrize("count", [40, 300, 1200])
def test_a_cancelled_solve_still_gives_a_trip_and_claims_no_proof(count):
    cancel = threading.Event()
    cancel.set()
    legs = legs_of("skylift", random_deliveries(1, count, 25))
    solution = solve_one_trip(legs, Budget(300, cancel=cancel), 300)
    assert sorted(solution.trips[0]) == list(range(1, count + 1))
    assert not solution.proven
    assert 0 < solution.lower_bound < solution.cost


@pytest.mark.parametrize("memory_bytes", [10_000, 400_000, 3_000_000])
def test_short_of_memory_it_keeps_a_true_bound(memory_bytes):
    legs = legs_of("skylift", random_deliveries(2, 30, 25))
    optimum = solve_one_trip(legs, Budget(300), 300)
    cramped = solve_one_trip(legs, Budget(0.3, memory_bytes=memory_bytes), 0.3)
    assert 0 < cramped.lower_bound <= optimum.cost <= cramped.cost * (1 + 1e-6)
    assert memory_bytes > 10_000 or not cramped.proven


def test_progress_only_ever_improves_and_ends_at_the_plan():
    seen = []
    result = plan(
        random_deliveries(3, 30, 25), profile="skylift", on_progress=seen.append, time_limit_s=300
    )
    bests = [progress.best for progress in seen]
    assert bests == sorted(bests, reverse=True)
    assert bests[-1] == pytest.approx(result.total_time_s)
    assert all(progress.bound <= bests[-1] for progress in seen if progress.bound)
    assert seen[-1].gap == 0


def test_a_battery_too_small_for_one_trip_is_proven_so():
    legs = legs_of("x500", random_deliveries(4, 300, 1.0))
    solution = solve_one_trip(legs, Budget(300), 300)
    assert solution.proven
    assert not solution.found
