"""Runs a solve with a progress line, and turns Ctrl-C into "give me the best so far"."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from fstsp_planner.model.plan import Plan, Progress

_REDRAW_S = 0.1
_GAVE_UP = 130
_BAR_WIDTH = 30

Solve = Callable[[Callable[[Progress], None], threading.Event], Plan]


def watched(solve: Solve, unit: str) -> tuple[Plan, bool]:
    """Call `solve(on_progress, cancel)`. Returns its plan, and whether Ctrl-C cut it short."""
    cancel = threading.Event()
    latest = [Progress(elapsed_s=0, best=None, bound=None)]
    started_s = time.monotonic()

    def note(progress: Progress) -> None:
        latest[0] = progress

    # Python handles signals on the main thread only, so native solvers must run on another.
    with _cancelling_on_interrupt(cancel), _status_line() as show, ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solve, note, cancel)
        while not wait([solving], _REDRAW_S).done:
            hint = "stopping; Ctrl-C again quits" if cancel.is_set() else "Ctrl-C takes the best"
            show(f"{describe(latest[0], unit, time.monotonic() - started_s)}  ({hint})")
        return solving.result(), cancel.is_set()


def describe(progress: Progress, unit: str, elapsed_s: float) -> str:
    best, bound = (
        "-" if value is None else f"{value:.1f} {unit}" for value in (progress.best, progress.bound)
    )
    gap = "-" if progress.gap is None else f"{progress.gap:.2%}"
    return f"{elapsed_s:4.1f} s  best {best}  bound {bound}  gap {gap}"


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with how much is done. It shows only on a terminal."""
    drawn_s = 0.0

    def draw(done: float) -> None:
        nonlocal drawn_s
        if time.monotonic() >= drawn_s + _REDRAW_S:
            drawn_s, bar = time.monotonic(), "#" * int(_BAR_WIDTH * done / total)
            show(f"{label} [{bar:.<{_BAR_WIDTH}}] {int(done)} of {total}, {done / total:.0%}")

    with _status_line() as show:
        yield draw


@contextmanager
def _status_line() -> Iterator[Callable[[str], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True)
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        console.show_cursor()  # A second Ctrl-C leaves no chance to bring it back.
        yield lambda line: live.update(Text(line, no_wrap=True), refresh=True)


@contextmanager
def _cancelling_on_interrupt(cancel: threading.Event) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    first_s = 0.0

    def on_interrupt(*_: object) -> None:
        nonlocal first_s
        if not first_s:
            first_s = time.monotonic()
            cancel.set()
        elif time.monotonic() - first_s > _REDRAW_S:  # A wrapper may pass one Ctrl-C on twice.
            os.write(2, b"\nInterrupted.\n")
            os._exit(_GAVE_UP)  # A kernel that is being compiled cannot be stopped.

    before = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
