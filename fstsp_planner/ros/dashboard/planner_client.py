"""Asks the planner for what the operator wants. The server's threads call it as the node spins."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import Point
from rclpy.node import Node

from fstsp_planner.dashboard.forms import NoPlannerError, appearance
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.wording import counted
from fstsp_planner.msg import DeliveryRequest, DroneState
from fstsp_planner.ros.dashboard.parcels import ParcelMirror
from fstsp_planner.ros.dashboard.scene import unsettled_stops
from fstsp_planner.ros.messages import nanoseconds, time_message
from fstsp_planner.srv import (
    CancelDelivery,
    ListDeliveries,
    ReportTrip,
    RequestDelivery,
    SetInService,
)

_DISCOVERY_S, _ANSWER_S, _POLL_S = 10.0, 90.0, 0.005
_ABSENT = "There is no planner, so nothing was changed."
_UNANSWERED = "The planner has not answered, so this may not be done. Check the list later."


class PlannerClient:
    def __init__(
        self,
        node: Node,
        parcels: ParcelMirror,
        drones: Callable[[], Sequence[DroneState]],
        is_lost: Callable[[], bool],
    ) -> None:
        self._parcels, self._drones, self._is_lost = parcels, drones, is_lost
        self._lock = threading.Lock()
        self._list = node.create_client(ListDeliveries, "list_deliveries")
        self._request = node.create_client(RequestDelivery, "request_delivery")
        self._cancel = node.create_client(CancelDelivery, "cancel_delivery")
        self._service = node.create_client(SetInService, "set_in_service")
        self._report = node.create_client(ReportTrip, "report_trip")

    def add(self, delivery: Delivery) -> str:
        look = appearance(delivery.id)
        alike = [id_ for id_ in list(self._parcels.records) if appearance(id_) == look]
        with self._lock:  # The same id again would move a parcel that someone else ordered.
            held = self._call(self._list, ListDeliveries.Request(ids=[delivery.id, look, *alike]))
            if held.deliveries:
                id_ = held.deliveries[0].request.id
                raise InputError(f"There is already a parcel {id_!r}; choose another id.")
            request = _request(delivery, nanoseconds(held.stamp))
            call = RequestDelivery.Request(request=request, quiet_rejection=True)
            status = self._call(self._request, call).status
        if status.state != status.QUEUED:
            raise InputError(status.error_msg)
        queued = f"Parcel {delivery.id!r} of {delivery.mass_kg:g} kg is queued."
        return " ".join([queued, *status.warnings])

    def cancel(self, id_: str) -> str:
        answer = self._call(self._cancel, CancelDelivery.Request(id=id_))
        if not answer.success:
            raise InputError(answer.error_msg)
        return f"Parcel {id_!r} is cancelled."

    def set_in_service(self, drone: str, in_service: bool) -> str:
        answer = self._call(self._service, SetInService.Request(drone=drone, in_service=in_service))
        if answer.error_code:
            raise InputError(answer.error_msg)
        subject = f"Drone {drone!r}" if drone else "The drone"
        return f"{subject} is {'in' if in_service else 'out of'} service."

    def settle(self, trip_id: str, delivered: Sequence[str]) -> str:
        drone = next((each for each in self._drones() if each.trip_id == trip_id), None)
        # Closing any other trip would queue parcels that may be in the air.
        if not (drone and (stops := unsettled_stops(drone, self._parcels))):
            raise InputError("That trip's outcome is not unknown, so nothing was changed.")
        report = ReportTrip.Request(trip_id=trip_id, delivered_ids=delivered, finished=True)
        answer = self._call(self._report, report)
        if answer.error_code:
            raise InputError(answer.error_msg)
        aboard = counted(len({*stops} - {*delivered}), "parcel")
        return f"The trip is settled, with {aboard} to unload."

    def _call(self, client: Any, request: Any) -> Any:
        """A silent planner may only be busy, so it is asked for as long as DDS knows of it."""
        if not client.wait_for_service(0.0 if self._is_lost() else _DISCOVERY_S):
            raise NoPlannerError(_ABSENT)
        call, deadline_s = client.call_async(request), time.monotonic() + _ANSWER_S
        while not call.done():
            if time.monotonic() > deadline_s or not client.service_is_ready():
                client.remove_pending_request(call)
                raise NoPlannerError(_ABSENT if client is self._list else _UNANSWERED)
            time.sleep(_POLL_S)
        return call.result()


def _request(delivery: Delivery, now_ns: int) -> DeliveryRequest:
    place = delivery.position
    assert isinstance(place, LocalPoint), "the form gives metres"
    request = DeliveryRequest(
        id=delivery.id,
        position=Point(x=place.x_m, y=place.y_m),
        mass_kg=delivery.mass_kg,
        priority=delivery.priority,
    )
    for edge, in_s in (("earliest", delivery.earliest_s or None), ("latest", delivery.latest_s)):
        if in_s is not None:  # A time of zero would mean none.
            setattr(request, edge, time_message(max(now_ns + round(in_s * 1e9), 1)))
    return request
