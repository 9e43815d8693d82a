"""What a plan with times or a fleet minimises, and how two plans are compared."""

from __future__ import annotations

import math
from typing import NamedTuple

from fstsp_planner.jit import inline_kernel

ON_TIME_S = 1e-6  # Less lateness than this is rounding.
_ROUNDING = 1e-10  # As a share of a sum.


class Tardiness(NamedTuple):
    """Two sums of priority times seconds. Both count before the objective, `lateness` first."""

    lateness: float  # Of the seconds after each window's end.
    # Of the seconds after the margin before that end begins. It includes the lateness, so between
    # two plans that are equally late it compares the seconds inside the margin.
    overrun: float


class Price(NamedTuple):
    """The first field that differs decides which of two plans is better."""

    lateness: float
    overrun: float
    cost: float  # The objective. Infinite where a limit is broken.
    waiting: float = 0.0  # The sum of priority times the seconds that each parcel waits.
    air_s: float = 0.0

    @property
    def tardiness(self) -> Tardiness:
        return Tardiness(self.lateness, self.overrun)

    @property
    def provable(self) -> tuple[float, float, float]:
        """The fields that a proof is about. The others only break ties."""
        return self.lateness, self.overrun, self.cost


PUNCTUAL = Tardiness(0.0, 0.0)
NO_PLAN = Price(*[math.inf] * len(Price._fields))


def is_better(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
    """Whether `one` is less at the first place where the two differ by more than rounding."""
    for rank in range(len(one)):
        if one[rank] * (1 + _ROUNDING) + ON_TIME_S < other[rank]:
            return True
        if other[rank] * (1 + _ROUNDING) + ON_TIME_S < one[rank]:
            return False
    return False


is_better_kernel = inline_kernel(is_better)


def rounding_of(total: float) -> float:
    """By so much another sum may differ from this one and still be equal for `is_better`."""
    return _ROUNDING * total + ON_TIME_S if total < math.inf else 0.0


@inline_kernel
def seconds_after(time_s: float, due_s: float) -> float:
    return time_s - due_s if time_s - due_s > ON_TIME_S else 0.0
