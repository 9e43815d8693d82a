"""Simulated days, checked against plans and against rules that need no planner."""

import math
from dataclasses import replace
from datetime import datetime, timezone
from itertools import pairwise

import pytest
from days import LOADING_S, orders
from request_files import collection, feature, written

from fstsp_planner import (
    Delivery,
    InfeasibleError,
    InputError,
    LocalPoint,
    Wind,
    load_profile,
    plan,
)
from fstsp_planner.model.days import Noise
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.settings import Settings
from fstsp_planner.operations.simulation.planner import replan
from fstsp_planner.operations.simulation.runs import simulate
from fstsp_planner.planning.job import read_job

CALM = Noise(flight_fraction=0, loading_s=0)
START = datetime(2030, 1, 1, 8, tzinfo=timezone.utc)
HEAVY = Delivery("heavy", LocalPoint(900, 0), 1.4)


def flown(parcels, noise=CALM, runs=1, seed=0, ignore_load=False, policy=replan, **options):
    job = read_job(parcels, Settings(seed=seed), profile="x500", start=START, **options)
    return simulate(job, runs=runs, noise=noise, ignore_load=ignore_load, policy=policy)


@pytest.mark.parametrize("drones", [1, 2])
def test_with_no_noise_and_no_late_orders_a_day_is_its_plan(drones):
    parcels = [HEAVY, Delivery("light", LocalPoint(-400, 300), 0.3)]
    planned, (day,) = plan(parcels, drones=drones), flown(parcels, drones=drones).runs
    assert day.end_s == pytest.approx(planned.total_time_s)
    assert len(day.trips) == len(planned.trips) == 2


def test_an_order_is_hidden_until_its_time_and_then_loaded():
    parcels, seen = orders(8, 1500), {}

    def watching(job):
        for parcel in job.queued:
            seen.setdefault(parcel.id, job.stamp_ns / 1e9 - START.timestamp())
        return replan(job)

    days = flown(parcels, drones=2, policy=watching)
    ordered_s = {parcel.id: parcel.ordered_s for parcel in parcels}
    assert seen == pytest.approx(ordered_s, abs=1e-3)
    for trip in days.trips:
        assert trip.start_s >= max(map(ordered_s.get, trip.stops)) + LOADING_S - 1e-3


def test_a_noisy_day_keeps_the_rules_and_repeats_with_its_seed():
    parcels = orders(18, 1800)
    days = flown(parcels, Noise(), runs=2, drones=3)
    assert days.runs[0] != days.runs[1]
    assert flown(parcels, Noise(), drones=3).runs == days.runs[:1]
    by_id, on_time = {parcel.id: parcel for parcel in parcels}, 0
    for day in days.runs:
        assert sorted(name for trip in day.trips for name in trip.stops) == sorted(by_id)
        for drone in days.drones:
            own = [trip for trip in day.trips if trip.drone == drone]
            assert all(b.start_s >= a.end_s + LOADING_S - 1e-3 for a, b in pairwise(own))
        for trip in day.trips:
            assert sum(by_id[name].mass_kg for name in trip.stops) <= 1.5 + 1e-9
            times_s = [trip.start_s, *trip.release_s, trip.end_s]
            assert times_s == sorted(times_s)
            for name, at_s in zip(trip.stops, trip.release_s, strict=True):
                assert at_s >= by_id[name].earliest_s
                on_time += at_s <= by_id[name].latest_s
    assert days.on_time_share == pytest.approx(on_time / 36)


def test_the_noise_has_the_size_that_was_asked_for():
    (calm,) = flown([HEAVY]).trips
    trips = flown([HEAVY], Noise(flight_fraction=0.1, loading_s=20), runs=60).trips
    paces = [(trip.end_s - trip.start_s) / calm.end_s - 1 for trip in trips]
    assert math.hypot(*paces) / 60**0.5 == pytest.approx(0.1, rel=0.25)
    assert math.hypot(*(trip.start_s for trip in trips)) / 60**0.5 == pytest.approx(20, rel=0.25)
    assert min(trip.start_s for trip in trips) >= 0


@pytest.mark.parametrize("options", [{}, {"drones": 2, "wind": Wind(3, 90)}])
def test_a_plan_that_ignores_the_load_is_flown_at_the_true_speed(options):
    parcel = replace(HEAVY, earliest_s=600, latest_s=640)
    true, ignoring = (flown([parcel], ignore_load=each, **options) for each in (False, True))
    (one,), (other,) = true.trips, ignoring.trips
    assert other.end_s - other.start_s == pytest.approx(one.end_s - one.start_s, rel=0.02)
    assert (true.on_time_share, ignoring.on_time_share) == (1, 0)
    assert not other.is_below_reserve


def test_a_trip_that_only_the_wrong_speed_allows_is_marked():
    parcels = [Delivery(name, LocalPoint(3300, y_m), 0.74) for name, y_m in (("a", 0), ("b", 300))]
    assert len(flown(parcels).trips) == 2
    (trip,) = flown(parcels, ignore_load=True).trips
    assert trip.is_below_reserve


def test_a_wind_that_only_the_empty_drone_can_beat_ends_the_day():
    parcels = [Delivery(name, LocalPoint(200, y_m), 0.75) for name, y_m in (("a", 0), ("b", 30))]
    with pytest.raises(InfeasibleError, match="cannot fly in this wind"):
        flown(parcels, ignore_load=True, wind=Wind(8, 90))


def test_parcels_that_are_not_delivered_are_not_on_time():
    fleet = [Drone(name="a", profile=load_profile("x500"), available_until_s=600)]
    after_hours = Delivery("evening", LocalPoint(100, 0), 0.1, ordered_s=900)
    parcels = [HEAVY, after_hours, Delivery("anvil", LocalPoint(100, 0), 9)]
    with pytest.raises(InputError, match="anvil"):
        flown(parcels, fleet=fleet)
    days = flown(parcels, fleet=fleet, skip_unserved=True)
    codes = {parcel.id: parcel.code for parcel in days.runs[0].unserved}
    assert codes == {"anvil": "too_heavy", "evening": "out_of_hours"}
    assert days.on_time_share == pytest.approx(1 / 3)


def test_the_depots_hours_hold(tmp_path):
    table = "id,x,y,kg,earliest_s,latest_s\ndepot,0,0,0,500,5000\np,100,0,0.1,,\n"
    (trip,) = flown(written(tmp_path, "orders.csv", table)).trips
    assert trip.start_s == pytest.approx(500)


def test_a_zone_applies_while_it_is_in_force(tmp_path):
    ring = [[300, -400], [400, -400], [400, 400], [300, 400]]
    wall = feature("Polygon", [ring], name="fair", validFrom=START.timestamp() + 7200)
    zones = written(tmp_path, "zones.json", collection(wall, units="m"))
    parcels = [replace(HEAVY, ordered_s=1), replace(HEAVY, id="later", ordered_s=9000)]
    before, during = flown(parcels, no_fly=[zones]).trips
    assert during.end_s - during.start_s > 1.2 * (before.end_s - before.start_s)


def test_enough_drones_are_on_time_in_spite_of_the_noise():
    days = flown(orders(24, 3600), Noise(), runs=3, drones=4)
    assert days.on_time_share == 1 and days.wait_quantile_s(0.95) < 600
    assert sum(trip.was_held for trip in days.trips) <= len(days.trips) / 5
