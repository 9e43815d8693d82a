"""Seeded round trips through every format, and fuzzing of every reader.

FSTSP_FUZZ_CASES sets how many damaged files each sample gives.
"""

import contextlib
import csv
import io
import json
import os
import random
import re
import zipfile
from functools import partial
from pathlib import Path

import pytest
import yaml
import zone_files
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from request_files import CSV, GEO_CSV, RECORDS, TABLE, TSP, collection, feature, workbook, written

from fstsp_planner import Delivery, GeoPoint, InputError, LocalPoint, Wind, load_profile, plan
from fstsp_planner.formats.fleet import load_fleet
from fstsp_planner.formats.parsing.quantities import degrees
from fstsp_planner.formats.plans import plan_json
from fstsp_planner.formats.profile import profile_path
from fstsp_planner.formats.requests.read import read_requests
from fstsp_planner.formats.zones.read import read_zones

EXAMPLES = Path(__file__).parents[2] / "examples"
CASES = int(os.environ.get("FSTSP_FUZZ_CASES", "250"))
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)

ids = st.text("abÉß薬07 ,;\"'#:=-{|", min_size=1, max_size=8).filter(lambda id_: id_ == id_.strip())
metres = st.floats(-5e4, 5e4) | st.integers(-5000, 5000).map(lambda count: count / 8)
rows = st.tuples(ids, metres, metres, st.floats(0, 30))
batches = st.lists(rows, min_size=1, max_size=6, unique_by=lambda row: row[0])
HEADER = ("id", "x_m", "y_m", "mass_kg")


def parcels(batch):
    return tuple(Delivery(id_, LocalPoint(x, y), mass) for id_, x, y, mass in batch)


@seeded
@given(
    batches,
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.permutations(range(4)),
)
def test_any_table_reads_back(read, batch, marks, encoding, line_end, order):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=marks[0], lineterminator=line_end)
    cells = [(id_, *(repr(n).replace(".", marks[1]) for n in numbers)) for id_, *numbers in batch]
    writer.writerows([row[column] for column in order] for row in [HEADER, *cells])
    assert read(text.getvalue().encode(encoding)).deliveries == parcels(batch)


@seeded
@given(batches)
def test_any_document_reads_back(read, batch):
    records = [dict(zip(HEADER, row, strict=True)) for row in batch]
    assert read(json.dumps(records), "r.json").deliveries == parcels(batch)
    assert read(yaml.safe_dump(records, allow_unicode=True), "r.yaml").deliveries == parcels(batch)


@seeded
@given(batches)
def test_any_workbook_reads_back(read, batch):
    batch = [(f"p{id_}", *(round(n, 6) for n in numbers)) for id_, *numbers in batch]
    assert read(workbook([HEADER, *batch]), "r.xlsx").deliveries == parcels(batch)


@seeded
@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 599), st.sampled_from("EW"))
def test_degrees_minutes_and_seconds_add_up(whole, minutes, tenths, side):
    angle = (whole + minutes / 60 + tenths / 36000) * (1 if side == "E" else -1)
    assert degrees(f"{whole}°{minutes}'{tenths / 10}\"{side}", "ew") == pytest.approx(angle)


SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',;:-.[]{}&*!|>#%?~\xff\x81"),
    *b'null true [] {} [[]] "" -1 0 1e999 1e-999 NaN .inf 1,234 1.2.3 &a *a <<: --- EOF'.split(),
    *(text.encode() for text in ("٣", "²", "°", "\u2028", '"\\ud800"', "depot", "9" * 5000)),
]
TOKEN = re.compile(rb'"[^"]*"|[\w.+-]+|\[[^\[\]]*\]|\{[^{}]*\}')


def damaged(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.8:
        repacked = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(repacked, "w") as new:
            victim = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 8])
            for name in old.namelist():
                new.writestr(
                    name, damaged(old.read(name), rng) if name == victim else old.read(name)
                )
        return repacked.getvalue()
    for _ in range(rng.choice((1, 1, 2, 4))):
        start, other = (rng.randrange(len(content) + 1) for _ in range(2))
        end = start + rng.choice((0, 1, 5, 40))
        if rng.random() < 0.7 and (token := TOKEN.search(content, start)):
            start, end = token.span()
        borrowed = TOKEN.search(content, other)
        patches = [
            b"",
            rng.randbytes(2),
            borrowed[0] if borrowed else b"",
            *rng.sample(SPLINTERS, 3),
        ]
        content = content[:start] + rng.choice(patches) + content[end:]
    return content


def _stored_plan():
    return plan_json.render(plan([Delivery("a", LocalPoint(9, 9), 1)], wind=Wind(1, 2))).encode()


def _orders(path):
    return read_requests(path, start="2027-03-16 08:00 Europe/Zurich")


def _zones(path):
    return read_zones([path], GeoPoint(47.4, 8.5))


FENCE = {
    "polygons": [{"inclusion": True, "polygon": [[47, 8], [47.1, 8], [47, 8.1]]}],
    "circles": [{"inclusion": False, "circle": {"center": [47, 8], "radius": 9}}],
    "version": 2,
}
ZONES = [("a", [[[8.5, 47.4], [8.6, 47.4], [8.6, 47.5], [8.5, 47.4]]])]
ORDERS = """Order;GPS;Item grams;Qty;Date;Time window;ready;latest;priority;dwell;Elevation
depot;POINT (8.5 47.4);;;;8am-6pm;;;;;410
a;47,4, 8,51;250;2;16/03/27;09:00-11:00;8.30 Uhr;;2,5;0:05:00;1400 ft
b;47.4N 8.52E;100;1;;;30 min;2027-03-16T14:30:00+01:00[Europe/Zurich];;PT1M;
"""
ORDER = {"id": 1, "to": {"latlng": [47, 8]}, "weight": {"value": 1, "unit": "lb"}}
ORDER |= {"time_windows": [[3600, 1805184000]], "items": [{"kg": 1}], "tz": "UTC", "ready": "9:00"}
FLEET = "drones:\n- {name: a, profile: x500, pad: [15, 0], available_until_s: 9, connect: udp}"
MATRIX = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
TABLE_LAW = "empty_mass_kg: 1\nmax_payload_kg: 1\nspeed: {model: table, points: [[0, 2], [1, 1]]}"
POINTS = collection(feature("Point", [8, 47], id="a", lat=47, mass_kg=1), crs=None)
SAMPLES = {
    "local.csv": (read_requests, CSV.encode),
    "wide.csv": (read_requests, lambda: GEO_CSV.encode("utf-16")),
    "degrees.txt": (read_requests, GEO_CSV.replace("-33.9", "33°54'S").encode),
    "r.json": (read_requests, json.dumps({"depot": [1, 2], "stops": RECORDS[1:]}).encode),
    "r.geojson": (read_requests, POINTS.encode),
    "r.yaml": (read_requests, (EXAMPLES / "requests.yaml").read_bytes),
    "r.xlsx": (read_requests, lambda: workbook(TABLE)),
    "orders.csv": (_orders, ORDERS.encode),
    "orders.json": (_orders, json.dumps({"orders": [ORDER]}).encode),
    "fleet.yaml": (load_fleet, FLEET.encode),
    "r.vrp": (read_requests, TSP.encode),
    "r.tsp": (read_requests, (MATRIX + "EDGE_WEIGHT_SECTION\n1 2 3").encode),
    "example.geojson": (_zones, (EXAMPLES / "zones.geojson").read_bytes),
    "fence.plan": (_zones, json.dumps({"geoFence": FENCE}).encode),
    **{name: (_zones, partial(write, ZONES)) for name, write in zone_files.WRITERS.items()},
    "x500.yaml": (load_profile, profile_path("x500").read_bytes),
    "table.yaml": (load_profile, TABLE_LAW.encode),
    "plan.json": (plan_json.load_plan, _stored_plan),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_raises_our_own_error(tmp_path, name):
    reader, make = SAMPLES[name]
    sample, rng = make(), random.Random(name)
    assert reader(written(tmp_path, name, sample))
    for _ in range(CASES):
        with contextlib.suppress(InputError):
            reader(written(tmp_path, name, damaged(sample, rng)))
