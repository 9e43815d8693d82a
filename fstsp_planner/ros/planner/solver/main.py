"""The solver's process: jobs in, outcomes out. It ends when the node's end of the pipe closes."""

from __future__ import annotations

import gc
import os
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection

from fstsp_planner.jit import compile_silently
from fstsp_planner.model.plan import Plan, Progress
from fstsp_planner.operations.queue_job import Forecast, QueueJob
from fstsp_planner.operations.queue_planning import plan_queue
from fstsp_planner.ros.planner.solver import kernels, outcomes
from fstsp_planner.ros.planner.solver.outcomes import Outcome
from fstsp_planner.ros.planner.solver.pulse import COMPILING, Pulse


@dataclass
class _Run:
    job: QueueJob
    cancel: threading.Event = field(default_factory=threading.Event)
    abandoned: bool = False


def main() -> None:
    pipe = Connection(int(sys.argv[1]))
    runs: queue.SimpleQueue[_Run] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, runs), daemon=True).start()
    pulse = Pulse(pipe)
    pulse.start()
    compile_silently()
    if not kernels.load_cached() and "--compile" in sys.argv:
        pulse.send(COMPILING)
        kernels.compile_small_then_rest()
    gc.freeze()  # Later collections then skip numba's many objects.
    while True:
        run = runs.get()
        with pulse.working(run.job.conditions.settings.time_limit_s, run.cancel):
            answer = None if run.abandoned else _answer(run, pulse.send)
        pulse.send(answer)


def _listen(pipe: Connection, runs: queue.SimpleQueue[_Run]) -> None:
    try:
        while True:
            order = pipe.recv()
            if isinstance(order, QueueJob):
                run = _Run(order)
                runs.put(run)
            else:
                run.abandoned |= order == "abandon"
                run.cancel.set()
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)  # With whatever compiles in the background.


def _answer(run: _Run, send: Callable[[Progress | Outcome], None]) -> Outcome | None:
    def send_draft(plan: Plan, forecast: Forecast) -> None:
        send(outcomes.packed(run.job, plan, forecast, provisional=True))

    try:
        plan, forecast = plan_queue(run.job, run.cancel, send, send_draft)
        return None if run.abandoned else outcomes.packed(run.job, plan, forecast)
    except Exception as error:
        traceback.print_exc()
        return outcomes.crashed(run.job, f"The solver failed: {error!r:.300}.")


if __name__ == "__main__":
    main()
