import math
import random
from dataclasses import replace

import pytest
from problems import OBJECTIVES, bumpy_profile, legs_of, random_deliveries

from fstsp_planner import Delivery, LocalPoint, Profile, Wind, load_profile, plan
from fstsp_planner.cost.legs import best_laden, leg_cost, leg_price
from fstsp_planner.model.profile import Battery
from fstsp_planner.model.speed import ConstantSpeed, TableSpeed

STEADY = Profile(name="steady", empty_mass_kg=2, max_payload_kg=1, speed=ConstantSpeed(mps=10))
EAST = [Delivery("east", LocalPoint(1000, 0), 1.0)]


def legs_flown(deliveries, **options):
    return plan(deliveries, **options).trips[0].legs


def test_without_flight_or_battery_a_leg_is_distance_over_speed():
    out, back = legs_flown([Delivery("a", LocalPoint(300, 400), 20)], profile="skylift")
    speed_mps = 10 * math.sqrt(85**2 - 75**2) / math.sqrt(85**2 - 55**2)
    assert (out.speed_mps, back.speed_mps) == pytest.approx((speed_mps, 10))
    assert out.time_s == out.cruise_time_s == pytest.approx(500 / speed_mps)
    assert (out.payload_kg, back.payload_kg, out.battery_fraction) == (20, 0, None)


def test_a_table_is_interpolated_and_capped():
    law = TableSpeed(points=[(2, 8), (0, 18)], max_mps=15)
    out, back = legs_flown(EAST, profile=replace(STEADY, speed=law))
    assert (out.speed_mps, back.speed_mps) == (13, 15)


@pytest.mark.parametrize(
    ("from_deg", "speeds"), [(270, (16, 4)), (90, (4, 16)), (0, (8, 8)), (180, (8, 8))]
)
def test_the_wind_triangle_gives_the_ground_speed(from_deg, speeds):
    flown = legs_flown(EAST, profile=STEADY, wind=Wind(6, from_deg))
    assert [leg.speed_mps for leg in flown] == pytest.approx(speeds)
    assert [leg.time_s for leg in flown] == pytest.approx([1000 / speed for speed in speeds])
    assert {leg.airspeed_mps for leg in flown} == {10}


def test_a_tailwind_never_lifts_the_commanded_speed_over_the_limit():
    capped = replace(STEADY, speed=ConstantSpeed(mps=10, max_mps=12))
    assert legs_flown(EAST, profile=capped, wind=Wind(6, 270))[0].speed_mps == 12


def test_the_battery_drains_at_the_data_sheets_two_rates():
    battery = Battery(endurance_empty_s=1000, endurance_full_s=400)
    out, back = legs_flown(EAST, profile=replace(STEADY, battery=battery))
    assert (out.battery_fraction, back.battery_fraction) == pytest.approx((0.75, 0.65))


def test_parcels_for_one_address_share_one_descent():
    parcels = [Delivery(name, LocalPoint(200, 0), 0.2) for name in "ab"]
    first, second, home = legs_flown(parcels)
    assert min(first.descent_time_s, home.climb_time_s) > 0
    assert second.time_s == load_profile("x500").flight.release_time_s


def test_a_legs_parts_add_up_also_where_it_is_too_short_to_reach_its_speed():
    for leg in legs_flown([Delivery("near", LocalPoint(9, 0), 0.2), *EAST]):
        parts = leg.climb_time_s, leg.cruise_time_s, leg.acceleration_time_s, leg.descent_time_s
        assert sum(parts) + leg.release_time_s == pytest.approx(leg.time_s)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("wind", [Wind(), Wind(4, 70)], ids=["calm", "windy"])
def test_no_load_in_a_range_is_cheaper_than_the_ranges_best(objective, wind):
    rng = random.Random(0)
    for profile in (load_profile("skylift"), load_profile("x500"), bumpy_profile()):
        legs = legs_of(profile, random_deliveries(0, 3, 1), objective, wind=wind)
        for _ in range(300):
            low, load, high = sorted(rng.uniform(0, profile.max_payload_kg) for _ in range(3))
            start, end = rng.sample(range(4), 2)
            floor = leg_price(legs, start, end, best_laden(legs, low, high))[0]
            assert floor <= leg_cost(legs, start, end, load) * (1 + 1e-12)
