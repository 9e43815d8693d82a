from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from flight_logs import HEADER, as_csv, read, round_trip

from fstsp_planner import GeoPoint, InputError
from fstsp_planner.model.geo import to_geographic_array

MISREAD = Path(__file__).parents[2] / "data" / "misread"
ROWS = np.array(round_trip(0.5).rows)[::3]
T, X, Y, Z, W, KG = ROWS.T
PLAIN = as_csv(ROWS)


def degrees(latitude, longitude):
    return to_geographic_array(GeoPoint(latitude, longitude), ROWS[:, 1:3]).T


def table(header, *columns):
    return as_csv(list(zip(*columns, strict=True)), header)


def electric(header, *columns):
    return table(f"t,x,y,z,{header}", T, X, Y, Z, *(0 * T + column for column in columns))


def clock(form):
    start = datetime(2027, 3, 1, 23, 59, 30)
    return [(start + timedelta(seconds=s)).strftime(form) for s in T]


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8", notes=None):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read(tmp_path / "a.csv", payload=[0] * (notes is not None), notes=notes)

    return run


SAME = {
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "title, tabs, CRLF": "Flight 7\n\n" + PLAIN.replace(",", "\t").replace("\n", "\r\n"),
    "units below": PLAIN.replace(HEADER, "Time,East,North,up_m,Power\ns,m,m,m,W"),
    "cut short": PLAIN + "999,3",
    "units": table(
        "time(millisecond),X [ft],Y [ft],Altitude (feet),Voltage (mV),Current (A)",
        *(T * 1000, X / 0.3048, Y / 0.3048, Z / 0.3048, 0 * T + 20_000, -W / 20),
    ),
    "geographic": table(
        "TimeUS,Lng,Lat,Alt,Volt,Curr", T * 1e6, *degrees(47, 8), Z, 0 * T + 2, W / 2
    ),
    "degrees as x and y": table(HEADER.replace("_m", ""), T, *degrees(40, -79), Z, W),
    "degrees as y and x": table(HEADER.replace("_m", ""), T, *degrees(35, 139)[::-1], Z, W),
    "z down": table(HEADER, T, X, Y, -Z, W),
    "ISO": table(HEADER.replace("_s", ""), clock("%Y-%m-%dT%H:%M:%S.%fZ"), X, Y, Z, W),
    "time of day": table(HEADER.replace("_s", ""), clock("%H:%M:%S.%f"), X, Y, Z, W),
    "epoch": table(HEADER.replace("_s", ""), [f"{1.8e12 + 1000 * s:.0f}" for s in T], X, Y, Z, W),
    "minutes and seconds": table(
        HEADER.replace("_s", ""), [f"{s // 60:.0f}m {s % 60:.1f}s" for s in T], X, Y, Z, W
    ),
    "a time in words beside one in seconds": table(
        f"time,{HEADER}", [f"at {s}" for s in T], T, X, Y, Z, W
    ),
    "two packs": electric(
        "battery_voltage,battery_current,battery2_voltage,battery2_current",
        20,
        W / 80,
        10,
        W * 0.075,
    ),
    "numbered packs": electric("Volt1,Curr1 (mA),bat_2_power", 20, W * 25, W / 2),
    "packs and their total": electric("power,pack1_power,pack2_power", W, W / 2, W / 2),
    "power and its factors": electric("power,voltage,current", W, 20, W / 21),
    "a dead current sensor": electric("power,voltage,current", W, 20, -1),
    "commanded altitude": table("altitude,t,x,y,height,power", 0 * T + 30, T, X, Y, Z, W),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_log(load, name):
    (log,) = load(SAME[name], "utf-16" if name == "semicolons" else "utf-8-sig")
    assert log.time_s == pytest.approx(T, abs=1e-3)
    assert log.position_m == pytest.approx(ROWS[:, 1:4], abs=1e-3)
    assert log.power_w == pytest.approx(W)


def test_a_flight_column_parts_the_flights(load):
    rows = [(name, *row) for name in "ab" for row in ROWS]
    logs = load(as_csv(rows, f"flight,{HEADER}"))
    assert [(log.name, len(log.time_s)) for log in logs] == [
        (f"a.csv, flight {name}", len(T)) for name in "ab"
    ]


@pytest.mark.parametrize(("factor", "heaviest_kg"), [(1, 0.5), (1000, 0.5), (4, 2)])
def test_the_power_tells_the_unit_of_a_bare_payload(load, factor, heaviest_kg):
    (log,) = load(table(f"{HEADER},payload", T, X, Y, Z, W, KG * factor))
    assert log.payload_kg.max() == heaviest_kg


FAULTS = {
    "The file is empty": "",
    "a header and no rows": HEADER,
    "neither a ULog nor CSV.*Give a PX4 ULog": "\x01\x00\x00a" * 9 + "b" * 99,
    "a zip archive": "PK\x03\x04\x00\x00a",
    "an ArduPilot DataFlash log in text form": "FMT, 128, 89, FMT, BBnNZ, Type,Length\n",
    "GPX or KML": '<?xml version="1.0"?><gpx></gpx>',
    "No column holds a height": PLAIN.replace("z_m", "z_yd"),
    "Row 3: 'time_s', 'soon', is not": PLAIN.replace("\n0.6,", "\nsoon,"),
    "Row 3 has 6 cells": PLAIN.replace("\n0.6,", "\n0,6,"),
    "Row 4: the time runs backwards": PLAIN.replace("\n0.6,", "\n7,"),
    "600 s apart.*time_ms": table(HEADER, T * 1000, X, Y, Z, W),
    "x and y look like degrees": table(HEADER, T, *degrees(47, 8), Z, W),
    "are not degrees": table("t,lon,lat,alt", T, *degrees(47, 8) * 1e7, Z),
    "voltage_mv": table("t,x,y,z,voltage,current", T, X, Y, Z, 0 * T + 22_000, W / 22),
    "Both 'voltage' and 'voltage'": electric("voltage,current,voltage,current", *[20, W / 40] * 2),
    "could be one pack or all": electric("power,battery1_power", W / 2, W / 2),
    "but voltage times current": electric("power,voltage,current", W / 10, 20, W / 20),
    "'relative_alt' it climbs 30000 m.*altitude_mm": table("t,x,y,relative_alt", T, X, Y, Z * 1000),
    "over 100 m/s.*x_mm": table(HEADER, T, X * 100, Y * 100, Z, W),
    "500 kg is unlikely": table("t,x,y,z,payload", T, X, Y, Z, KG * 1000),
    "is negative": table("t,x,y,z,payload_kg", T, X, Y, Z, -KG),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_file_is_refused_with_the_cause(load, cause):
    with pytest.raises(InputError, match=rf"a\.csv: .*{cause}"):
        load(FAULTS[cause])


@pytest.mark.parametrize(
    ("header", "value", "charge"),
    [
        ("battery", 50, np.nan),
        ("remaining", 50, np.nan),
        ("battery_remaining", 5000, np.nan),
        ("battery_remaining", 50, 0.5),
        ("Battery (%)", 50, 0.5),
        ("battery", "50%", 0.5),
        ("soc", 0.5, 0.5),
    ],
)
def test_a_charge_needs_evidence_that_it_is_one(load, header, value, charge):
    notes = []
    (log,) = load(table(f"{HEADER},{header}", T, X, Y, Z, W, [value] * len(T)), notes=notes)
    assert log.charge[0] == pytest.approx(charge, nan_ok=True)
    assert ("battery_percent" in "".join(notes)) == np.isnan(charge)


@pytest.mark.parametrize("header", ["battery2_current", "aux_current", "current_b", "watts"])
def test_a_draw_that_is_not_read_is_named(load, header):
    notes = []
    load(electric(f"power,current_waypoint,{header}", W, 1, W), notes=notes)
    assert repr(header) in "".join(notes)
    assert "'current_waypoint'" in "".join(notes)


def test_a_row_for_a_flight_is_not_taken_for_its_whole_file(tmp_path):
    rows = [(name, *row) for name in "12" for row in ROWS]
    (tmp_path / "1.csv").write_text(as_csv(rows, f"flight,{HEADER}"))
    (tmp_path / "list.csv").write_text("flight,payload_kg\n2,0.5\n1,0\n")
    assert [log.parcels_kg for log in read(tmp_path)] == [(0,), (0.5,)]


@pytest.mark.parametrize(("text", "parcels_kg"), [("0+400g", (0, 0.4)), ("0.8+0.4kg", (0.8, 0.4))])
def test_a_mix_of_units_with_one_meaning_is_read(tmp_path, text, parcels_kg):
    (tmp_path / "a.csv").write_text(PLAIN)
    assert read(tmp_path / "a.csv", payload=[text])[0].parcels_kg == parcels_kg


def test_djis_flight_record_is_timed_by_its_column_of_seconds():
    notes = []
    (log,) = read(MISREAD / "flight-record.csv", payload=[0], notes=notes)
    assert (log.time_s[:3].tolist(), log.power_w[0], log.charge[0]) == ([0, 0.1, 0.2], 480, 0.9)
    [note] = notes
    assert "'OSD.flyTime', 'OSD.height [ft]', 'HOME.latitude' and 'HOME.longitude' are not" in note


def test_binary_logs_of_other_autopilots_are_named(tmp_path):
    with pytest.raises(InputError, match=r"an ArduPilot DataFlash log.*Give a PX4 ULog, or a CSV"):
        read(MISREAD / "dataflash.bin")
    (tmp_path / "a.tlog").write_bytes((1_805_180_700_000_000).to_bytes(8, "big") + b"\xfd\x09\0\0")
    with pytest.raises(InputError, match="a MAVLink telemetry log"):
        read(tmp_path / "a.tlog")


def test_a_table_of_payloads_names_what_it_does_not_read_and_finds_accented_files(tmp_path):
    (tmp_path / "\u00e9.csv").write_text(PLAIN)
    (tmp_path / "list.csv").write_text(
        "log,payload_kg,speed,pilot\ne\u0301,0.5,8-12,Ann\n", "utf-8"
    )
    notes = []
    assert read(tmp_path, notes=notes)[0].parcels_kg == (0.5,)
    assert "'speed' is not read where it holds no single number, such as '8-12'" in notes[0]
    assert notes[1].endswith("The column 'pilot' is not read.")
