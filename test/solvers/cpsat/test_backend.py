import csv
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plan_checks import check_plan
from problems import (
    FIGURE_1,
    FIGURE_1_DISTANCES_M,
    OBJECTIVES,
    SHAPES,
    brute_force,
    bumpy_profile,
    legs_of,
    random_deliveries,
    real_day,
)

from fstsp_planner import Delivery, LocalPoint, Wind, load_profile, plan
from fstsp_planner.cost.legs import parcel_count, trip_price, with_limits
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.solvers.backend import DpBackend
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.backend import CpsatBackend
from fstsp_planner.solvers.cpsat.large_neighbourhood_search import large_neighbourhood_search
from fstsp_planner.solvers.cpsat.load_branching import branch_on_loads
from fstsp_planner.solvers.cpsat.refinement import all_arcs, solve_by_refinement
from fstsp_planner.solvers.cpsat.set_partitioning import choose_trips
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import best_trip_by_subset
from fstsp_planner.solvers.incumbent import CPSAT_TOLERANCE, Incumbent
from fstsp_planner.solvers.routing import mission_price
from fstsp_planner.solvers.untimed import best_routing
from fstsp_planner.world.site import Site

REFERENCE_FOLDER = Path(__file__).parents[2] / "data" / "reference"
REFERENCE = [
    row
    for row in csv.DictReader((REFERENCE_FOLDER / "optima.csv").read_text().splitlines())
    if int(row["stops"]) <= 20
]


def assert_optimal(legs, solution, reload):
    optimum = brute_force(legs, reload)
    assert solution.proven
    assert solution.cost == pytest.approx(optimum, rel=1e-4)
    assert solution.lower_bound <= optimum * (1 + 1e-9)
    if solution.found and parcel_count(legs):
        assert sorted(np.concatenate(solution.trips)) == list(range(1, parcel_count(legs) + 1))
        assert mission_price(legs, solution.trips)[0] == pytest.approx(solution.cost)


def check_backend(legs, reload="never", threads=1):
    solution = best_routing(legs, CpsatBackend((), ()), reload, Budget(120, threads=threads))
    assert_optimal(legs, solution, reload)


def check_bare_model(legs, reload="never"):
    """With no hint and no pruning, only the model can find the optimum."""
    budget = Budget(120, threads=1)
    best = Incumbent(legs, budget, CPSAT_TOLERANCE)
    for _ in ("to find a plan", "to prove one"):
        solve_by_refinement(best, all_arcs(legs, single=reload == "never"), None, budget)
    assert_optimal(legs, best.routing(), reload)


@pytest.mark.parametrize("seed", range(6))
def test_cases_reach_the_optimum_from_a_poor_trip(seed):
    profile = bumpy_profile() if seed % 2 else "skylift"
    legs = legs_of(profile, random_deliveries(seed, 8, 27, SHAPES[seed]), OBJECTIVES[seed % 4])
    best = Incumbent(legs, Budget(120), CPSAT_TOLERANCE)
    best.offer([np.arange(1, 9)])
    branch_on_loads(best, all_arcs(legs, single=True), None, Budget(120, threads=1))
    assert_optimal(legs, best.routing(), "never")


@pytest.mark.parametrize("seed", range(4))
def test_partitioning_reaches_the_optimum_from_a_poor_plan(seed):
    legs = legs_of("x500" if seed % 2 else "ar_drone_2", random_deliveries(seed, 12, 0.5))
    legs = with_limits(legs, capacity_kg=0.19)
    best = Incumbent(legs, Budget(120), CPSAT_TOLERANCE)
    best.offer(np.split(np.arange(1, 13), 12))
    choose_trips(best, best_trip_by_subset(legs, Budget(120)), 3, Budget(120))
    optimum = best_routing(legs, DpBackend(), "if-faster", Budget(120))
    assert best.proven and optimum.proven
    assert best.bound <= optimum.cost * (1 + 1e-9)
    assert best.cost == pytest.approx(optimum.cost, rel=1e-4)


def test_the_papers_figure_1():
    found = plan(FIGURE_1, profile="ar_drone_2", distances_m=FIGURE_1_DISTANCES_M, backend="cpsat")
    assert (found.status, list(found.trips[0].stops)) == ("optimal", ["2", "3", "1"])
    assert found.total_time_s == pytest.approx(35.295, abs=1e-3)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("shape", SHAPES)
def test_one_trip_equals_brute_force(shape, objective):
    for count, profile in enumerate(["skylift", "x500", "ar_drone_2"] * 2 + ["x500", "skylift"]):
        parcels = random_deliveries(count, count, load_profile(profile).max_payload_kg, shape)
        check_backend(legs_of(profile, parcels, objective), threads=1 + count % 2)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("wind_mps", [0, 6.5])
def test_a_speed_table_of_any_shape_equals_brute_force(objective, wind_mps):
    for seed, shape in enumerate(SHAPES):
        parcels = random_deliveries(seed, 5, 19, shape)
        legs = legs_of(bumpy_profile(), parcels, objective, wind=Wind(wind_mps, 60 * seed))
        check_bare_model(legs)
        check_backend(legs)


@pytest.mark.parametrize("seed", range(12))
def test_a_real_day_equals_brute_force(seed):
    site, parcels = real_day(seed, 5 + seed % 2, loads=(0.6, 1, 2.2)[seed % 3])
    legs = build_problem(site, parcels, objective=OBJECTIVES[seed % 4]).legs
    for reload in ("never", "if-needed", "if-faster"):
        check_backend(legs, reload, threads=1 + seed % 2)
    check_bare_model(legs, "if-faster" if seed % 3 else "never")


@pytest.mark.parametrize("seed", range(4))
def test_a_lopsided_matrix_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    matrix = random.uniform(1, 500, (7, 7)) * random.choice([0, 1, 1, 1, 1, 1e12], (7, 7))
    parcels = [replace(parcel, position=None) for parcel in random_deliveries(seed, 6, 27)]
    legs = build_problem(Site(load_profile("skylift")), parcels, distances_m=matrix).legs
    check_backend(legs)
    check_backend(legs, "if-faster")
    check_bare_model(legs)


@pytest.mark.parametrize("bays", [1, 2, 4])
def test_the_number_of_bays_limits_each_trip(bays):
    legs = with_limits(legs_of("skylift", random_deliveries(bays, 6, 20)), max_parcels=bays)
    check_backend(legs, "if-needed")
    check_bare_model(legs, "if-faster")


@pytest.mark.parametrize("margin", [1 + 1e-8, 1 - 1e-8])
def test_a_battery_is_judged_finer_than_the_model_rounds(margin):
    legs = legs_of("x500", random_deliveries(5, 5, 1.5))
    quickest = best_routing(legs, CpsatBackend((), ()), "never", Budget(120)).trips[0]
    legs = with_limits(legs, usable_charge=trip_price(legs, quickest)[1] * margin)
    check_bare_model(legs)
    check_backend(legs, "if-needed")


def test_a_load_is_judged_finer_than_the_model_rounds():
    masses_kg = (13.5, 13.5 + 1e-6, 1 / 3)
    parcels = [Delivery(str(k), LocalPoint(900, k), mass) for k, mass in enumerate(masses_kg)]
    check_bare_model(legs_of("skylift", parcels, "distance"), "if-faster")


def test_a_load_near_the_stall_equals_brute_force():
    profile = replace(load_profile("skylift"), max_payload_kg=29.9999)
    legs = legs_of(profile, random_deliveries(2, 5, 29.9999, "zero masses"))
    check_bare_model(legs)
    check_backend(legs)


@pytest.mark.parametrize("reload", ["never", "if-faster"])
def test_parcels_all_at_the_depot_cost_nothing(reload):
    parcels = [Delivery(str(k), LocalPoint(0, 0), 0) for k in range(4)]
    check_backend(legs_of("skylift", parcels), reload)


@pytest.mark.parametrize(("count", "loads"), [(20, 1), (14, 2.5)])
def test_both_backends_prove_the_same_optimum(count, loads):
    parcels = random_deliveries(7, count, 27 * loads)
    ours, theirs = (
        plan(parcels, profile="skylift", backend=backend, time_limit_s=120)
        for backend in ("cpsat", "dp")
    )
    assert ours.status == theirs.status == "optimal"
    assert ours.total_time_s == pytest.approx(theirs.total_time_s, rel=1e-4)
    assert ours.lower_bound_s <= theirs.total_time_s * (1 + 1e-9)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["file"])
def test_a_reference_problem_is_proven_at_its_listed_time(row):
    options = {"profile": row["profile"], "reload": row["reload"], "time_limit_s": 120}
    found = plan(REFERENCE_FOLDER / row["file"], backend="cpsat", **options)
    assert found.status == "optimal"
    assert found.total_time_s == pytest.approx(float(row["total_time_s"]), rel=1e-4)


@pytest.mark.parametrize("loads", [1, 30])
@pytest.mark.parametrize("time_limit_s", [0.001, 0.7])
def test_a_big_problem_gets_a_valid_plan_in_any_time(loads, time_limit_s):
    parcels = random_deliveries(1, 400, 27 * loads)
    found = plan(parcels, profile="skylift", backend="cpsat", time_limit_s=time_limit_s)
    check_plan(found, parcels)
    assert found.status == "feasible"


def test_cancel_returns_the_best_plan_reported():
    parcels, cancel, seen = random_deliveries(1, 60, 27), threading.Event(), []

    def on_progress(progress):
        seen.append(progress)
        cancel.set()

    options = {"cancel": cancel, "on_progress": on_progress, "time_limit_s": 3600}
    found = plan(parcels, profile="skylift", backend="cpsat", **options)
    check_plan(found, parcels)
    assert found.total_time_s == pytest.approx(seen[-1].best)


@pytest.mark.parametrize("trips", [1, 8])
def test_solving_parts_improves_a_poor_plan(trips):
    legs = with_limits(legs_of("x500", random_deliveries(4, 32, 1.4)), usable_charge=50.0)
    poor = np.split(np.arange(1, 33), trips)
    goal, reached = 0.97 * mission_price(legs, poor)[0], threading.Event()
    budget = Budget(120, cancel=reached, on_progress=lambda now: now.best < goal and reached.set())
    best = Incumbent(legs, budget, CPSAT_TOLERANCE)
    best.offer(poor)
    large_neighbourhood_search(best, None, budget)
    assert mission_price(legs, best.trips)[0] < goal
    assert sorted(np.concatenate(best.trips)) == list(range(1, 33))
