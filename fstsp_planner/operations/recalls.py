"""Finds a loaded trip that waits on its pad while its drone could save another parcel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from fstsp_planner.operations.queue_job import Forecast, QueueJob, WaitingTrip

_LEAST_GAIN_S = 30.0  # In priority times seconds late. For less, nobody is asked to unload.
_MOST_TRIED, _TRIAL_S = 2, 0.25  # Each trial is a solve, and delays the mission by this long.


def recalls(
    queue: QueueJob, forecast: Forecast, solve: Callable[[QueueJob], Forecast]
) -> dict[str, str]:
    """At most one trip's id, with the reason. The next mission may recall another."""
    if not forecast.late:
        return {}
    # A drone whose trip is out for longest has the most to give.
    waiting = [trip for trip in queue.waiting if trip.drone in queue.available]
    waiting.sort(key=lambda trip: -queue.available[trip.drone].from_s)
    for trip in waiting[:_MOST_TRIED]:
        unloaded = _unloaded(queue, trip, forecast)
        other = solve(unloaded)
        first = other.next_trips.get(trip.drone)
        saved = [name for name in first.stops if name in forecast.late] if first else []
        if saved and _gains(unloaded, trip, forecast, other):
            return {
                trip.id: f"The drone is needed for parcel {saved[0]!r}, which is late if it waits "
                "for this trip. Unload the drone; this trip's parcels will fly later."
            }
    return {}


def _unloaded(queue: QueueJob, trip: WaitingTrip, forecast: Forecast) -> QueueJob:
    settings = queue.conditions.settings
    settings = replace(settings, time_limit_s=min(settings.time_limit_s, _TRIAL_S))
    return replace(
        queue,
        conditions=replace(queue.conditions, settings=settings),
        queued=(*queue.queued, *trip.parcels),
        available=queue.available | {trip.drone: trip.hours},
        committed=tuple(each for each in queue.committed if each.trip.drone != trip.drone),
        earlier_trips=forecast.trips,
        waiting=(),
        packs=queue.packs | trip.packs,
        loadings_s={name: own for name, own in queue.loadings_s.items() if name != trip.drone},
    )


def _gains(unloaded: QueueJob, trip: WaitingTrip, kept: Forecast, other: Forecast) -> bool:
    priorities = {parcel.id: parcel.priority for parcel in unloaded.queued}

    def lateness_s(forecast: Forecast) -> float:
        return sum(priorities[name] * status.late_s for name, status in forecast.late.items())

    before, after = ({status.id for status in each.unserved} for each in (kept, other))
    gain_s = lateness_s(kept) + trip.lateness_s - lateness_s(other)
    return after < before or (after == before and gain_s >= _LEAST_GAIN_S)
