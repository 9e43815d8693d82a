"""The sign of life that the solver's process gives the node."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from fstsp_planner.jit import clock_s

PULSE = "pulse"
COMPILING = "compiling"
PULSE_PERIOD_S = 1.0
OVERRUN_S = 60.0  # Room for what no time limit bounds, such as shaping zones on a slow machine.


class Pulse:
    """Beats until the process stands still, or a job runs far past its limit or its cancelling."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._lock = pipe, threading.Lock()
        self._job: tuple[float, threading.Event] | None = None
        self._late_s, self._checked_s = 0.0, clock_s()

    def start(self) -> None:
        threading.Thread(target=self._keep_beating, daemon=True).start()

    def send(self, answer: object) -> None:
        with self._lock:
            self._pipe.send(answer)

    @contextmanager
    def working(self, time_limit_s: float, cancel: threading.Event) -> Iterator[None]:
        self._job = (clock_s() + time_limit_s, cancel)  # That clock leaves out compiling.
        yield
        self._job = None

    def beat(self, now_s: float) -> None:
        job = self._job
        is_late = job is not None and (now_s > job[0] or job[1].is_set())
        self._late_s = self._late_s + now_s - self._checked_s if is_late else 0.0
        self._checked_s = now_s
        if self._late_s <= OVERRUN_S:
            self.send(PULSE)

    def _keep_beating(self) -> None:
        with suppress(OSError):
            while True:
                self.beat(clock_s())
                time.sleep(PULSE_PERIOD_S)
