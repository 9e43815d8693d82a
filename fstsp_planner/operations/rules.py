"""The rules of the queue. Every change is stored before it is made or answered."""

from __future__ import annotations

import json
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from fstsp_planner.model.geo import GeoPoint, distance_m
from fstsp_planner.model.limits import MAX_DEPOT_DISTANCE_M, MAX_PARCELS
from fstsp_planner.operations.packs import Packs
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.status import (
    RefusedError,
    State,
    Status,
    delivered_status,
    how_to_settle,
)
from fstsp_planner.operations.store import Record, StorageError, Store
from fstsp_planner.operations.trips import Reload, TakenTrip, TripProgress

_STORED_STEP_NS = 2 * 10**9  # A smaller change of a trip's delay is not worth a write to the disk.
_CANCELLED_KEPT = 100


class DeliveryQueue:
    """Parcels go from queued to in flight, and from there to delivered or back."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.queued = {parcel.id: parcel for parcel in store.parcels("queued")}
        self.in_flight = {parcel.id: parcel for parcel in store.parcels("in_flight")}
        self.trips = {trip.drone: trip for trip in store.trips()}  # Those that are out.
        self.progress = store.progress()  # By trip id.
        self._stored_progress = dict(self.progress)
        self.stranded = frozenset[str]()  # Trips whose bridges say that they ended off the pad.
        self.out_of_service = store.out_of_service()
        self._reloads = store.reloads()  # By drone.
        self.packs = store.packs()
        self.anchor = store.anchor()  # Of the local frame, for a planner with no origin.
        self.revision = int(store.fact("revision") or 0)
        self.dispatch_revision = 0  # When parcels last left on a trip.
        self.finish_revision = 0  # When a drone last came back.
        self.request_revision = 0  # The last change that was not a trip going as planned.
        self._hours = store.fact("hours")
        self.storage_fault = ""  # Why the last change could not be stored.

    def statuses(self) -> list[Status]:
        """Of the parcels to deliver, and the last delivered, whose news a crash can lose."""
        unconfirmed, last = self.unconfirmed(), self._store.last_delivered()
        delivered = self._store.records(last, [], 0, len(last))
        return [
            *(delivered_status(each.delivery, each.delivered_ns or 0) for each in delivered),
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

    def repeated(self, delivery: Parcel) -> Status | None:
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

    def put(self, delivery: Parcel) -> Status:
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
            if delivery.id in self.cancelled:
                self._keep_cancelled([name for name in self.cancelled if name != delivery.id])
            if not (self.queued or self.trips):
                self._store.set_fact("anchor_is_free", "yes")
        self.queued[delivery.id] = delivery
        return Status(delivery.id, "queued")

    def cancel(self, ids: Sequence[str]) -> list[Status]:
        for name in ids:
            if name in self.queued:
                continue
            if (
                name in self.in_flight
                and self.progress[self._trip_with(name).id].stage == "waiting"
            ):
                raise RefusedError(
                    "already_dispatched",
                    f"Parcel {name!r} is on a trip that has not taken off. End that trip with "
                    "end_trip and unload it; its parcels are then queued, and can be cancelled.",
                )
            if name in self.in_flight or self._store.delivered(name):
                raise RefusedError("already_dispatched", f"Parcel {name!r} has left the depot.")
            raise RefusedError("unknown_id", f"No parcel {name!r:.300} is queued.")
        if ids:
            with self._change():
                self._store.remove(ids)
                self._keep_cancelled([*self.cancelled, *ids])
        for name in ids:
            del self.queued[name]
        return [Status(name, "cancelled") for name in ids]

    @property
    def cancelled(self) -> list[str]:
        """The ids of the last parcels that were cancelled, oldest first."""
        return list(json.loads(self._store.fact("cancelled") or "[]"))

    def _keep_cancelled(self, ids: list[str]) -> None:
        self._store.set_fact("cancelled", json.dumps(ids[-_CANCELLED_KEPT:]))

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
        return {name for trip in self.trips.values() for name in trip.releases_ns}

    def trip(self, trip_id: str) -> TakenTrip | None:
        return next((trip for trip in self.trips.values() if trip.id == trip_id), None)

    def _trip_with(self, name: str) -> TakenTrip:
        return next(trip for trip in self.trips.values() if name in trip.releases_ns)

    def take(
        self,
        plan_json: str,
        now_ns: int,
        *,
        drone: str = "",
        start_ns: int = 0,
        waits: bool = False,
        loaded_ns: int = 0,
    ) -> list[Status]:
        """Send out the queued parcels of this plan of one trip. Its time zero is now by default."""
        trip = TakenTrip(uuid.uuid4().hex, drone, plan_json, start_ns or now_ns, loaded_ns)
        takeoff_ns = max(trip.planned_takeoff_ns, loaded_ns, now_ns)
        ids, progress = (
            trip.route.stops,
            TripProgress("waiting" if waits else "unreported", takeoff_ns),
        )
        packs = self.packs.taken(trip.route, now_ns)
        with self._change(as_planned=True):
            self._store_packs(packs)
            self._store.set_state(ids, "in_flight", drone)
            self._store.add_trip(trip)
            self._store.set_progress(trip.id, progress)
        self.trips[drone], self.dispatch_revision, self.packs = trip, self.revision, packs
        self.progress[trip.id] = self._stored_progress[trip.id] = progress
        self.in_flight |= {name: self.queued.pop(name) for name in ids}
        return [Status(name, "in_flight") for name in ids]

    def report(
        self,
        trip_id: str,
        delivered_ids: Sequence[str],
        finished: bool,
        now_ns: int,
        release_ages_s: Mapping[str, float] | None = None,
    ) -> list[Status]:
        """Record deliveries, each at the time of its release.

        When the trip is finished, its other parcels are queued again.
        """
        trip = self.trip(trip_id)
        if trip is None and not self._store.is_last_finished(trip_id):
            raise RefusedError("unknown_trip", f"Trip {trip_id!r:.60} is not out.")
        aboard = [name for name in (trip.releases_ns if trip else ()) if name in self.in_flight]
        on_trip = trip.releases_ns if trip else self._store.delivered_by(trip_id)
        for name in delivered_ids:
            if not (name in on_trip or (trip is None and self._store.delivered(name))):
                raise RefusedError("unknown_id", f"Parcel {name!r:.300} is not aboard that trip.")
        delivered = [name for name in dict.fromkeys(delivered_ids) if name in aboard]
        if trip is None or not (delivered or finished):
            return []
        ages_s = release_ages_s or {}
        released_ns = {name: now_ns - round(ages_s.get(name, 0) * 1e9) for name in delivered}
        returned = [name for name in aboard if name not in delivered] if finished else []
        reloads = dict(self._reloads)
        has_flown = self.progress[trip.id].stage != "waiting"
        packs = self.packs.returned(trip.route, now_ns, has_flown=has_flown)
        if finished and has_flown:
            reloads[trip.drone] = Reload(now_ns, round(trip.plan.reload_time_s * 1e9))
        with self._change(as_planned=not returned):
            if delivered:
                self._store.deliver(released_ns)
            self._store.set_state(returned, "queued")
            if finished:
                self._store.finish_trip(trip, [n for n in trip.releases_ns if n not in returned])
                self._store.set_fact("reloads", json.dumps(reloads))
                self._store_packs(packs)
            order = self._store.queued_ids() if returned else []
        statuses = [
            delivered_status(self.in_flight.pop(name), at_ns) for name, at_ns in released_ns.items()
        ]
        if returned:
            self.queued = {
                name: self.queued.get(name) or self.in_flight.pop(name) for name in order
            }
        if finished:
            self.stranded -= {trip.id}
            del self.trips[trip.drone], self.progress[trip.id], self._stored_progress[trip.id]
            self.finish_revision, self._reloads, self.packs = self.revision, reloads, packs
        return [*statuses, *(Status(name, "queued") for name in returned)]

    def set_packs(self, packs: Packs) -> None:
        if packs != self.packs:
            with self._transaction():  # No revision: the mission follows the packs by itself.
                self._store_packs(packs)
            self.packs = packs

    def _store_packs(self, packs: Packs) -> None:
        if packs != self.packs:
            self._store.set_fact("packs", packs.render())

    def reload_left_s(self, drone: str, now_ns: int) -> float:
        """After a jump back of the clock, the reload counts from there."""
        start_ns, length_ns = self._reloads.get(drone, (0, 0))
        if 0 < now_ns < start_ns:  # Simulated time is zero until the first /clock.
            self._reloads[drone] = Reload(now_ns, length_ns)
        return min(max(start_ns + length_ns - now_ns, 0), length_ns) / 1e9

    def note_progress(self, trip_id: str, progress: TripProgress) -> None:
        stage, takeoff_ns = self._stored_progress[trip_id]
        if stage != progress.stage or abs(takeoff_ns - progress.takeoff_ns) > _STORED_STEP_NS:
            with self._transaction():  # No revision: the mission follows the clock by itself.
                self._store.set_progress(trip_id, progress)
            self._stored_progress[trip_id] = progress
        self.progress[trip_id] = progress

    def expected_release_ns(self, name: str, now_ns: int) -> int:
        """Of a parcel in flight."""
        trip = self._trip_with(name)
        takeoff_ns = self.progress[trip.id].expected_takeoff_ns(now_ns)
        return max(takeoff_ns + trip.releases_ns[name], now_ns)

    def set_in_service(self, drone: str, in_service: bool) -> None:
        out = self.out_of_service - {drone} if in_service else self.out_of_service | {drone}
        if out != self.out_of_service:
            with self._change():
                self._store.set_fact("out_of_service", json.dumps(sorted(out)))
            self.out_of_service = out

    def pass_on_withdrawal(self, old: str, new: str) -> None:
        """A drone stays out of service under a new name, even where that cannot be stored."""
        if old in self.out_of_service:
            self.out_of_service = self.out_of_service - {""} | {new}
            with suppress(RefusedError), self._transaction():
                self._store.set_fact("out_of_service", json.dumps(sorted(self.out_of_service)))

    def hours_start_ns(self, hours: str, now_ns: int) -> int:
        """When these hours of a fleet were first seen. They count from then, also after a crash."""
        start_ns, _, seen = self._hours.partition(" ")
        if seen == hours and start_ns.isdecimal() and 0 < int(start_ns) <= now_ns:
            return int(start_ns)
        if now_ns:  # Simulated time is zero until the first /clock.
            self._hours = f"{now_ns} {hours}"
            with suppress(RefusedError), self._transaction():
                self._store.set_fact("hours", self._hours)
        return now_ns

    def offer_anchor(self, home: GeoPoint, *, has_zones: bool) -> None:
        """Anchor the frame at a vehicle's home, unless parcels or zones are placed by another.

        PX4 moves its home at each landing, so one near the anchor never replaces it.
        """
        is_free = self._store.fact("anchor_is_free") and not (has_zones or self.trips)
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
        new = set(unconfirmed) - set(before[1])
        return [status for name, status in self.unconfirmed().items() if name in new] if new else []

    def unconfirmed(self) -> dict[str, Status]:
        """The parcels in flight that may have left the drone. They stay so until a report."""
        doubt = "may or may not have left the drone."
        return {
            name: Status(
                name,
                "in_flight",
                "unconfirmed",
                f"Parcel {name!r} {doubt} {how_to_settle(trip.id)}",
            )
            for trip in self.trips.values()
            for name in self._store.checkpoint(trip.id)[1]
            if name in self.in_flight and name in trip.releases_ns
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
            self.revision = self.request_revision = self.revision + 1
            raise

    def forget_run(self) -> None:
        """Drop what only a crash brings back: the parameters, and the start of the hours."""
        with suppress(RefusedError), self._change():
            self._store.set_fact("parameters", "")
            self._store.set_fact("hours", "")

    @contextmanager
    def _change(self, *, as_planned: bool = False) -> Iterator[None]:
        with self._transaction():
            yield
            self._store.set_fact("revision", str(self.revision + 1))
        self.revision += 1
        if not as_planned:
            self.request_revision = self.revision

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._store.transaction():
                yield
        except StorageError as error:
            self.storage_fault = str(error)
            raise RefusedError("storage", str(error)) from error
        self.storage_fault = ""
