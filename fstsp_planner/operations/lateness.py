"""Which parcels are going to be late, and which of them nobody has been told of."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice

from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import Status

_WORSE_S = 60.0  # A late parcel is announced again once it is twice as late, and so much more.


class Lateness:
    def __init__(self, queue: DeliveryQueue) -> None:
        self._queue = queue
        self._planned: dict[str, tuple[Parcel, Status]] = {}
        self._told_s: dict[str, float] = {}

    def follow(self, parcels: Iterable[Parcel], late: Mapping[str, Status]) -> None:
        """A mission for these parcels has been published."""
        self._planned = {each.id: (each, late[each.id]) for each in parcels if each.id in late}

    def of(self, name: str, now_ns: int) -> Status | None:
        """For a parcel that is queued or in flight."""
        queue = self._queue
        if name in queue.in_flight and now_ns:
            parcel = queue.in_flight[name]
            late_s = parcel.latest_ns and parcel.late_s(queue.expected_release_ns(name, now_ns))
            if not late_s:
                return None
            reason = f"Parcel {name!r} is going to be {late_s:.1f} s late."
            return Status(name, "in_flight", "late", reason, late_s=late_s)
        planned, status = self._planned.get(name, (None, None))
        return status if planned is queue.queued.get(name) else None

    def marked(self, status: Status, now_ns: int) -> Status:
        """Keeps the LATE code on every status of a late parcel."""
        if status.state == "rejected":
            return status
        self._told_s.pop(status.id, None)
        if late := self.of(status.id, now_ns):
            self._told_s[status.id] = late.late_s
            if status.code == "none":
                return Status(
                    status.id, late.state, "late", late.reason, status.warnings, late.late_s
                )
        return status

    def news(self, now_ns: int, limit: int) -> list[Status]:
        """To publish. A parcel in flight stays late until delivery, since its estimate varies."""
        queue, told_s = self._queue, self._told_s

        def news_of(name: str) -> Status | None:
            late = self.of(name, now_ns)
            if late is None:
                return Status(name, "queued") if name in told_s and name in queue.queued else None
            is_new_or_worse = name not in told_s or late.late_s > 2 * told_s[name] + _WORSE_S
            return late if is_new_or_worse and name not in unconfirmed else None

        unconfirmed = queue.unconfirmed()
        names = dict.fromkeys([*queue.in_flight, *self._planned, *told_s])
        return list(islice(filter(None, map(news_of, names)), limit))
