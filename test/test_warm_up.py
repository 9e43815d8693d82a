import subprocess
import sys
from pathlib import Path

import pytest

SOLVE_AFTER_WARM_UP = """
from dataclasses import replace
from problems import random_deliveries, real_day
from functools import partial
from counted_clock import count_instead_of_timing
from fstsp_planner import deliver_before, plan
from fstsp_planner.jit import KERNELS
from fstsp_planner.planning.warm_up import warm_up

def loaded():
    return {(kernel.__name__, form) for kernel in KERNELS for form in kernel.signatures}

warm_up()
warm = loaded()
count_instead_of_timing()
plan = partial(plan, threads=1, time_limit_s=8)
for count, total_kg in ((1, 1), (12, 90), (60, 26), (60, 200), (450, 26), (450, 900)):
    plan(random_deliveries(0, count, total_kg), profile="skylift")
site, parcels = real_day(0, 40, loads=3)
plan(parcels, profile=site.profile, wind=site.wind, no_fly=site.no_fly_zones)
for count, drones, reload in ((6, 2, "if-needed"), (30, 1, "never"), (250, 9, "if-needed")):
    for latest_s, objective in ((None, "distance"), (900, "time")):
        timed = [replace(p, latest_s=latest_s, service_s=1) for p in random_deliveries(0, count, 1)]
        options = dict(drones=drones, reload=reload, objective=objective)
        plan(timed, profile=replace(site.profile, battery=None), **options)
plan(parcels, drones=2, no_fly=site.no_fly_zones, skip_unserved=True)
rules = [deliver_before("p0", "p1"), deliver_before("p1", "p2")]
plan(random_deliveries(0, 9, 1), backend="cpsat", constraints=rules)
timed = [replace(p, latest_s=200) for p in random_deliveries(0, 9, 3)]
for drones in (1, 2):
    plan(timed, drones=drones, backend="cpsat", constraints=rules, objective="linear")
    plan(timed, drones=drones, late="refuse", skip_unserved=True)
print(*sorted(name for name, _ in loaded() - warm))
"""


def test_no_solve_needs_a_kernel_that_the_warm_up_missed():
    command = [sys.executable, "-c", SOLVE_AFTER_WARM_UP]
    assert subprocess.check_output(command, cwd=Path(__file__).parent, text=True).split() == []


@pytest.mark.parametrize("total_kg", [1, 5])
def test_a_small_plan_loads_no_search_and_no_bound(total_kg):
    script = (
        "import sys; from problems import random_deliveries; from fstsp_planner import plan;"
        f"print(plan(random_deliveries(0, 10, {total_kg})).status, *sys.modules)"
    )
    command = [sys.executable, "-c", script]
    status, *modules = subprocess.check_output(
        command, cwd=Path(__file__).parent, text=True
    ).split()
    assert status == "optimal"
    assert not [name for name in modules if ".search" in name or ".bounds" in name]


def test_after_the_compile_command_nothing_is_left_to_compile():
    command = [sys.executable, "-m", "fstsp_planner.cli", "compile"]
    subprocess.check_call(command)
    assert "already" in subprocess.check_output(command, text=True)
