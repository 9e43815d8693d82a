"""Phrases that the table and the pictures share."""

from __future__ import annotations

import math

from fstsp_planner.model.plan import Plan

_PROVEN = {
    "time": "proven quickest",
    "distance": "proven shortest",
    "linear": "proven best for the linear fit",
    "quadratic": "proven best for the quadratic fit",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.1f} s"
    rounded = f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"
    return f"{seconds:.1f} s ({rounded})"


def proof(plan: Plan) -> str:
    """The status, and what it means."""
    if plan.status == "optimal":
        return f"optimal, {_PROVEN[plan.objective]}"
    if not plan.lower_bound_s or plan.lower_bound_s <= 0:
        return "feasible, not proven"
    percent = math.ceil(1e4 * (1 - plan.lower_bound_s / plan.total_time_s)) / 100
    return f"feasible, not proven; no plan is more than {percent:.2f}% quicker"
