import json
from dataclasses import replace
from pathlib import Path

import pytest
from request_files import CSV, GEO_CSV, TSP, collection, feature, written

from fstsp_planner import plan
from fstsp_planner.cli.main import main
from fstsp_planner.cli.table import print_plan

EXAMPLES = Path(__file__).parents[2] / "examples"
REQUESTS = EXAMPLES / "requests.csv"


def depot_of(result):
    return json.loads(result.out)["trips"][0]["legs"][-1]["segments"][-1]["end"]


def test_the_table_gives_the_order_the_proof_and_the_gain(fstsp):
    quickest, shortest = plan(REQUESTS), plan(REQUESTS, objective="distance")
    result = fstsp("plan", REQUESTS)
    [trip] = quickest.trips
    assert [line.split()[1] for line in result.out.splitlines()[2:10]] == list(trip.stops)
    assert "optimal, proven quickest" in result.out
    saved_s = shortest.total_time_s - quickest.total_time_s
    assert saved_s > 10
    assert result.out.splitlines()[-1].startswith(f"{saved_s:.1f} s")
    assert result.code == 0


def test_an_unproven_plan_says_how_far_off_it_can_be(capsys):
    proven = plan(REQUESTS)
    print_plan(replace(proven, status="feasible", lower_bound_s=0.97505 * proven.total_time_s))
    out = capsys.readouterr().out
    assert "feasible, at most 2.50% of the time could be saved" in out
    assert "shortest" not in out


def test_every_option_reaches_the_plan(fstsp):
    result = fstsp(
        *("plan", EXAMPLES / "day.csv", "--json", "--profile", "flycart_30", "--wind", "6,-110"),
        *("--no-fly", EXAMPLES / "zones.geojson", "--no-fly-margin", "30", "--reload", "if-faster"),
        *("--objective", "linear", "--time-limit", "2", "--threads", "1", "--seed", "7"),
    )
    stored = json.loads(result.out)
    expected = {"profile": "flycart_30", "objective": "linear", "reload": "if-faster"}
    assert stored.items() >= {**expected, "no_fly_margin_m": 30}.items()
    assert stored["wind"] == {"speed_mps": 6, "from_deg": -110}
    assert (len(stored["no_fly_zones"]), len(stored["trips"]) > 1) == (3, True)


def test_negative_coordinates_are_values(fstsp):
    result = fstsp("plan", REQUESTS, "--depot", "-120,40", "--origin", "-33.9,151.2,12", "--json")
    assert depot_of(result)["position"] == {"x_m": -120, "y_m": 40}
    assert json.loads(result.out)["origin"]["latitude"] == -33.9


def test_the_depot_is_in_the_files_own_coordinates(fstsp, tmp_path):
    result = fstsp("plan", written(tmp_path, "r.csv", GEO_CSV), "--depot", "-33.88,18.42", "--json")
    assert depot_of(result)["geographic"]["latitude"] == pytest.approx(-33.88)


def test_a_tsplib_file_is_flown_by_its_own_distances(fstsp, tmp_path):
    path = written(tmp_path, "r.vrp", TSP)
    result = fstsp("plan", path, "--profile", EXAMPLES / "unit_speed.yaml", "--json")
    assert json.loads(result.out)["total_time_s"] == 5 + 8 + 10


def test_each_output_is_written(fstsp, tmp_path):
    names = [f"out.{kind}" for kind in ("csv", "geojson", "json", "plan", "sdf", "waypoints")]
    result = fstsp("plan", EXAMPLES / "requests.yaml", *(f"-o{name}" for name in names))
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    assert "Wrote out.sdf" in result.err


def test_warnings_stay_out_of_the_json(fstsp, tmp_path):
    result = fstsp("plan", written(tmp_path, "r.csv", CSV.replace("0.06", "0")), "--json")
    assert json.loads(result.out)["status"] == "optimal"
    assert "mass is zero" in result.err


def test_no_parcels_make_an_empty_plan(fstsp, tmp_path):
    result = fstsp("plan", written(tmp_path, "r.csv", "id,x,y,mass_kg"))
    assert (result.code, "0 parcels in 0 trips" in result.out) == (0, True)


def test_an_id_cannot_steer_the_terminal(fstsp, tmp_path):
    path = written(tmp_path, "r.csv", CSV.replace("mill", "[red]\x1b[2J\u202e"))
    assert r"[red]\x1b[2J\u202e" in fstsp("plan", path).out


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        (CSV, ["-o", "out.kml"], "out.kml: The extension '.kml' names no format"),
        (CSV, ["-o", "nowhere/out.json"], "does not exist"),
        (CSV, ["-o", "r.csv"], "never overwritten"),
        (CSV, ["-o", "link.csv"], "never overwritten"),
        (CSV, ["-o", "out.geojson"], "--origin"),
        (CSV, ["-o", "out.plan"], "--origin"),
        (CSV, ["--depot", "1"], "--depot: Write X,Y"),
        (CSV, ["--depot", "nan,1"], "--depot: x_m must be a finite number"),
        (CSV, ["--origin", "91,0"], "--origin: latitude must be at most 90"),
        (CSV, ["--wind", "-3,90"], "--wind: wind speed_mps must be at least 0"),
        (CSV, ["--time-limit", "0"], "--time-limit: must be at least"),
        (CSV, ["--threads", "two"], "--threads: must be a number"),
        (CSV, ["--backend", "gurobi"], "must be one of dp, cpsat"),
        (CSV, ["--profile", "x50"], "did you mean 'x500'"),
        (CSV.replace("0.25", "2"), [], "r.csv: Parcel 'mill' weighs 2 kg"),
        (GEO_CSV.replace("depot", "dock"), [], "There is no depot"),
        (GEO_CSV, ["--depot", "18.4,-33.9"], "look swapped"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_no_plan(fstsp, tmp_path, text, words, cause):
    path = written(tmp_path, "r.csv", text)
    (tmp_path / "link.csv").symlink_to(path)
    result = fstsp("plan", "r.csv", *words)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err
    assert path.read_bytes() == text.encode()


def test_a_parcel_that_cannot_be_served_exits_3_naming_it(fstsp, tmp_path):
    zone = written(tmp_path, "z.json", collection(feature("Point", [-80, 1200], radius_m=40)))
    result = fstsp("plan", written(tmp_path, "r.csv", CSV), "--no-fly", zone)
    assert (result.code, "'mill' is inside no-fly zone" in result.err) == (3, True)


def test_a_file_that_cannot_be_saved_does_not_cost_the_plan(fstsp, tmp_path):
    (tmp_path / "day-2.plan").mkdir()
    result = fstsp("plan", EXAMPLES / "day.csv", "--profile", "flycart_30", "-o", "day.plan")
    assert (result.code, "Total:" in result.out) == (2, True)
    assert not (tmp_path / "day-1.plan").exists()


@pytest.mark.parametrize("repeated", [("--wind", "4,270", "3,90"), ("--seed", "0", "1")])
def test_an_option_that_is_given_twice_is_named(capsys, repeated):
    flag, first, last = repeated
    assert main(["plan", str(REQUESTS), flag, last, flag, last, "--json"]) == 0
    once = capsys.readouterr()
    assert main(["plan", str(REQUESTS), flag, first, flag, last, "--json"]) == 0
    twice = capsys.readouterr()
    assert flag not in once.err
    assert f"warning: {flag} is given more than once; only the last is used." in twice.err
    assert json.loads(twice.out)["trips"] == json.loads(once.out)["trips"]


def test_the_loading_list_has_each_trips_parcels_in_order_with_its_pack(tmp_path, capsys):
    (tmp_path / "r.csv").write_text("id,x,y,mass_kg,latest\nfar,900,0,0.25,\nnear,300,0,1,08:03\n")
    (tmp_path / "f.yaml").write_text(
        "depots: [{name: hub, position: {x: 0, y: 0}, batteries: {x500: 1}, loaders: 1}]\n"
        "drones: [{name: a, profile: x500}]"
    )
    words = [
        "plan",
        str(tmp_path / "r.csv"),
        "--fleet",
        str(tmp_path / "f.yaml"),
        "--start",
        "08:00",
    ]
    assert main([*words, "--time-limit", "600"]) == 0
    loading, charging = capsys.readouterr().out.split("\n\n")[1:3]
    assert [line.split() for line in loading.splitlines()[2:]] == [
        ["1", "a", "08:00:00", "08:01:00", "x500-1", "100%", "1", "near", "1.000"],
        ["2", "far", "0.250"],
    ]
    assert charging.splitlines()[2].split()[0] == "x500-1"
