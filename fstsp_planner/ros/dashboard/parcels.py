"""A copy of the planner's parcels. It asks by id for those that change, and for all only seldom."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from fstsp_planner.msg import DeliveryRecord, DeliveryStatus
from fstsp_planner.ros import qos
from fstsp_planner.srv import ListDeliveries

_PAGE = 100  # The planner answers nobody else while it fills one.
_ALL_EVERY_S = 30.0  # No status tells of a forgotten parcel.
_PATIENCE_S = 3.0
_MOST_DROPPED = 100


class ParcelMirror:
    def __init__(self, node: Node, on_change: Callable[[], None]) -> None:
        self.records: dict[str, DeliveryRecord] = {}
        self.dropped: dict[str, DeliveryStatus] = {}  # The latest rejections and cancellations.
        self.warnings: dict[str, list[str]] = {}
        self._on_change = on_change
        self._stale: dict[str, None] = {}
        self._all_at_s = -math.inf
        self._listed: dict[str, DeliveryRecord] = {}
        self._call: Any = None
        self._called_s = 0.0
        self._client = node.create_client(ListDeliveries, "list_deliveries")
        node.create_subscription(DeliveryStatus, "delivery_status", self._on_status, qos.HISTORY)

    def distrust(self) -> None:
        """List everything again, as for a planner that may have restarted."""
        self._all_at_s = -math.inf

    def tick(self) -> None:
        if self._call and time.monotonic() > self._called_s + _PATIENCE_S:
            self._client.remove_pending_request(self._call)
            self._call = None
            self.distrust()
        if self._call or not self._client.service_is_ready():
            return
        if time.monotonic() > self._all_at_s + _ALL_EVERY_S:
            self._all_at_s, self._listed, self._stale = time.monotonic(), {}, {}
            self._ask(ListDeliveries.Request(page_size=_PAGE))
        elif ids := list(self._stale)[:_PAGE]:
            for id_ in ids:
                del self._stale[id_]
            self._ask(ListDeliveries.Request(ids=ids, page_size=_PAGE))

    def _on_status(self, status: DeliveryStatus) -> None:
        self._stale[status.id] = None
        self.dropped.pop(status.id, None)
        if status.state in (status.REJECTED, status.CANCELLED):
            self.dropped[status.id] = status
            if len(self.dropped) > _MOST_DROPPED:
                del self.dropped[next(iter(self.dropped))]
        if status.warnings:
            self.warnings[status.id] = list(status.warnings)
        elif status.state != status.REJECTED and status.error_code != status.LATE:
            self.warnings.pop(status.id, None)

    def _ask(self, request: ListDeliveries.Request) -> None:
        self._call, self._called_s = self._client.call_async(request), time.monotonic()
        self._call.add_done_callback(lambda call: self._on_answer(request, call))

    def _on_answer(self, request: ListDeliveries.Request, call: Any) -> None:
        if call is not self._call:
            return
        self._call, answer = None, call.result()
        if answer.error_code:
            self.distrust()
            return
        found = {record.request.id: record for record in answer.deliveries}
        if request.ids:
            for id_ in set(request.ids) - found.keys():
                self.records.pop(id_, None)
            self.records.update(found)
        else:
            self._listed |= found
            if answer.next_page:
                self._ask(ListDeliveries.Request(page_size=_PAGE, page=answer.next_page))
                return
            self.records = self._listed
        self._on_change()
        self.tick()
