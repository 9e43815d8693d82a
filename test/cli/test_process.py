"""The command as a process: its imports, its terminal and its signals."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys

import pytest
from problems import random_deliveries
from request_files import written

from fstsp_planner.cli.main import COMMANDS

FSTSP = [sys.executable, "-m", "fstsp_planner.cli"]
PATIENCE_S = 600  # The kernels may need compiling.


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_imports_no_heavy_library(command):
    words = [sys.executable, "-X", "importtime", *FSTSP[1:], *command.split(), "--help"]
    result = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "usage: fstsp" in result.stdout
    assert "argparse" in result.stderr
    assert not re.search(r"\| +(numpy|matplotlib|ortools|mavsdk|rclpy|rich)\n", result.stderr)


@pytest.mark.parametrize("backend", ["dp", "cpsat"])
def test_a_terminal_shows_progress_and_ctrl_c_returns_the_best_so_far(tmp_path, backend):
    parcels = random_deliveries(0, 200, 26)
    rows = [f"{p.id},{p.position.x_m},{p.position.y_m},{p.mass_kg}\n" for p in parcels]
    path = written(tmp_path, "r.csv", "id,x,y,mass_kg\n" + "".join(rows))
    words = [*FSTSP, "plan", path, "--profile", "skylift", "--time-limit", "9000", "--json"]
    words += ["--backend", backend]
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with (
        open(tmp_path / "plan.json", "w") as out,
        subprocess.Popen(words, stdout=out, stderr=terminal, env=environment) as process,
    ):
        try:
            os.close(terminal)
            _read_until(screen, rb"best [\d.]+ s  bound [\d.]+ s  gap [\d.]+%")
            process.send_signal(signal.SIGINT)
            _read_until(screen, rb"best plan so far")
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
            os.close(screen)
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert (stored["status"], len(stored["trips"][0]["stops"])) == ("feasible", 200)


def _read_until(screen, pattern):
    seen = b""
    while not re.search(pattern, seen):
        assert select.select([screen], [], [], PATIENCE_S)[0], seen
        seen = seen[-500:] + os.read(screen, 4096)


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*FSTSP, "profile"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")
