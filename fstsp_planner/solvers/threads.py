"""Runs a proof and a search side by side. Each better plan makes the proof easier."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from fstsp_planner.solvers.budget import Budget


def prove_and_search(
    prove: Callable[[Budget], None], search: Callable[[Callable[[], int]], None], budget: Budget
) -> None:
    """`search` is told how many threads it may use at any moment."""
    if budget.threads == 1:
        prove(budget.share(0.5))
        search(lambda: 1)
        return
    finished = threading.Event()
    with ThreadPoolExecutor(1, "fstsp-proof") as pool:
        proof = pool.submit(prove, budget.part(stop=finished))
        try:
            search(lambda: budget.threads - (not proof.done()))
        finally:
            finished.set()
        proof.result()
