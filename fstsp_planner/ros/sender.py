"""Sends a batch to a running planner, and waits for the mission that holds it."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from dataclasses import astuple
from typing import Any

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.exceptions import InvalidNamespaceException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position, to_local
from fstsp_planner.model.requests import Requests
from fstsp_planner.msg import DeliveryRequest, DeliveryStatus, Mission
from fstsp_planner.ros import qos
from fstsp_planner.ros.messages import request_message
from fstsp_planner.srv import RequestDelivery

_RESEND_AFTER_S = 2.0
_SAME_DEPOT_M = 1.0


def send(
    requests: Requests, namespace: str, wait_s: float, note: Callable[[str], None]
) -> tuple[list[DeliveryStatus], Mission]:
    """The answer to each request, and the mission. Raises InputError where no planner runs."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        sender = _Sender(namespace, wait_s)
        if requests.depot:
            sender.agree_on_depot(requests.depot, note)
        return sender.send([request_message(delivery) for delivery in requests.deliveries])
    except InvalidNamespaceException as error:
        raise InputError(f"{namespace!r} is not a valid namespace.") from error
    finally:
        rclpy.try_shutdown()


class _Sender:
    def __init__(self, namespace: str, wait_s: float) -> None:
        node = self._node = Node(f"fstsp_send_{os.getpid()}", namespace=namespace)
        self._wait_s = wait_s
        self._seen_s = time.monotonic()
        self._missions: list[Mission] = []
        self._requests = node.create_client(RequestDelivery, "request_delivery")
        node.create_subscription(Mission, "mission", self._missions.append, qos.LATCHED)
        self._wait(lambda: bool(self._missions))

    def agree_on_depot(self, depot: Position, note: Callable[[str], None]) -> None:
        """A planner that has no place yet takes the file's depot; any other must match it."""
        mission = self._missions[-1]
        has_origin = not math.isnan(mission.origin_latitude)
        theirs = (mission.depot.position.x, mission.depot.position.y)
        if isinstance(depot, GeoPoint) and has_origin:
            depot = to_local(GeoPoint(mission.origin_latitude, mission.origin_longitude), depot)
        if isinstance(depot, LocalPoint) and math.dist(astuple(depot), theirs) <= _SAME_DEPOT_M:
            return
        if has_origin or any(theirs) or mission.trips or mission.unserved:
            raise InputError(
                "The file's depot is not the planner's, so nothing was sent. Remove the file's "
                "depot, or set the planner's parameters origin and depot to match it."
            )
        name = "origin" if isinstance(depot, GeoPoint) else "depot"
        value = ",".join(map(str, astuple(depot)))
        self._set_parameter(name, value)
        note(f"Set the planner's {name} to the file's depot, {value}.")

    def send(self, messages: list[DeliveryRequest]) -> tuple[list[DeliveryStatus], Mission]:
        answers = [
            self._call(self._requests, RequestDelivery.Request(request=message)).status
            for message in messages
        ]
        revision = max((answer.revision for answer in answers), default=0)
        missions = self._missions
        self._wait(lambda: missions[-1].revision >= revision and not missions[-1].provisional)
        return answers, self._missions[-1]

    def _call(self, client: Any, request: Any) -> Any:
        """A planner that crashes takes the call with it, and a repeat is harmless."""
        calls: list[Any] = []
        due_s = 0.0
        while not (answered := [call for call in calls if call.done()]):
            if time.monotonic() >= due_s and client.service_is_ready():
                calls.append(client.call_async(request))
                due_s = time.monotonic() + _RESEND_AFTER_S * len(calls)
            self._spin()
        return answered[0].result()

    def _set_parameter(self, name: str, value: str) -> None:
        def planners() -> list[str]:
            found = self._node.get_publishers_info_by_topic(
                self._node.resolve_topic_name("mission")
            )
            return [each.node_name for each in found if "UNKNOWN" not in each.node_name]

        self._wait(lambda: bool(planners()))
        client = self._node.create_client(SetParameters, f"{planners()[0]}/set_parameters")
        parameter = Parameter(name, value=value).to_parameter_msg()
        (result,) = self._call(client, SetParameters.Request(parameters=[parameter])).results
        if not result.successful:
            raise InputError(result.reason)

    def _wait(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._spin()

    def _spin(self) -> None:
        """The planner may take as long as it likes, provided that it is there."""
        rclpy.spin_once(self._node, timeout_sec=0.05)
        now_s = time.monotonic()
        # The topic appears before the service does, while the planner is still starting.
        if self._node.count_publishers("delivery_status"):
            self._seen_s = now_s
        elif now_s > self._seen_s + self._wait_s:
            name = self._node.resolve_topic_name("request_delivery")
            raise InputError(
                f"No planner listens on {name}. Start one with `ros2 launch fstsp_planner "
                "planner.launch.py`, or check --namespace and ROS_DOMAIN_ID."
            )
