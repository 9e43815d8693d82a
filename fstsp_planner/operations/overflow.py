"""A queue that is too long for the drones' hours must not leave all its parcels without a plan."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from fstsp_planner.model.errors import InfeasibleError, Unserved
from fstsp_planner.model.plan import Plan
from fstsp_planner.model.requests import Delivery

_LONGEST_TRY_S = 1.0


def plan_what_fits(
    parcels: Sequence[Delivery],
    solve: Callable[[Sequence[Delivery], float], Plan],
    time_limit_s: float,
) -> Plan:
    """Leaves out those that were requested last. Finding how many can double the time."""
    try:
        return solve(parcels, time_limit_s)
    except InfeasibleError:
        try_s = min(max(time_limit_s / len(parcels).bit_length(), 0.001), _LONGEST_TRY_S)
    plan, fit, too_many = solve((), try_s), 0, len(parcels)
    while fit + 1 < too_many:
        count = (fit + too_many) // 2
        try:
            plan, fit = solve(parcels[:count], try_s), count
        except InfeasibleError:
            too_many = count
    why = "does not fit into the drones' hours beside those that were requested before it"
    return left_out(replace(plan, status="feasible"), parcels[fit:], why)


def left_out(plan: Plan, parcels: Sequence[Delivery], why: str) -> Plan:
    more = (Unserved(each.id, "out_of_hours", f"Parcel {each.id!r} {why}.") for each in parcels)
    return replace(plan, unserved=(*plan.unserved, *more))
