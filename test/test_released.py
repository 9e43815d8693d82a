"""Files that a release wrote must open whole for ever. Never edit them: add a migration."""

from pathlib import Path

import pytest

from fstsp_planner import Depot, GeoPoint, LocalPoint, Wind, load_plan, load_profile, plan

VERSION_1 = Path(__file__).parent / "data" / "released" / "1"
VERSION_2 = VERSION_1.with_name("2")
VERSION_3 = VERSION_1.with_name("3")


def test_a_profile_of_version_1():
    drone = load_profile(VERSION_1 / "profile.yaml")
    assert (drone.name, drone.max_payload_kg, drone.airspeed_mps(0)) == ("x500", 1.5, 12)
    assert (drone.flight.cruise_height_m, drone.battery.endurance_full_s) == (30, 720)


def test_requests_of_version_1():
    (trip,) = plan(VERSION_1 / "requests.yaml", profile="skylift").trips
    assert set(trip.stops) == {"blood samples", "spare battery", "keys", "insulin"}
    assert trip.legs[0].payload_kg == pytest.approx(1.11)


def test_a_plan_of_version_1():
    stored = load_plan(VERSION_1 / "plan.json")
    assert [trip.stops for trip in stored.trips] == [("clinic",), ("007",)]
    assert stored.total_time_s == 333.80543574078666
    assert (stored.origin, stored.wind) == (GeoPoint(47.4, 8.5, 400), Wind(3, 270))
    assert stored.profile == load_profile(VERSION_1 / "profile.yaml")
    assert [zone.name for zone in stored.no_fly_zones] == ["mast"]
    assert [parcel.id for parcel in stored.unserved] == ["far"]
    assert "corner" in {point.kind for point in stored.trips[1].waypoints}


def test_a_fleet_of_version_1():
    result = plan(VERSION_1 / "requests.yaml", fleet=VERSION_1 / "fleet.yaml", time_limit_s=0.2)
    alpha, bravo = result.drones
    assert (alpha.name, alpha.profile.name, alpha.connect) == (
        "alpha",
        "x500",
        "udpin://127.0.0.1:14540",
    )
    assert bravo.profile == load_profile(VERSION_1 / "profile.yaml")
    assert (bravo.pad, bravo.available_from_s, bravo.available_until_s) == (
        LocalPoint(20, 0),
        30,
        7200,
    )


def test_a_plan_of_version_2():
    stored = load_plan(VERSION_2 / "plan.json")
    legs = {leg.to_id: leg for trip in stored.trips for leg in trip.legs}
    assert [drone.name for drone in stored.drones] == ["alpha", "bravo"]
    assert {trip.drone for trip in stored.trips} == {"alpha", "bravo"}
    assert stored.start == "2027-03-01T08:00:00+01:00"
    assert stored.weighted_lateness_s == pytest.approx(3 * legs["urgent"].late_s) != 0
    assert (legs["007"].earliest_s, legs["007"].latest_s) == (400, 900)
    assert [(zone.name, zone.radius_m) for zone in stored.no_fly_zones] == [("mast", 30)]
    assert (stored.zone_report.read, stored.zone_report.applied) == (1, 1)


def test_a_profile_of_version_2():
    flight = load_profile(VERSION_2 / "profile.yaml").flight
    assert (flight.max_height_m, flight.corner_radius_m) == (110, 4)
    assert (flight.takeoff_mps, flight.landing_mps) == (2, 0.6)
    assert (flight.takeoff_lag_s, flight.liftoff_lag_s, flight.landing_lag_s) == (3.5, 2.5, 4.5)


def test_a_plan_of_version_2_over_terrain():
    stored = load_plan(VERSION_2 / "plan_over_terrain.json")
    out = stored.trips[0].legs[0]
    assert (stored.terrain.files, round(stored.terrain.depot_elevation_m)) == (("slope.tif",), 370)
    assert out.release_height_m == pytest.approx(455 - 370 + 5, abs=0.01)
    assert all(40 < each.end.height_m - each.end.ground_m < 110 for each in out.segments)
    assert any(each.end.radius_m for each in out.segments) and out.ground_m[-1] > 80


def test_a_profile_and_a_plan_of_version_3():
    drone, stored = load_profile(VERSION_3 / "profile.yaml"), load_plan(VERSION_3 / "plan.json")
    assert (drone.speed.thrust_reserve_fraction, drone.flight.climb_model) == (0.1, "thrust")
    assert stored.profile == drone
    assert stored.trips[0].legs[0].climb_time_s > drone.flight.takeoff_time_s


def test_a_fleet_of_version_2():
    requests, fleet = VERSION_1 / "requests.yaml", VERSION_2 / "fleet.yaml"
    alpha, bravo = plan(requests, fleet=fleet, start="08:00", time_limit_s=0.2).drones
    assert alpha.hours == ("08:00-12:00", "12:30-17:00") and bravo.pad == LocalPoint(15, 0)
    limits = {"batteries": {"x500": 3}, "chargers": 2, "loaders": 1}
    assert alpha.depot == bravo.depot == Depot(name="pharmacy", position=LocalPoint(0, 0), **limits)


def test_a_plan_of_version_3_with_a_depot():
    stored = load_plan(VERSION_3 / "plan_with_depot.json")
    first = stored.trips[0]
    assert (first.depot, first.load_start_s, first.start_s) == ("pharmacy", 0, 60)
    assert (first.battery, first.start_charge) == ("x500-1", 1)
    assert stored.charging and stored.drones[0].depot.batteries == {"x500": 3}
