import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.mark.skipif(not shutil.which("launch_test"), reason="launch_testing needs a full ROS 2")
def test_the_launch_file_passes_its_launch_test():
    tests = Path(__file__).with_name("launched_planner.py")
    done = subprocess.run(["launch_test", tests], capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stderr.count("Ran 1 test") == 2
