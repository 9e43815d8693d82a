"""PX4 flies its own x500 with real parcels in our Gazebo world: see docs/gazebo.md."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest

if not {"FSTSP_PX4_MODELS", "FSTSP_PX4_COMMAND"} <= set(os.environ):
    reason = "needs PX4: set FSTSP_PX4_MODELS and FSTSP_PX4_COMMAND, as in docs/gazebo.md"
    pytest.skip(reason, allow_module_level=True)
pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from sitl import Px4Process
from vehicle import until

FULL_LOAD = "id,x,y,mass_kg\na,170,60,0.5\nb,-40,210,0.3\nc,-190,-70,0.1\n"
ONE_PARCEL = "id,x,y,mass_kg\na,25,10,0.9\n"


def fly(folder, orders, *words):
    """Runs `fstsp gazebo`, and starts PX4 with the variables that it prints."""
    (folder / "orders.csv").write_text(orders)
    command = [sys.executable, "-m", "fstsp_planner.cli", "gazebo", "orders.csv", "--gui=false"]
    command += ["--px4-models", os.environ["FSTSP_PX4_MODELS"], *words]
    log = folder / "output.txt"
    with ExitStack() as stack:
        output = stack.enter_context(log.open("w"))
        run = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        stack.callback(run.terminate)
        asked = until(lambda: re.search(r"Start PX4 for \S+ (.*) px4 -i", log.read_text()), 900)
        start = shlex.join(
            ["env", *asked[1].split(), *shlex.split(os.environ["FSTSP_PX4_COMMAND"])]
        )
        stack.enter_context(closing(Px4Process(folder / "px4", start)))
        run.wait(3000)
    print(log.read_text())
    return run.returncode, log.read_text()


def test_a_full_load_is_on_time_and_holds_its_height(gazebo, tmp_path):
    code, output = fly(tmp_path, FULL_LOAD)
    assert code == 0 and "below its planned height" not in output
    miss_m, error = re.search(r"within (\S+) m of its stop.* within (\S+)%", output).groups()
    assert float(miss_m) < 1 and float(error) < 3
    assert float(re.search(r"it flew (\S+) to", output)[1]) > 30 - 2


def test_a_slow_simulator_changes_no_result(gazebo, tmp_path):
    code, output = fly(tmp_path, ONE_PARCEL, "--speed", "0.3")
    assert code == 0 and "Gazebo flew 1 parcel" in output and "not known" not in output


def test_a_load_that_it_cannot_lift_is_told(gazebo, tmp_path):
    code, output = fly(tmp_path, ONE_PARCEL, "--true-mass", "a=3")
    assert code == 1 and "has not left the ground" in output and "Not delivered: a." in output
