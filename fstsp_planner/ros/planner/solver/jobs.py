"""What goes to the solver's process, and what comes back."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fstsp_planner.model.plan import Trip
from fstsp_planner.operations.admission import FITTED_OBJECTIVES
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.request import Request
from fstsp_planner.operations.roster import Hours
from fstsp_planner.operations.status import Status
from fstsp_planner.ros.planner.conditions import Conditions


@dataclass(frozen=True, kw_only=True)
class SolverJob:
    """Plan `queued`, or else the action's `batch`, for the drones that are `available`.

    `trips_out` are only drawn. A job that `renews` a mission of its revision gives no draft.
    """

    conditions: Conditions
    stamp_ns: int
    revision: int = 0
    queued: tuple[Parcel, ...] = ()
    batch: tuple[Request, ...] | None = None
    available: dict[str, Hours] = field(default_factory=dict)
    trips_out: tuple[Trip, ...] = ()
    renews: bool = False

    @cached_property
    def keeps_time(self) -> bool:
        """Whether time zero is the stamp, rather than the first take-off whenever that is."""
        if self.conditions.settings.objective in FITTED_OBJECTIVES:
            return False  # Parcels with times are left out.
        parcels = self.queued if self.batch is None else self.batch
        return bool(self.conditions.drones) or any(
            each.earliest_ns or each.latest_ns or each.ready_ns or each.service_s
            for each in parcels
        )


@dataclass(frozen=True, kw_only=True)
class NextTrip:
    """A drone's first trip of a mission, as take_trip hands it over."""

    stops: tuple[str, ...]
    plan_json: str
    takeoff_s: float


class Release(NamedTuple):
    drone: str
    at_s: float


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The messages are serialised: building thousands of legs would hold up the node."""

    mission: bytes
    path: bytes
    markers: bytes
    zones: bytes
    provisional: bool
    status: str
    error_code: int
    error_msg: str
    unserved: tuple[Status, ...]
    releases: dict[str, Release]
    late: dict[str, Status]
    total_time_s: float
    solve_time_s: float
    gap: float | None
    next_trips: dict[str, NextTrip]  # By drone.
    stands_until_s: float  # From then on, a zone starts too soon or has ended.
