"""Plans over real hills: their heights by an independent check, and their optima by brute force."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from fleets import START, brute_force_fleet, near_misses, price_of, unlike_drones, with_times
from hills import (
    at_sample,
    elevation,
    exported_moves,
    height_range,
    hill_day,
    jacksboro,
    write_tiff,
)
from problems import brute_force, real_day
from trips_to_fly import x500

from fstsp_planner import Delivery, LocalPoint, Wind, plan, save_plan
from fstsp_planner.cost.evaluate import evaluate
from fstsp_planner.cost.leg_time import leg_time_at
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.serviceable import unserved_parcels
from fstsp_planner.cost.solution import Departure
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.terrain import read_terrain
from fstsp_planner.vehicles.timeline import Timeline
from fstsp_planner.world.site import Site

FLIGHTS = (
    {},
    {"cruise_height_m": 50, "max_height_m": 110},
    {"release": "landing", "descent_mps": 3},
    {"corner_radius_m": 0, "acceptance_radius_m": 9},
    {"cruise_height_m": 20, "max_height_m": 400},
)


def conditions(seed):
    """The arguments of `plan`: successive seeds take turns through flights, zones and wind."""
    depot, parcels = hill_day(seed, 6)
    parcels[1] = replace(parcels[1], position=parcels[seed % 2].position)
    return parcels, {
        "origin": depot,
        "profile": x500(**FLIGHTS[seed % len(FLIGHTS)]),
        "wind": Wind(3 * (seed % 2), 40 * seed % 360),
        "no_fly": real_day(seed, 0)[0].no_fly_zones if seed % 3 == 1 else (),
    }


def site_of(options, terrain, **more):
    same = {name: options[name] for name in ("origin", "wind")}
    zones, ground = options["no_fly"], read_terrain([terrain])
    return Site(options["profile"], no_fly_zones=zones, terrain=ground, **same, **more)


def assert_between_the_heights(result, folder):
    for trip in result.trips:
        save_plan(replace(result, trips=(trip,)), folder / "trip.plan")
        moves, items = exported_moves(folder / "trip.plan")
        flight, (least_m, most_m) = result.profile_of(trip).flight, height_range(moves)
        assert flight.cruise_height_m - 0.01 <= least_m and most_m <= flight.max_height_m + 0.01
        assert items <= 4 + 7 * len(trip.stops) + trip.distance_m / 50


@pytest.mark.parametrize("seed", range(30))
def test_every_point_of_the_exported_items_is_between_the_two_heights(seed, real_hills, tmp_path):
    parcels, options = conditions(seed)
    result = plan(parcels, terrain=real_hills, skip_unserved=True, **options)
    assert sum(len(trip.stops) for trip in result.trips) >= 3
    assert_between_the_heights(result, tmp_path)
    for index, trip in enumerate(result.trips):
        mission = build_mission(result, index)
        assert Timeline(mission, mission.flight).total_s == pytest.approx(trip.time_s, rel=0.02)


@pytest.fixture(scope="module")
def pitted_hills(tmp_path_factory):
    """With voids, which rule out some legs."""
    values = jacksboro().copy()
    values[np.random.default_rng(0).random(values.shape) < 0.004] = -32768
    return write_tiff(tmp_path_factory.mktemp("terrain") / "pitted.tif", values, nodata=-32768)


@pytest.mark.parametrize("backend", ["dp", "cpsat"])
@pytest.mark.parametrize("seed", range(16))
def test_small_problems_on_hills_equal_brute_force(seed, backend, real_hills, pitted_hills):
    parcels, options = conditions(seed)
    terrain, objective = (real_hills, pitted_hills)[seed % 2], ("time", "distance")[seed % 5 == 3]
    reload = ("if-needed", "if-faster")[seed % 3 == 0]
    problem = build_problem(site_of(options, terrain), parcels, objective=objective)
    best = brute_force(problem.without(unserved_parcels(problem)).legs, reload)
    chosen = {"backend": backend, "objective": objective, "reload": reload, "time_limit_s": 60}
    result = plan(parcels, terrain=terrain, skip_unserved=True, **options, **chosen)
    cost = result.total_time_s if objective == "time" else result.total_distance_m
    assert (result.status, cost) == ("optimal", pytest.approx(best, rel=1e-4))
    assert (result.lower_bound_s or 0) <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_fleets_on_hills_equal_brute_force_and_keep_apart(seed, real_hills):
    rng, (origin, parcels) = random.Random(seed), hill_day(seed, 4, 500)
    parcels = with_times(rng, parcels, ("wide", "as soon as possible")[seed % 2])
    drones = unlike_drones(rng, 1 + seed % 3, flying=True)
    site = Site(drones[0].profile, drones=drones, origin=origin, terrain=read_terrain([real_hills]))
    options = {"margin_s": 30, "start": START}
    optimum = brute_force_fleet(build_problem(site, parcels, **options), "time")
    result = plan(
        parcels, fleet=drones, origin=origin, terrain=real_hills, time_limit_s=60, **options
    )
    found = price_of(result, parcels)
    assert (found == pytest.approx(optimum, abs=1e-3)) == (result.status == "optimal")
    assert result.status == "optimal" or (len(drones) > 1 and found[0] > optimum[0] - 1e-3)
    assert not near_misses(result)


def test_a_busy_fleet_keeps_apart_and_within_its_heights(real_hills, tmp_path):
    origin, parcels = hill_day(3, 40, 700)
    result = plan(parcels, drones=6, origin=origin, terrain=real_hills, time_limit_s=0.5)
    assert not near_misses(result)
    assert_between_the_heights(result, tmp_path)

    site = Site(
        result.profile, drones=result.drones, origin=origin, terrain=read_terrain([real_hills])
    )
    top_layer = Departure(np.arange(1, 3), 3 * len(result.drones), 0.0)
    (trip,) = evaluate(build_problem(site, parcels[:2]), [top_layer])
    assert trip.raised_m == 18
    assert_between_the_heights(replace(result, trips=(trip,)), tmp_path)


@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_of_larger_problems_hold(seed, real_hills):
    origin, parcels = hill_day(seed, 14, 500, 0.12 + 0.2 * seed)
    options = {"origin": origin, "terrain": real_hills, "profile": replace(x500(), battery=None)}
    plans = [plan(parcels, backend=each, time_limit_s=60, **options) for each in ("dp", "cpsat")]
    assert [each.status for each in plans] == ["optimal"] * 2
    assert plans[0].total_time_s == pytest.approx(plans[1].total_time_s, rel=1e-4)
    assert plan(parcels, time_limit_s=0.001, **options).lower_bound_s <= plans[0].total_time_s


def test_a_higher_airspeed_never_takes_longer(real_hills):
    for seed in range(10):
        parcels, options = conditions(seed)
        legs = build_problem(site_of(options, real_hills), parcels).legs
        for start, end in np.ndindex(7, 7):
            times_s = [leg_time_at(legs, start, end, mps, 0.0) for mps in np.linspace(4, 20, 17)]
            assert math.isinf(times_s[-1]) or (np.diff(times_s) <= 1e-9).all()


def test_a_legs_time_does_not_depend_on_the_other_parcels(real_hills):
    parcels, options = conditions(0)
    site = site_of(options, real_hills)
    among, alone = (build_problem(site, some).legs for some in (parcels, parcels[:3:-1]))
    assert leg_time_at(among, 5, 6, 10.0, 0.0) == leg_time_at(alone, 2, 1, 10.0, 0.0)


def test_climbing_changes_the_order_and_takes_charge(real_hills):
    changed = 0
    for seed in range(8):
        origin, parcels = hill_day(seed, 6, 700, 0.2)
        level = plan(parcels, origin=origin)
        hilly = plan(parcels, origin=origin, terrain=real_hills, terrain_error_m=0)
        assert hilly.total_time_s > level.total_time_s
        assert hilly.trips[0].legs[-1].battery_fraction < level.trips[0].legs[-1].battery_fraction
        changed += hilly.trips[0].stops != level.trips[0].stops
    assert changed


def test_flat_terrain_is_flown_as_level_ground(tmp_path):
    flat = write_tiff(tmp_path / "flat.tif", np.full((100, 100), 250, "int16"))
    parcels, origin = hill_day(1, 4)[1], at_sample(50, 50)
    level, over = (
        plan(parcels, origin=origin),
        plan(parcels, origin=origin, terrain=flat, terrain_error_m=0),
    )
    assert over.total_time_s == pytest.approx(level.total_time_s)
    heights_m = [[item.height_m for item in build_mission(each).items] for each in (level, over)]
    assert heights_m[0] == pytest.approx(heights_m[1])


@pytest.mark.parametrize(("surveyed_m", "above_m"), [(None, 15), (7.0, 12), (-7.0, -2)])
def test_a_drop_is_measured_from_the_stops_own_ground(surveyed_m, above_m, real_hills):
    depot, stop = at_sample(200, 200), at_sample(190.3, 206.6)
    home_m, ground_m = (elevation(each.latitude, each.longitude)[0] for each in (depot, stop))
    parcel = Delivery("a", stop, 0.3, elevation_m=surveyed_m and ground_m + surveyed_m)
    result = plan([parcel], origin=depot, terrain=real_hills)
    mission = build_mission(result)
    drop = mission.items[mission.stages[0].release_item - 1]
    assert abs(ground_m - home_m) > 20
    assert drop.height_m == pytest.approx(ground_m - home_m + above_m, abs=0.05)
    assert any("10 m above the drop height" in w for w in result.warnings) == (surveyed_m is None)


def test_parcels_at_one_place_share_a_descent_only_at_one_elevation():
    origin, place = replace(at_sample(0, 0), altitude_m=400), LocalPoint(200, 0)
    parcels = [
        Delivery(id_, place, 0.1, elevation_m=m)
        for id_, m in zip("abc", (420, 420, 432), strict=True)
    ]
    result = plan(parcels, origin=origin)
    mission = build_mission(result)
    assert sorted(leg.descent_time_s > 0 for leg in result.trips[0].legs) == [
        False,
        True,
        True,
        True,
    ]
    for stage in mission.stages[:-1]:
        moves = [item for item in mission.items[: stage.release_item] if item.has_position]
        assert moves[-1].height_m == (37 if stage.leg.to_id == "c" else 25)
    assert Timeline(mission, mission.flight).total_s == pytest.approx(result.total_time_s)
