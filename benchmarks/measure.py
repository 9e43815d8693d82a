"""Runs one measurement in a process of its own, and prints tables."""

from __future__ import annotations

import gc
import multiprocessing
import resource
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from benchmarks.problems import generate


@dataclass(frozen=True)
class Measured:
    result: Any
    seconds: float
    peak_mb: float  # Of the whole process, its libraries included.


def measured(function: Callable[[], Any]) -> Measured:
    """Call in a forked, warm process, whose peak memory then belongs to this call."""
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)

    def call() -> None:
        generate(12, 0).plan()  # These two take the page faults that follow a fork.
        gc.collect()
        started_s = time.perf_counter()
        result = function()
        seconds = time.perf_counter() - started_s
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        sending.send(Measured(result, seconds, peak_mb))

    process = context.Process(target=call)
    process.start()
    sending.close()
    outcome = receiving.recv()
    process.join()
    return outcome


def print_head(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


def peak(runs: Iterable[Measured]) -> str:
    return f"{max(run.peak_mb for run in runs):,.0f}"
