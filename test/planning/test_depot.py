"""Batteries, chargers and loaders, through the public API."""

import random
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from depots import check_depot, quickest_day
from fleets import WINDOWS, near_misses, with_times
from plan_checks import check_plan
from problems import random_deliveries

from fstsp_planner import (
    Delivery,
    Depot,
    Drone,
    InfeasibleError,
    InputError,
    LocalPoint,
    load_plan,
    load_profile,
    plan,
    save_plan,
)
from fstsp_planner.cost.evaluate import evaluate
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.solution import Departure
from fstsp_planner.model.depot import Charging
from fstsp_planner.model.errors import InvalidPlanError
from fstsp_planner.model.profile import Battery
from fstsp_planner.model.speed import ConstantSpeed
from fstsp_planner.world.site import Site

X500, FLYCART = load_profile("x500"), load_profile("flycart_30")
TICK_S, SPEED_MPS = 100, 10
# A pack flies 6 ticks above its reserve, and charges at half the rate at which it drains.
STEADY = replace(
    X500,
    speed=ConstantSpeed(mps=SPEED_MPS),
    flight=replace(X500.flight, reload_time_s=2 * TICK_S),
    battery=Battery(endurance_empty_s=750, endurance_full_s=750, charge_time_s=1500),
)


def fleet_of(*profiles, **resources):
    depot = Depot(name="hub", position=LocalPoint(0, 0), **resources)
    return [Drone(name=f"d{n}", profile=each, depot=depot) for n, each in enumerate(profiles)]


def heavy(count, x_m=1500):
    return [Delivery(f"p{n}", LocalPoint(x_m, 100 * n), 1.5) for n in range(count)]


@cache
def overheads_s():
    """What a leg out, between two stops, and home takes besides its length."""
    parcels = [Delivery(name, None, 0.1) for name in "ab"]
    (trip,) = plan(parcels, profile=STEADY, distances_m=np.full((3, 3), 900.0)).trips
    return [leg.time_s - 900 / SPEED_MPS for leg in trip.legs]


@pytest.mark.parametrize("seed", range(30))
def test_a_small_day_equals_brute_force(seed, counted_clock):
    rng, count = random.Random(seed), 3 + seed % 2
    leg_ticks = [[rng.randint(1, 3) for _ in range(count + 1)] for _ in range(count + 1)]
    out_s, between_s, home_s = overheads_s()
    extra_s = np.full((count + 1, count + 1), between_s)
    extra_s[0], extra_s[:, 0] = out_s, home_s
    matrix = (
        SPEED_MPS * (TICK_S * np.array(leg_ticks) - extra_s) - 1e-7
    )  # Rounding must not cost a trip.
    drones = rng.choice((1, 2, 2))
    packs, chargers, loaders = (
        drones + rng.randint(0, 1),
        rng.choice((0, 1, 1, 1, 2)),
        rng.randint(1, 2),
    )
    ticks = quickest_day(
        leg_ticks, 2, drones, (packs, chargers, loaders), load_ticks=2, full=12, drain=2
    )
    fleet = fleet_of(
        *[STEADY] * drones, batteries={"x500": packs}, chargers=chargers, loaders=loaders
    )
    parcels = [Delivery(str(n), None, 0.7) for n in range(count)]  # Two fit a trip.
    options = {"fleet": fleet, "distances_m": matrix, "time_limit_s": 1e4, "threads": 1}
    if ticks is None:
        with pytest.raises(InfeasibleError, match="packs, chargers and loaders"):
            plan(parcels, **options)
        return
    result = plan(parcels, **options)
    check_depot(result, fleet[0].depot)
    assert result.total_time_s == pytest.approx(ticks * TICK_S)
    assert result.lower_bound_s <= result.total_time_s


@pytest.mark.parametrize("seed", range(24))
def test_a_random_day_overbooks_nothing(seed, counted_clock):
    rng = random.Random(seed)
    parcels = random_deliveries(seed, rng.choice((6, 18, 30)), rng.uniform(4, 8), size_m=1800)
    parcels = with_times(rng, parcels, WINDOWS[seed % len(WINDOWS)], span_s=2000)
    parcels = [replace(parcel, mass_kg=min(parcel.mass_kg, 1.4)) for parcel in parcels]
    drones, carriers = rng.randint(1, 4), int(seed % 3 == 0)
    batteries = (
        {"x500": drones + rng.randint(0, 3)} | {"flycart_30": 1}
        if carriers and seed % 2
        else {"x500": drones + 1}
    )
    fleet = fleet_of(
        *[X500] * drones,
        *[FLYCART] * carriers,
        batteries=batteries,
        chargers=rng.choice((0, 1, 1, 2, None)),
        loaders=rng.choice((1, 2, None)),
    )
    if seed % 4 == 1:
        fleet[0] = replace(fleet[0], hours=["08:00-08:20", "08:30-09:30"])
    objective = ("time", "wait", "distance", "linear", "time")[seed // 2 % 5]
    options = {"objective": objective, "start": "2030-01-01 08:00 UTC", "skip_unserved": True}
    result = plan(parcels, fleet=fleet, time_limit_s=0.5, threads=1, **options)
    assert result.trips
    check_plan(result, parcels)
    assert not near_misses(result, step_s=2)


@pytest.fixture
def one_charger(counted_clock):
    fleet = fleet_of(X500, X500, batteries={"x500": 2}, chargers=1, loaders=1)
    return plan(heavy(6), fleet=fleet, time_limit_s=0.2, threads=1)


def test_a_plan_that_the_depot_delays_is_not_called_optimal(one_charger):
    assert one_charger.status == "feasible"
    assert one_charger.lower_bound_s < one_charger.total_time_s - 600
    assert one_charger.separation_delay_s < 100
    assert min(trip.start_charge for trip in one_charger.trips) < 0.7


def test_a_plan_with_a_depot_reads_back(one_charger, tmp_path):
    assert load_plan(*save_plan(one_charger, tmp_path / "plan.json")) == one_charger


def test_the_checker_finds_each_kind_of_fault(one_charger):
    depot, (first, second, *rest) = one_charger.drones[0].depot, one_charger.trips
    check_depot(one_charger, depot)
    faults = {
        "two places": {"trips": (first, first, *rest)},
        "wrong charge": {"charging": one_charger.charging[1:]},
        "half loaded": {"trips": (first, replace(second, load_start_s=second.start_s), *rest)},
    }
    for message, change in faults.items():
        with pytest.raises(AssertionError, match=message):
            check_depot(replace(one_charger, **change), depot)
    for server in ("chargers", "loaders"):
        with pytest.raises(AssertionError, match=server):
            check_depot(one_charger, SimpleNamespace(**vars(depot) | {server: 0}))


@pytest.mark.parametrize(
    ("change", "charging", "message"),
    [
        ({"battery": "x500-1"}, [], "would be at"),
        ({"battery": ""}, [], "no pack"),
        ({}, [Charging(battery="x500-1", start_s=100, end_s=200)], "two places"),
        ({}, [Charging(battery="x500-2", start_s=0, end_s=200)], "would be at 105"),
        ({}, [Charging(battery=f"x500-{n}", start_s=5e3, end_s=5.1e3) for n in (1, 2)], "chargers"),
        ({"load_start_s": 100.0}, [], "loaded or takes off"),
    ],
)
def test_the_evaluator_refuses_a_broken_use_of_the_depot(change, charging, message):
    fleet = fleet_of(X500, batteries={"x500": 2}, chargers=1, loaders=1)
    problem = build_problem(Site(X500, drones=fleet), heavy(2, 2000))
    first = Departure(np.array([1]), 0, 60.0, "x500-1", 0.0)
    second = Departure(np.array([2]), 0, 2000.0, "x500-2", 1900.0)
    assert len(evaluate(problem, [first, second])) == 2
    with pytest.raises(InvalidPlanError, match=message):
        evaluate(problem, [first, second._replace(**change)], charging)


def test_an_ample_depot_changes_no_optimum():
    parcels = random_deliveries(3, 7, 3)
    ample = plan(parcels, fleet=fleet_of(X500, batteries={"x500": 9}), time_limit_s=600)
    assert ample.status == "optimal"
    assert ample.total_time_s == pytest.approx(plan(parcels, reload="if-faster").total_time_s)


def test_the_first_trip_is_loaded_too_and_as_late_as_can_be():
    parcels = [
        Delivery("now", LocalPoint(300, 0), 1.5),
        Delivery("later", LocalPoint(300, 0), 1.5, ready_s=5000),
    ]
    result = plan(parcels, fleet=fleet_of(X500, loaders=1), time_limit_s=600)
    assert [(trip.load_start_s, trip.start_s) for trip in result.trips] == [(0, 60), (4940, 5000)]


def test_with_no_charger_the_least_urgent_parcels_are_left_out():
    parcels = [replace(each, priority=1 + n) for n, each in enumerate(heavy(3, 2000))]
    fleet = fleet_of(X500, batteries={"x500": 2}, chargers=0)
    result = plan(parcels, fleet=fleet, skip_unserved=True, time_limit_s=1)
    check_plan(result, parcels)
    assert [(each.id, each.code) for each in result.unserved] == [("p0", "out_of_range")]


NEVER_CHARGED = replace(X500, battery=replace(X500.battery, charge_time_s=None))


@pytest.mark.parametrize(
    ("profiles", "resources", "message"),
    [
        ([X500] * 3, {"batteries": {"x500": 2}}, "3 drones of 'x500' cannot fly with 2 packs"),
        ([NEVER_CHARGED], {"batteries": {"x500": 2}}, "add battery.charge_time_s to the profile"),
        ([NEVER_CHARGED], {"chargers": 2}, "add battery.charge_time_s to the profile"),
        ([X500], {"batteries": {"X500": 2}}, "names the profile 'X500', but its drones are 'x500'"),
        ([replace(X500, battery=None)], {"batteries": {"x500": 2}}, "no battery block"),
        ([X500, NEVER_CHARGED], {"batteries": {"x500": 2}}, "different batteries"),
        ([X500], {"loaders": 0}, "loaders must be at least 1"),
        ([X500], {"chargers": 1.5}, "chargers must be a whole number"),
        ([X500], {"batteries": 4}, "counts packs by profile"),
    ],
)
def test_an_impossible_depot_is_refused_with_its_cause(profiles, resources, message):
    with pytest.raises(InputError, match=f"Depot 'hub': .*{message}"):
        plan(heavy(1), fleet=fleet_of(*profiles, **resources))


def test_chargers_without_counted_packs_are_warned_of():
    assert "chargers limit nothing" in plan(heavy(1), fleet=fleet_of(X500, chargers=1)).warnings[0]


def test_the_fleet_places_the_depot_and_a_second_place_is_refused():
    depot = Depot(name="hub", position=LocalPoint(1000, 0))
    fleet = [Drone(name="a", profile=X500, depot=depot)]
    assert plan(heavy(1), fleet=fleet).total_distance_m == 1000
    assert plan(heavy(1), fleet=fleet, depot=LocalPoint(1000, 0.5)).total_distance_m == 1000
    with pytest.raises(InputError, match="given twice"):
        plan(heavy(1), fleet=fleet, depot=LocalPoint(0, 0))
    with pytest.raises(InputError, match="different depots"):
        plan(heavy(1), fleet=[*fleet, Drone(name="b", profile=X500)])
