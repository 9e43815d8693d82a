"""A copy of what list_deliveries says. Times change with no status, so it is read continually."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

from rclpy.node import Node

from fstsp_planner.msg import DeliveryRecord, DeliveryStatus
from fstsp_planner.ros import qos
from fstsp_planner.ros.messages import nanoseconds
from fstsp_planner.srv import ListDeliveries

_PAGE = 100  # The planner answers nobody else while it fills one.
# Between two readings of a state's parcels, for each page of them. Each answer also has the clock.
_PAUSES_S = {
    DeliveryStatus.IN_FLIGHT: 0.15,
    DeliveryStatus.QUEUED: 0.3,
    DeliveryStatus.DELIVERED: 1.0,
}
_FIRST_REPEAT_S, _LONGEST_REPEAT_S = 3.0, 30.0
_REJECTIONS_KEPT = 100


@dataclass
class _Reading:
    """One pass over the parcels in one state, a page at a time."""

    due_s: float = 0.0
    page: int = 0
    seen: set[str] = field(default_factory=set)
    has_ever_ended: bool = False


class ParcelMirror:
    """One question is open at a time, so an older answer never follows a newer one."""

    def __init__(self, node: Node, on_change: Callable[[], None]) -> None:
        self.records: dict[str, DeliveryRecord] = {}
        self.cancelled: list[str] = []
        self.rejections: dict[str, str] = {}  # The reason, by id.
        self.warnings: dict[str, list[str]] = {}
        self.now_s: float | None = None  # On the planner's clock, at its last answer.
        self.mission_start_s = 0.0
        self.answered_s = -math.inf
        self._on_change = on_change
        self._readings = {state: _Reading() for state in _PAUSES_S}
        self._changed: dict[str, None] = {}  # Ids to ask for, in order.
        self._turns: deque[int | None] = deque([None, *_PAUSES_S])  # None is the changed ids' turn.
        self._question: ListDeliveries.Request | None = None
        self._calls: list[Any] = []  # All with that question.
        self._repeat_at_s = self._wait_s = 0.0
        self._client = node.create_client(ListDeliveries, "list_deliveries")
        node.create_subscription(DeliveryStatus, "delivery_status", self._on_status, qos.HISTORY)

    @property
    def is_loading(self) -> bool:
        return not all(reading.has_ever_ended for reading in self._readings.values())

    def refresh_queued(self) -> None:
        self._readings[DeliveryStatus.QUEUED].due_s = 0.0

    def repeat_question(self) -> None:
        """For a planner that is back, and may never have heard it."""
        self._repeat_at_s = self._wait_s = 0.0

    def tick(self) -> None:
        if not self._client.service_is_ready():
            return
        if self._question is None:
            self._question, self._repeat_at_s, self._wait_s = self._next_question(), 0.0, 0.0
        if self._question and time.monotonic() >= self._repeat_at_s:
            # The earlier calls stay open: on a busy machine they are slow, not lost.
            self._wait_s = min(self._wait_s + _FIRST_REPEAT_S, _LONGEST_REPEAT_S)
            self._repeat_at_s = time.monotonic() + self._wait_s
            self._calls.append(self._client.call_async(self._question))
            self._calls[-1].add_done_callback(partial(self._on_answer, self._question))

    def _next_question(self) -> ListDeliveries.Request | None:
        for _ in range(len(self._turns)):
            self._turns.rotate()
            state = self._turns[0]
            if state is None and (ids := list(islice(self._changed, _PAGE))):
                for id_ in ids:
                    del self._changed[id_]
                return ListDeliveries.Request(ids=ids, page_size=_PAGE)
            if state is not None:
                reading = self._readings[state]
                if not reading.page and time.monotonic() < reading.due_s:
                    continue
                if not reading.page:
                    reading.due_s, reading.seen = math.inf, set()
                return ListDeliveries.Request(states=[state], page_size=_PAGE, page=reading.page)
        return None

    def _on_status(self, status: DeliveryStatus) -> None:
        self._changed[status.id] = None
        self.rejections.pop(status.id, None)
        if status.state == status.REJECTED and status.error_code != status.ALREADY_DISPATCHED:
            self.rejections[status.id] = status.error_msg
            if len(self.rejections) > _REJECTIONS_KEPT:
                del self.rejections[next(iter(self.rejections))]
        if status.warnings:
            self.warnings[status.id] = list(status.warnings)
        elif status.state != status.REJECTED and status.error_code != status.LATE:
            self.warnings.pop(status.id, None)

    def _on_answer(self, question: ListDeliveries.Request, call: Any) -> None:
        if self._question is None or question is not self._question:
            return
        answer = call.result()
        self.now_s, self.answered_s = nanoseconds(answer.stamp) / 1e9, time.monotonic()
        if answer.error_code:  # The planner's diagnostics tell of it, and the question is repeated.
            return
        for other in self._calls:
            if not other.done():
                self._client.remove_pending_request(other)
        self._question, self._calls = None, []
        found = {record.request.id: record for record in answer.deliveries}
        before = self.is_loading, self.cancelled, self.mission_start_s
        has_changed = any(self.records.get(id_) != record for id_, record in found.items())
        self.records.update(found)
        self.cancelled = list(answer.cancelled_ids)
        for id_ in question.ids:
            if id_ in found:  # Only a change was rejected, and the parcel itself stays.
                self.rejections.pop(id_, None)
            else:
                self.records.pop(id_, None)
        for state in question.states:
            self._advance(state, found, answer)
        after = self.is_loading, self.cancelled, self.mission_start_s
        if has_changed or question.ids or before != after:
            self._on_change()
        self.tick()

    def _advance(self, state: int, found: dict[str, DeliveryRecord], answer: Any) -> None:
        reading = self._readings[state]
        if state == DeliveryStatus.QUEUED and found and not reading.page:
            self.mission_start_s = nanoseconds(answer.mission_start) / 1e9
        reading.page = answer.next_page
        reading.seen.update(found)
        if reading.page:
            return
        pause_s = _PAUSES_S[state] * (1 + len(reading.seen) // _PAGE)
        reading.due_s, reading.has_ever_ended = min(reading.due_s, time.monotonic() + pause_s), True
        for id_, record in self.records.items():
            if record.state == state and id_ not in reading.seen:  # Moved on, or forgotten.
                self._changed[id_] = None
