"""Reach, time and shaping: what decides the zones of a mission."""

import json
import math
import pickle
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
import shapely
from request_files import collection, feature, written

from fstsp_planner import (
    Delivery,
    GeoPoint,
    InfeasibleError,
    LocalPoint,
    load_profile,
    plan,
    save_plan,
)
from fstsp_planner.formats.zones.read import read_zones
from fstsp_planner.world.airspace.mending import area_of
from fstsp_planner.world.airspace.shaping import simplified
from fstsp_planner.world.site import Site

START = datetime(2027, 3, 1, 12, tzinfo=timezone.utc)


def box(west, south, east, north, **properties):
    ring = [[west, south], [east, south], [east, north], [west, north]]
    return feature("Polygon", [ring], **properties)


@pytest.fixture
def zones(tmp_path):
    return lambda *features: written(tmp_path, "z.json", collection(*features, units="m"))


def from_minute(minutes):
    return {"startDateTime": (START + timedelta(minutes=minutes)).isoformat()}


def test_a_zone_that_starts_before_the_landing_applies_and_so_does_the_next(zones):
    parcels = [Delivery("a", LocalPoint(3000, 0), 0)]  # Ten minutes, and 13 around the first wall.
    walls = [
        box(1000, -1200, 1100, 1200, name="first", **from_minute(9)),
        box(2000, -1500, 2100, 1500, name="second", **from_minute(12.5)),
        box(2500, -99, 2600, 99, name="later", **from_minute(30)),
    ]
    result = plan(parcels, profile="skylift", no_fly=zones(*walls), start=START)
    assert [zone.name for zone in result.no_fly_zones] == ["first", "second"]
    assert (result.zone_report.inactive, result.total_distance_m > 8500) == (1, True)
    assert (
        plan(parcels, profile="skylift", no_fly=zones(*walls[1:]), start=START).no_fly_zones == ()
    )


def test_the_reach_of_a_drone_without_a_battery_grows_with_its_detours(zones):
    wall, beyond = box(400, -40e3, 600, 20e3), box(-5e3, 19e3, 5e3, 25e3)
    far = box(190e3, 0, 191e3, 1e3)
    parcels = [Delivery("a", LocalPoint(1000, 0), 0)]
    result = plan(parcels, profile="skylift", no_fly=zones(wall, beyond, far))
    assert max(point.position.y_m for point in result.trips[0].waypoints) > 25e3
    result = plan(parcels, profile="skylift", no_fly=zones(box(400, -50, 600, 50), beyond, far))
    assert (result.zone_report.applied, result.zone_report.out_of_reach) == (1, 2)


def test_a_fence_far_from_the_depot_is_not_set_aside(zones):
    with pytest.raises(InfeasibleError, match="outside the fence 'farm'"):
        far = box(90e3, 0, 91e3, 1e3, name="farm", keep_inside=True)
        plan([Delivery("a", LocalPoint(100, 0), 0)], no_fly=zones(far))


def test_a_long_leg_follows_a_long_edge_in_the_output_too(tmp_path):
    area = shapely.box(8.1, 60.0, 8.9, 60.2)
    path = written(tmp_path, "z.json", json.dumps(area.__geo_interface__))
    parcels = [Delivery("a", GeoPoint(60.0, 9.0), 0)]
    result = plan(parcels, profile="skylift", depot=GeoPoint(60.0, 8.0), no_fly=path)
    save_plan(result, tmp_path / "o.geojson")
    features = json.loads((tmp_path / "o.geojson").read_text())["features"]
    zone, _, leg, *_ = (shapely.geometry.shape(each["geometry"]) for each in features)
    assert 4 < leg.distance(area) * 111_400 < 6
    assert zone.covers(area) and area.buffer(2e-5).covers(zone)


def test_zones_are_shaped_once_even_in_another_process(zones):
    sent = read_zones([zones(box(100, 100, 200, 200))], None)
    drone = load_profile("x500")
    first, second = (
        Site(drone, no_fly_zones=pickle.loads(pickle.dumps(sent)), start_s=time_s)
        for time_s in (1e9, 2e9)
    )
    assert first.airspace is second.airspace is not None


@pytest.mark.parametrize("keep_inside", [False, True])
def test_simplifying_stays_on_the_safe_side_and_within_its_tolerance(keep_inside):
    rng, turns = np.random.default_rng(1), np.linspace(0, 2 * math.pi, 4000, endpoint=False)
    radii = [900 + 200 * np.sin(k * turns) + rng.uniform(0, k, len(turns)) for k in (1, 4, 7)]
    exact = [
        shapely.Polygon(np.column_stack((r * np.cos(turns), r * np.sin(turns)))) for r in radii
    ]
    rough, tolerance_m = simplified(exact, [keep_inside] * 3)
    assert shapely.get_num_coordinates(rough).sum() <= 5000
    for outer, inner in zip(*((exact, rough) if keep_inside else (rough, exact)), strict=True):
        assert outer.buffer(1e-6).covers(inner)
    assert all(a.buffer(tolerance_m).covers(b) for a, b in zip(exact, rough, strict=True))


SQUARE = [(0, 0), (90, 0), (90, 90), (0, 90)]
TWICE_ROUND = [(math.cos(k * 0.7) * (50 + k), math.sin(k * 0.7) * (50 + k)) for k in range(18)]


@pytest.mark.parametrize(
    ("rings", "doubtful"),
    [
        ([[(0, 0), (90, 90), (90, 0), (0, 90)]], (45, 80)),
        ([TWICE_ROUND], (0, 0)),
        ([SQUARE, [(200, 0), (290, 0), (290, 90)]], (280, 10)),
        ([[*SQUARE, (0, 45), (-99, 45), (0, 45), (0, 30), (0, 20), (0, 10)]], (-50, 45)),
    ],
    ids=["corners out of order", "wound twice", "a hole outside", "a spike"],
)
def test_a_doubtful_place_is_in_a_mended_zone_and_outside_a_mended_fence(rings, doubtful):
    for keep_inside in (False, True):
        polygon = [np.array(ring, float) for ring in rings]
        area, mend = area_of([polygon], keep_inside=keep_inside, in_degrees=False)
        assert area.is_valid and "mended" in mend
        assert area.contains(shapely.Point(doubtful)) != keep_inside
