"""Where a dispatcher gets its trips: the planner node, or a plan that `fstsp fly` has made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.plan import Plan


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
    """With no `checkpoint`, the last one and its `unconfirmed` parcels are kept."""

    delivered: Sequence[str] = ()
    unconfirmed: Sequence[str] = ()
    checkpoint: str = ""
    finished: bool = False


@dataclass(frozen=True, kw_only=True)
class Standing:
    """The answer to a report. `conflicts` say why the trip's plan is out of date."""

    is_closed: bool = False
    conflicts: Sequence[str] = ()


class TripSource(Protocol):
    """Both calls may be repeated, and raise QueueError when they did not arrive."""

    def take(self, *, resume_only: bool, home: GeoPoint | None = None) -> Taken:
        """`home` is offered as the anchor. Raises NothingToFlyError where there is no trip."""

    def report(self, trip_id: str, report: TripReport) -> Standing: ...
