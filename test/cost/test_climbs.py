"""Profiles whose climbs slow down with the load, and that keep thrust in reserve."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hills import hill_day
from problems import brute_force, legs_of, random_deliveries
from trips_to_fly import HOME, planned

from fstsp_planner import InputError, Wind, load_profile, plan
from fstsp_planner.cost.legs import leg_cost
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.terrain import read_terrain
from fstsp_planner.model.speed import ConstantSpeed
from fstsp_planner.vehicles.timeline import Timeline

QUAD = load_profile("gz_quad")
THRUST_N = 4 * 9.8
DRAG = 9.8 * math.sqrt(4**2 - 2**2) / 12


@pytest.mark.parametrize("wind_mps", [0, 4])
def test_a_full_drone_climbs_with_the_thrust_that_weight_and_wind_leave(wind_mps):
    climb_mps = (math.sqrt(THRUST_N**2 - (DRAG * wind_mps) ** 2) - 3.5 * 9.8) / DRAG
    out, back = planned([("a", 0, 200, 1.5)], profile=QUAD, wind=Wind(wind_mps, 90)).trips[0].legs
    assert out.climb_time_s == pytest.approx(10 / min(1.5, climb_mps) + 20 / climb_mps + 8.4)
    assert back.climb_time_s == pytest.approx(QUAD.flight.stop_climb_time_s)


def test_a_light_drone_on_level_ground_takes_as_long_as_with_constant_climbs():
    stops = [("a", 100, 0, 0.2), ("b", 100, 0, 0.1), ("c", 0, 90, 0.1)]
    assert planned(stops, profile=QUAD).total_time_s == pytest.approx(planned(stops).total_time_s)


@pytest.mark.parametrize("seed", range(4))
def test_a_lighter_drone_is_never_slower_over_hills(seed, real_hills):
    """Every bound relies on that."""
    depot, parcels = hill_day(seed, 4)
    site = {"origin": depot, "terrain": read_terrain([real_hills]), "wind": Wind(seed, 80 * seed)}
    legs, constant = legs_of(QUAD, parcels, **site), legs_of("x500", parcels, **site)
    for start, end in pairwise([0, 1, 2, 3, 4, 0]):
        times_s = [leg_cost(legs, start, end, kg) for kg in np.linspace(0, 1.5, 31)]
        assert min(np.diff(times_s)) > -1e-9
        assert times_s[-1] > leg_cost(constant, start, end, 1.5)


@pytest.mark.parametrize("backend", ["dp", "cpsat"])
@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_equals_brute_force(seed, backend):
    shape = ("plain", "one heavy", "shared address")[seed % 3]
    parcels, wind = random_deliveries(seed, 6, 1.45, shape, size_m=300), Wind(seed, 50)
    result = plan(
        parcels, profile=QUAD, wind=wind, backend=backend, reload="if-faster", time_limit_s=60
    )
    assert result.status == "optimal"
    best_s = brute_force(legs_of(QUAD, parcels, wind=wind), "if-faster")
    assert result.total_time_s == pytest.approx(best_s, rel=1e-5)


def test_the_missions_timeline_has_the_slower_climbs(real_hills):
    depot, parcels = hill_day(1, 3)
    result = plan(parcels, profile=QUAD, origin=depot, terrain=real_hills, wind=Wind(3, 0))
    mission = build_mission(result, 0, HOME)
    assert Timeline(mission, mission.flight).total_s == pytest.approx(result.trips[0].time_s, 0.02)


def test_a_reserve_of_thrust_is_left_unused():
    law = replace(QUAD.speed, thrust_reserve_fraction=0.1)
    careful = replace(QUAD, speed=law)
    for leg in planned([("a", 0, 200, 1.0)], profile=careful).trips[0].legs:
        assert leg.airspeed_mps == careful.airspeed_mps(leg.payload_kg)
        used_n = math.hypot((2 + leg.payload_kg) * 9.8, DRAG * leg.airspeed_mps)
        assert used_n == pytest.approx(0.9 * THRUST_N)
    with pytest.raises(InputError, match=r"less than 1\.2,.*thrust_reserve_fraction"):
        replace(QUAD, speed=replace(law, thrust_reserve_fraction=0.2))


def test_climbs_by_thrust_need_the_thrust_law():
    with pytest.raises(InputError, match=r"needs speed\.model: thrust"):
        replace(QUAD, speed=ConstantSpeed(mps=9))
