"""Where a dispatcher gets its trips: the planner node, or a plan that `fstsp fly` has made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol, get_args

from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.plan import Plan

# As in ReportTrip.
Stage = Literal["unreported", "waiting", "arming", "flying", "off_plan", "landed"]
STAGES: tuple[Stage, ...] = get_args(Stage)


@dataclass(frozen=True, kw_only=True)
class Taken:
    """A trip whose parcels are in flight: the first of `plan`.

    `anchor` places a plan that has no origin. A trip that was out already is `resumed`, and comes
    with what was last reported of it.
    """

    trip_id: str
    plan: Plan
    anchor: GeoPoint | None = None
    resumed: bool = False
    delivered: Sequence[str] = ()
    checkpoint: str = ""


@dataclass(frozen=True, kw_only=True)
class TripReport:
    """With no `checkpoint`, the last one and its `unconfirmed` parcels are kept.

    `release_ages_s` say how long ago parcels were released. `is_stranded`: the flight is over,
    but the vehicle is not at its pad.
    """

    delivered: Sequence[str] = ()
    release_ages_s: Mapping[str, float] = field(default_factory=dict, compare=False)
    is_stranded: bool = False
    unconfirmed: Sequence[str] = ()
    checkpoint: str = ""
    finished: bool = False
    stage: Stage = field(default="unreported", compare=False)
    flown_s: float = field(default=0.0, compare=False)
    charge: float | None = field(default=None, compare=False)  # Of the battery, 0 to 1.


@dataclass(frozen=True, kw_only=True)
class Standing:
    """The answer to a report. `conflicts` say why the trip's plan is out of date.

    `holds` say why a trip that waits may not take off before `allowed_from_ns`.
    """

    is_closed: bool = False
    conflicts: Sequence[str] = ()
    holds: Sequence[str] = ()
    allowed_from_ns: int = 0
    is_recalled: bool = False


class TripSource(Protocol):
    """Both calls may be repeated, and raise QueueError when they did not arrive."""

    def take(
        self, *, resume_only: bool, home: GeoPoint | None = None, only_when_due: bool = False
    ) -> Taken:
        """`home` is offered as the anchor. Raises NothingToFlyError where there is no trip.

        With `only_when_due` it never waits, and also raises that while the next trip is not due.
        """

    def report(self, trip_id: str, report: TripReport) -> Standing: ...
