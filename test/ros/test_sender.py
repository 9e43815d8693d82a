"""`fstsp send` and the example client, as processes, against a running planner."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from ros_graph import TIMEOUT_S, executable, request, stops


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S)


@pytest.fixture
def send(planner, tmp_path):
    def send(text, namespace=planner.namespace, wait="60"):
        file = tmp_path / "requests.csv"
        file.write_text(text)
        return run(executable("fstsp"), "send", file, "--namespace", namespace, "--wait", wait)

    return send


def test_it_prints_the_table_that_plan_prints(send, tmp_path):
    sent = send("id,x,y,mass_kg\ndepot,10,20,0\nbakery,120,40,1\nclinic,-80,210,0.3\n")
    planned = run(executable("fstsp"), "plan", tmp_path / "requests.csv")
    assert (sent.returncode, planned.returncode) == (0, 0), sent.stderr
    assert "bakery" in sent.stdout
    assert sent.stdout.split("Status")[0] == planned.stdout.split("Status")[0]


def test_a_planner_with_no_place_takes_a_geographic_depot(planner, send):
    sent = send("id,latitude,longitude,mass_kg\ndepot,47.4,8.5,0\nnorth,47.401,8.5,0.1\n")
    assert sent.returncode == 0 and "origin" in sent.stderr
    assert planner.mission(stops).total_distance_m == pytest.approx(2 * 111.2, abs=0.1)


def test_another_depot_is_refused_and_nothing_is_sent(planner, send):
    planner.plan(request("queued", 100))
    sent = send("id,x,y,mass_kg\ndepot,500,0,0\nbakery,120,40,0.1\n")
    assert sent.returncode == 2 and "depot" in sent.stderr
    assert sorted(stops(planner.plan(request("next", 50)))) == ["next", "queued"]


def test_a_parcel_out_of_range_is_named_and_the_rest_are_planned(send):
    sent = send("id,x,y,mass_kg\nnear,120,40,0.1\nfar,50000,0,0.1\n")
    assert sent.returncode == 3
    assert "near" in sent.stdout and "'far' is out of range" in sent.stderr


def test_the_missions_warnings_are_shown(send):
    sent = send("id,x,y,mass_kg\nnowhere,0,0,0.1\n")
    assert sent.returncode == 0 and "'nowhere' has no position" in sent.stderr


def test_times_priorities_and_elevations_arrive_and_lateness_is_shown(planner, send):
    before_s = time.time()
    sent = send(
        "id,x,y,mass_kg,earliest_s,latest_s,ready_s,priority,service_s,elevation_m\n"
        "depot,0,0,,,,,,,3\ntimed,120,40,0.1,600,900,300,2,15,0\nurgent,0,200,0.1,,0,,,,\n"
    )
    assert sent.returncode == 0 and "Parcel 'urgent' is " in sent.stdout, sent.stderr
    assert "the depot's elevation from its parameter origin" in sent.stderr
    timed, urgent = (each.request for each in planner.listed("timed", "urgent"))
    start_s = urgent.latest.sec
    assert before_s - 1 <= start_s <= time.time()
    assert [at.sec - start_s for at in (timed.ready, timed.earliest, timed.latest)] == [
        300,
        600,
        900,
    ]
    assert (timed.priority, timed.service_s, timed.has_elevation) == (2, 15, True)
    assert (urgent.earliest.sec, urgent.has_elevation) == (0, False)


def test_it_says_so_when_no_planner_runs(planner, send):
    sent = send("id,x,y,mass_kg\nbakery,120,40,0.1\n", f"{planner.namespace}/nobody", "0.2")
    assert sent.returncode == 2 and "No planner listens" in sent.stderr


def test_the_example_client_prints_its_deliveries(planner):
    client = Path(__file__).parents[2] / "examples" / "client.py"
    done = run(sys.executable, client, "--ros-args", "-r", f"__ns:={planner.namespace}")
    assert done.returncode == 0, done.stderr
    visited = [line.split(":")[0] for line in done.stdout.splitlines()]
    assert visited == [*stops(planner.mission(lambda mission: len(stops(mission)) == 3)), "depot"]
