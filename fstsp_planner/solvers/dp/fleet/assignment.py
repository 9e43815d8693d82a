"""Shares the parcels out among the drones, by dynamic programming over all sets."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fstsp_planner.cost.price import is_better_kernel
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.dp.fleet.days import DayTable
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Floats, Ints


def assign_by_subsets(
    tables: Sequence[DayTable], parcels: int, by_landing: bool, budget: Budget
) -> list[int]:
    """By drone, its row in the best mission; empty if there is none. Raises OutOfBudgetError."""
    before = np.full((2**parcels, 3), math.inf)
    before[0] = 0.0
    choices = np.zeros((len(tables), 2**parcels), np.int64)
    for table, choice in zip(tables, choices, strict=True):
        after, done = np.full_like(before, math.inf), 0
        days = table.prices
        for start, done in slices(budget, len(days)):
            _add_drone(before, table.masks, days, (start, done), by_landing, after, choice)
        if done < len(days):
            raise OutOfBudgetError
        before = after
    left, rows = 2**parcels - 1, []
    for table, choice in (
        zip(tables[::-1], choices[::-1], strict=True) if before[-1, 2] < math.inf else ()
    ):
        rows.append(int(choice[left]))
        left ^= int(table.masks[rows[-1]])
    return rows[::-1]


@leaf_kernel
def _add_drone(
    before: Floats,
    masks: Ints,
    days: Floats,
    span: tuple[int, int],
    by_landing: bool,
    after: Floats,
    choice: Ints,
) -> None:
    """after(S) = the best over the T in S of before(S - T) joined with this drone's day(T)."""
    for row in range(span[0], span[1]):
        rest = others = (len(before) - 1) ^ masks[row]
        while True:
            if before[rest, 2] < math.inf:
                old, day, both = before[rest], days[row], rest | masks[row]
                cost = max(old[2], day[2]) if by_landing else old[2] + day[2]
                price, best = (old[0] + day[0], old[1] + day[1], cost), after[both]
                if is_better_kernel(price, (best[0], best[1], best[2])):
                    best[0], best[1], best[2] = price
                    choice[both] = row
            if not rest:
                break
            rest = (rest - 1) & others
