"""The node's handle on a solver that runs as a process of its own.

A thread would share the interpreter's lock with the executor, and take the node with it in a crash.
"""

from __future__ import annotations

import os
import queue
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Literal

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from fstsp_planner.jit import compile_silently
from fstsp_planner.model.plan import Progress
from fstsp_planner.operations.queue_job import QueueJob
from fstsp_planner.ros.planner.solver import outcomes
from fstsp_planner.ros.planner.solver.outcomes import Outcome
from fstsp_planner.ros.planner.solver.pulse import COMPILING, PULSE, PULSE_PERIOD_S

_Child = subprocess.Popen[bytes]

# Counted in ticks of the node's own timer, so that a machine that sleeps has no hung solver.
_PATIENCE_TICKS = 10
_START_PATIENCE_TICKS = 60


class SolverProcess:
    """Takes one job at a time. A process that dies or hangs is replaced at the next."""

    def __init__(self, node: Node, *, fills_cache: bool = True) -> None:
        """One solver of a node `fills_cache`, and tells of the compiling for all its processes."""
        compile_silently()
        self._logger = node.get_logger()
        self._options = ["--compile"] if fills_cache else []
        self.job: QueueJob | None = None
        self.progress: Progress | None = None
        self._child: _Child | None = None
        self._answers: queue.SimpleQueue[tuple[_Child, Outcome | str | None]] = queue.SimpleQueue()
        self._wake = node.create_guard_condition(self._deliver)
        self._sender = ThreadPoolExecutor(1)  # A large job fills the pipe until it is read.
        self._ticks_left = 0
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(PULSE_PERIOD_S, self._watch, clock=steady)

    def start(self) -> None:
        """It loads its kernels before it takes a job."""
        self._ticks_left = _START_PATIENCE_TICKS
        ours, theirs = socket.socketpair()
        with ours, theirs:
            command = [sys.executable, "-m", f"{__package__}.main", str(theirs.fileno())]
            self._child = subprocess.Popen(
                [*command, *self._options],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                # It must import what the node did, whatever the working folder holds.
                cwd="/",
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                start_new_session=True,  # Ctrl-C is for the node to handle.
            )
            self._pipe = Connection(ours.detach())
        self._reader = threading.Thread(
            target=self._read, args=(self._child, self._pipe), daemon=True
        )
        self._reader.start()

    def solve(self, job: QueueJob, on_done: Callable[[QueueJob, Outcome | None], None]) -> None:
        """In the executor, `on_done` gets any provisional outcome, then the final one or None."""
        self.job, self.progress, self._on_done = job, None, on_done
        try:
            if self._child is None:
                self.start()
        except OSError as error:
            self._finish(f"could not start: {error}")
        else:
            self._sender.submit(self._pipe.send, job)

    def stop(self, how: Literal["finish", "abandon"]) -> None:
        """End the running job, with or without its best plan so far."""
        if self.job:
            self._sender.submit(self._pipe.send, how)

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.kill()
            self._reader.join()

    def _watch(self) -> None:
        self._ticks_left -= 1
        if self._child and self._ticks_left < 0:
            child, self._child = self._child, None
            child.kill()
            self._finish("hung, and was ended")

    def _read(self, child: _Child, pipe: Connection) -> None:
        try:
            while True:
                answer = pipe.recv()
                if answer == PULSE:
                    self._ticks_left = _PATIENCE_TICKS
                elif answer == COMPILING:
                    self._logger.info(
                        "Compiling the kernels, once: those of a small queue now, and the rest in "
                        "the background. `fstsp compile` does them all ahead of time."
                    )
                elif isinstance(answer, Progress):
                    self.progress = answer
                else:
                    self._post(child, answer)
        except (EOFError, OSError):
            code = child.wait()
            with suppress(ProcessLookupError):  # Whatever it left compiling.
                os.killpg(child.pid, signal.SIGKILL)
            self._post(child, f"was killed by signal {-code}" if code < 0 else f"exited ({code})")

    def _post(self, child: _Child, answer: Outcome | str | None) -> None:
        self._answers.put((child, answer))
        self._wake.trigger()

    def _deliver(self) -> None:
        while not self._answers.empty():
            child, answer = self._answers.get()
            if child is self._child:
                if isinstance(answer, str):
                    self._child = None
                self._finish(answer)

    def _finish(self, answer: Outcome | str | None) -> None:
        job = self.job
        if job is None:
            return
        if not (isinstance(answer, Outcome) and answer.provisional):
            self.job = None
        if isinstance(answer, str):
            answer = outcomes.crashed(job, f"The solver's process {answer}.")
        self._on_done(job, answer)
