"""The rules of the queue. Every change is stored before it is made or answered."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from fstsp_planner.delivery_queue.store import Record, StorageError, Store, TakenTrip
from fstsp_planner.flight.telemetry import MAX_DEPOT_DISTANCE_M, distance_m
from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.limits import MAX_PARCELS
from fstsp_planner.model.requests import Delivery

State = Literal["queued", "rejected", "cancelled", "in_flight", "delivered"]


@dataclass(frozen=True)
class Status:
    """`state` and `code` are the names of DeliveryStatus's constants, in lower case."""

    id: str
    state: State
    code: str = "none"
    reason: str = ""
    warnings: tuple[str, ...] = ()


class RefusedError(PlannerError):
    """Nothing was changed. `code` is the name of the answer's constant, in lower case."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code


def how_to_settle(trip_id: str) -> str:
    return (
        "Once it has landed, see which parcels are aboard, and name the others in a call of "
        f"report_trip: \"{{trip_id: '{trip_id}', delivered_ids: [...], finished: true}}\"."
    )


class DeliveryQueue:
    """Parcels go from queued to in flight, and from there to delivered or back."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.queued = {parcel.id: parcel for parcel in store.parcels("queued")}
        self.in_flight = {parcel.id: parcel for parcel in store.parcels("in_flight")}
        self.trip = next(iter(store.trips()), None)
        self.anchor = store.anchor()  # Of the local frame, for a planner with no origin.
        self.revision = int(store.fact("revision") or 0)
        self.dispatch_revision = 0  # When parcels last left on a trip.
        self.storage_fault = ""  # Why the last change could not be stored.

    def statuses(self) -> list[Status]:
        """Of the parcels to deliver, and the last delivered, whose news a crash can lose."""
        unconfirmed = self.unconfirmed()
        return [
            *(Status(id_, "delivered") for id_ in self._store.last_delivered()),
            *(unconfirmed.get(id_) or Status(id_, "in_flight") for id_ in self.in_flight),
            *(Status(id_, "queued") for id_ in self.queued),
        ]

    def records(
        self, ids: Sequence[str], states: Sequence[str], *, after: int, limit: int
    ) -> list[Record]:
        try:
            return self._store.records(ids, states, after, limit)
        except StorageError as error:
            raise RefusedError("storage", str(error)) from error

    def repeated(self, delivery: Delivery) -> Status | None:
        """The answer to a request that changes nothing, or whose parcel has left the queue."""
        name = delivery.id
        if self.queued.get(name) == delivery:
            return Status(name, "queued")
        gone = self.in_flight.get(name) or self._store.delivered(name)
        if gone is None:
            return None
        state: State = "in_flight" if name in self.in_flight else "delivered"
        reason = f"Parcel {name!r} is already {state.replace('_', ' ')}; a new one needs a new id."
        if state == "delivered":
            reason += " The service forget_deliveries frees this one."
        return Status(name, state if gone == delivery else "rejected", "already_dispatched", reason)

    def put(self, delivery: Delivery) -> Status:
        """Add or update a parcel."""
        if answer := self.repeated(delivery):
            return answer
        if delivery.id not in self.queued and len(self.queued) + len(self.in_flight) >= MAX_PARCELS:
            raise RefusedError(
                "queue_full",
                f"Parcel {delivery.id!r} finds the queue full; the limit is {MAX_PARCELS:,}.",
            )
        with self._change():
            self._store.put(delivery)
            if not (self.queued or self.trip):
                self._store.set_fact("anchor_is_free", "yes")
        self.queued[delivery.id] = delivery
        return Status(delivery.id, "queued")

    def cancel(self, ids: Sequence[str]) -> list[Status]:
        for name in ids:
            if name in self.queued:
                continue
            if name in self.in_flight or self._store.delivered(name):
                raise RefusedError("already_dispatched", f"Parcel {name!r} has left the depot.")
            raise RefusedError("unknown_id", f"No parcel {name!r:.300} is queued.")
        if ids:
            with self._change():
                self._store.remove(ids)
        for name in ids:
            del self.queued[name]
        return [Status(name, "cancelled") for name in ids]

    def forget(self, ids: Sequence[str]) -> int:
        """Free the ids of these delivered parcels, and say how many they were."""
        on_trip = self._stops_out()
        for name in ids:
            if name in on_trip:
                raise RefusedError("not_finished", f"The trip of parcel {name!r} is still out.")
            if name in self.queued:
                raise RefusedError("not_finished", f"Parcel {name!r} is queued; cancel it instead.")
            if not self._store.delivered(name):
                raise RefusedError("unknown_id", f"No parcel {name!r:.300} is delivered.")
        return self._forget(set(ids))

    def forget_before(self, time_ns: float) -> int:
        return self._forget(set(self._store.delivered_before(time_ns)) - self._stops_out())

    def _forget(self, ids: set[str]) -> int:
        with self._transaction():  # No revision: the mission stays as it is.
            self._store.remove(ids)
        return len(ids)

    def _stops_out(self) -> set[str]:
        """Reports on the trip repeat these ids, delivered or not, until it is finished."""
        return set(self.trip.route.stops if self.trip else ())

    def take(self, plan_json: str, now_ns: int) -> list[Status]:
        """Send out the queued parcels of this plan of one trip, as `trip`."""
        trip = TakenTrip(uuid.uuid4().hex, "", plan_json, now_ns)
        ids = trip.route.stops
        with self._change():
            self._store.set_state(ids, "in_flight", trip.drone)
            self._store.add_trip(trip)
        self.trip, self.dispatch_revision = trip, self.revision
        self.in_flight = {name: self.queued.pop(name) for name in ids}
        return [Status(name, "in_flight") for name in ids]

    def report(
        self, trip_id: str, delivered_ids: Sequence[str], finished: bool, now_ns: int
    ) -> list[Status]:
        """Record deliveries. When the trip is finished, its other parcels are queued again."""
        is_out = self.trip is not None and trip_id == self.trip.id
        if not is_out and (not trip_id or trip_id != self._store.fact("finished_trip")):
            raise RefusedError("unknown_trip", f"Trip {trip_id!r:.60} is not out.")
        aboard = self.in_flight if is_out else {}
        for name in delivered_ids:
            if name not in aboard and not self._store.delivered(name):
                raise RefusedError("unknown_id", f"Parcel {name!r:.300} is not aboard that trip.")
        delivered = [name for name in dict.fromkeys(delivered_ids) if name in aboard]
        if not (delivered or (finished and is_out)):
            return []
        returned = [name for name in aboard if name not in delivered] if finished else []
        with self._change():
            if delivered:
                self._store.deliver(delivered, now_ns)
            self._store.set_state(returned, "queued")
            if finished:
                self._store.remove_trip(trip_id)
                self._store.set_fact("finished_trip", trip_id)
        for name in delivered:
            del self.in_flight[name]
        self.queued.update((name, self.in_flight.pop(name)) for name in returned)
        if finished:
            self.trip = None
        return [
            *(Status(name, "delivered") for name in delivered),
            *(Status(name, "queued") for name in returned),
        ]

    def offer_anchor(self, home: GeoPoint, *, has_zones: bool) -> None:
        """Anchor the frame at a vehicle's home, unless parcels or zones are placed by another.

        PX4 moves its home at each landing, so one near the anchor never replaces it.
        """
        is_free = self._store.fact("anchor_is_free") and not (has_zones or self.trip)
        has_moved = self.anchor and distance_m(self.anchor, home) > MAX_DEPOT_DISTANCE_M
        anchor = home if self.anchor is None or (is_free and has_moved) else self.anchor
        with self._transaction():
            self._store.set_anchor(anchor)
            self._store.set_fact("anchor_is_free", "")
        self.anchor = anchor

    def checkpoint(self, trip_id: str) -> str:
        return self._store.checkpoint(trip_id)[0]

    def save_checkpoint(self, trip_id: str, text: str, unconfirmed: Sequence[str]) -> list[Status]:
        """Of a trip that is out. Returns the parcels that have become unconfirmed."""
        before = self._store.checkpoint(trip_id)
        if before == (text, list(unconfirmed)):
            return []
        with self._transaction():  # No revision: the mission stays as it is.
            self._store.set_checkpoint(trip_id, text, unconfirmed)
        return [status for name, status in self.unconfirmed().items() if name not in before[1]]

    def unconfirmed(self) -> dict[str, Status]:
        """The parcels in flight that may have left the drone. They stay so until a report."""
        if self.trip is None:
            return {}
        remedy = f"may or may not have left the drone. {how_to_settle(self.trip.id)}"
        return {
            name: Status(name, "in_flight", "unconfirmed", f"Parcel {name!r} {remedy}")
            for name in self._store.checkpoint(self.trip.id)[1]
            if name in self.in_flight
        }

    @property
    def remembered_parameters(self) -> str:
        return self._store.fact("parameters")

    def remember_parameters(self, text: str) -> None:
        """Count a change of the parameters as a revision, even where it cannot be stored."""
        try:
            with self._change():
                self._store.set_fact("parameters", text)
        except RefusedError:
            self.revision += 1
            raise

    @contextmanager
    def _change(self) -> Iterator[None]:
        with self._transaction():
            yield
            self._store.set_fact("revision", str(self.revision + 1))
        self.revision += 1

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._store.transaction():
                yield
        except StorageError as error:
            self.storage_fault = str(error)
            raise RefusedError("storage", str(error)) from error
        self.storage_fault = ""
