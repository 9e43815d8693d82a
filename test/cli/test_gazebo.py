"""`fstsp gazebo` as a process, with the nodes that it starts and real Gazebo."""

import os
import re
import subprocess
import sys

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

ORDERS = """id,x,y,mass_kg,earliest_s,latest_s
east,90,5,1.0,,200
west,-80,20,1.1,60,200
north,10,95,1.2,,200
"""


def fstsp_gazebo(folder, *words, orders=ORDERS, **variables):
    (folder / "orders.csv").write_text(orders)
    return subprocess.run(
        [sys.executable, "-m", "fstsp_planner.cli", "gazebo", "orders.csv", "--gui=false", *words],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=1200,
    )


def test_three_drones_keep_their_windows_and_keep_apart(gazebo, tmp_path):
    done = fstsp_gazebo(tmp_path, "--drones", "3", "--time-limit", "1")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("in its window") == 3
    assert len(set(re.findall(r"Trip \d by (\S+),", done.stdout))) == 3
    miss_m, error = re.search(r"within (\S+) m of its stop.* within (\S+)%", done.stdout).groups()
    assert float(miss_m) < 1 and float(error) < 3
    assert float(re.search(r"no nearer than (\S+) m", done.stdout)[1]) > 10


def test_orders_are_sent_when_they_are_placed_and_a_late_refusal_is_told(gazebo, tmp_path):
    orders = "id,x,y,mass_kg,ordered_s\nfirst,40,0,0.2,20\nanvil,9,9,99,50\nsecond,0,40,0.2,200\n"
    done = fstsp_gazebo(tmp_path, "--time-limit", "1", orders=orders)
    assert done.returncode == 2 and "error: Parcel 'anvil' weighs 99 kg" in done.stderr, done.stderr
    takeoffs_s = map(float, re.findall(r"flown from (\d+) s", done.stdout))
    for name, ordered_s, takeoff_s in zip(("first", "second"), (20, 200), takeoffs_s, strict=True):
        *_, flown_s, _, since_start_s = re.search(rf"(?m)^  {name} .*", done.stdout)[0].split()
        assert takeoff_s >= ordered_s
        assert float(since_start_s) == pytest.approx(takeoff_s + float(flown_s), abs=0.7)


def test_a_flight_that_fails_gives_its_cause_and_exit_code_1(gazebo, tmp_path):
    masses = [f"--true-mass={name}=7" for name in ("east", "west", "north")]
    done = fstsp_gazebo(tmp_path, "--time-limit", "1", *masses)
    assert done.returncode == 1
    assert "error: The drone did not leave the ground" in done.stderr
    assert "not released" in done.stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "make gazebo"),
        (["--profile", os.path.abspath("examples/unit_speed.yaml")], "cannot be simulated"),
        (["--true-mass", "south=3"], "'south', which is not in orders.csv"),
        (["--true-mass", "east=heavy"], "true mass of 'east'"),
        (["--px4-models", "."], "has no model x500"),
    ],
)
def test_what_cannot_be_flown_is_named_before_anything_starts(tmp_path, words, cause):
    done = fstsp_gazebo(tmp_path, *words, FSTSP_GAZEBO=str(tmp_path))
    assert done.returncode == 2 and cause in done.stderr and "Starting" not in done.stderr
