"""The checks that requests of every format go through."""

from dataclasses import replace
from pathlib import Path

import pytest
from request_files import CSV, GEO_CSV, written

from fstsp_planner import GeoPoint, InputError, load_profile, plan
from fstsp_planner.formats.requests.read import read_requests

MISREAD = Path(__file__).parents[2] / "data" / "misread"
X500 = load_profile("x500")


def test_ids_stay_text(read):
    ids = ["007", "7", "no", "1e3", "NaN", "null", "#12", "total"]
    text = "id,x,y,mass_kg\n" + "".join(f"{id_},1,2,0.1\n" for id_ in ids)
    assert [parcel.id for parcel in read(text).deliveries] == ids


def test_every_bad_row_is_reported_at_once(refusal):
    rows = ["a,nan,2,1", "b,1,2,-1", "ok,1,2,1", ",1,2,1", "c,1,,", "ok,3,4,1", "d,1,2,3 stone"]
    rows += ["heavy,1,2,9", "depot,0,0,0", "far,200000,0,1", "nowhere,,,1", "e,1e999,1,1"]
    message = refusal("\n".join(["id,x,y,mass_kg", *rows]), profile=X500)
    expected = [
        "Row 2 ('a'): x 'nan' is not a finite number",
        "Row 3 ('b'): mass '-1' is negative",
        "Row 5: the id is missing",
        "Row 6 ('c'): y is missing",
        "Row 6 ('c'): mass is missing",
        "Row 7 ('ok'): the id is repeated from row 4",
        "Row 8 ('d'): mass '3 stone' has an unknown unit",
        "Row 9 ('heavy'): 9 kg is more than the 1.5 kg",
        "Row 11 ('far'): it is further from the depot than the limit of 100 km",
        "Row 12 ('nowhere'): the position is missing",
        "Row 13 ('e'): x '1e999' must be a finite number",
    ]
    assert [part for part in expected if part not in message] == []
    assert message.count("\n") == len(expected) - 1


def test_masses_with_no_unit_that_the_drone_lifts_are_kilograms_with_a_warning(read):
    requests = read(CSV.replace("mass_kg", "weight"), profile=X500)
    assert requests.deliveries[0].mass_kg == 0.06
    assert "no unit" in requests.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,x,y,weight\na,1,2,250", "the mass has no unit"),
        ("id,x,y,weight\na,1,2,250 g\nb,3,4,1", "Row 3 ('b'): the mass has no unit"),
        (CSV + "DEPOT,1,1,0", "repeated from row 2"),
        ("id,x,y,lat,lon,mass_kg\na,1,2,47,8,1", "both kinds of coordinates"),
        ("id,x,y,lat,lon,mass_kg\na,1,2,,,1\nb,,,47,8,1", "both kinds of coordinates"),
        (GEO_CSV.replace("latitude,longitude", "x,y"), "look like degrees"),
        (",x,y,demand\n0,35.01162,135.76803,\n1,35.01394,135.77121,27", "look like degrees"),
        ("id,lat,lon,mass_kg\na,-122.3,47.6,1", "look swapped"),
        ("id,lat,lon,mass_kg\na,8.5E,47.4N,1", "look swapped"),
        (GEO_CSV + "dock,18.41,-33.91,1", "Row 4 ('dock'): latitude and longitude look swapped"),
        ("id,lat,lon,mass_kg\na,-47.4S,8.5,1", "both a sign and a hemisphere"),
        ("id,lat,lon,mass_kg\na,47°75',8.5,1", "minutes or seconds"),
        ("id,lat,lon,mass_kg\na,47,190,1", "at most 180"),
        ("Wer,x,y,mass_kg\nLager,1,2,0", "No row has an id"),
        ("id,x,y,mass_kg\na,1,2,1½", "not a finite number"),
        (CSV + "Total Garage,,,1", "the position is missing"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_cause(refusal, text, cause):
    assert cause in refusal(text, profile=X500)


@pytest.mark.parametrize("name", ["wide-degrees.json", "no-depot-degrees.csv"])
def test_degrees_are_not_flown_as_metres(refusal, name):
    assert "look like degrees" in refusal((MISREAD / name).read_bytes(), name)


def test_degrees_far_apart_are_refused_or_named(read, refusal):
    lapland = "id,x,y,kg\ndepot,25.72,66.50,0\na,27.61,66.71,1\nb,23.97,66.32,1"
    assert "look like degrees" in refusal(lapland)
    assert "look like degrees" in refusal("id,x,y,kg\na,8.5,47.4,1\nb,8.6,47.3,1")
    for rows in ("a,8.54,47.39,1\nb,13.41,52.52,1", "a,8.5,47.4,1\nb,9.6,47.3,1"):
        assert "look like degrees" in read(f"id,x,y,kg\n{rows}").warnings[0]
    assert read("id,x,y,kg\ndepot,0,0,0\na,8.54,47.39,1\nb,9.61,47.3,1").warnings == ()


def test_columns_that_assign_or_cancel_an_order_are_named():
    [warning] = read_requests(MISREAD / "assigned.csv").warnings
    assert warning.endswith("The columns 'drone', 'status' and 'type' are not read.")


def test_an_origin_shows_that_a_whole_file_is_swapped(refusal):
    assert "swapped" in refusal(GEO_CSV, near=GeoPoint(18.4, -33.9))


def test_columns_named_in_metres_are_believed(read):
    assert read(GEO_CSV.replace("latitude,longitude", "x_m,y_m")).depot.x_m == -33.9


def test_an_indoor_arena_is_not_taken_for_degrees(read):
    assert read("id,x,y,mass_kg\na,1.125,2.375,1\nb,1.625,2.125,1").warnings == ()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CSV.replace("0.06", "0"), "The mass is zero for 'café'"),
        (CSV.replace("-5,0", "-5,2"), "its mass is not delivered"),
        (CSV + "Total,,,0.31", "Row 5 ('Total') is not a parcel"),
        (CSV.replace("1200", '"1,200"'), "groups thousands"),
        ("x,y,mass_kg\n1,2,3", "numbered from 1"),
        ("id,x,y,mass_kg", "no parcels"),
        ("id,lat,lon,mass_kg\na,-74.0,40.7,1", "swapped"),
    ],
)
def test_what_is_odd_but_allowed_gets_a_warning(read, text, warning):
    [given] = read(text).warnings
    assert warning in given


def test_masses_of_a_tenth_and_two_tenths_fit_a_limit_of_three_tenths(tmp_path):
    path = written(tmp_path, "r.csv", "id,x,y,mass_kg\na,10,0,0.1\nb,0,10,0.2")
    [trip] = plan(path, profile=replace(X500, max_payload_kg=0.3), reload="never").trips
    assert sorted(trip.stops) == ["a", "b"]


@pytest.mark.parametrize("name", ["missing.csv", "."])
def test_a_path_that_is_no_file_is_an_input_error(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_requests(tmp_path / name)


def test_a_maps_grid_gets_a_warning_unless_it_is_called_metres(read):
    rows = "depot,946215.67,6007610.41,0\na,947328.87,6007610.41,0.2"
    assert "Web Mercator" in read(f"id,X,Y,kg\n{rows}").warnings[0]
    assert read(f"id,x_m,y_m,kg\n{rows}").warnings == ()
