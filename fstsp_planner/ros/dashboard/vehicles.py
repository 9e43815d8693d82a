"""What the bridges say of their vehicles: position, charge and warnings."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from fstsp_planner.dashboard.scene import Tree, alert
from fstsp_planner.msg import DroneState
from fstsp_planner.ros import qos

SILENCE_S = 3.0  # Three missed diagnostics.


class Vehicles:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._subscriptions: dict[tuple[str, str], Any] = {}
        self._poses: dict[str, tuple[float, Any]] = {}
        self._health: dict[str, tuple[float, DiagnosticStatus, dict[str, str]]] = {}

    def follow(self, drones: Sequence[DroneState]) -> None:
        wanted = {(drone.name, f"{drone.bridge_prefix}vehicle_pose") for drone in drones}
        for name, topic in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop((name, topic)))
            self._poses.pop(name, None)
            self._health.pop(name, None)
        for name, topic in wanted - self._subscriptions.keys():
            self._subscriptions[name, topic] = self._node.create_subscription(
                PoseStamped, topic, partial(self._on_pose, name), qos.LATEST
            )

    def on_health(self, status: DiagnosticStatus) -> None:
        values = {each.key: each.value for each in status.values}
        self._health[values.get("drone", "")] = time.monotonic(), status, values

    def _on_pose(self, name: str, message: PoseStamped) -> None:
        at, turn = message.pose.position, message.pose.orientation
        if math.isfinite(at.x + at.y + at.z + turn.z + turn.w):
            self._poses[name] = time.monotonic(), message.pose

    def trees(self) -> list[Tree]:
        return [
            {
                "drone": name,
                "xy": [round(pose.position.x, 1), round(pose.position.y, 1)],
                "height_m": round(pose.position.z),
                "yaw": round(2 * math.atan2(pose.orientation.z, pose.orientation.w), 2),
                "charge": self._value(name, "charge"),
                "will_arm": self._value(name, "will_arm") == "true",
                "is_stale": time.monotonic() > heard_s + SILENCE_S,
            }
            for name, (heard_s, pose) in self._poses.items()
        ]

    def _value(self, name: str, key: str) -> str:
        return self._health[name][2].get(key, "") if name in self._health else ""

    def alerts(self) -> list[Tree]:
        alerts = []
        for name, (heard_s, status, _) in self._health.items():
            if time.monotonic() > heard_s + SILENCE_S:
                alerts.append(alert(name or "bridge", "Its bridge has stopped reporting.", True))
            else:
                alerts += health_alerts(name or "bridge", status)
        return alerts


def health_alerts(source: str, status: DiagnosticStatus) -> list[Tree]:
    if status.level == DiagnosticStatus.OK:
        return []
    return [alert(source, status.message, status.level != DiagnosticStatus.WARN)]
