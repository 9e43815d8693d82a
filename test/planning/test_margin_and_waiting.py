"""What counts after lateness: the margin before each window's end, and the parcels' waiting."""

import random
from dataclasses import replace

import pytest
from fleets import brute_force_fleet, fleet_case, fleet_problem, price_of
from plan_checks import check_plan
from problems import random_deliveries

from fstsp_planner import Delivery, InputError, LocalPoint, Profile, plan
from fstsp_planner.model.speed import ConstantSpeed

WALKER = Profile(name="walker", empty_mass_kg=1, max_payload_kg=2, speed=ConstantSpeed(mps=1))


def parcel(name, x_m, y_m=0, mass_kg=0.1, **times):
    return Delivery(name, LocalPoint(x_m, y_m), mass_kg, **times)


def releases_s(result):
    return {leg.to_id: leg.release_start_s for trip in result.trips for leg in trip.legs[:-1]}


def test_the_parcel_before_a_hover_is_not_planned_for_its_last_second():
    parcels = [parcel("a", 300, latest_s=200), parcel("b", 400, earliest_s=400, latest_s=500)]
    result = plan(parcels, reload="never", time_limit_s=600)
    assert result.trips[0].legs[1].wait_s > 100
    assert (result.margin_s, result.trips[0].start_s) == (30, 0)
    assert releases_s(result)["a"] < 200 - 30


def test_the_margin_counts_before_the_last_landing():
    parcels = [parcel("near", 100, 100), parcel("far", 300, latest_s=370), parcel("on", 200, -100)]
    quick, safe = (plan(parcels, profile=WALKER, margin_s=s, time_limit_s=600) for s in (None, 30))
    assert (quick.margin_s, quick.status, safe.status) == (0, "optimal", "optimal")
    assert releases_s(safe)["far"] <= 340 < releases_s(quick)["far"] <= 370
    assert safe.total_time_s > quick.total_time_s


def test_no_parcel_is_made_late_to_keep_the_margin_and_the_margin_is_never_lateness():
    parcels = [parcel("a", 100, latest_s=100.001), parcel("b", 0, 100, latest_s=250, priority=1e3)]
    result = plan(parcels, profile=WALKER, margin_s=200, late="refuse", time_limit_s=600)
    assert list(releases_s(result)) == ["a", "b"]
    assert (result.status, result.weighted_lateness_s) == ("optimal", 0)
    assert "late" not in str(result)


@pytest.mark.parametrize("margin_s", [-1, float("nan"), "soon"])
def test_a_bad_margin_is_refused(margin_s):
    with pytest.raises(InputError, match="margin_s"):
        plan([parcel("a", 100)], margin_s=margin_s)


@pytest.mark.parametrize("objective", ["time", "distance", "wait"])
@pytest.mark.parametrize("drones", [1, 2])
def test_parcels_do_not_wait_for_the_evening(drones, objective):
    parcels = [
        parcel("bakery", -300, 100, 0.3),
        parcel("florist", -350, -50, 0.3),
        parcel("school", -420, 60, 0.3),
    ]
    evening = parcel("evening", 500, 0, 1.5, earliest_s=9 * 3600, latest_s=10 * 3600)
    result = plan([*parcels, evening], drones=drones, objective=objective, time_limit_s=600)
    assert max(releases_s(result)[each.id] for each in parcels) < 300


def test_a_large_queue_does_not_wait_for_tomorrow(counted_clock):
    parcels = random_deliveries(0, 150, 40)
    tomorrow = [replace(each, id=f"t{each.id}", ready_s=86_400) for each in parcels[:50]]
    result = plan(parcels + tomorrow, drones=3, time_limit_s=0.25, threads=1)
    assert max(releases_s(result)[each.id] for each in parcels) < 12_000


def test_an_urgent_parcel_does_not_wait_beside_idle_drones(counted_clock):
    rng = random.Random(0)
    opens_s = [rng.uniform(1500, 20_000) for _ in range(80)]
    parcels = [
        replace(each, earliest_s=at_s, latest_s=at_s + 3600)
        for each, at_s in zip(random_deliveries(0, 80, 30), opens_s, strict=True)
    ]
    urgent = parcel("urgent", 600, ready_s=5000, latest_s=8000, priority=10)
    result = plan([*parcels, urgent], drones=4, time_limit_s=3, threads=1)
    alone_s = releases_s(plan([urgent]))["urgent"]
    assert releases_s(result)["urgent"] < alone_s + 30


def test_waiting_as_the_objective_serves_the_urgent_first():
    parcels = [parcel("near", 100), parcel("urgent", -300, priority=5)]
    result = plan(parcels, profile=WALKER, objective="wait", time_limit_s=600)
    assert releases_s(result) == pytest.approx({"urgent": 300, "near": 700})
    assert (result.status, result.lower_bound_s) == ("optimal", None)


def test_among_the_quickest_plans_the_waiting_is_nearly_always_least():
    missed = []
    for seed in range(0, 40, 2):
        parcels, options = fleet_case(seed, 4)
        parcels = [replace(each, latest_s=None) for each in parcels]
        options |= {
            "fleet": [replace(each, available_until_s=None, hours=()) for each in options["fleet"]]
        }
        options |= {"objective": "wait", "reload": "if-needed"}
        # This parcel fixes the last landing, which leaves the waiting to decide all the rest.
        last = parcel("last", 10, mass_kg=0.01, ready_s=1e5)
        problem = fleet_problem(parcels, options)
        least = brute_force_fleet(problem, "wait")[2]
        result = plan(
            [*problem.deliveries, last], time_limit_s=600, **options | {"objective": "time"}
        )
        check_plan(result, [*problem.deliveries, last])
        early = replace(result, objective="wait", trips=result.trips[:-1])
        if price_of(early, parcels)[2] != pytest.approx(least, rel=1e-3, abs=1e-3):
            missed.append(seed)
    assert len(missed) <= 1, missed
