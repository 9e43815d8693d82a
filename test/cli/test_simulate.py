import json
from pathlib import Path

import pytest
from request_files import TSP

ORDERS = """id,x,y,mass_kg,ordered,latest
$a$,400,0,0.5,08:01,08:20
b,-300,200,1.2,08:05,08:06
"""


@pytest.fixture
def simulate(fstsp):
    Path("orders.csv").write_text(ORDERS)
    return lambda *words: fstsp("simulate", "orders.csv", "--start", "08:00", "--runs", 2, *words)


def test_the_summary_the_json_and_the_picture_tell_of_the_same_days(simulate):
    done = simulate("--drones", 2, "-o", "day.svg", "-o", "day.png", "-o", "day.json")
    assert done.code == 0
    assert "50.0%; in the worst run 50.0%" in done.out
    assert "Parcel 'b' is late in 2 of 2 runs." in done.out
    assert "50.0% on time" in Path("day.svg").read_text()
    assert Path("day.png").read_bytes().startswith(b"\x89PNG")
    printed = json.loads(simulate("--drones", 2, "--json").out)
    assert printed == json.loads(Path("day.json").read_text())
    assert (printed["on_time_share"], len(printed["runs"])) == (0.5, 2)
    trip = printed["runs"][0]["trips"][0]
    assert (trip["drone"][:6], trip["stops"]) == ("drone-", ["$a$"])
    assert 120 <= trip["start_s"] < trip["release_s"][0] < trip["end_s"]
    assert json.loads(simulate("--drones", 2, "--json", "--seed", 1).out) != printed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--runs", 0], "--runs must be at least 1"),
        (["--flight-noise", 3], "--flight-noise must be at most 0.5"),
        (["--flight-noise", "nan"], "--flight-noise must be a finite number"),
        (["--loading-noise", -1], "--loading-noise must be at least 0"),
        (["-o", "day.plan"], "use .png, .svg, .json"),
    ],
)
def test_a_bad_option_is_named(simulate, words, cause):
    done = simulate(*words)
    assert (done.code, done.out) == (2, "") and cause in done.err


@pytest.mark.parametrize(
    ("name", "text", "code", "cause"),
    [
        ("three.vrp", TSP, 2, "table of distances"),
        ("none.csv", "id,x,y,mass_kg\ndepot,0,0,0\n", 2, "no parcels"),
        ("far.csv", "id,x,y,mass_kg\nnear,9,0,1\nfar,30000,0,1\n", 3, "--skip-unserved"),
    ],
)
def test_a_day_that_cannot_be_flown_is_refused(fstsp, name, text, code, cause):
    Path(name).write_text(text)
    done = fstsp("simulate", name)
    assert done.code == code and cause in done.err
