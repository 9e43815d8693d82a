"""Fits the logs of a real PX4 whose settings are not the defaults, and predicts a new flight.

It starts a SITL with FSTSP_SITL_COMMAND: see docs/px4.md.
"""

import os
import time
from contextlib import closing

import pytest

if not {"FSTSP_SITL_PORT", "FSTSP_SITL_COMMAND"} <= set(os.environ):
    reason = "needs PX4 SITL: set FSTSP_SITL_COMMAND and FSTSP_SITL_PORT, as in docs/px4.md"
    pytest.skip(reason, allow_module_level=True)

from dataclasses import replace

from pyulog import ULog
from relay import Relay
from sitl import Px4Process, Simulator
from trips_to_fly import x500
from vehicle import until

from fstsp_planner import load_profile, plan
from fstsp_planner.cli.main import main
from fstsp_planner.formats.profile import render_profile

SETTINGS = {
    "MPC_Z_V_AUTO_UP": 2,
    "MPC_Z_V_AUTO_DN": 1,
    "MPC_ACC_HOR": 2,
    "MPC_TKO_SPEED": 1,
    "MPC_LAND_SPEED": 0.6,
    "MPC_XY_VEL_MAX": 9,
}
QUIET = {"SIM_BAT_MIN_PCT": 100, "SDLOG_PROFILE": 1, "SDLOG_MODE": 0}  # A short log a flight.
# PX4 reaches a waypoint up to 4 s sooner or later, so a mean takes a dozen segments.
FITTED_ON = (
    (15, "a,110,0,0.6\nb,110,70,0.4\nc,-40,120,0.2"),
    (30, "a,-150,50,0.5\nb,-60,-90,0.3"),
    (20, "a,60,200,0.5\nb,-30,170,0.3\nc,-90,60,0.2\nd,-70,-60,0.1"),
)
NEW = 22, "a,0,-180,0.7\nb,90,-150,0.4\nc,120,-110,0.1"


def flown_s(path):
    """From arming to touchdown."""
    log = ULog(str(path), ["vehicle_status", "vehicle_land_detected"])
    status, land = (log.get_dataset(n).data for n in ("vehicle_status", "vehicle_land_detected"))
    aloft_us = land["timestamp"][land["landed"] == 0][-1]
    return (land["timestamp"][land["timestamp"] > aloft_us][0] - status["armed_time"].max()) / 1e6


def at_height(profile, height_m):
    return replace(profile, flight=replace(profile.flight, cruise_height_m=height_m))


def test_a_profile_fitted_on_three_flights_predicts_a_fourth(tmp_path):
    requests, drone = tmp_path / "requests.csv", tmp_path / "drone.yaml"
    unfitted = replace(x500(), speed=replace(x500().speed, max_mps=9), battery=None)
    with (
        closing(Relay(int(os.environ["FSTSP_SITL_PORT"]))) as relay,
        closing(Px4Process(tmp_path / "px4", **SETTINGS, **QUIET)) as px4,
    ):
        simulator = Simulator(relay)
        simulator.await_truth()

        def fly(profile, height_m, rows):
            requests.write_text(f"id,x,y,mass_kg\n{rows}\n")
            drone.write_text(render_profile(at_height(profile, height_m), {}))
            main(["fly", str(requests), "--profile", str(drone), "--connect", relay.url, "--arm"])
            until(lambda: not simulator.armed, 600)
            time.sleep(1)  # PX4 closes the log after disarming.
            return max((tmp_path / "px4").rglob("*.ulg"), key=os.path.getmtime)

        logs = [str(fly(unfitted, *flight)) for flight in FITTED_ON]
        output = tmp_path / "fitted.yaml"
        base = ["--profile", str(drone), "-o", str(output)]
        assert main(["fit", *logs, *base]) == 0
        fitted = load_profile(output)
        actual_s = flown_s(fly(fitted, *NEW))
        assert px4.count_releases() == 12
    before_s, after_s = (
        plan(requests, profile=at_height(profile, NEW[0])).total_time_s
        for profile in (unfitted, fitted)
    )
    print(f"\nFlown {actual_s:.1f} s; predicted {after_s:.1f} s, and unfitted {before_s:.1f} s.")
    assert (fitted.flight.climb_mps, fitted.flight.descent_mps) == (2, 1)
    assert after_s == pytest.approx(actual_s, rel=0.03)
    assert before_s != pytest.approx(actual_s, rel=0.1)
