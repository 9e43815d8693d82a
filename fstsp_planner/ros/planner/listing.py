"""The service list_deliveries: what the queue holds, with the times that the plans give."""

from __future__ import annotations

from fstsp_planner.delivery_queue.rules import DeliveryQueue, RefusedError
from fstsp_planner.msg import DeliveryRecord, DeliveryStatus
from fstsp_planner.ros.messages import request_message, time_message
from fstsp_planner.ros.planner.solver.jobs import Outcome
from fstsp_planner.srv import ListDeliveries

_DEFAULT_PAGE, _LARGEST_PAGE = 100, 1000
_STATES = {
    DeliveryStatus.QUEUED: "queued",
    DeliveryStatus.REJECTED: "rejected",
    DeliveryStatus.CANCELLED: "cancelled",
    DeliveryStatus.IN_FLIGHT: "in_flight",
    DeliveryStatus.DELIVERED: "delivered",
}


def list_deliveries(
    queue: DeliveryQueue,
    outcome: Outcome | None,
    now_ns: int,
    request: ListDeliveries.Request,
    response: ListDeliveries.Response,
) -> None:
    for state in request.states:
        if state not in _STATES:
            raise RefusedError("invalid", f"{state} is not a state of DeliveryStatus.")
    size = min(request.page_size or _DEFAULT_PAGE, _LARGEST_PAGE)
    states = [_STATES[state] for state in set(request.states)]
    records = queue.records(request.ids, states, after=request.page, limit=size + 1)
    response.next_page = records[size - 1].number if len(records) > size else 0
    expected_ns = _expected_ns(queue, outcome, now_ns)
    left_out = {status.id: status for status in outcome.unserved} if outcome else {}
    unconfirmed = queue.unconfirmed()
    for record in records[:size]:
        name = record.delivery.id
        entry = DeliveryRecord(
            request=request_message(record.delivery),
            state=getattr(DeliveryStatus, record.state.upper()),
            drone=record.drone,
            delivery_time=time_message(record.delivered_ns or expected_ns.get(name, 0)),
        )
        if status := (left_out if name in queue.queued else unconfirmed).get(name):
            entry.error_code = getattr(DeliveryStatus, status.code.upper())
            entry.error_msg = status.reason
        response.deliveries.append(entry)


def _expected_ns(queue: DeliveryQueue, outcome: Outcome | None, now_ns: int) -> dict[str, int]:
    """A trip is taken to have left when it was handed over, and the mission to follow it."""
    in_s: dict[str, float] = {}
    start_s = 0.0
    if out := queue.trip:
        flown_s = 0.0 if out.taken_ns is None else (now_ns - out.taken_ns) / 1e9
        in_s = {
            leg.to_id: max(leg.arrival_s - flown_s, 0.0)
            for leg in out.route.legs
            if leg.to_id in queue.in_flight
        }
        start_s = max(out.plan.total_time_s - flown_s, 0.0) + out.plan.reload_time_s
    if outcome:
        planned = outcome.arrivals_s.items()
        in_s |= {name: start_s + at_s for name, at_s in planned if name in queue.queued}
    return {name: now_ns + round(seconds * 1e9) for name, seconds in in_s.items()}
