import math
import random
import threading
from dataclasses import replace

import pytest
from fleets import brute_force_fleet, fleet_case, fleet_problem, near_misses, price_of, with_times
from plan_checks import check_plan
from problems import random_deliveries

from fstsp_planner import Delivery, Drone, GeoPoint, LocalPoint, load_profile, plan

X500 = load_profile("x500")


def left_out(result):
    return {each.id: each.code for each in result.unserved}


@pytest.mark.parametrize("late", ["allow", "refuse"])
@pytest.mark.parametrize("seed", range(0, 48, 2))
def test_a_parcel_is_left_out_only_if_it_does_not_fit_beside_more_urgent_ones(seed, late):
    parcels, options = fleet_case(seed, 5)
    until_s = random.Random(seed).choice((400, 700, 1500))
    options["fleet"] = [replace(drone, available_until_s=until_s) for drone in options["fleet"]]
    kept = []
    for parcel in sorted(
        parcels, key=lambda p: (-p.priority, math.inf if p.latest_s is None else p.latest_s)
    ):
        problem = fleet_problem([*kept, parcel], options)
        lateness, _, cost = brute_force_fleet(problem, options["objective"])
        if cost < math.inf and (late == "allow" or lateness < 1e-6):
            kept = list(problem.deliveries)
    result = plan(parcels, late=late, skip_unserved=True, time_limit_s=600, **options)
    check_plan(result, parcels)
    assert {stop for trip in result.trips for stop in trip.stops} == {each.id for each in kept}
    optimum = brute_force_fleet(fleet_problem(kept, options), options["objective"])
    assert price_of(result, parcels) == pytest.approx(optimum, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("late", ["allow", "refuse"])
@pytest.mark.parametrize("reload", ["if-needed", "never"])
def test_a_long_queue_gets_a_valid_plan_with_no_time_to_search(late, reload):
    parcels = with_times(random.Random(1), random_deliveries(1, 300, 90), "wide", span_s=1500)
    fleet = [Drone(name=name, profile=X500, available_until_s=2000) for name in "abcd"]
    cancel = threading.Event()
    cancel.set()
    result = plan(parcels, fleet=fleet, late=late, reload=reload, skip_unserved=True, cancel=cancel)
    check_plan(result, parcels)
    assert not near_misses(result)
    assert result.trips and result.unserved and result.total_time_s <= 2000 + 1e-6
    assert late == "allow" or not result.weighted_lateness_s


def test_parcels_that_do_not_fit_do_not_keep_out_a_later_one_that_does():
    crates = [Delivery(f"crate {n}", LocalPoint(900, n), 20) for n in range(40)]
    fleet = [
        Drone(name="carrier", profile=load_profile("flycart_30"), available_until_s=600),
        Drone(name="small", profile=X500),
    ]
    cancel = threading.Event()
    cancel.set()
    parcels = [*crates, Delivery("letter", LocalPoint(-300, 0), 0.3)]
    result = plan(parcels, fleet=fleet, skip_unserved=True, cancel=cancel)
    assert set(left_out(result).values()) == {"out_of_hours"}
    assert not {"crate 0", "letter"} & left_out(result).keys()


def test_a_short_shift_gets_a_plan_for_what_fits():
    places = {"a": (600, 0, 0.5), "b": (-600, 0, 0.5), "c": (0, 600, 1.2), "d": (0, -600, 1.2)}
    parcels = [Delivery(name, LocalPoint(x, y), kg) for name, (x, y, kg) in places.items()]
    fleet = [Drone(name="solo", profile=X500, available_until_s=500)]
    result = plan(parcels, fleet=fleet, skip_unserved=True, time_limit_s=600)
    assert left_out(result) == {"c": "out_of_hours", "d": "out_of_hours"}
    assert result.total_time_s <= 500


def test_with_a_matrix_parcels_that_are_all_late_give_an_empty_plan():
    """The bound takes the shorter direction, so the parcel is not refused before solving."""
    parcels = [Delivery("p", None, 0.1, latest_s=60)]
    result = plan(parcels, distances_m=[[0, 2000], [10, 0]], late="refuse", skip_unserved=True)
    assert (result.trips, left_out(result)) == ((), {"p": "late"})


@pytest.mark.parametrize("drones", [1, 2])
def test_over_terrain_parcels_that_are_all_late_give_an_empty_plan(real_hills, drones):
    options = {"origin": GeoPoint(36.58, -84.25), "terrain": real_hills, "drones": drones}
    parcel = Delivery("p", LocalPoint(900, 300), 1.4)
    latest_s = plan([parcel], **options).trips[0].legs[0].release_start_s - 5
    result = plan(
        [replace(parcel, latest_s=latest_s)], late="refuse", skip_unserved=True, **options
    )
    assert (result.trips, left_out(result)) == ((), {"p": "late"})
