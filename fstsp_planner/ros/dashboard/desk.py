"""Passes the page's orders to the planner. The server's threads call it while the node spins."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Point
from rclpy.node import Node

from fstsp_planner.dashboard.orders import Cancellation, NoPlannerError, Order
from fstsp_planner.model.errors import InputError
from fstsp_planner.msg import DeliveryRequest
from fstsp_planner.ros.messages import time_message
from fstsp_planner.srv import CancelDelivery, ListDeliveries, RequestDelivery

_PATIENCE_S, _POLL_S = 10.0, 0.005


class PlannerDesk:
    def __init__(self, node: Node, planner_now_s: Callable[[], float | None]) -> None:
        """`planner_now_s` gives None while the planner is lost."""
        self._now_s = planner_now_s
        self._lock = threading.Lock()
        self._list = node.create_client(ListDeliveries, "list_deliveries")
        self._request = node.create_client(RequestDelivery, "request_delivery")
        self._cancel = node.create_client(CancelDelivery, "cancel_delivery")

    def add(self, order: Order) -> str:
        now_s = self._now_s() or 0.0
        request = DeliveryRequest(
            id=order.id,
            position=Point(x=float(order.x_m), y=float(order.y_m)),
            mass_kg=float(order.mass_kg),
            priority=order.priority,
        )
        for edge, in_s in (("earliest", order.earliest_in_s), ("latest", order.latest_in_s)):
            if in_s is not None:
                setattr(request, edge, time_message(round((now_s + in_s) * 1e9)))
        with self._lock:  # The same id again would move a parcel that someone else ordered.
            if self._call(self._list, ListDeliveries.Request(ids=[order.id])).deliveries:
                raise InputError(f"There is already a parcel {order.id!r}; choose another id.")
            status = self._call(self._request, RequestDelivery.Request(request=request)).status
        if status.state != status.QUEUED:
            raise InputError(status.error_msg)
        return " ".join([f"Parcel {order.id!r} is queued.", *status.warnings])

    def cancel(self, cancellation: Cancellation) -> str:
        answer = self._call(self._cancel, CancelDelivery.Request(id=cancellation.id))
        if not answer.success:
            raise InputError(answer.error_msg)
        return f"Parcel {cancellation.id!r} is cancelled."

    def _call(self, client: Any, request: Any) -> Any:
        if self._now_s() is None or not client.wait_for_service(_PATIENCE_S):
            raise NoPlannerError("There is no planner, so nothing was changed.")
        call, deadline_s = client.call_async(request), time.monotonic() + _PATIENCE_S
        while not call.done():
            if time.monotonic() > deadline_s:
                client.remove_pending_request(call)
                raise NoPlannerError("The planner has not answered. It may yet act: see the list.")
            time.sleep(_POLL_S)
        return call.result()
