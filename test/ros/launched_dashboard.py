"""The page under planner.launch.py, in Chromium: `launch_test` runs this file."""

import os
import signal
import socket
import sys
import unittest
from pathlib import Path

import launch
import launch_testing
from ament_index_python.packages import get_package_share_path
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch_testing.actions import ReadyToTest

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test does not read pyproject.toml.

from browser import chromium, expect, opened, row

PIDS, EXIT_CODES = [], []
START_TIMEOUT_S = 900  # The first start compiles the kernels.
with socket.create_server(("127.0.0.1", 0)) as spare:
    PORT = spare.getsockname()[1]


def generate_test_description():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    planner = launch.actions.IncludeLaunchDescription(
        str(get_package_share_path("fstsp_planner") / "launch" / "planner.launch.py"),
        launch_arguments=[
            ("namespace", f"/page_{os.getpid()}"),
            ("dashboard", "true"),
            ("dashboard_port", str(PORT)),
        ],
    )

    def note(into, field):
        return lambda event, _: (
            into.append(getattr(event, field)) if "dashboard" in event.process_name else None
        )

    watchers = [
        OnProcessStart(on_start=note(PIDS, "pid")),
        OnProcessExit(on_exit=note(EXIT_CODES, "returncode")),
    ]
    return launch.LaunchDescription(
        [*map(launch.actions.RegisterEventHandler, watchers), planner, ReadyToTest()]
    )


def fill(page, id_):
    page.get_by_role("button", name="New", exact=True).click()
    for label, text in (("Id", id_), ("Mass, kg", "0.2"), ("East, m", "120")):
        page.get_by_label(label, exact=True).fill(text)


class TestLaunchedDashboard(unittest.TestCase):
    def test_an_open_page_and_its_form_carry_on_when_the_node_respawns(self, proc_output):
        for words in ("The page is at", "Planning for"):
            proc_output.assertWaitFor(words, timeout=START_TIMEOUT_S, stream="stderr")
        with chromium() as browser, opened(browser, f"http://127.0.0.1:{PORT}/") as page:
            add = page.get_by_role("button", name="Add", exact=True)
            expect(page.locator("#link")).to_have_text("Live")
            fill(page, "before")
            add.click()
            expect(row(page, "before")).to_contain_text("Queued")

            fill(page, "after")
            os.kill(PIDS[-1], signal.SIGKILL)
            expect(page.locator("#lost")).to_contain_text("Lost the dashboard node")
            expect(page.locator("#link")).to_have_text("Live")
            add.click()
            expect(page.locator("#rows .name")).to_have_count(2)
            expect(row(page, "after")).to_contain_text("0.2 kg")
        assert len(PIDS) == 2


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_respawned_dashboard_exits_0(self):
        assert EXIT_CODES == [-signal.SIGKILL, 0]
