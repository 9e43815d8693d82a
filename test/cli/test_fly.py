import io
import json
import os
import threading
import time
from functools import partial
from types import SimpleNamespace

import pytest
from vehicle import HOLD, MISSION_START, until

from fstsp_planner.cli import flight_session
from fstsp_planner.cli.main import main
from fstsp_planner.vehicles.px4 import link as link_module

ONE_TRIP = "id,x,y,mass_kg\nbakery,120,40,0.6\nclinic,-90,150,0.2\n"
TWO_TRIPS = "id,x,y,mass_kg\nbakery,120,40,1\nclinic,-90,150,1\n"


@pytest.fixture
def fly(tmp_path, relay, capsys):
    """Runs the command while `pilot` plays the flight; gives the exit code and the output."""

    def run(requests, *options, pilot=lambda: None):
        path = tmp_path / "requests.csv"
        path.write_text(requests)
        flight = threading.Thread(target=pilot, daemon=True)
        flight.start()
        code = main(["fly", str(path), "--connect", relay.url, *options])
        flight.join()
        return code, capsys.readouterr()

    return run


def take_off(vehicle):
    until(lambda: vehicle.armed, 180)
    vehicle.pause(10)


def test_without_arm_the_trip_is_uploaded_at_the_vehicles_home_and_nothing_moves(fly, vehicle):
    code, output = fly(ONE_TRIP, "--json")
    assert (code, vehicle.commands, len(vehicle.mission)) == (0, [], 18)
    assert json.loads(output.out)["origin"]["latitude"] == pytest.approx(47.397742)
    assert "PX4 accepted the mission" in output.err
    assert "not armed" in output.err


def test_a_later_trip_arms_only_after_enter(fly, vehicle, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    code, output = fly(TWO_TRIPS, "--arm", pilot=lambda: take_off(vehicle) or vehicle.finish())
    assert (code, vehicle.armed, set(vehicle.commands)) == (1, False, {MISSION_START})
    assert "Trip 1 of 2 completed" in output.err
    assert "Not seen delivered: clinic\n" in output.err


@pytest.mark.parametrize("kind", ["terminal", "pipe"])
def test_enter_that_was_pressed_during_the_flight_is_no_answer(fly, vehicle, monkeypatch, kind):
    reading, typing = reversed(os.openpty()) if kind == "terminal" else os.pipe()
    said = []

    def pilot():
        take_off(vehicle)
        os.write(typing, b"\n\n")
        vehicle.finish()
        until(lambda: any("press Enter" in line for line in said))
        os.write(typing, b"\x04") if kind == "terminal" else os.close(typing)

    monkeypatch.setattr(flight_session, "tell", said.append)
    with open(reading) as keyboard:
        monkeypatch.setattr("sys.stdin", keyboard)
        code, output = fly(TWO_TRIPS, "--arm", pilot=pilot)
    assert (code, vehicle.commands) == (1, [MISSION_START])
    assert "Trip 2 of 2 was not confirmed" in output.err


def test_a_flat_battery_before_a_later_trip_is_refused_and_asked_about_again(
    fly, vehicle, monkeypatch
):
    def pilot():
        take_off(vehicle)
        vehicle.percent = 12
        vehicle.finish()

    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    code, output = fly(TWO_TRIPS, "--arm", pilot=pilot)
    assert (code, vehicle.commands, output.err.count("press Enter")) == (1, [MISSION_START], 2)
    assert "error: The battery is at 12%" in output.err


def test_with_arm_every_trip_is_flown_and_timed(fly, vehicle, monkeypatch):
    def pilot():
        for _ in range(2):
            take_off(vehicle)
            vehicle.finish()

    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    code, output = fly(TWO_TRIPS, "--arm", pilot=pilot)
    assert (code, output.err.count("(expected at")) == (0, 4)
    assert "Not seen delivered" not in output.err


def test_an_aborted_flight_names_the_parcels_that_came_back(fly, vehicle, monkeypatch):
    def pilot():
        take_off(vehicle)
        vehicle.pass_release(0)
        vehicle.mode = HOLD
        until(lambda: "warning: The vehicle is in Hold mode." in said)
        vehicle.land()

    said = []
    monkeypatch.setattr(flight_session, "tell", said.append)
    code, _ = fly(ONE_TRIP, "--arm", pilot=pilot)
    assert (code, said[-1]) == (1, "Not seen delivered: clinic")


def test_a_refusal_gives_its_cause(fly, vehicle):
    code, output = fly(ONE_TRIP, "--arm", "--origin", "48,8")
    assert (code, vehicle.commands) == (1, [])
    assert "from the vehicle" in output.err


def test_an_absent_vehicle_is_named(fly, relay, monkeypatch):
    monkeypatch.setattr(link_module, "Link", partial(link_module.Link, patience_s=0.2))
    code, output = fly(ONE_TRIP)
    assert code == 1
    assert f"No vehicle answers on {relay.url}" in output.err


def test_a_bad_file_is_reported_without_waiting_for_a_vehicle(fly):
    code, output = fly("id,x,y,mass_kg\nbakery,120,40,heavy\n")
    assert code == 2
    assert "heavy" in output.err


def test_a_fleet_is_refused_with_a_remedy(fly):
    code, output = fly(TWO_TRIPS, "--drones", "2")
    assert code == 2 and "px4.launch.py fleet:=" in output.err


def test_a_trip_that_must_wait_says_for_how_long_and_then_asks(fly, vehicle, monkeypatch):
    waits_s = []
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    monkeypatch.setattr(
        flight_session, "time", SimpleNamespace(time=time.time, sleep=waits_s.append)
    )
    code, output = fly("id,x,y,mass_kg,ready_s\nbakery,120,40,0.6,9000\n", "--arm")
    assert (code, vehicle.commands) == (1, []) and 8000 < waits_s[0] <= 9000
    assert output.err.index("takes off in") < output.err.index("press Enter")
