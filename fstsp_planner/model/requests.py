"""What a user asks for: parcels, and the conditions they are flown in."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fstsp_planner.model.errors import InputError, check_field
from fstsp_planner.model.geo import GeoPoint, Position
from fstsp_planner.model.limits import MAX_ID_CHARACTERS, MAX_PARCELS

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

DEPOT_ID = "depot"


@dataclass(frozen=True)
class Delivery:
    """One parcel. `position` may be None only where a distance matrix is given."""

    id: str
    position: Position | None
    mass_kg: float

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
        check_field(self, "mass_kg", f"Parcel {self.id!r}: ", at_least=0)


@dataclass(frozen=True)
class Requests:
    """A batch of parcels, as a file holds it. Row and column 0 of `distances_m` are the depot."""

    deliveries: tuple[Delivery, ...]
    depot: Position | None = None
    distances_m: ArrayLike | None = field(default=None, compare=False, repr=False)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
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
    """A polygon to stay out of, at every height; with `keep_inside`, one never to leave."""

    boundary: Sequence[Position]
    holes: Sequence[Sequence[Position]] = ()
    keep_inside: bool = False
    name: str = ""

    def __post_init__(self) -> None:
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
