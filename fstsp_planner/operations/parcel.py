"""A parcel as the queue holds it. Its times are on the node's clock, to outlast any mission."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.requests import Delivery

DATED_S = 1e9  # In 2001. A clock before that counts from its own start.
# Simulated time reads zero until the first message on /clock.
NO_CLOCK = "The planner does not know the time yet; it is waiting for /clock."
_ROUNDING_NS = 1000  # Less lateness than this is rounding.


@dataclass(frozen=True)
class Parcel(Delivery):
    """The four times here stand in for a Delivery's own. Zero means none."""

    earliest_ns: int = 0
    latest_ns: int = 0
    ready_ns: int = 0
    ordered_ns: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.latest_ns and self.earliest_ns and self.latest_ns < self.earliest_ns:
            raise InputError(
                f"Parcel {self.id!r}: its window ends ({shown_time(self.latest_ns)}) before it "
                f"starts ({shown_time(self.earliest_ns)})."
            )

    @property
    def has_times(self) -> bool:
        """Whether it needs the clock."""
        return bool(self.earliest_ns or self.latest_ns or self.ready_ns or self.ordered_ns)

    def counted_from(self, start_ns: int) -> Delivery:
        """For a mission that starts then."""

        def seconds(time_ns: int) -> float:
            return (time_ns - start_ns) / 1e9 if time_ns else 0.0

        return Delivery(
            self.id,
            self.position,
            self.mass_kg,
            earliest_s=seconds(self.earliest_ns),
            latest_s=seconds(self.latest_ns) if self.latest_ns else None,
            ready_s=seconds(self.ready_ns),
            priority=self.priority,
            service_s=self.service_s,
            elevation_m=self.elevation_m,
            ordered_s=seconds(self.ordered_ns),
        )

    def late_s(self, release_ns: int) -> float:
        late_ns = release_ns - self.latest_ns
        return late_ns / 1e9 if self.latest_ns and late_ns > _ROUNDING_NS else 0.0


def on_clock(delivery: Delivery, start_ns: int) -> Parcel:
    """A parcel of a mission that starts then."""

    def time_ns(seconds: float) -> int:
        return max(start_ns + round(seconds * 1e9), 1)

    return Parcel(
        delivery.id,
        delivery.position,
        delivery.mass_kg,
        priority=delivery.priority,
        service_s=delivery.service_s,
        elevation_m=delivery.elevation_m,
        earliest_ns=time_ns(delivery.earliest_s) if delivery.earliest_s else 0,
        latest_ns=0 if delivery.latest_s is None else time_ns(delivery.latest_s),
        ready_ns=time_ns(delivery.ready_s) if delivery.ready_s else 0,
        ordered_ns=time_ns(delivery.ordered_s) if delivery.ordered_s > 0 else 0,
    )


def shown_time(time_ns: int) -> str:
    if time_ns / 1e9 < DATED_S:
        return f"{time_ns / 1e9:.1f} s"
    return datetime.fromtimestamp(time_ns / 1e9).astimezone().isoformat(" ", "seconds")
