"""The service list_deliveries: what the queue holds, with the times that the plans give."""

from __future__ import annotations

from collections.abc import Callable

from fstsp_planner.msg import DeliveryRecord, DeliveryStatus
from fstsp_planner.operations.current_mission import CurrentMission
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError
from fstsp_planner.ros.messages import request_message, time_message
from fstsp_planner.srv import ListDeliveries

_DEFAULT_PAGE, _LARGEST_PAGE = 100, 1000
_STATES = {
    DeliveryStatus.QUEUED: "queued",
    DeliveryStatus.REJECTED: "rejected",
    DeliveryStatus.CANCELLED: "cancelled",
    DeliveryStatus.IN_FLIGHT: "in_flight",
    DeliveryStatus.DELIVERED: "delivered",
}


class Listing:
    def __init__(
        self, queue: DeliveryQueue, mission: CurrentMission, now_ns: Callable[[], int]
    ) -> None:
        self._queue, self._mission, self._now_ns = queue, mission, now_ns

    def answer(self, request: ListDeliveries.Request, response: ListDeliveries.Response) -> None:
        queue, forecast, now_ns = self._queue, self._mission.forecast, self._now_ns()
        response.stamp = time_message(now_ns)
        for state in request.states:
            if state not in _STATES:
                raise RefusedError("invalid", f"{state} is not a state of DeliveryStatus.")
        size = min(request.page_size or _DEFAULT_PAGE, _LARGEST_PAGE)
        states = [_STATES[state] for state in set(request.states)]
        records = queue.records(request.ids, states, after=request.page, limit=size + 1)
        response.next_page = records[size - 1].number if len(records) > size else 0
        left_out = {status.id: status for status in forecast.unserved}
        unconfirmed, start_ns = queue.unconfirmed(), self._mission.start_ns(now_ns)
        response.mission_start, response.cancelled_ids = time_message(start_ns), queue.cancelled
        for record in records[:size]:
            name, drone, time_ns = record.delivery.id, record.drone, record.delivered_ns or 0
            if name in queue.in_flight:
                time_ns = queue.expected_release_ns(name, now_ns)
            elif name in queue.queued and (release := forecast.releases.get(name)):
                drone, time_ns = release.drone, start_ns + round(release.at_s * 1e9)
            entry = DeliveryRecord(
                request=request_message(record.delivery),
                state=getattr(DeliveryStatus, record.state.upper()),
                drone=drone,
                delivery_time=time_message(time_ns),
                late_s=record.delivery.late_s(time_ns) if time_ns else 0.0,
            )
            if status := (left_out if name in queue.queued else unconfirmed).get(name):
                entry.error_code = getattr(DeliveryStatus, status.code.upper())
                entry.error_msg = status.reason
            elif entry.late_s:
                entry.error_code = DeliveryStatus.LATE
                entry.error_msg = f"Parcel {name!r} is {entry.late_s:.1f} s late."
            response.deliveries.append(entry)
