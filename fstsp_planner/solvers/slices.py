"""Cuts a kernel's work into calls of a few milliseconds, so that the budget is kept."""

from __future__ import annotations

from collections.abc import Iterator

from fstsp_planner.jit import clock_s
from fstsp_planner.solvers.budget import Budget

_SLICE_S = 0.004  # The length of one call. A time limit is overrun by about this much.


def slices(budget: Budget, steps: int = 2**62, first: int = 8) -> Iterator[tuple[int, int]]:
    """Yield ranges that cover `steps`, each sized by how long the last took, while time remains."""
    start, size = 0, first
    while start < steps and not budget.expired():
        end = min(start + size, steps)
        began_s = clock_s()
        yield start, end
        growth = _SLICE_S / max(clock_s() - began_s, _SLICE_S / 4)
        start, size = end, max(int(size * growth), 1)
