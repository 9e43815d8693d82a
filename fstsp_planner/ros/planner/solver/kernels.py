"""Readies the solver's kernels, without letting an empty cache hold up the first missions."""

from __future__ import annotations

import os
import subprocess
import sys
import threading

from numba.core import event

from fstsp_planner.api import plan
from fstsp_planner.jit import KERNELS
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.requests import Delivery
from fstsp_planner.planning.warm_up import warm_up

_LOWEST_PRIORITY = 19


class _NotCachedError(Exception):
    """Ends a warm-up at the first kernel that it would have to compile."""


class _CacheOnly(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] in KERNELS:
            raise _NotCachedError

    def on_end(self, _: event.Event) -> None:
        """Only the start matters."""


def load_cached() -> bool:
    """Load kernels until one is missing, and say whether they were all there."""
    try:
        with event.install_listener("numba:compile", _CacheOnly()):
            warm_up()
    except _NotCachedError:
        return False
    return True


def compile_small_then_rest() -> None:
    """Returns once a small queue can be planned, and leaves the rest to another process.

    A thread would hold numba's one compiler lock against every solve, and stop their clock.
    """
    plan([Delivery(str(number), LocalPoint(100, number), 0.1) for number in range(3)])
    rest = subprocess.Popen(
        [sys.executable, "-m", "fstsp_planner.cli", "compile"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    os.setpriority(os.PRIO_PROCESS, rest.pid, _LOWEST_PRIORITY)
    threading.Thread(target=rest.wait, daemon=True).start()  # Or it would stay as a zombie.
