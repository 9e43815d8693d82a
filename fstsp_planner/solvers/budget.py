"""The time and memory that a solver may use, and its reports of progress."""

from __future__ import annotations

import copy
import math
import os
import threading
from collections.abc import Callable

from fstsp_planner.jit import clock_s
from fstsp_planner.model.limits import MAX_SOLVER_BYTES
from fstsp_planner.model.plan import Progress


class OutOfBudgetError(Exception):
    """Stops a solver whose time or memory is used up. The solver always catches it."""


class Budget:
    """Solvers work in slices of some milliseconds and ask `expired` between them."""

    def __init__(
        self,
        time_limit_s: float,
        *,
        threads: int = 1,
        seed: int = 0,
        cancel: threading.Event | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        memory_bytes: int = MAX_SOLVER_BYTES // 2,  # The rest is the problem's and Python's.
    ) -> None:
        self.threads = threads or _usable_cores()
        self.seed = seed
        self.memory_bytes = memory_bytes
        self._started_s = clock_s()
        self._deadline_s = self._started_s + time_limit_s
        self._stops: tuple[threading.Event, ...] = (cancel,) if cancel else ()
        self._reporter = _Reporter(on_progress) if on_progress else None

    def elapsed_s(self) -> float:
        return clock_s() - self._started_s

    def remaining_s(self) -> float:
        if any(stop.is_set() for stop in self._stops):
            return 0.0
        return max(self._deadline_s - clock_s(), 0.0)

    def expired(self) -> bool:
        return self.remaining_s() == 0.0

    def check(self) -> None:
        if self.expired():
            raise OutOfBudgetError

    def part(
        self,
        time_limit_s: float = math.inf,
        *,
        stop: threading.Event | None = None,
        quiet: bool = False,
    ) -> Budget:
        """A budget that ends with this one, or sooner. Make it `quiet` for a sub-problem."""
        part = copy.copy(self)
        part._deadline_s = min(self._deadline_s, clock_s() + time_limit_s)
        part._stops = self._stops + ((stop,) if stop else ())
        part._reporter = None if quiet else self._reporter
        return part

    def share(self, of_remaining: float, *, quiet: bool = False) -> Budget:
        """A part that lasts for this fraction of the time that is left."""
        return self.part(self.remaining_s() * of_remaining, quiet=quiet)

    def report(
        self, best: float = math.inf, bound: float = -math.inf, *, less_late: bool = False
    ) -> None:
        """Pass on a plan's cost or a lower bound, if it has improved. Any thread may call this.

        A plan that is `less_late` is the best even if it costs more.
        """
        if self._reporter:
            self._reporter.report(self.elapsed_s(), best, bound, less_late)


class _Reporter:
    def __init__(self, on_progress: Callable[[Progress], None]) -> None:
        self._on_progress = on_progress
        self._lock = threading.Lock()
        self._best = math.inf
        self._bound = -math.inf

    def report(self, elapsed_s: float, best: float, bound: float, less_late: bool) -> None:
        with self._lock:
            if less_late:
                self._best = math.inf
            if best >= self._best and bound <= self._bound:
                return
            self._best, self._bound = min(self._best, best), max(self._bound, bound)
            bound = min(self._bound, self._best)
            self._on_progress(
                Progress(
                    elapsed_s=elapsed_s,
                    best=float(self._best) if math.isfinite(self._best) else None,
                    bound=float(bound) if math.isfinite(bound) else None,
                )
            )


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
