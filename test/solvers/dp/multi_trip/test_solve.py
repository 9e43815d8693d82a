import csv
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from missions import AMPLE_S, assert_valid, awkward_legs, dense_optimum
from plan_checks import check_plan
from problems import OBJECTIVES, brute_force, legs_of, random_deliveries, real_day

from fstsp_planner import Delivery, LocalPoint, NoFlyZone, load_profile, plan
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.solve import solve_many_trips

REFERENCE = Path(__file__).parents[3] / "data" / "reference"
with (REFERENCE / "optima.csv").open() as listing:
    WITH_RELOADS = [row for row in csv.DictReader(listing) if row["reload"] != "never"]


def plan_day(site, parcels, **options):
    return plan(parcels, profile=site.profile, wind=site.wind, no_fly=site.no_fly_zones, **options)


@pytest.mark.parametrize("row", WITH_RELOADS, ids=lambda row: row["file"])
def test_the_reference_problems_are_proven_at_their_listed_times(row):
    result = plan(REFERENCE / row["file"], profile=row["profile"], reload=row["reload"])
    assert result.status == "optimal"
    assert result.total_time_s == pytest.approx(float(row["total_time_s"]), abs=1e-5)


@pytest.mark.parametrize("reload", ["if-needed", "if-faster"])
@pytest.mark.parametrize("seed", range(24))
def test_a_real_day_equals_brute_force_and_passes_the_independent_check(seed, reload):
    site, parcels = real_day(seed, 6, loads=0.8 + seed % 5 / 2)
    result = plan_day(site, parcels, reload=reload, time_limit_s=AMPLE_S)
    check_plan(result, parcels)
    assert result.status == "optimal"
    optimum = brute_force(build_problem(site, parcels).legs, reload)
    assert result.total_time_s == pytest.approx(optimum)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_large_real_day_passes_the_independent_check(objective):
    site, parcels = real_day(len(objective), 120, loads=12)
    battery = replace(site.profile.battery, endurance_empty_s=1100, endurance_full_s=550)
    site.profile = replace(site.profile, battery=battery)
    result = plan_day(site, parcels, objective=objective, time_limit_s=0.3, skip_unserved=True)
    check_plan(result, parcels)
    assert len(result.trips) > 5


def test_the_independent_check_finds_each_kind_of_fault():
    site, parcels = real_day(0, 6, loads=2)
    result = plan_day(site, parcels)
    drone, (first, *_) = result.profile, result.trips
    across = first.legs[0].segments[0].end.position
    zone = NoFlyZone(
        [LocalPoint(across.x_m + x, across.y_m + y) for x, y in ((2, 0), (3, 0), (3, 1))]
    )
    faults = {
        "not every parcel": replace(result, trips=(first,)),
        "overloaded": replace(result, profile=replace(drone, max_payload_kg=0.1)),
        "broken reserve": replace(
            result, profile=replace(drone, battery=replace(drone.battery, reserve_fraction=0.95))
        ),
        "wrong leg time": replace(
            result, profile=replace(drone, flight=replace(drone.flight, release_time_s=9))
        ),
        "wrong speed": replace(result, wind=replace(result.wind, speed_mps=0)),
        "margin|no-fly zone": replace(result, no_fly_zones=(zone,)),
    }
    for message, faulty in faults.items():
        with pytest.raises(AssertionError, match=message):
            check_plan(faulty, parcels)


@pytest.mark.parametrize("seed", range(14))
def test_a_problem_too_large_to_list_at_once_is_proven(seed):
    legs = awkward_legs(seed, 15)
    solution = solve_many_trips(legs, Budget(AMPLE_S, threads=1 + seed % 2))
    assert_valid(legs, solution)
    assert solution.proven
    assert solution.cost == pytest.approx(dense_optimum(legs), rel=1e-6)


@pytest.mark.parametrize(("profile", "count", "total_kg"), [("x500", 20, 1.2), ("x500", 36, 14.2)])
def test_the_proof_reaches_past_the_dense_search(profile, count, total_kg):
    legs = legs_of(profile, random_deliveries(0, count, total_kg))
    solution = solve_many_trips(legs, Budget(AMPLE_S))
    assert_valid(legs, solution)
    assert solution.proven
    assert len(solution.trips) > 1


@pytest.mark.parametrize("x_m", [0, 100])
def test_many_equal_parcels_for_one_address_are_proven(x_m):
    parcels = [Delivery(str(index), LocalPoint(x_m, 0), 0.3) for index in range(18)]
    solution = solve_many_trips(legs_of("x500", parcels), Budget(AMPLE_S))
    assert solution.proven
    assert len(solution.trips) == 4


def test_if_faster_is_no_slower_than_the_best_single_trip():
    parcels = random_deliveries(3, 25, 8)
    single, free = (
        plan(parcels, profile="skylift", reload=rule, time_limit_s=AMPLE_S)
        for rule in ("if-needed", "if-faster")
    )
    assert free.total_time_s <= single.total_time_s * (1 + 1e-9)


@pytest.mark.parametrize("threads", [1, 2])
def test_cancel_returns_the_best_mission_and_a_bound(threads):
    legs, cancel, reports = legs_of("x500", random_deliveries(0, 150, 30)), threading.Event(), []

    def cancel_once_bounded(progress):
        reports.append(progress)
        if progress.bound:
            cancel.set()

    budget = Budget(1e6, threads=threads, cancel=cancel, on_progress=cancel_once_bounded)
    solution = solve_many_trips(legs, budget)
    assert_valid(legs, solution)
    assert not solution.proven
    assert solution.lower_bound > 0.5 * solution.cost
    assert reports[-1].best == solution.cost


@pytest.mark.parametrize("count", [1, 2, 12, 30, 5000])
def test_with_no_time_the_mission_is_still_valid_and_bounded(count):
    legs = legs_of("x500", random_deliveries(0, count, 0.3 * count))
    solution = solve_many_trips(legs, Budget(0, threads=2))
    assert_valid(legs, solution)
    assert solution.lower_bound > 0


def test_with_little_memory_the_mission_is_valid_and_unproven():
    legs = legs_of("skylift", random_deliveries(0, 30, 70))
    solution = solve_many_trips(legs, Budget(0.3, memory_bytes=10_000))
    assert_valid(legs, solution)
    assert not solution.proven


@pytest.mark.parametrize("seed", range(3))
def test_where_reloading_is_slow_if_faster_proves_the_single_trip(seed):
    drone = replace(load_profile("x500"), battery=None)
    parcels = random_deliveries(seed, 30, 1.2)
    single, free = (
        plan(parcels, profile=drone, reload=rule, time_limit_s=AMPLE_S)
        for rule in ("never", "if-faster")
    )
    assert (len(free.trips), free.status) == (1, "optimal")
    assert free.total_time_s == pytest.approx(single.total_time_s)
