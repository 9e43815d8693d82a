"""Every written format, and how files reach the disk."""

import csv
import json
import resource
import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

import pytest
import shapely
from matplotlib.image import imread
from problems import FIGURE_1, FIGURE_1_DISTANCES_M, random_deliveries

from fstsp_planner import Delivery, GeoPoint, InputError, LocalPoint, Wind, plan
from fstsp_planner.formats.plans.plan_json import load_plan, plan_from_dict, plan_to_dict
from fstsp_planner.formats.save import save_all, save_plan

EXAMPLES = Path(__file__).parents[2] / "examples"
AWKWARD_IDS = ["=1+1", " @SUM(A1)", "<b>&amp;--></text>", r"$\frac{$", "a\x1b[2J\n", "薬局\ud800"]


@pytest.fixture(scope="module")
def day():
    zones = EXAMPLES / "zones.geojson"
    return plan(EXAMPLES / "day.csv", profile="flycart_30", wind=Wind(6, 250), no_fly=zones)


@pytest.fixture(scope="module")
def awkward():
    parcels = [
        Delivery(id_, LocalPoint(90 * k, 70 * (k % 3)), 1) for k, id_ in enumerate(AWKWARD_IDS, 1)
    ]
    parcels.append(Delivery("heavy", LocalPoint(1, 1), 99))
    return plan(parcels, profile="skylift", origin=GeoPoint(-33.9, 151.2), skip_unserved=True)


@pytest.fixture(scope="module")
def by_matrix():
    return plan(FIGURE_1, profile="ar_drone_2", distances_m=FIGURE_1_DISTANCES_M)


def svg_texts(path):
    return {element.text for element in ET.parse(path).iterfind(".//{*}text")}


@pytest.mark.parametrize("name", ["day", "awkward", "by_matrix"])
def test_json_reads_back_to_an_equal_plan(tmp_path, request, name):
    original = request.getfixturevalue(name)
    [path] = save_plan(original, tmp_path / "plan.json")
    assert load_plan(path) == original


def test_json_has_the_published_fields(by_matrix):
    stored = plan_to_dict(by_matrix)
    assert stored.items() >= {"format_version": 3, "profile": "ar_drone_2", "backend": "dp"}.items()
    assert stored["status"] == "optimal"
    assert stored["total_time_s"] == pytest.approx(stored["lower_bound_s"])
    assert (stored["total_distance_m"], stored["trips"][0]["stops"]) == (168, ["2", "3", "1"])
    leg = stored["trips"][0]["legs"][0]
    assert (leg["from"], leg["to"]) == ("depot", "2")
    figures = ("distance_m", "payload_kg", "speed_mps", "cruise_time_s", "time_s", "arrival_s")
    assert [round(leg[key], 2) for key in figures] == [22, 0.09, 4.14, 5.31, 5.31, 5.31]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda stored: stored.update(format_version=4), "newer"),
        (lambda stored: stored.pop("drone"), "not a plan"),
        (lambda stored: stored["trips"][0]["stops"].reverse(), "Trip 1: Its stops"),
        (lambda stored: stored["trips"][1]["legs"][2].update(time_s=None), r"legs\[2\].time_s"),
    ],
)
def test_a_damaged_plan_is_refused(day, change, cause):
    stored = plan_to_dict(day)
    change(stored)
    with pytest.raises(InputError, match=cause):
        plan_from_dict(stored)


def test_csv_has_a_row_a_leg_in_full_precision(tmp_path, day):
    [path] = save_plan(day, tmp_path / "plan.CSV")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    legs = [leg for trip in day.trips for leg in trip.legs]
    assert [(r["to"], float(r["arrival_s"])) for r in rows] == [
        (g.to_id, g.arrival_s) for g in legs
    ]
    assert (rows[-1]["trip"], float(rows[-1]["latitude"])) == ("3", pytest.approx(47.397742))


def test_csv_holds_no_formula(tmp_path, awkward):
    [path] = save_plan(awkward, tmp_path / "plan.csv")
    ids = {row["to"] for row in csv.DictReader(path.read_text("utf-8").splitlines())}
    assert {"'=1+1", "' @SUM(A1)", r"a\x1b[2J\n"} < ids


def test_geojson_legs_go_around_its_zones(tmp_path, day):
    [path] = save_plan(day, tmp_path / "plan.geojson")
    shapes = {}
    for feature in json.loads(path.read_text())["features"]:
        shape = shapely.geometry.shape(feature["geometry"])
        shapes.setdefault(feature["properties"]["kind"], []).append(shape)
    assert {kind: len(found) for kind, found in shapes.items()} == (
        {"zone": 3, "depot": 1, "stop": 12, "leg": 15}
    )
    assert shapes["depot"][0].coords[0] == pytest.approx((8.545594, 47.397742))
    assert all(zone.exterior.is_ccw for zone in shapes["zone"])
    assert max(len(leg.coords) for leg in shapes["leg"]) > 2
    assert not shapely.union_all(shapes["zone"]).intersects(shapely.union_all(shapes["leg"]))


def test_a_picture_names_stops_zones_trips_and_panels(tmp_path, day):
    [path] = save_plan(day, tmp_path / "plan.svg")
    panels = {"load (kg)", "ground speed (m/s)", "battery (%)"}
    assert {"sawmill", "helipad", "trip 3", *panels} < svg_texts(path)


def test_users_text_stays_text_in_a_picture(tmp_path, awkward):
    [path] = save_plan(awkward, tmp_path / "plan.svg")
    assert {"<b>&amp;--></text>", r"$\frac{$", r"a\x1b[2J\n"} < svg_texts(path)


def test_a_picture_of_a_matrix_has_no_map(tmp_path, by_matrix):
    texts = svg_texts(save_plan(by_matrix, tmp_path / "plan.svg")[0])
    assert "load (kg)" in texts
    assert "east (m)" not in texts


@pytest.mark.parametrize(("count", "loads"), [(0, 1), (1, 1), (120, 1), (120, 4)])
def test_a_png_is_drawn_at_any_size(tmp_path, count, loads):
    parcels = random_deliveries(1, count, 26 * loads, "at the depot")
    [path] = save_plan(plan(parcels, profile="skylift", time_limit_s=0.1), tmp_path / "plan.png")
    assert imread(path).std() > 0.01


@pytest.mark.parametrize("extension", [".plan", ".waypoints"])
def test_a_one_flight_format_gets_a_file_a_trip(tmp_path, day, extension, caplog):
    paths = save_plan(day, tmp_path / f"day{extension}")
    assert [path.name for path in paths] == [f"day-{trip}{extension}" for trip in (1, 2, 3)]
    assert len({path.read_text() for path in paths}) == 3
    single = replace(day, trips=day.trips[:1])
    assert save_plan(single, tmp_path / f"day{extension}") == (tmp_path / f"day{extension}",)
    assert f"not part of this one: day-1{extension}, day-2" in caplog.text


def test_no_file_is_written_if_one_would_be_an_input(tmp_path, day):
    fence = tmp_path / "day-2.plan"
    fence.write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        save_all(day, [tmp_path / "day.json", tmp_path / "day.plan"], [fence])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_write_that_fails_midway_leaves_the_old_file(tmp_path, day):
    path = tmp_path / "plan.json"
    path.write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot be written"):
            save_plan(day, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_link_is_written_through_and_the_mode_is_kept(tmp_path, day):
    target, link = tmp_path / "target.json", tmp_path / "link.json"
    target.touch(mode=0o600)
    link.symlink_to(target)
    save_plan(day, link)
    assert (load_plan(target), target.stat().st_mode & 0o777) == (day, 0o600)
