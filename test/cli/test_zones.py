"""Files that were once misread or refused, each with its right result."""

import json
from pathlib import Path

import pytest
import shapely

DATA = Path(__file__).parents[1] / "data" / "zones"
STRAIGHT_M, AROUND_SCHOOL_M, AROUND_CIRCLE_M = 1510, 1597, 1741


@pytest.fixture
def plan_with(fstsp):
    def run(zones, *words, requests="one.csv"):
        return fstsp("plan", DATA / requests, "--no-fly", DATA / zones, *words)

    return run


@pytest.mark.parametrize(
    ("zones", "metres", "counts", "warning"),
    [
        ("control.geojson", AROUND_SCHOOL_M, {"applied": 1}, None),
        ("ed269.json", AROUND_SCHOOL_M, {"applied": 1}, None),
        ("zone.kml", AROUND_SCHOOL_M, {"applied": 1}, None),
        ("far-detail.geojson", AROUND_SCHOOL_M, {"applied": 1, "out_of_reach": 1}, None),
        ("antipode.geojson", AROUND_SCHOOL_M, {"applied": 1, "out_of_reach": 1}, None),
        ("self-crossing.geojson", AROUND_SCHOOL_M, {"read": 2}, "latitude 47.60500, longitude 8.8"),
        ("radius-unit.geojson", AROUND_CIRCLE_M, {"applied": 1}, None),
        ("buffer-km.geojson", AROUND_CIRCLE_M, {"applied": 1}, None),
        ("ed318-circle.geojson", AROUND_CIRCLE_M, {"applied": 1}, None),
        ("truncated-export.geojson", STRAIGHT_M, {"applied": 1}, "incomplete"),
        ("high-floor.geojson", STRAIGHT_M, {"applied": 0, "other_heights": 1}, None),
        ("expired.geojson", STRAIGHT_M, {"applied": 0, "inactive": 1}, None),
        ("world-mask.geojson", STRAIGHT_M, {"read": 1}, None),
        ("two-fields.geojson", STRAIGHT_M, {"applied": 1}, None),
    ],
)
def test_a_plan(plan_with, zones, metres, counts, warning):
    result = plan_with(zones, "--json")
    stored = json.loads(result.out)
    assert stored["total_distance_m"] == pytest.approx(metres, abs=1)
    assert stored["zone_report"].items() >= counts.items()
    assert [warning in text for text in stored["warnings"]] == [True] * bool(warning)
    assert result.err.count("warning:") == bool(warning)


@pytest.mark.parametrize(
    ("zones", "requests", "code", "words"),
    [
        ("typo-vertex.geojson", "one.csv", 2, "Feature 2: Latitude 47.41 and longitude 853"),
        ("long-edge.geojson", "long-edge.csv", 3, "is inside no-fly zone 'range'"),
        ("wide-zone.geojson", "one.csv", 3, "is inside no-fly zone 'region'"),
        ("outside-fence.geojson", "one.csv", 3, "is outside the fence 'farm'"),
    ],
)
def test_a_refusal(plan_with, zones, requests, code, words):
    result = plan_with(zones, requests=requests)
    assert (result.code, words in result.err) == (code, True)


def test_the_table_counts_and_names_what_is_set_aside(plan_with):
    table = plan_with("high-floor.geojson").out
    assert "Zones: 1 read, 0 applied, 1 set aside (1 at other heights)." in table
    assert "'upper airspace' lies above or below" in table


def test_the_start_decides_whether_a_zone_has_expired(plan_with):
    assert plan_with("expired.geojson", "--start", "2020-01-01T12:00Z").code == 3


def test_a_permit_sets_a_zone_aside_and_a_mistyped_one_does_not(plan_with):
    assert "1510 m" in plan_with("control.geojson", "--permit", "School").out
    result = plan_with("control.geojson", "--permit", "shcool")
    assert ("1597 m" in result.out, "'shcool' names no zone" in result.err) == (True, True)


def test_a_far_zone_is_left_out_of_the_fence(plan_with):
    plan_with("far-fence.geojson", "-o", "o.plan")
    fence = json.loads(Path("o.plan").read_text())["geoFence"]
    assert [len(each["polygon"]) for each in fence["polygons"]] == [4]


def test_a_zone_past_180_is_flown_around_and_the_output_is_cut_there(plan_with):
    plan_with("past-180.geojson", "-o", "o.geojson", requests="dateline.csv")
    shapes = [
        shapely.geometry.shape(feature["geometry"])
        for feature in json.loads(Path("o.geojson").read_text())["features"]
        if feature["properties"]["kind"] in ("zone", "leg")
    ]
    assert [shape.geom_type for shape in shapes] == ["MultiPolygon", *["MultiLineString"] * 2]
    assert shapes[0].area == pytest.approx(0.002**2, rel=1e-3)
    assert all(0.008 < leg.length < 0.01 and not leg.intersects(shapes[0]) for leg in shapes[1:])
