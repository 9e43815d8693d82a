"""Times and fleets, through the public API."""

import math
import random
import threading
from dataclasses import replace

import pytest
from fleets import brute_force_fleet, fleet_case, fleet_problem, near_misses, price_of, with_times
from plan_checks import check_plan
from problems import random_deliveries, real_day

from fstsp_planner import (
    Delivery,
    Drone,
    GeoPoint,
    InfeasibleError,
    InputError,
    LocalPoint,
    NoFlyZone,
    load_plan,
    load_profile,
    plan,
    save_plan,
)
from fstsp_planner.model.profile import Battery, Profile
from fstsp_planner.model.speed import ConstantSpeed

X500 = load_profile("x500")
WALKER = Profile(name="walker", empty_mass_kg=1, max_payload_kg=2, speed=ConstantSpeed(mps=1))


def parcel(name, x_m, y_m=0, mass_kg=0.1, **times):
    return Delivery(name, LocalPoint(x_m, y_m), mass_kg, **times)


@pytest.mark.parametrize("seed", range(100, 130))
def test_a_plan_is_the_optimum_or_says_that_it_is_not(seed, counted_clock):
    parcels, options = fleet_case(seed, 5)
    problem = fleet_problem(parcels, options)
    optimum = brute_force_fleet(problem, options["objective"])
    keeps_apart = len(options["fleet"]) > 1 and seed % 2
    options |= {"skip_unserved": True, "backend": ("dp", "cpsat")[seed // 2 % 2]}
    if optimum[2] == math.inf:
        with pytest.raises(InfeasibleError, match=r"No plan can serve|more than the"):
            plan(problem.deliveries, time_limit_s=1e5, **options | {"skip_unserved": False})
        return
    result = plan(parcels, time_limit_s=60 if keeps_apart else 1e5, threads=1, **options)
    check_plan(result, parcels)
    by_time = options["objective"] == "time"
    found = price_of(result, parcels)
    assert keeps_apart or result.status == "optimal"
    if result.status == "optimal":
        assert found == pytest.approx(optimum, rel=1e-6, abs=1e-4)
    assert found[0] >= optimum[0] - 1e-4
    assert not by_time or result.lower_bound_s <= optimum[2] * (1 + 1e-9)
    assert not keeps_apart or not near_misses(result)


@pytest.mark.parametrize("seed", range(6))
def test_a_busy_fleet_keeps_apart(seed, counted_clock):
    site, parcels = real_day(seed, 48, loads=10)
    parcels = with_times(random.Random(seed), parcels, ("wide", "none", "tight")[seed % 3])
    flight = replace(X500.flight, release=("lowered", "landing")[seed % 2])
    options = {"profile": replace(X500, flight=flight), "drones": 6, "skip_unserved": True}
    options |= {"wind": site.wind, "no_fly": site.no_fly_zones}
    result = plan(parcels, time_limit_s=5, threads=1, **options)
    check_plan(result, parcels)
    assert not near_misses(result)
    assert len({trip.waypoints[0].position for trip in result.trips}) == 6


def test_the_check_for_near_misses_finds_one():
    result = plan([parcel("a", 500, 30), parcel("b", 500, -30)], drones=2)
    one, other = result.trips
    assert not near_misses(result)
    assert near_misses(replace(result, trips=(one, replace(one, drone=other.drone))))


def test_a_plan_that_keeping_apart_has_delayed_is_not_called_optimal():
    result = plan([parcel(name, 600, mass_kg=1.5) for name in "ab"], drones=2, time_limit_s=60)
    assert result.separation_delay_s > 10
    assert result.status == "feasible"
    assert result.lower_bound_s == pytest.approx(result.total_time_s - result.separation_delay_s)


@pytest.mark.parametrize("backend", ["dp", "cpsat"])
def test_two_drones_are_not_sent_to_one_address_to_save_seconds(backend):
    parcels = [parcel("a", -400, 100, 0.2, latest_s=90), parcel("b", -400, 100, 0.5, latest_s=90)]
    fleet = [Drone(name=name, profile=X500, available_until_s=200) for name in "AB"]
    result = plan(parcels, fleet=fleet, late="refuse", backend=backend, time_limit_s=60)
    assert [len(trip.stops) for trip in result.trips] == [2]
    assert result.total_time_s <= plan(parcels).total_time_s + 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_one_more_drone_makes_no_small_plan_worse(seed):
    rng = random.Random(seed)
    addresses = [(rng.randrange(-400, 400, 50), rng.randrange(100, 400, 50)) for _ in range(2)]
    parcels = [
        parcel(name, *rng.choice(addresses), rng.choice((0.2, 0.7)), **window)
        for name in "abcd"[: rng.randint(2, 4)]
        for opens_s in [rng.choice((0, 120, 300))]
        for window in [{"earliest_s": opens_s, "latest_s": opens_s + rng.choice((30, 90, 200))}]
    ]
    plans = [plan(parcels, drones=count, time_limit_s=60, threads=1) for count in (3, 2, 1)]
    prices = [[round(value, 3) for value in price_of(each, parcels)] for each in plans]
    assert prices == sorted(prices)
    check_plan(plans[0], parcels)
    assert not near_misses(plans[0])


def test_a_parcel_that_is_late_alone_may_be_on_time_by_way_of_another():
    parcels = [Delivery("near", None, 0.1), Delivery("far", None, 0.1, latest_s=30)]
    options = {"profile": WALKER, "distances_m": [[0, 10, 100], [10, 0, 10], [100, 10, 0]]}
    assert plan(parcels, late="refuse", **options).trips[0].stops == ("near", "far")
    parcels[1] = replace(parcels[1], latest_s=15)
    assert "'far' is 5.0 s late; alone it is 85.0 s late" in str(plan(parcels, **options))
    with pytest.raises(InfeasibleError, match="'far' cannot be on time"):
        plan(parcels, late="refuse", **options)


def test_the_depots_hours_alone_put_a_plan_on_the_clock(tmp_path):
    path = tmp_path / "requests.csv"
    path.write_text("id,x,y,mass_kg,earliest,latest\ndepot,0,0,0,09:00,12:00\na,300,0,0.1,,\n")
    result = plan(path, start="2027-03-01T08:00Z")
    assert (result.start, result.trips[0].start_s) == ("2027-03-01T08:00:00+00:00", 3600)


def test_a_drone_does_not_fly_into_its_break():
    drone = Drone(name="a", profile=WALKER, hours=["08:00-08:05", "08:30-17:00"])
    parcels = [parcel("near", 100, mass_kg=2), parcel("far", 200, mass_kg=2)]
    result = plan(parcels, fleet=[drone], start="2027-03-01 07:00 +01:00", time_limit_s=600)
    assert [(trip.stops, trip.start_s) for trip in result.trips] == [
        (("near",), 3600),
        (("far",), 5400),
    ]
    assert result.status == "optimal"
    with pytest.raises(InfeasibleError, match="within today's hours, 08:00-08:05, 08:30-17:00"):
        plan(parcels, fleet=[drone], start="2027-03-01 16:55 +01:00")


def test_a_profile_beside_a_fleet_is_said_to_be_unused():
    options = {"requests": [parcel("a", 300)], "fleet": [Drone(name="A", profile=X500)]}
    assert not plan(**options).warnings
    assert "profile is not used" in plan(profile="skylift", **options).warnings[0]


def test_an_early_drone_waits_on_the_ground_for_the_first_window_and_then_hovers():
    parcels = [parcel("a", 100, earliest_s=500, latest_s=520), parcel("b", 110, earliest_s=600)]
    (trip,) = plan(parcels, profile=WALKER, reload="never").trips
    assert trip.start_s == pytest.approx(400)
    assert [leg.wait_s for leg in trip.legs] == pytest.approx([0, 90, 0])


def test_hovering_that_the_battery_cannot_pay_makes_a_parcel_late():
    battery = Battery(endurance_empty_s=250, endurance_full_s=250, reserve_fraction=0)
    parcels = [parcel("a", 100, earliest_s=500, latest_s=520), parcel("b", 110, earliest_s=600)]
    result = plan(parcels, profile=replace(WALKER, battery=battery), reload="never")
    assert result.trips[0].start_s == pytest.approx(460)
    assert result.weighted_lateness_s == pytest.approx(40)
    assert result.trips[0].legs[-1].battery_fraction == pytest.approx(0, abs=1e-9)


def test_priority_decides_who_is_late_and_each_late_parcel_is_named():
    parcels = [
        parcel("east", 100, latest_s=100),
        parcel("west", -100, latest_s=100, priority=3),
        parcel("far", 0, 900, latest_s=10, priority=1e-3),
    ]
    result = plan(parcels, profile=WALKER)
    assert [stop for trip in result.trips for stop in trip.stops] == ["west", "east", "far"]
    assert "'east' is 200.0 s late; alone it could be on time" in str(result)
    assert "even alone it is 890.0 s late" in str(result)


def test_refusing_lateness_names_the_parcels_or_leaves_them_out():
    parcels = [parcel("east", 100, latest_s=100), parcel("west", -100, latest_s=100, priority=3)]
    with pytest.raises(InfeasibleError, match="No plan keeps every window") as refused:
        plan(parcels, profile=WALKER, late="refuse")
    assert [(each.id, each.code) for each in refused.value.unserved] == [("east", "late")]
    parcels.append(parcel("far", 900, latest_s=10))
    with pytest.raises(InfeasibleError, match="'far' cannot be on time"):
        plan(parcels, profile=WALKER, late="refuse")
    rest = plan(parcels, profile=WALKER, late="refuse", skip_unserved=True)
    assert [trip.stops for trip in rest.trips] == [("west",)]
    assert {each.id for each in rest.unserved} == {"east", "far"}
    assert (rest.status, rest.weighted_lateness_s) == ("feasible", 0)


def test_a_parcel_goes_only_to_a_drone_that_can_serve_it():
    small = Drone(
        name="small", profile=replace(WALKER, max_payload_kg=0.5, speed=ConstantSpeed(mps=9))
    )
    large = Drone(name="large", profile=WALKER, available_until_s=300)
    result = plan([parcel("heavy", 100, mass_kg=2), parcel("far", 900)], fleet=[small, large])
    assert {trip.drone: trip.stops for trip in result.trips} == {
        "small": ("far",),
        "large": ("heavy",),
    }
    with pytest.raises(InfeasibleError, match="walker would land at 400 s, and must by 300 s"):
        plan([parcel("heavy", 200, mass_kg=2)], fleet=[small, large])
    with pytest.raises(InputError, match="more than the 2 kg"):
        plan([parcel("heavy", 200, mass_kg=3)], fleet=[small, large])


def test_among_equal_plans_the_flying_is_short():
    parcels = [parcel(name, 100, y_m, earliest_s=500 + y_m) for y_m, name in enumerate("abc")]
    result = plan([*parcels, parcel("far", 5000, mass_kg=2)], profile=WALKER, drones=4)
    assert result.total_time_s == pytest.approx(10_000)
    assert sorted(trip.stops for trip in result.trips) == [("a", "b", "c"), ("far",)]


def test_among_equal_plans_a_drone_lands_rather_than_hovers():
    parcels = [parcel("a", -540, 310, latest_s=180), parcel("b", -210, -660, earliest_s=600)]
    result = plan(parcels, time_limit_s=120)
    assert [trip.stops for trip in result.trips] == [("a",), ("b",)]
    assert not any(leg.wait_s for trip in result.trips for leg in trip.legs)


def test_a_fleet_of_one_is_planned_from_its_pad_as_a_lone_drone_is():
    parcels, pad = random_deliveries(0, 30, 1.2), LocalPoint(40, 0)
    lone = plan(parcels, profile="skylift", depot=pad, time_limit_s=120)
    drone = Drone(name="only", profile=load_profile("skylift"), pad=pad)
    named = plan(parcels, fleet=[drone], time_limit_s=120)
    assert (named.status, named.trips[0].drone) == ("optimal", "only")
    assert named.total_time_s == pytest.approx(lone.total_time_s)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("cancelled", [False, True])
def test_a_large_day_is_valid_however_little_time_there_is(threads, cancelled, counted_clock):
    parcels = with_times(random.Random(0), random_deliveries(0, 400, 80), "wide", span_s=4000)
    cancel = threading.Event()
    if cancelled:
        cancel.set()
    result = plan(parcels, drones=12, threads=threads, cancel=cancel, time_limit_s=0.6)
    check_plan(result, parcels)
    assert 0 < result.lower_bound_s < result.total_time_s


def test_a_fleets_plan_reads_back(tmp_path, counted_clock):
    parcels, options = fleet_case(5, 8)
    options["start"] = "2027-03-01 08:00 UTC"
    result = plan(parcels, skip_unserved=True, time_limit_s=0.3, **options)
    assert result.start == "2027-03-01T08:00:00+00:00"
    assert load_plan(*save_plan(result, tmp_path / "plan.json")) == result


def test_no_parcels_are_no_trips():
    assert plan([], drones=2).trips == ()


BLOCK = NoFlyZone(
    [LocalPoint(x, y) for x, y in ((12, -9), (40, -9), (40, 9), (12, 9))], name="shed"
)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drones": 0}, "drones must be at least 1"),
        ({"drones": 51}, "drones must be at most 50"),
        ({"drones": 1.5}, "whole number"),
        ({"drones": 2, "fleet": [Drone(name="a", profile=X500)]}, "not both"),
        ({"fleet": []}, "no drones"),
        ({"fleet": 3}, "a file or a list"),
        (
            {
                "fleet": [
                    Drone(name="a", profile=X500),
                    Drone(name="b", profile=X500, pad=LocalPoint(15, 0)),
                ],
                "no_fly": [BLOCK],
            },
            "pad of drone 'b' is inside no-fly zone 'shed'",
        ),
        ({"late": "never"}, "late must be one of allow, refuse"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        plan([parcel("a", -100), parcel("b", -200)], **options)


def test_what_cannot_be_kept_apart_is_named():
    def warnings(flight, elevation_m=None):
        """Of a parcel beside the pad of B, which cannot lift it."""
        own = replace(X500, flight=replace(X500.flight, **flight))
        fleet = [
            Drone(name="A", profile=own),
            Drone(name="B", profile=replace(X500, max_payload_kg=0.5), pad=LocalPoint(30, 0)),
        ]
        parcels = [parcel("a", 32, mass_kg=1, elevation_m=elevation_m)]
        return "".join(plan(parcels, fleet=fleet, origin=GeoPoint(47, 8, 400)).warnings)

    assert not warnings({})
    beside = "'a' is released within 10 m of the pad of drone 'B'"
    assert beside in warnings({"release": "landing"}) and beside in warnings({}, 396)
    assert "'A' cruises lower than 5 m" in warnings({"cruise_height_m": 4, "drop_height_m": 2})
    parcels = [Delivery("a", None, 0.1)]
    (warning,) = plan(parcels, drones=2, distances_m=[[0, 50], [50, 0]]).warnings
    assert "not kept apart" in warning


@pytest.mark.parametrize("from_file", [False, True])
def test_an_assigned_pad_is_clear_of_the_zones(tmp_path, from_file):
    file = tmp_path / "fleet.yaml"
    file.write_text("drones: [{name: a, profile: x500}, {name: b, profile: x500}]")
    parcels = [parcel("west", -500, mass_kg=1), parcel("north", 0, 500, mass_kg=1)]
    result = plan(parcels, no_fly=[BLOCK], **{"fleet": file} if from_file else {"drones": 2})
    assert [drone.pad for drone in result.drones] == [LocalPoint(0, 0), LocalPoint(0, 15)]
    check_plan(result, parcels)
    assert len(result.trips) == 2 and not near_misses(result)
