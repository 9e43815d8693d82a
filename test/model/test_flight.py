"""The profile's flight block against phases that PX4's simulator flew (docs/px4.md)."""

import random

import pytest
from plan_checks import check_plan
from trips_to_fly import HOME, WALL, box, planned, x500

from fstsp_planner import Delivery, LocalPoint, NoFlyZone, load_profile, plan
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.model.flight import Flight


def test_x500_flies_by_px4s_defaults():
    profile = load_profile("x500")
    assert (profile.flight, profile.speed.max_mps) == (Flight(), 12)


@pytest.mark.parametrize(
    ("height_m", "climb_mps", "descent_mps", "takeoff_s", "liftoff_s", "landing_s"),
    [
        (15, 3, 1.5, 16.4, 10.3, 20.4),
        (30, 3, 1.5, 22.0, 14.3, 29.9),
        (60, 3, 1.5, 31.9, 26.8, 50.2),
        (45, 5, 3, 22.1, 14.7, 25.1),
        (20, 2, 1, 18.5, 16.6, 28.0),
    ],
)
def test_leaving_and_meeting_the_ground_take_about_as_long_as_they_did(
    height_m, climb_mps, descent_mps, takeoff_s, liftoff_s, landing_s
):
    flight = Flight(
        cruise_height_m=height_m, climb_mps=climb_mps, descent_mps=descent_mps, release="landing"
    )
    times_s = flight.takeoff_time_s, flight.stop_climb_time_s, flight.stop_descent_time_s
    assert times_s == pytest.approx((takeoff_s, liftoff_s, landing_s), abs=2.5)


def test_a_lowered_drop_takes_about_as_long_as_it_did():
    flight = Flight()
    times_s = flight.stop_descent_time_s, flight.stop_climb_time_s
    assert times_s == pytest.approx((17.4, 11.4), abs=1)


def test_a_drop_from_cruise_height_takes_no_descent():
    flight = Flight(drop_height_m=30)
    assert flight.stop_descent_time_s == flight.stop_climb_time_s == 0


@pytest.mark.parametrize(("radius_m", "flown_s"), [(1, 192.4), (2, 183.5), (5, 179.0), (10, 172.4)])
def test_a_wider_acceptance_radius_saves_about_what_it_did(radius_m, flown_s):
    parcels = [Delivery("a", LocalPoint(170, 0), 0.7), Delivery("b", LocalPoint(120, 110), 0.3)]
    zones = {"no_fly": [NoFlyZone(box(70, -40, 90, 10))], "no_fly_margin_m": 12}
    planned = plan(parcels, profile=x500(acceptance_radius_m=radius_m, corner_radius_m=0), **zones)
    check_plan(planned, parcels)
    assert planned.total_time_s == pytest.approx(flown_s, rel=0.02)


def test_a_higher_speed_or_a_wider_radius_never_takes_longer():
    rng = random.Random(0)
    for _ in range(2000):
        flight = Flight(acceleration_mps2=rng.uniform(0.5, 6), settle_time_s=rng.uniform(0, 8))
        length_m, speed_mps = 10 ** rng.uniform(-1, 3), rng.uniform(1, 25)
        first_m, last_m = (rng.choice((0, rng.uniform(0, 60))) for _ in range(2))
        time_s = flight.segment_time_s(length_m, speed_mps, (first_m, last_m))
        assert time_s >= length_m / speed_mps * (1 - 1e-12)
        assert flight.segment_time_s(length_m, 1.1 * speed_mps, (first_m, last_m)) <= time_s + 1e-9
        assert flight.segment_time_s(length_m, speed_mps, (first_m + 1, last_m)) <= time_s + 1e-9


@pytest.mark.parametrize(("margin_m", "radius_m"), [(0.5, 0), (5, 5), (30, 10)])
def test_corners_are_flown_through_within_the_margin(margin_m, radius_m):
    options = {"stops": [("east", 200, 0, 0.5)], "no_fly": [WALL], "no_fly_margin_m": margin_m}
    through, halting = planned(**options), planned(profile=x500(corner_radius_m=0), **options)
    corners = [each for each in through.trips[0].waypoints if each.kind == "corner"]
    assert {corner.radius_m for corner in corners} == {radius_m}
    saved_s = (halting.total_time_s - through.total_time_s) / len(corners)
    assert 1.5 < saved_s < 4.5 if radius_m else saved_s == 0
    items = build_mission(through, 0, HOME).items
    held = [item.params[:2] for item in items if item.command == 16 and item.height_m == 30]
    assert held.count((0.01, max(radius_m, 1))) == len(corners)
