"""Requests in YAML, JSON and GeoJSON."""

import json

import pytest
from request_files import CSV, GEOGRAPHIC, LOCAL, RECORDS, TSP, collection, feature, same

from fstsp_planner import LocalPoint

LIST = """
- {id: depot, x: 10, y: -5}
- {id: café, x: 120.5, y: 40, mass_kg: 0.06}
- {id: mill, x: -80, y: 1.2e3, mass_kg: 25e-2}
"""
KEYED = """depot: [10, -5]
café: {position: {x: 120.5, y: 40, z: 0}, weight: 60 g}
mill: {position: [-80, 1_200], Mass_g: 250}
"""
BLOCKS = """format_version: 1
depot:
  x: 10
  y: -5
deliveries:
  - &first
    name: café
    x: 120,5
    y: 040
    mass_kg: .06
    notes: [ring, twice]
  - <<: *first
    name: mill
    x: -80
    y: 1200
    mass_kg: "0.25"
---
"""
DEPOT = feature("Point", [18.4, -33.9], name="depot")
PIER = feature("Point", [18.425, -33.875, 12], id="pier", mass_kg=0.5)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (LIST, "r.yaml"),
        (KEYED, "r.YML"),
        (BLOCKS, "r.yaml"),
        (BLOCKS.replace("\n", "\r\n").encode("utf-16"), "r.yaml"),
        (json.dumps(RECORDS), "r.json"),
        (json.dumps({"requests": RECORDS}, ensure_ascii=False).encode("utf-8-sig"), "r.json"),
        (json.dumps({"depot": {"x": 10, "y": -5}, "parcels": RECORDS[1:]}), "r.json"),
        *((text, "r.txt") for text in (LIST, KEYED, BLOCKS, CSV, json.dumps(RECORDS))),
    ],
)
def test_reads_as_the_clean_file(read, text, name):
    assert same(read(text, name), LOCAL)


def test_tsplib_is_known_by_its_content(read):
    assert read(TSP, "problem").distances_m[0, 1] == 5


def test_yaml_ids_stay_text(read):
    ids = ["007", "no", "1e3", "1.10", "null", "2024-01-02", "12:30", "0x1F"]
    text = "".join(f"- id: {id_}\n  x: 1\n  y: 2\n  mass_kg: 1\n" for id_ in ids)
    assert [parcel.id for parcel in read(text, "r.yaml").deliveries] == ids


def test_json_numbers_keep_their_spelling_as_ids(read):
    assert read('[{"id": 1e3, "x": 1, "y": 2, "mass_kg": 1}]', "r.json").deliveries[0].id == "1e3"


def test_geojson_points_are_longitude_first(read):
    assert same(read(collection(DEPOT, PIER), "r.geojson"), GEOGRAPHIC)


def test_a_features_own_id_serves_where_its_properties_have_none(read):
    pier = feature("MultiPoint", [[18.425, -33.875]], weight="500 g", x=1, y=2) | {"id": "pier"}
    assert same(read(collection(DEPOT, pier), "r.json"), GEOGRAPHIC)


def test_features_whose_ids_are_all_empty_are_numbered(read):
    [parcel] = read(collection(feature("Point", [8, 47], id=None, kg=1)), "r.json").deliveries
    assert parcel.id == "1"


def test_geojson_may_say_that_it_is_in_metres(read):
    [parcel] = read(collection(PIER, units="m"), "r.geojson").deliveries
    assert parcel.position == LocalPoint(18.425, -33.875)


def test_zones_among_the_points_are_left_out_with_a_warning(read):
    requests = read(collection(DEPOT, feature("Polygon", []), PIER), "r.geojson")
    assert same(requests, GEOGRAPHIC)
    assert "left out: 1" in requests.warnings[0]


def test_a_key_that_is_not_read_gets_a_warning(read):
    assert "'wind'" in read(json.dumps({"wind": 4, "stops": RECORDS}), "r.json").warnings[0]


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (LIST.replace("y: 40", "x: 40"), "r.yaml", "Line 3: the key 'x' is repeated"),
        (KEYED.replace("mill", "café"), "r.yaml", "the key 'café' is repeated"),
        ('[{"id": "a", "x": 1, "x": 2}]', "r.json", "key 'x' is repeated"),
        (LIST.replace("0.06", "0,06"), "r.yaml", "decimal point"),
        (LIST.replace("0.06", ".nan"), "r.yaml", "Entry 2 ('café'): mass '.nan'"),
        (LIST.replace("0.06", "true"), "r.yaml", "Entry 2 ('café'): mass 'true'"),
        ('[{"id": "a", "x": NaN, "y": 1, "mass_kg": true}]', "r.json", "mass 'true'"),
        (LIST + "- mill", "r.yaml", "Entry 4: it must have keys"),
        (LIST + "---" + LIST, "r.yaml", "several YAML documents"),
        (LIST + "- {", "r.yaml", "not valid YAML"),
        (BLOCKS.replace("  x: 10", "\tx: 10"), "r.yaml", "Replace its tabs"),
        ("[{]", "r.json", "line 1 column 3"),
        ("42", "r.json", "must hold a list of parcels"),
        (BLOCKS.replace("version: 1", "version: 2"), "r.yaml", "newer"),
        ('{"stops": [], "parcels": []}', "r.json", "keep one"),
        ('{"total_time_s": 1, "trips": []}', "r.json", "This is a plan"),
        (collection(PIER | {"geometry": None}), "r.geojson", "Feature 1 ('pier'): its geometry"),
        (collection(feature("Polygon", [], id="a", mass_kg=1)), "r.geojson", "one Point"),
        (collection(feature("Point", [47, 8], id="a", lat=47, mass_kg=1)), "r.json", "swapped"),
        (collection(PIER, crs={"properties": {"name": "EPSG:3857"}}), "r.geojson", "WGS 84"),
    ],
)
def test_a_faulty_document_is_refused_with_the_cause(refusal, text, name, cause):
    assert cause in refusal(text, name)
