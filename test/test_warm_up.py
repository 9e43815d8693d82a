import subprocess
import sys
from pathlib import Path

SOLVE_AFTER_WARM_UP = """
from problems import random_deliveries, real_day
from fstsp_planner import plan
from fstsp_planner.model.jit import KERNELS
from fstsp_planner.warm_up import warm_up

def loaded():
    return {(kernel.__name__, form) for kernel in KERNELS for form in kernel.signatures}

warm_up()
warm = loaded()
for count, total_kg in ((1, 1), (12, 90), (60, 26), (60, 200), (450, 26), (450, 900)):
    plan(random_deliveries(0, count, total_kg), profile="skylift", time_limit_s=0.4)
site, parcels = real_day(0, 40, loads=3)
plan(parcels, profile=site.profile, wind=site.wind, no_fly=site.no_fly_zones, time_limit_s=0.4)
print(*sorted(name for name, _ in loaded() - warm))
"""


def test_no_solve_needs_a_kernel_that_the_warm_up_missed():
    command = [sys.executable, "-c", SOLVE_AFTER_WARM_UP]
    assert subprocess.check_output(command, cwd=Path(__file__).parent, text=True).split() == []
