"""What each output shows of a fleet and of times."""

import csv
import json
import xml.etree.ElementTree as ET
from dataclasses import replace

import pytest
from fleet_day import fleet_day, parcel
from trips_to_fly import HOME

from fstsp_planner import InputError, LocalPoint, plan, save_plan
from fstsp_planner.cli.table import print_plan
from fstsp_planner.formats.plans.plan_json import plan_from_dict, plan_to_dict
from fstsp_planner.formats.plans.summary import clock_time, proof
from fstsp_planner.model.geo import GeoPoint, to_local


@pytest.fixture(scope="module")
def day():
    return fleet_day()


def leg_to(day, id_):
    return next(leg for trip in day.trips for leg in trip.legs if leg.to_id == id_)


def table(plan, capsys):
    print_plan(plan)
    return capsys.readouterr().out


def row(text, word):
    return next(line.split() for line in text.splitlines() if word in line.split())


def test_the_table_has_drones_windows_waits_and_lateness(day, capsys):
    text, urgent, timed = table(day, capsys), leg_to(day, "urgent"), leg_to(day, "timed")
    for number, trip in enumerate(day.trips, start=1):
        assert f"Trip {number} of {len(day.trips)}, {trip.drone}: " in text
    assert row(text, "urgent")[-4:] == [
        *("by", "08:01", clock_time(day.start, 60 + urgent.late_s), f"{urgent.late_s:.1f}")
    ]
    assert timed.wait_s > 0
    assert row(text, "timed")[-3:] == ["08:05-08:06", "08:05:00", f"{timed.wait_s:.1f}"]
    assert row(text, "spare") == ["spare", "x500", "0", "0", "0", "0", "idle"]
    assert f"Parcel 'urgent' is {urgent.late_s:.1f} s late; even alone it is" in text
    assert "4 parcels in 3 trips of 3 drones, with 1 reload of 180 s." in text


def test_a_parcel_that_is_late_for_another_is_told_so_in_seconds(capsys):
    parcels = [parcel("east", 500, 0, latest_s=100), parcel("west", -400, 0, latest_s=100)]
    text = table(plan(parcels, start="08:00"), capsys)
    assert "window s" in text
    assert "by 100" in text
    assert "s late; alone it could be on time." in text
    assert "Status: optimal, proven least late and then quickest" in text


def test_a_drone_without_a_battery_shares_a_table_with_one_that_has_one(day, capsys):
    legs = tuple(replace(leg, battery_fraction=None) for leg in day.trips[0].legs)
    mixed = replace(day, trips=(replace(day.trips[0], legs=legs), *day.trips[1:]))
    first, second, *_ = table(mixed, capsys).split("\n\n")
    assert ("%" in first, "%" in second) == (False, True)


def test_the_gap_and_the_separation_delay_are_named(day, capsys):
    bound_s = 0.40005 * day.total_time_s
    delayed = replace(day, status="feasible", lower_bound_s=bound_s, separation_delay_s=12)
    assert "feasible, at most 60.00% of the time could be saved" in proof(delayed)
    assert "delayed the last landing by 12.0 s" in table(delayed, capsys)


def test_a_clock_time_rounds_and_marks_later_days():
    assert clock_time("2027-03-01T23:59:00+01:00", 59.6) == "00:00:00+1d"


@pytest.mark.parametrize("times", [{"latest_s": 6e11}, {"latest_s": 60, "ready_s": 6e11}])
def test_a_time_past_the_calendar_stays_in_seconds(times, capsys, tmp_path):
    result = plan([parcel("never", 100, 0, **times)], start="08:00")
    assert "window s" in table(result, capsys)
    assert "never" in save_plan(result, tmp_path / "plan.csv")[0].read_text()


def test_a_damaged_start_is_refused(day):
    with pytest.raises(InputError, match="start must be a time"):
        plan_from_dict(plan_to_dict(day) | {"start": "noon"})


def test_csv_appends_its_columns(day, tmp_path):
    lines = save_plan(day, tmp_path / "day.csv")[0].read_text().splitlines()
    assert lines[0].startswith(
        "trip,leg,from,to,distance_m,payload_kg,speed_mps,cruise_time_s,time_s,arrival_s,"
        "battery_fraction,x_m,y_m,latitude,longitude,"
    )
    rows = {row["to"]: row for row in csv.DictReader(lines)}
    timed = rows["timed"]
    assert (timed["drone"], timed["release_start"]) == ("alpha", "2027-03-01T08:05:00+01:00")
    assert [float(timed[key]) for key in ("earliest_s", "latest_s", "wait_s")] == (
        [300, 360, leg_to(day, "timed").wait_s]
    )
    assert float(rows["urgent"]["late_s"]) == leg_to(day, "urgent").late_s
    assert (rows["crate"]["drone"], rows["crate"]["latest_s"]) == ("'=big/one", "")


def test_geojson_has_the_depot_and_every_pad_where_they_are(day, tmp_path):
    features = json.loads(save_plan(day, tmp_path / "day.geojson")[0].read_text())["features"]
    places = {}
    for feature in features:
        if feature["properties"]["kind"] in ("depot", "pad"):
            point = to_local(HOME, GeoPoint(*feature["geometry"]["coordinates"][::-1]))
            places[feature["properties"].get("drone")] = round(point.x_m, 3), round(point.y_m, 3)
    assert places == {None: (5, 0), "alpha": (25, 0), "=big/one": (5, -40), "spare": (-25, 0)}
    urgent = next(f["properties"] for f in features if f["properties"].get("id") == "urgent")
    assert (urgent["drone"], urgent["late_s"]) == ("alpha", leg_to(day, "urgent").late_s)


def test_the_world_has_a_pad_for_each_drone(day, tmp_path):
    models = ET.parse(save_plan(day, tmp_path / "town.sdf")[0]).iter("model")
    poses = {model.get("name"): model.findtext("pose").split()[:2] for model in models}
    assert poses["depot"] == ["5.000", "0.000"]
    assert poses["pad_2__big_one"] == ["5.000", "-40.000"]
    assert poses["pad_3_spare"] == ["-25.000", "0.000"]


def test_with_a_matrix_every_pad_is_the_depot():
    parcels = [parcel("a", 100, 0), parcel("b", 0, 100)]
    result = plan(parcels, drones=2, distances_m=[[0, 100, 100], [100, 0, 150], [100, 150, 0]])
    assert {drone.pad for drone in result.drones} == {LocalPoint(0, 0)}


def test_mission_files_name_their_drones(day, tmp_path, caplog):
    names = [path.name for path in save_plan(day, tmp_path / "day.plan")]
    tags = {"alpha": "alpha", "=big/one": "_big_one"}
    assert names == [f"day-{n}-{tags[trip.drone]}.plan" for n, trip in enumerate(day.trips, 1)]
    save_plan(replace(day, trips=day.trips[:1]), tmp_path / "day.plan")
    assert f"not part of this one: {', '.join(names)}." in caplog.text


def test_the_picture_has_a_time_line_for_each_drone(day, tmp_path):
    picture = ET.parse(save_plan(day, tmp_path / "day.svg")[0])
    texts = {element.text for element in picture.iterfind(".//{*}text")}
    assert {"alpha", "=big/one", "spare", "window", "waits in the air", "late", "08:10"} < texts
    assert any(text.startswith("urgent +") for text in texts)
