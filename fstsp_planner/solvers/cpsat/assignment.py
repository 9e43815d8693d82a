"""A fleet as set partitioning: CP-SAT chooses one day for each drone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from fstsp_planner.cost.price import rounding_of
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.cpsat.run import run
from fstsp_planner.solvers.dp.fleet.days import DayTable
from fstsp_planner.world.geometry import Floats

_UNITS = 2**40  # The whole number that the largest value is scaled to.
_PARAMETERS = {"linearization_level": 2, "cp_model_presolve": False, "cp_model_probing_level": 0}


def assign_by_cpsat(
    tables: Sequence[DayTable], parcels: int, by_landing: bool, budget: Budget
) -> list[int]:
    """By drone, its row in the best mission; empty if there is none. Raises OutOfBudgetError."""
    model = CpModel()
    days = [[model.new_bool_var("") for _ in table.masks] for table in tables]
    for own in days:
        model.add_exactly_one(own)
    flown = [day for own in days for day in own]
    masks = np.concatenate([table.masks for table in tables])
    for parcel in range(parcels):
        budget.check()
        model.add_exactly_one(flown[row] for row in np.flatnonzero(masks >> parcel & 1).tolist())

    lateness, overrun, costs = np.concatenate([table.prices for table in tables]).T
    for sums in (lateness, overrun)[: 1 if np.array_equal(lateness, overrun) else 2]:
        if sums.any():
            total, unit = _weighted(flown, sums)
            chosen = _minimise(model, total, flown, budget)
            if not chosen.any():
                return []
            tie = sums[chosen].sum() + rounding_of(sums[chosen].sum())
            model.add(total <= min(math.floor(tie / unit), len(tables) * _UNITS))

    objective = _weighted(flown, costs)[0]
    if by_landing:  # By rank, which keeps the numbers small and the order exact.
        ranks = iter(np.unique(costs, return_inverse=True)[1].tolist())
        objective = model.new_int_var(0, len(costs), "")
        for own in days:
            model.add(objective >= LinearExpr.weighted_sum(own, [next(ranks) for _ in own]))
    rows = np.concatenate([np.arange(len(own)) for own in days])
    return [int(row) for row in rows[_minimise(model, objective, flown, budget)]]


def _weighted(flown: Sequence[IntVar], values: Floats) -> tuple[LinearExpr, float]:
    """Their sum in whole units, rounded down, and the unit."""
    unit = (float(values.max(initial=0.0)) or 1.0) / _UNITS
    return LinearExpr.weighted_sum(flown, (values / unit).astype(np.int64).tolist()), unit


def _minimise(
    model: CpModel, objective: LinearExpr, flown: Sequence[IntVar], budget: Budget
) -> NDArray[np.bool_]:
    model.minimize(objective)
    outcome = run(model, budget, _PARAMETERS)
    if not outcome.finished:
        raise OutOfBudgetError
    return np.array([bool(outcome.values and outcome.values[day.index]) for day in flown], np.bool_)
