from pathlib import Path

import pytest
from flight_logs import HEADER, Pilot, round_trip, watts, write_csv

from fstsp_planner import load_profile

LOGS = ("1.csv", "2.csv")
DRONE = ("--empty-mass", "3", "--battery-wh", "100", "-o", "drone.yaml")
ROWS = [round_trip(kg, 15).rows[::2] for kg in (0, 0.5)]


@pytest.fixture(autouse=True)
def logs(tmp_path):
    for name, rows in zip(LOGS, ROWS, strict=True):
        write_csv(tmp_path / name, rows)
    (tmp_path / "list.csv").write_text("flight;payload;speed\n1;0;8\n2;500;8\n3;250;25-50\n")


@pytest.mark.parametrize(
    "words",
    [
        "1.csv 2.csv --payload 0 0.5",
        "--payload 0g,500g 1.csv 2.csv",
        "1.csv --payload 0 2.csv --payload 0,5kg",
        "2.csv 1.csv --payload 1=0 --payload 2.csv=0.5",
        "1.csv 2.csv --payload 0 2.csv=0.5",
        "2.csv:0.5 1.csv=0",
        "1.csv 2.csv --payload list.csv",
        ".",
    ],
)
def test_each_way_to_give_the_payloads(fstsp, words):
    assert fstsp("fit", *words.split(), *DRONE).code == 0
    profile = load_profile("drone.yaml")
    assert profile.max_payload_kg == 0.5
    assert profile.battery.endurance_full_s == pytest.approx(360_000 / watts(0.5), rel=0.01)


def test_the_report_has_sources_errors_and_limits_and_the_picture_both_panels(fstsp, tmp_path):
    result = fstsp("fit", ".", *DRONE, "-o", "fit.svg")
    for text in ("measured in 2 climbs", "Mean error in energy: 0.", "The logs cannot show:"):
        assert text in result.out
    assert "# measured in 2 climbs" in (tmp_path / "drone.yaml").read_text()
    assert (tmp_path / "fit.svg").read_text("utf-8").count("2 flights, mean error 0.") == 2


def test_the_bare_command_writes_a_profile_and_says_what_it_lacks(fstsp):
    result = fstsp("fit", *LOGS, "-o", "no: #1.yaml")
    profile = load_profile("no: #1.yaml")
    assert (profile.name, profile.flight.climb_mps, profile.battery) == ("no: #1", 2.5, None)
    assert "No payload is known for any log" in result.err
    assert "warning: max_payload_kg is NOT KNOWN" in result.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "Name the logs"),
        ("9.csv", "9.csv: The file cannot be read"),
        ("list.csv", "name the logs too"),
        ("1.csv 2.csv --payload 0 1 2", "3 masses for 2 logs"),
        ("1.csv 2.csv --payload 0,5", "could be one mass or two"),
        ("1.csv --payload -1", "is not a mass"),
        ("1.csv --payload 2stone", "unknown unit"),
        ("1.csv --payload 500", "500 kg cannot fly on"),
        ("1.csv --payload 0.8+400g", "with and without a unit"),
        ("1.csv --payload 1lb+1", "with and without a unit"),
        ("1.csv --payload 0 --empty-mass 3000", "W at 3000 kg"),
        ("1.csv --payload 0 --empty-mass 3g", "W at 0.003 kg"),
        ("1.csv --payload 7=1", "not among the logs"),
        ("1.csv --empty-mass 0", "--empty-mass"),
        ("1.csv --battery-wh nan", "--battery-wh"),
        ("1.csv -o drone.txt", "saved as .yaml"),
        ("1.csv -o 1.csv", "never overwritten"),
        ("1.csv --profile base.yaml -o ./base.yaml", "never overwritten"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(fstsp, tmp_path, words, cause):
    (tmp_path / "base.yaml").write_text(
        "{empty_mass_kg: 2, max_payload_kg: 1, speed: {model: constant, mps: 9}}"
    )
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = fstsp("fit", *words.split(), "-o", "drone.yaml")
    assert result.code == 2
    assert cause in result.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_folder_is_in_order_of_number_and_the_table_shows_the_payloads(fstsp, tmp_path):
    (tmp_path / "logs").mkdir()
    for name, rows in zip(("9.csv", "10.csv"), ROWS, strict=True):
        write_csv(tmp_path / "logs" / name, rows)
    result = fstsp("fit", "logs", "--payload", "0", "0.5", *DRONE)
    rows = [line.split()[:2] for line in result.out.splitlines() if ".csv" in line]
    assert rows == [["9.csv", "0"], ["10.csv", "0.5"]]
    assert "warning" not in result.err


def test_payloads_that_contradict_the_power_are_not_called_fitted(fstsp):
    result = fstsp("fit", *LOGS, "--payload", "0.5", "0", *DRONE)
    assert "warning: The power falls" in result.err
    assert result.out.count("IN DOUBT") == 2
    assert "differ too little" not in result.out


def test_a_table_gives_the_payloads_of_a_files_flights_and_spare_rows_are_named(fstsp, tmp_path):
    rows = [(number, *row) for number, each in enumerate(ROWS, 1) for row in each]
    write_csv(tmp_path / "all.csv", rows, f"flight,{HEADER}")
    result = fstsp("fit", "all.csv", "--payload", "list.csv", *DRONE)
    assert "list.csv: No log matches its rows '3'." in result.err
    battery = load_profile("drone.yaml").battery
    assert battery.endurance_full_s == pytest.approx(360_000 / watts(0.5), rel=0.01)


def test_flights_that_are_not_timed_are_not_called_too_few(fstsp, tmp_path):
    for name in LOGS:
        write_csv(tmp_path / name, Pilot().take_off(10).move(900, 80, 8).move(0, 10, 8).land().rows)
    assert "not known for 2 flights of 2: over half" in fstsp("fit", *LOGS).out


@pytest.mark.parametrize("name", ["paused-climb.csv", "paused-climb-exact.csv"])
def test_a_hover_halfway_up_enters_neither_the_climb_nor_its_lag(fstsp, name):
    log = Path(__file__).parents[1] / "data" / "misread" / name
    result = fstsp(
        "fit", log, "--payload", 0, "--empty-mass", 2, "--max-payload", 1, "-o", "d.yaml"
    )
    flight = load_profile("d.yaml").flight
    assert flight.climb_mps == pytest.approx(3, rel=0.1)
    assert flight.takeoff_lag_s == type(flight).takeoff_lag_s
    assert f"{name}: It hovers during the climb" in result.err
