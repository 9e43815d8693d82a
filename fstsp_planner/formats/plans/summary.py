"""Phrases that the table, the pictures and the page share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

from fstsp_planner.model.plan import Leg, Plan, Trip
from fstsp_planner.model.wording import counted

_LAST_DATED_S = 1e9  # Later times are stand-ins for never, and may be past any calendar.
_BEST = {
    "time": "quickest",
    "distance": "shortest",
    "wait": "best for waiting",
    "linear": "best for the linear fit",
    "quadratic": "best for the quadratic fit",
}


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.1f} s"
    rounded = f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"
    return f"{seconds:.1f} s ({rounded})"


def moment(start: str, time_s: float) -> datetime:
    """A time of the plan, to the second, on a clock that keeps the start's offset from UTC."""
    exact = datetime.fromisoformat(start) + timedelta(seconds=time_s + 0.5)
    return exact.replace(microsecond=0)


def clock_time(start: str, time_s: float, form: str = "%H:%M:%S") -> str:
    then = moment(start, time_s)
    days = (then.date() - moment(start, 0).date()).days
    return then.strftime(form) + f"{days:+}d" * bool(days)


def has_window(leg: Leg) -> bool:
    return leg.earliest_s > 0 or leg.latest_s is not None


def is_dated(plan: Plan) -> bool:
    return bool(plan.start) and plan.total_time_s < _LAST_DATED_S


def reads_as_clock(start: str, trips: Iterable[Trip]) -> bool:
    """Whether the windows are clock times to people: there are some, all on whole minutes."""
    legs = [leg for trip in trips for leg in trip.legs]
    edges_s = {edge_s for leg in legs for edge_s in (leg.earliest_s, leg.latest_s) if edge_s}
    if not (start and edges_s) or max(*edges_s, *(leg.arrival_s for leg in legs)) >= _LAST_DATED_S:
        return False
    return not any(moment(start, edge_s).second for edge_s in edges_s)


def late_legs(trips: Iterable[Trip]) -> list[Leg]:
    return [leg for trip in trips for leg in trip.legs if leg.late_s]


def flown_by(plan: Plan) -> str:
    if len(plan.drones) > 1:
        return counted(len(plan.drones), "drone")
    return plan.drones[0].name if plan.drones else plan.profile.name


def proof(plan: Plan) -> str:
    """The status, and what it means. Lateness counts before the objective."""
    is_late = bool(late_legs(plan.trips))
    if plan.status == "optimal":
        best = f"optimal, proven {'least late and then ' * is_late}{_BEST[plan.objective]}"
        return best + f" with a margin of {plan.margin_s:g} s" * bool(plan.margin_s)
    if not plan.lower_bound_s or plan.lower_bound_s <= 0:
        return "feasible, not proven"
    percent = math.ceil(1e4 * (1 - plan.lower_bound_s / plan.total_time_s)) / 100
    condition = " without more lateness" * is_late
    return f"feasible, at most {percent:.2f}% of the time could be saved{condition}"
