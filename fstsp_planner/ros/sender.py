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
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position, to_local
from fstsp_planner.model.limits import SAME_PLACE_M
from fstsp_planner.model.requests import Requests
from fstsp_planner.msg import DeliveryRequest, DeliveryStatus, Mission
from fstsp_planner.operations.parcel import on_clock
from fstsp_planner.ros import qos
from fstsp_planner.ros.messages import nanoseconds, request_message
from fstsp_planner.ros.middleware import init_rclpy
from fstsp_planner.srv import ListDeliveries, RequestDelivery

_RESEND_AFTER_S = 2.0
_SAME_CLOCK_NS = 60 * 10**9


def send(
    requests: Requests, start_ns: int, namespace: str, wait_s: float, note: Callable[[str], None]
) -> tuple[list[DeliveryStatus], Mission]:
    """The answer to each request, and the mission. Raises InputError where no planner runs.

    The requests' times count from `start_ns` on this computer's clock.
    """
    init_rclpy(args=[])
    try:
        sender = Sender(namespace, wait_s)
        if any(on_clock(delivery, start_ns).has_times for delivery in requests.deliveries):
            start_ns += sender.clock_offset_ns()
        messages = [request_message(delivery, start_ns) for delivery in requests.deliveries]
        if requests.depot:
            sender.agree_on_depot(requests.depot, note)
        return sender.send(messages)
    except InvalidNamespaceException as error:
        raise InputError(f"{namespace!r} is not a valid namespace.") from error
    finally:
        rclpy.try_shutdown()


class Sender:
    """Made once rclpy is up. It waits for the planner's first mission."""

    def __init__(self, namespace: str, wait_s: float) -> None:
        node = self._node = Node(f"fstsp_send_{os.getpid()}", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._wait_s = wait_s
        self._seen_s = time.monotonic()
        self._missions: list[Mission] = []
        self._requests = node.create_client(
            RequestDelivery, "request_delivery", qos_profile=qos.BURST
        )
        self._listing = node.create_client(ListDeliveries, "list_deliveries")
        node.create_subscription(Mission, "mission", self._missions.append, qos.LATCHED)
        self._wait(lambda: bool(self._missions))

    def clock_offset_ns(self) -> int:
        """How far the planner's clock is ahead of ours, if it is another, such as a simulator's."""
        offset_ns = self.planner_time_ns() - time.time_ns()
        return offset_ns if abs(offset_ns) > _SAME_CLOCK_NS else 0

    def planner_time_ns(self) -> int:
        (answer,) = self._call(self._listing, [ListDeliveries.Request(page_size=1)])
        return nanoseconds(answer.stamp)

    def agree_on_depot(self, depot: Position, note: Callable[[str], None]) -> None:
        """A planner that has no place yet takes the file's depot; any other must match it."""
        mission = self._missions[-1]
        has_origin = not math.isnan(mission.origin_latitude)
        theirs = (mission.depot.position.x, mission.depot.position.y)
        if isinstance(depot, GeoPoint) and has_origin:
            depot = to_local(GeoPoint(mission.origin_latitude, mission.origin_longitude), depot)
        if isinstance(depot, LocalPoint) and math.dist(astuple(depot), theirs) <= SAME_PLACE_M:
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
        requests = [RequestDelivery.Request(request=message) for message in messages]
        answers = [response.status for response in self._call(self._requests, requests)]
        revision = max((answer.revision for answer in answers), default=0)
        missions = self._missions
        self._wait(lambda: missions[-1].revision >= revision and not missions[-1].provisional)
        return answers, self._missions[-1]

    def _call(self, client: Any, requests: list[Any]) -> list[Any]:
        """A planner that crashes takes calls with it. Repeats are harmless, and ever rarer."""
        responses: dict[int, Any] = {}
        patience_s = _RESEND_AFTER_S
        while len(responses) < len(requests):
            self._wait(client.service_is_ready)
            for index, request in enumerate(requests):
                if index not in responses:
                    client.call_async(request).add_done_callback(
                        lambda call, index=index: responses.update({index: call.result()})
                    )
            heard_s, count = time.monotonic(), len(responses)
            while count < len(requests) and time.monotonic() < heard_s + patience_s:
                self._spin()
                if len(responses) > count:
                    heard_s, count = time.monotonic(), len(responses)
            patience_s *= 2
        return [responses[index] for index in range(len(requests))]

    def _set_parameter(self, name: str, value: str) -> None:
        def planners() -> list[str]:
            found = self._node.get_publishers_info_by_topic(
                self._node.resolve_topic_name("mission")
            )
            return [each.node_name for each in found if "UNKNOWN" not in each.node_name]

        self._wait(lambda: bool(planners()))
        client = self._node.create_client(SetParameters, f"{planners()[0]}/set_parameters")
        parameter = Parameter(name, value=value).to_parameter_msg()
        (response,) = self._call(client, [SetParameters.Request(parameters=[parameter])])
        (result,) = response.results
        if not result.successful:
            raise InputError(result.reason)

    def _wait(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._spin()

    def _spin(self) -> None:
        """The planner may take as long as it likes, provided that it is there."""
        self._executor.spin_once(timeout_sec=0.05)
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
