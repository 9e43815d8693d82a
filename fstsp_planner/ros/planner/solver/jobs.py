"""What goes to the solver's process, and what comes back."""

from __future__ import annotations

from dataclasses import dataclass

from fstsp_planner.delivery_queue.request import Request
from fstsp_planner.delivery_queue.rules import Status
from fstsp_planner.model.plan import Trip
from fstsp_planner.model.requests import Delivery
from fstsp_planner.ros.planner.conditions import Conditions


@dataclass(frozen=True, kw_only=True)
class Job:
    """Plan `queued`, or else the action's `batch`. `trip_out` is only drawn."""

    conditions: Conditions
    stamp_ns: int
    revision: int = 0
    queued: tuple[Delivery, ...] = ()
    batch: tuple[Request, ...] | None = None
    trip_out: Trip | None = None


@dataclass(frozen=True, kw_only=True)
class NextTrip:
    """A mission's first trip, as take_trip hands it over."""

    stops: tuple[str, ...]
    plan_json: str


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The messages are serialised: building thousands of legs would hold up the node."""

    mission: bytes
    path: bytes
    markers: bytes
    provisional: bool
    status: str
    error_code: int
    error_msg: str
    unserved: tuple[Status, ...]
    arrivals_s: dict[str, float]
    total_time_s: float
    solve_time_s: float
    gap: float | None
    next_trip: NextTrip | None
    stands_until_s: float  # From then on, a zone starts too soon or has ended.
