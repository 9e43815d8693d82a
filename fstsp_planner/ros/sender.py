"""Publishes a batch to a running planner, and waits for the mission that holds it."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from dataclasses import astuple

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
        self._seen_s = self._heard_s = time.monotonic()
        self._answers: dict[str, DeliveryStatus] = {}
        self._missions: list[Mission] = []
        self._requests = node.create_publisher(DeliveryRequest, "delivery_request", qos.BURST)
        node.create_subscription(DeliveryStatus, "delivery_status", self._on_status, qos.BURST)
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
        self._answers.clear()
        # Until discovery is complete on both sides a message can be lost; a repeat is harmless.
        while unanswered := [each for each in messages if each.id not in self._answers]:
            for message in unanswered:
                self._requests.publish(message)
            self._collect({message.id for message in unanswered})
        answers = [self._answers[message.id] for message in messages]
        revision = max((answer.revision for answer in answers), default=0)
        missions = self._missions
        self._wait(lambda: missions[-1].revision >= revision and not missions[-1].provisional)
        return answers, self._missions[-1]

    def _on_status(self, status: DeliveryStatus) -> None:
        self._answers[status.id] = status
        self._heard_s = time.monotonic()

    def _collect(self, ids: set[str]) -> None:
        """Until all these are answered, or the answers stop."""
        self._heard_s = time.monotonic()
        self._wait(
            lambda: (
                ids <= self._answers.keys() or time.monotonic() > self._heard_s + _RESEND_AFTER_S
            )
        )

    def _set_parameter(self, name: str, value: str) -> None:
        def planners() -> list[str]:
            found = self._node.get_publishers_info_by_topic(
                self._node.resolve_topic_name("mission")
            )
            return [each.node_name for each in found if "UNKNOWN" not in each.node_name]

        self._wait(lambda: bool(planners()))
        client = self._node.create_client(SetParameters, f"{planners()[0]}/set_parameters")
        self._wait(client.service_is_ready)
        parameter = Parameter(name, value=value).to_parameter_msg()
        call = client.call_async(SetParameters.Request(parameters=[parameter]))
        self._wait(call.done)
        if not call.result().results[0].successful:
            raise InputError(call.result().results[0].reason)

    def _wait(self, condition: Callable[[], bool]) -> None:
        """For as long as the planner takes, provided that it is there."""
        while not (self._is_there() and condition()):
            rclpy.spin_once(self._node, timeout_sec=0.05)

    def _is_there(self) -> bool:
        now_s = time.monotonic()
        if self._requests.get_subscription_count() and self._node.count_publishers(
            "delivery_status"
        ):
            self._seen_s = now_s
            return True
        if now_s > self._seen_s + self._wait_s:
            raise InputError(
                f"No planner listens on {self._requests.topic_name}. Start one with `ros2 launch "
                "fstsp_planner planner.launch.py`, or check --namespace and ROS_DOMAIN_ID."
            )
        return False
