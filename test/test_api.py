import math
import subprocess
import sys
from dataclasses import replace

import pytest
from plan_checks import check_plan
from problems import random_deliveries

import fstsp_planner
from fstsp_planner import (
    Delivery,
    GeoPoint,
    InfeasibleError,
    InputError,
    LocalPoint,
    Wind,
    deliver_before,
    load_profile,
    plan,
    save_plan,
)

NEAR = Delivery("near", LocalPoint(100, 0), 0.1)
ZURICH = GeoPoint(47.4, 8.5)


def test_every_public_name_resolves():
    assert all(getattr(fstsp_planner, name).__name__ == name for name in fstsp_planner.__all__)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, fstsp_planner; print(*{'numpy', 'numba', 'ortools'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("backend", ["dp", "cpsat"])
def test_no_parcels_make_an_empty_plan(backend):
    result = plan([], backend=backend)
    assert (result.trips, result.total_time_s, result.status) == ((), 0, "optimal")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Delivery("a", LocalPoint(0, 0), -1), "Parcel 'a': mass_kg must be at least 0"),
        (lambda: Delivery("a", LocalPoint(0, 0), math.nan), "'a': mass_kg must be a finite"),
        (lambda: Delivery("a", (1, 2), 1), "LocalPoint or a GeoPoint"),
        (lambda: Delivery("depot", LocalPoint(0, 0), 1), "names the depot"),
        (lambda: Delivery("x" * 257, LocalPoint(0, 0), 1), "limit is 256"),
        (lambda: LocalPoint(math.inf, 0), "x_m must be a finite"),
        (lambda: GeoPoint(91, 0), "latitude must be at most 90"),
        (lambda: plan([NEAR, NEAR]), "Repeated id 'near'"),
        (lambda: plan([replace(NEAR, mass_kg=2)]), "'near' weighs 2 kg, more than the 1.5"),
        (lambda: plan([Delivery("a", LocalPoint(2e5, 0), 0)]), "'a' is 200.0 km from the depot"),
        (lambda: plan([Delivery("a", ZURICH, 0)]), "the depot has none"),
        (lambda: plan([Delivery("a", None, 0)]), "'a' has no position"),
        (lambda: plan([NEAR], backend="lkh"), "backend must be one of dp, cpsat"),
        (lambda: plan([NEAR], time_limit_s=0), "time_limit_s must be at least"),
        (lambda: plan([NEAR], threads=1.5), "threads must be a whole number"),
        (lambda: plan([NEAR], wind=(5, 270)), "wind must be a Wind"),
        (lambda: plan([NEAR], distances_m=[[0]]), "must be 2 by 2"),
        (lambda: plan([NEAR], distances_m=[[0, -1], [1, 0]]), r"distances_m\[0\]\[1\]"),
        (lambda: plan([NEAR], distances_m=[[0, 1], [1, 0]], wind=Wind(1)), "cannot be combined"),
        (lambda: plan([NEAR], constraints=[deliver_before("a", "b")]), "Only the cpsat"),
        (lambda: plan(random_deliveries(0, 5001, 1)), "limit is 5,000"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize("backend", ["dp", "cpsat"])
def test_masses_that_sum_to_the_limit_fit_one_trip(backend):
    profile = replace(load_profile("x500"), max_payload_kg=0.3)
    parcels = [NEAR, Delivery("other", LocalPoint(0, 50), 0.2)]
    assert len(plan(parcels, profile=profile, backend=backend, reload="never").trips) == 1


def test_one_trip_too_heavy_is_refused_only_where_reloads_are_ruled_out():
    parcels = random_deliveries(0, 4, 40)
    with pytest.raises(InfeasibleError, match="weigh 40 kg, more than the 27 kg"):
        plan(parcels, profile="skylift", reload="never")
    assert len(plan(parcels, profile="skylift").trips) > 1


def test_unservable_parcels_are_all_named_or_else_skipped():
    far = Delivery("far", LocalPoint(0, 9000), 0.1)
    heavy = Delivery("heavy", LocalPoint(-50, 0), 1.5)
    with pytest.raises(InfeasibleError, match=r"(?s)'far' is out of range.*'heavy'.*wind"):
        plan([far, NEAR, heavy], wind=Wind(7, 270))
    result = plan([far, NEAR, heavy], wind=Wind(7, 270), skip_unserved=True)
    assert [trip.stops for trip in result.trips] == [("near",)]
    assert [parcel.code for parcel in result.unserved] == ["out_of_range", "wind"]


def test_geographic_requests_plan_as_their_local_twins_do():
    parcels = random_deliveries(1, 6, 1.2)
    local = plan(parcels, origin=ZURICH)
    places = {point.id: point.geographic for point in local.trips[0].waypoints}
    geographic = plan([replace(p, position=places[p.id]) for p in parcels], depot=ZURICH)
    assert geographic.total_time_s == pytest.approx(local.total_time_s)


@pytest.mark.parametrize("objective", ["linear", "quadratic", "distance"])
def test_other_objectives_report_true_times_and_no_bound_on_them(objective):
    parcels = random_deliveries(2, 9, 26)
    result = plan(parcels, profile="skylift", objective=objective, time_limit_s=120)
    check_plan(result, parcels)
    assert (result.status, result.lower_bound_s) == ("optimal", None)


def test_a_plan_is_never_saved_over_its_requests(tmp_path):
    path, text = tmp_path / "day.csv", "id,x,y,mass_kg\nbakery,120,40,0.06\n"
    path.write_text(text)
    with pytest.raises(InputError, match="input"):
        save_plan(plan(path), path)
    assert path.read_text() == text
