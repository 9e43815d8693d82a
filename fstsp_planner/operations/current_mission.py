"""The last final mission: which of its trips may be handed over, and when it is out of date."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from fstsp_planner.model.situation import PackState
from fstsp_planner.operations.clearance import committed_trips
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.queue_job import Forecast, NextTrip, QueueJob, WaitingTrip
from fstsp_planner.operations.roster import Hours, Roster, has_drifted
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError

_ON_THE_PAD = ("waiting", "unreported")
_CHARGE_DRIFT = 0.02  # A mission is made again once a pack is expected back so much emptier.


class NextLoad(NamedTuple):
    """What to load into a drone, and when. Zero means as soon as the drone is free."""

    stops: tuple[str, ...]
    load_start_ns: int
    takeoff_ns: int
    battery: str = ""


class CurrentMission:
    def __init__(
        self, queue: DeliveryQueue, roster: Roster, conditions: Callable[[], Conditions]
    ) -> None:
        self._queue, self._roster, self._conditions = queue, roster, conditions
        self.job: QueueJob | None = None  # None until the first mission.
        self.forecast = Forecast(unserved=())
        self._was_overdue = False

    def adopt(self, job: QueueJob, forecast: Forecast) -> None:
        self.job, self.forecast = job, forecast
        self._was_overdue = job.revision != self._queue.revision
        if job.packs and job.stamp_ns:
            # If it cannot be stored, the last charging plan still counts. Diagnostics say so.
            with suppress(RefusedError):
                self._queue.set_packs(self._queue.packs.following(forecast.charging, job.stamp_ns))

    def is_usable(self, job: QueueJob, forecast: Forecast) -> bool:
        """An overdue mission may lack the newest parcels, but never holds one that has flown."""
        was_cut_short = forecast.error_msg and not forecast.crashed
        queue = self._queue
        return job.revision >= (queue.revision if was_cut_short else queue.dispatch_revision)

    def next_job(self, now_ns: int) -> QueueJob:
        queue, conditions = self._queue, self._conditions()
        is_current = self.job is not None and self.job.revision == queue.revision
        with suppress(RefusedError):
            queue.set_packs(queue.packs.rewound(now_ns))
        return QueueJob(
            conditions=conditions,
            stamp_ns=now_ns,
            revision=queue.revision,
            queued=tuple(queue.queued.values()),
            available=self._available(now_ns),
            earlier_trips=self.forecast.trips,
            waiting=tuple(self._waiting(now_ns)),
            packs=self._pack_states(now_ns),
            loadings_s=dict(self._loadings_s(now_ns)),
            trips_out=tuple(trip.route for trip in queue.trips.values()),
            committed=committed_trips(queue, conditions, now_ns),
            renews=is_current and not self.forecast.error_msg and self.zones_stand(now_ns),
        )

    def _available(self, now_ns: int) -> dict[str, Hours]:
        """A drone takes its reload time to be loaded, less the time since its trip fell due.

        That holds only where requests say when they were ordered. Programs that do not say so
        count on an idle drone to leave at once, as it does in a plan.
        """
        if not any(parcel.ordered_ns for parcel in self._queue.queued.values()):
            return self._roster.available(now_ns)
        conditions, loads, loading_s = self._conditions(), self.next_loads(), {}
        for name in self._roster.names:
            loading_s[name] = conditions.reload_time_s(name)
            if (load := loads.get(name)) and load.takeoff_ns and now_ns:
                loading_s[name] = min(loading_s[name], (load.takeoff_ns - now_ns) / 1e9)
        return self._roster.available(now_ns, loading_s)

    def _pack_states(self, now_ns: int) -> dict[str, PackState]:
        queue = self._queue
        back_in_s = {
            trip.route.battery: trip.landing_in_s(queue.progress[trip.id], now_ns)
            for trip in queue.trips.values()
        }
        return {
            name: PackState(back_in_s.get(name, 0.0), max(queue.packs.charge(name, now_ns), 0.0))
            for name in self._conditions().packs
        }

    def _loadings_s(self, now_ns: int) -> Iterator[tuple[str, tuple[float, float]]]:
        """By drone, what is left of the loading of each trip that has been taken."""
        for trip in self._queue.trips.values():
            start_s = trip.route.load_start_s
            if start_s is not None and self._queue.progress[trip.id].stage in _ON_THE_PAD:
                start_s += (trip.start_ns - now_ns) / 1e9
                if (end_s := start_s + trip.plan.reload_time_s) > 0:
                    yield trip.drone, (max(start_s, 0.0), end_s)

    def _waiting(self, now_ns: int) -> Iterator[WaitingTrip]:
        """Those that stay on the pad for longer than it would take to load another."""
        queue, roster = self._queue, self._roster
        for name in roster.names:
            trip = roster.trip_of(name)
            if trip and queue.progress[trip.id].stage == "waiting" and roster.is_in_service(name):
                takeoff_ns = queue.progress[trip.id].expected_takeoff_ns(now_ns)
                from_s, until_s = roster.hours(name, now_ns)
                from_s = max(from_s, self._conditions().reload_time_s(name))
                if from_s < min((takeoff_ns - now_ns) / 1e9, until_s):
                    aboard = tuple(filter(None, map(queue.in_flight.get, trip.route.stops)))
                    lateness_s = sum(
                        each.priority * each.late_s(takeoff_ns + trip.releases_ns[each.id])
                        for each in aboard
                    )
                    pack, hours = trip.route.battery, Hours(from_s, until_s)
                    back = queue.packs.returned(trip.route, now_ns, has_flown=False)
                    packs = {pack: PackState(0.0, back.charge(pack, now_ns))} if pack else {}
                    yield WaitingTrip(trip.id, name, aboard, hours, lateness_s, packs)

    def recall_of(self, trip_id: str) -> str:
        """If not empty, why this trip should be unloaded."""
        is_current = self.job is not None and self.job.revision >= self._queue.request_revision
        return self.forecast.recalls.get(trip_id, "") if is_current else ""

    def next_trip(self, drone: str, now_ns: int) -> tuple[NextTrip, int]:
        """The drone's first trip, if that is safe to fly as planned.

        With the mission's time zero, or 0 where that is the take-off.
        """
        job, forecast, queue = self.job, self.forecast, self._queue
        if drone in queue.out_of_service:
            raise RefusedError("nothing_to_fly", "The drone is out of service.")
        if not queue.queued:
            raise RefusedError("nothing_to_fly", "The queue is empty.")
        if forecast.crashed:
            raise RefusedError("not_ready", f"{forecast.error_msg} It is being tried again.")
        if not self.zones_stand(now_ns):
            raise RefusedError("not_ready", "A no-fly zone starts or ends; replanning.")
        if job:
            # Other drones that take their trips and fly them leave this one as it is.
            is_current, trip = (
                job.revision >= queue.request_revision,
                forecast.next_trips.get(drone),
            )
            if trip is None and is_current and job.revision >= queue.finish_revision:
                reason = forecast.error_msg or "No queued parcel can be served; see the mission."
                if forecast.next_trips:
                    reason = "The mission gives the queued parcels to other drones."
                raise RefusedError("nothing_to_fly", reason)
            # Under a steady stream no mission is ever current; new parcels go in later trips.
            if trip and (
                is_current or (self._was_overdue and job.conditions == self._conditions())
            ):
                planned = {parcel.id: parcel for parcel in job.queued}
                if all(queue.queued.get(name) == planned[name] for name in trip.stops):
                    return trip, job.stamp_ns if job.keeps_time else 0
        raise RefusedError("not_ready", "The mission is being replanned.")

    def next_loads(self) -> dict[str, NextLoad]:
        """By drone. A trip is left out once one of its parcels has left the queue."""
        job, queued = self.job, self._queue.queued

        def on_clock(time_s: float) -> int:
            return max(job.stamp_ns + round(time_s * 1e9), 1) if job and job.keeps_time else 0

        return {
            drone: NextLoad(
                trip.stops, on_clock(trip.load_start_s), on_clock(trip.takeoff_s), trip.battery
            )
            for drone, trip in self.forecast.next_trips.items()
            if all(name in queued for name in trip.stops)
        }

    def start_ns(self, now_ns: int) -> int:
        """A mission with no times or fleet starts as soon as the drone is free."""
        if self.job and self.job.keeps_time:
            return self.job.stamp_ns
        return now_ns + round(self._roster.free_in_s("", now_ns) * 1e9)

    def zones_stand(self, now_ns: int) -> bool:
        """Whether the zones that it was planned with are still those that apply."""
        job, until_s = self.job, self.forecast.stands_until_s
        return not job or job.conditions.zones_stand(job.stamp_ns / 1e9, until_s, now_ns / 1e9)

    def has_drifted(self, now_ns: int) -> bool:
        job = self.job
        if not (job and job.keeps_time and job.queued):
            return False
        if not job.stamp_ns:  # It was planned before the clock was known.
            return now_ns > 0
        takeoffs_s = {drone: trip.takeoff_s for drone, trip in self.forecast.next_trips.items()}
        past_s = (now_ns - job.stamp_ns) / 1e9
        packs = self._queue.packs
        return has_drifted(job.available, takeoffs_s, self._available(now_ns), past_s) or any(
            max(packs.charge(name, now_ns), 0.0) < assumed.charge - _CHARGE_DRIFT
            for name, assumed in job.packs.items()
            if assumed.time_s and packs.is_out(name)
        )
