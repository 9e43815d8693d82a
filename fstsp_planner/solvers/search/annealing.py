"""What every simulated annealing here shares: its clock, random numbers and acceptance rule.

Each search has its own moves. A long trip needs an array with running sums, a mission needs linked
trips that are cheap to roll back, and users' constraints need the whole order at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.jit import inline_kernel
from fstsp_planner.solvers.budget import Budget

Random = NDArray[np.uint64]  # One number. Each search has its own, so that threads share none.


class Cooling:
    """From hot to cold within a number of steps or the budget, whichever ends first."""

    def __init__(self, steps: float, budget: Budget) -> None:
        self.steps, self.budget = steps, budget
        self.duration_s = budget.remaining_s() or 1.0
        self.steps_done = 0

    def progress(self) -> float:
        spent = 1 - self.budget.remaining_s() / self.duration_s
        return min(max(self.steps_done / self.steps, spent), 1.0)


def new_random(seed: Sequence[int]) -> Random:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)  # type: ignore[return-value]


@inline_kernel
def uniform(random: Random) -> float:
    """A number in (0, 1), from Knuth's 64-bit linear congruence."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(np.int64(random[0] >> np.uint64(12))) + 0.5) / 2.0**52


@inline_kernel
def tolerated_rise(random: Random, temperature: float) -> float:
    """Metropolis's rule: a move is accepted if it adds less than this."""
    return -temperature * math.log(uniform(random))
