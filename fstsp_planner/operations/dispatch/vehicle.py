"""What the dispatcher needs of a vehicle. `vehicles/` has one implementation for each kind."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.plan import Leg
from fstsp_planner.operations.dispatch.trip_source import Stage, Taken, TripReport

# "stranded": the flight has ended away from the pad. The trip stays out until the vehicle is back.
# "unknown": the flight is over, and only a person can say which parcels are still aboard.
Phase = Literal["waiting", "flying", "completed", "aborted", "stranded", "unknown"]


@dataclass(frozen=True, kw_only=True)
class FlownLeg:
    """A finished leg. Arrivals count from arming; a time that nobody saw is NaN."""

    index: int
    leg: Leg
    expected_arrival_s: float
    actual_arrival_s: float
    actual_time_s: float


@dataclass(frozen=True)
class Fix:
    """Where the vehicle is.

    `time_s` is its own clock, which restarts with it and which a simulator may run fast.
    `heard_s` is ours, as Unix time.
    """

    time_s: float
    position: GeoPoint
    height_m: float
    heading_deg: float
    heard_s: float

    def may_follow_a_restart(self, before: Fix) -> bool:
        """Whether the vehicle has been unheard for as long as its clock has run."""
        return self.heard_s - before.heard_s >= self.time_s


class Deviation(NamedTuple):
    """`key` stays the same for as long as the deviation lasts; the figures in `text` may not."""

    key: str
    text: str
    is_severe: bool = False


def stranded(why: str) -> Deviation:
    return Deviation(
        "stranded",
        f"The drone is out of service until it is back, and its other parcels are aboard. {why}",
    )


class Inspection(Protocol):
    """What a parked vehicle said of itself a moment ago."""

    @property
    def changes(self) -> Sequence[str]:
        """What has changed on the vehicle since loading, so that the trip must be loaded again."""

    def judge(self, objections: Sequence[str]) -> list[str]:
        """Returns the warnings, or raises PreflightError with the objections and its findings."""


class LoadedTrip(Protocol):
    """One trip on a vehicle, from loading until it is over."""

    verdict: str  # The vehicle's answer to the trip, as a sentence.
    warnings: list[str]

    @property
    def phase(self) -> Phase: ...

    @property
    def is_aboard(self) -> bool:
        """Whether the vehicle still holds the trip, so that arming it would fly the trip."""

    @property
    def deviations(self) -> list[Deviation]: ...

    @property
    def report(self) -> TripReport:
        """The parcels that have left the vehicle, and a checkpoint to resume from."""

    def follow(self) -> Iterator[FlownLeg | str]:
        """Read what the vehicle has reported since the last call. Text is a warning."""

    def progress(self, *, even_if_old: bool = False) -> tuple[Stage, float] | None:
        """The stage and the plan's seconds flown. None if nothing was heard since the last call."""

    def is_ready(self) -> bool:
        """Whether the vehicle holds exactly this trip. Raises unless it is parked."""

    def inspect(self) -> Inspection: ...

    def start(self) -> None:
        """Arm and fly. Nothing else arms a vehicle."""

    def discard(self) -> None:
        """Take the trip off the vehicle, if it is disarmed and answers."""


class Vehicle(Protocol):
    """Any call may raise a FlightError."""

    @property
    def is_armed(self) -> bool:
        """False while the vehicle cannot be heard."""

    def check_parked(self) -> GeoPoint | None:
        """Raise unless it stands disarmed on the ground. Returns its home, if that is on Earth."""

    def load(self, taken: Taken) -> LoadedTrip:
        """Check the trip and give it to the vehicle, which stays disarmed."""

    def find_anchor(self, taken: Taken) -> GeoPoint | None:
        """Where the trip's x, y = 0, 0 lies, if the vehicle holds the trip and can tell."""

    def resume(self, taken: Taken) -> LoadedTrip:
        """Go on with a trip that an earlier run of the bridge loaded."""

    def idle(self) -> None:
        """Called often while there is no trip."""
