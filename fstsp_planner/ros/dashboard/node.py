"""The node `dashboard`. It has no client of any bridge, so the page cannot arm or steer."""

from __future__ import annotations

import math
import time
from typing import Any, NoReturn

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from fstsp_planner.dashboard.board import Board
from fstsp_planner.dashboard.scene import Tree, alert
from fstsp_planner.dashboard.server import PageServer
from fstsp_planner.model.plan import Trip
from fstsp_planner.msg import DroneState, Fleet, Mission, Zone, Zones
from fstsp_planner.ros import qos
from fstsp_planner.ros.dashboard.desk import PlannerDesk
from fstsp_planner.ros.dashboard.parameters import PARAMETERS
from fstsp_planner.ros.dashboard.parcels import ParcelMirror
from fstsp_planner.ros.dashboard.scene import plan_tree, seconds, site_tree
from fstsp_planner.ros.dashboard.vehicles import SILENCE_S, Vehicles, health_alerts
from fstsp_planner.ros.messages import trip_of
from fstsp_planner.ros.parameters import Declaration
from fstsp_planner.ros.process import run_node

_TICK_S = 0.15
_REDRAW_S = 5.0  # A mission with no start begins "now", which moves.
_DIAGNOSTICS_DEPTH = 200  # Every node on the network shares the topic.


class Dashboard(Node):
    def __init__(self) -> None:
        super().__init__("dashboard")
        host, port, tile_url = map(self._declare, PARAMETERS)
        self._prefix = self.get_namespace().rstrip("/") + "/"
        self._mission: Mission | None = None
        self._planned: list[Trip] | None = None
        self._drones: list[DroneState] = []
        self._zones: list[Zone] = []
        self._site_is_new = False
        self._drawn_s = self._heard_s = -math.inf
        self._clock_offset_s = 0.0
        self._planner_alerts: list[Tree] = []

        self._parcels = ParcelMirror(self, self._redraw)
        self._vehicles = Vehicles(self)
        self.create_subscription(Mission, "mission", self._on_mission, qos.LATCHED)
        self.create_subscription(Fleet, "fleet", self._on_fleet, qos.LATCHED)
        self.create_subscription(Zones, "zones", self._on_zones, qos.LATCHED)
        self.create_subscription(
            DiagnosticArray, "/diagnostics", self._on_diagnostics, _DIAGNOSTICS_DEPTH
        )
        self.create_timer(_TICK_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._board = Board()
        self._tick()
        self.page = PageServer(self._board, host, port, tile_url, PlannerDesk(self, self._now_s))
        self.get_logger().info(f"The page is at {self.page.url}")

    def _declare(self, parameter: Declaration) -> Any:
        descriptor = ParameterDescriptor(
            description=parameter.description, read_only=True, dynamic_typing=True
        )
        return self.declare_parameter(parameter.name, parameter.default, descriptor).value

    def _now_s(self) -> float | None:
        """On the planner's clock; None while the planner is silent."""
        if time.monotonic() > self._heard_s + SILENCE_S:
            return None
        return float(self.get_clock().now().nanoseconds / 1e9 + self._clock_offset_s)

    def _redraw(self) -> None:
        self._drawn_s = -math.inf

    def _on_mission(self, mission: Mission) -> None:
        if self._mission and mission.revision < self._mission.revision:
            self._parcels.distrust()
        self._mission, self._planned, self._site_is_new = mission, None, True
        self._redraw()

    def _on_fleet(self, fleet: Fleet) -> None:
        self._drones = list(fleet.drones)
        self._vehicles.follow(self._drones)
        self._redraw()

    def _on_zones(self, zones: Zones) -> None:
        self._zones, self._site_is_new = list(zones.zones), True

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if status.name.startswith(f"{self._prefix}px4_bridge"):
                self._vehicles.on_health(status)
            elif status.name == f"{self._prefix}planner":
                if self._now_s() is None:
                    self._parcels.distrust()
                self._heard_s = time.monotonic()
                self._planner_alerts = health_alerts("planner", status)
                # The planner may be on another machine, or alone in following simulated time.
                offset_s = seconds(report.header.stamp) - self.get_clock().now().nanoseconds / 1e9
                self._clock_offset_s = offset_s if abs(offset_s) > SILENCE_S else 0.0

    def _tick(self) -> None:
        self._parcels.tick()
        now_s, mission = self._now_s(), self._mission
        alerts = self._vehicles.alerts() + (self._planner_alerts if now_s is not None else [])
        alerts += [alert("mission", text) for text in mission.warnings] if mission else []
        parts = {"alerts": alerts, "pulse": {"now_s": now_s, "vehicles": self._vehicles.trees()}}
        if mission and self._site_is_new:
            parts["site"] = site_tree(f"{self._prefix}planner", mission, self._zones)
            self._site_is_new = False
        if mission and now_s is not None and time.monotonic() > self._drawn_s + _REDRAW_S:
            if self._planned is None:
                self._planned = [trip_of(trip) for trip in mission.trips]
            parts["plan"] = plan_tree(mission, self._planned, self._drones, self._parcels, now_s)
            self._drawn_s = time.monotonic()
        self._board.show(**parts)


def main() -> NoReturn:
    run_node(Dashboard, on_signal=lambda node: node.page.close())
