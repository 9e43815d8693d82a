"""A snapshot of the queue to plan, and what the queue's rules need of the result."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fstsp_planner.formats.plans.plan_json import render
from fstsp_planner.model.plan import Plan, Trip
from fstsp_planner.model.situation import CommittedTrip, PackState
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.packs import ChargingSlot
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.request import Request
from fstsp_planner.operations.roster import Hours
from fstsp_planner.operations.status import Status


class WaitingTrip(NamedTuple):
    """A trip on its pad that could be recalled. `hours` are those that its drone would then have.

    `lateness_s` is the sum of priority times seconds late, if it is flown as it is.
    """

    id: str
    drone: str
    parcels: tuple[Parcel, ...]
    hours: Hours
    lateness_s: float
    packs: dict[str, PackState]  # Its own, back at the depot.


@dataclass(frozen=True, kw_only=True)
class QueueJob:
    """Plan `queued`, or else the action's `batch`, for the drones that are `available`.

    New trips keep apart from the `committed` ones, and `trips_out` are only drawn. A job that
    `renews` a mission of the same revision gives no draft. The solver starts from
    `earlier_trips`.
    """

    conditions: Conditions
    stamp_ns: int
    revision: int = 0
    queued: tuple[Parcel, ...] = ()
    batch: tuple[Request, ...] | None = None
    available: dict[str, Hours] = field(default_factory=dict)
    trips_out: tuple[Trip, ...] = ()
    committed: tuple[CommittedTrip, ...] = ()
    renews: bool = False
    earlier_trips: tuple[Trip, ...] = ()
    waiting: tuple[WaitingTrip, ...] = ()
    packs: dict[str, PackState] = field(default_factory=dict)  # By name.
    loadings_s: dict[str, tuple[float, float]] = field(default_factory=dict)  # By drone.

    @cached_property
    def keeps_time(self) -> bool:
        """Whether time zero is the stamp, rather than the first take-off whenever that is."""
        parcels = self.queued if self.batch is None else self.batch
        return bool(self.conditions.drones) or any(
            each.earliest_ns or each.latest_ns or each.ready_ns or each.ordered_ns or each.service_s
            for each in parcels
        )


@dataclass(frozen=True, kw_only=True)
class NextTrip:
    """A drone's first trip of a mission, as take_trip hands it over."""

    stops: tuple[str, ...]
    plan: Plan = field(compare=False, repr=False)  # Of this trip alone.
    takeoff_s: float
    load_start_s: float
    battery: str = ""
    needed_charge: float = 0.0  # With the reserve.

    @cached_property
    def plan_json(self) -> str:
        """Most trips are planned again before they are taken, so the text is made on demand."""
        return render(self.plan)

    def __getstate__(self) -> dict[str, object]:
        """The node gets only the text from its solver process, as it has no time to make it."""
        return {"plan_json": self.plan_json} | {k: v for k, v in vars(self).items() if k != "plan"}


class Release(NamedTuple):
    drone: str
    at_s: float


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """What a mission says will happen. With an `error_msg`, planning failed."""

    unserved: tuple[Status, ...]
    releases: dict[str, Release] = field(default_factory=dict)  # By parcel.
    late: dict[str, Status] = field(default_factory=dict)  # By parcel.
    next_trips: dict[str, NextTrip] = field(default_factory=dict)  # By drone.
    trips: tuple[Trip, ...] = ()  # For the next solve to start from.
    charging: tuple[ChargingSlot, ...] = ()
    recalls: dict[str, str] = field(default_factory=dict)  # By trip id, the reason.
    stands_until_s: float = math.inf  # From then on, a zone starts too soon or has ended.
    error_msg: str = ""
    crashed: bool = False  # The solver failed, rather than the problem having no plan.


def failure(queue: QueueJob, reason: str, *, crashed: bool = False) -> Forecast:
    unserved = tuple(Status(parcel.id, "queued", "not_planned", reason) for parcel in queue.queued)
    return Forecast(unserved=unserved, error_msg=reason, crashed=crashed)
