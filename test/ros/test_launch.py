import re
import shutil
import subprocess
from pathlib import Path

import pytest
from browser import chromium_path


@pytest.mark.skipif(not shutil.which("launch_test"), reason="launch_testing needs a full ROS 2")
@pytest.mark.parametrize(
    "name",
    [
        "launched_planner.py",
        "launched_in_a_parent.py",
        "launched_fleet.py",
        "launched_gazebo.py",
        "launched_dashboard.py",
    ],
)
def test_the_launch_files_pass_their_launch_tests(name, request):
    if name == "launched_gazebo.py":
        request.getfixturevalue("gazebo")  # Skips without it.
    if name == "launched_dashboard.py":
        chromium_path()  # Skips without it.
    tests = Path(__file__).with_name(name)
    done = subprocess.run(["launch_test", tests], capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr
    ran = sum(map(int, re.findall(r"Ran (\d+) test", done.stderr)))
    assert ran == tests.read_text().count("def test_")
