"""What a user asks for: parcels, and the conditions they are flown in."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fstsp_planner.model.errors import InputError, check_field, checked_number
from fstsp_planner.model.geo import GeoPoint, Position
from fstsp_planner.model.limits import MAX_ID_CHARACTERS, MAX_PARCELS, MAX_TIME_S

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

DEPOT_ID = "depot"
_ANY_TIME = {"at_least": -MAX_TIME_S, "at_most": MAX_TIME_S}
OPTIONAL_BOUNDS: dict[str, dict[str, float]] = {
    "earliest_s": _ANY_TIME,
    "latest_s": _ANY_TIME,
    "ready_s": _ANY_TIME,
    "ordered_s": _ANY_TIME,
    "priority": {"above": 0, "at_most": 1e9},
    "service_s": {"at_least": 0, "at_most": MAX_TIME_S},
    "elevation_m": {"at_least": -500, "at_most": 9000},  # The Dead Sea's shore, and Everest.
}


@dataclass(frozen=True)
class Delivery:
    """One parcel. `position` may be None only where a distance matrix is given.

    Times count from the mission's start. The release should begin between `earliest_s` and
    `latest_s`, which is negative if already past, and the trip takes off no sooner than `ready_s`.
    `priority` weighs lateness, `service_s` is extra time at the stop, and `elevation_m` is the
    surveyed ground above sea level. `ordered_s` is when the planner learns of the parcel, and is
    negative if already past; a plan treats it as `ready_s`.
    """

    id: str
    position: Position | None
    mass_kg: float
    earliest_s: float = 0.0
    latest_s: float | None = None
    ready_s: float = 0.0
    priority: float = 1.0
    service_s: float = 0.0
    elevation_m: float | None = None
    ordered_s: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id.strip():
            raise InputError(f"A parcel's id must be text that is not empty, not {self.id!r:.60}.")
        if len(self.id) > MAX_ID_CHARACTERS:
            raise InputError(
                f"The id {self.id[:20]!r}... has {len(self.id)} characters; "
                f"the limit is {MAX_ID_CHARACTERS}."
            )
        if self.id == DEPOT_ID:
            raise InputError(f"The id {DEPOT_ID!r} names the depot; give the parcel another id.")
        if self.position is not None and not isinstance(self.position, Position):
            raise InputError(f"Parcel {self.id!r}: position must be a LocalPoint or a GeoPoint.")
        prefix = f"Parcel {self.id!r}: "
        check_field(self, "mass_kg", prefix, at_least=0)
        for name, bounds in OPTIONAL_BOUNDS.items():
            if getattr(self, name) is not getattr(Delivery, name):
                check_field(self, name, prefix, **bounds)
        if self.earliest_s and self.latest_s is not None and self.latest_s < self.earliest_s:
            raise InputError(
                f"{prefix}its window ends ({self.latest_s:.10g} s) before it starts "
                f"({self.earliest_s:.10g} s)."
            )
        if self.earliest_s < 0 or self.ready_s < 0:  # What is past holds nothing up.
            object.__setattr__(self, "earliest_s", max(self.earliest_s, 0.0))
            object.__setattr__(self, "ready_s", max(self.ready_s, 0.0))


def has_times(parcel: Delivery) -> bool:
    """A priority alone changes nothing."""
    timed = parcel.earliest_s or parcel.ready_s or parcel.service_s or parcel.ordered_s > 0
    return bool(timed) or parcel.latest_s is not None


@dataclass(frozen=True)
class Requests:
    """A batch of parcels, as a file holds it. Row and column 0 of `distances_m` are the depot.

    Every take-off and landing lies within `depot_hours_s`.
    """

    deliveries: tuple[Delivery, ...]
    depot: Position | None = None
    distances_m: ArrayLike | None = field(default=None, compare=False, repr=False)
    warnings: tuple[str, ...] = ()
    depot_hours_s: tuple[float, float] = (0.0, math.inf)
    depot_elevation_m: float | None = None

    def __post_init__(self) -> None:
        opens_s, closes_s = self.depot_hours_s
        if closes_s < checked_number("The depot's opening time", opens_s, at_least=0):
            raise InputError(
                f"The depot closes ({closes_s:.10g} s) before it opens ({opens_s:.10g} s)."
            )
        if len(self.deliveries) > MAX_PARCELS:
            raise InputError(
                f"There are {len(self.deliveries):,} parcels; the limit is {MAX_PARCELS:,}."
            )
        for delivery in self.deliveries:
            if not isinstance(delivery, Delivery):
                raise InputError(f"Each request must be a Delivery, not {delivery!r:.60}.")
        counts = Counter(delivery.id for delivery in self.deliveries)
        repeated = [repr(id_) for id_, count in counts.items() if count > 1]
        if repeated:
            raise InputError(f"Repeated id {', '.join(repeated)}; give each parcel its own.")

    @property
    def is_geographic(self) -> bool:
        first = self.deliveries[0].position if self.deliveries else self.depot
        return isinstance(first, GeoPoint)


@dataclass(frozen=True)
class Wind:
    """A uniform wind. `from_deg` is where it blows from, clockwise from north."""

    speed_mps: float = 0.0
    from_deg: float = 0.0

    def __post_init__(self) -> None:
        check_field(self, "speed_mps", "wind ", at_least=0, at_most=1000)
        check_field(self, "from_deg", "wind ", at_least=-360, at_most=360)

    @property
    def velocity_mps(self) -> tuple[float, float]:
        """The air's velocity, east and north."""
        source = math.radians(self.from_deg)
        return -self.speed_mps * math.sin(source), -self.speed_mps * math.cos(source)


@dataclass(frozen=True)
class NoFlyZone:
    """A polygon to stay out of, at every height; with `keep_inside`, one never to leave.

    A circle also has a `centre` and `radius_m`; its `boundary` is then a polygon on its safe side.
    """

    boundary: Sequence[Position]
    holes: Sequence[Sequence[Position]] = ()
    keep_inside: bool = False
    name: str = ""
    centre: Position | None = None
    radius_m: float = 0.0

    def __post_init__(self) -> None:
        check_field(self, "radius_m", "A no-fly zone's ", at_least=0)
        if isinstance(self.centre, Position) != (self.radius_m > 0):
            raise InputError("A circular no-fly zone needs both a centre and a radius_m.")
        object.__setattr__(self, "boundary", self._open_ring(self.boundary))
        object.__setattr__(self, "holes", tuple(self._open_ring(hole) for hole in self.holes))

    def _open_ring(self, ring: Sequence[Position]) -> tuple[Position, ...]:
        corners = tuple(ring)
        label = f"No-fly zone {self.name!r}" if self.name else "A no-fly zone"
        if not all(isinstance(corner, Position) for corner in corners):
            raise InputError(f"{label} has a corner that is not a LocalPoint or a GeoPoint.")
        if len(set(corners)) < 3:
            raise InputError(f"{label} needs at least three different corners.")
        return corners[:-1] if corners[0] == corners[-1] else corners
