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
from fstsp_planner.msg import Battery, DroneState, Fleet, Mission, Zone, Zones
from fstsp_planner.ros import qos
from fstsp_planner.ros.dashboard.parameters import PARAMETERS
from fstsp_planner.ros.dashboard.parcels import ParcelMirror
from fstsp_planner.ros.dashboard.planner_client import PlannerClient
from fstsp_planner.ros.dashboard.scene import battery_tree, clock_tree, plan_tree, site_tree
from fstsp_planner.ros.dashboard.vehicles import SILENCE_S, Vehicles, health_alerts
from fstsp_planner.ros.messages import trip_of
from fstsp_planner.ros.parameters import Declaration
from fstsp_planner.ros.process import run_node

_TICK_S = 0.1
_DRAWING_SHARE = 0.2  # Of the node's time, at most. A plan of thousands is redrawn less often.
_DIAGNOSTICS_DEPTH = 200  # Every node on the network shares the topic.
_BRIDGES = ("px4_bridge", "gazebo_bridge")


class Dashboard(Node):
    """It never reads its own clock: the planner's may be another machine's, or a simulator's."""

    def __init__(self) -> None:
        super().__init__("dashboard")
        host, port, tile_url = map(self._declare, PARAMETERS)
        self._prefix = self.get_namespace().rstrip("/") + "/"
        self._mission = Mission(origin_latitude=math.nan)
        self._planned: list[Trip] | None = None
        self._drones: list[DroneState] = []
        self._batteries: list[Battery] = []
        self._zones: list[Zone] = []
        self._site_has_changed = self._plan_has_changed = False
        self._next_drawing_s = self._heard_s = -math.inf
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
        self._board.show(title=f"{self._prefix}planner")
        self._tick()
        planner = PlannerClient(self, self._parcels, lambda: self._drones, self._is_lost)
        self.page = PageServer(self._board, host, port, tile_url, planner)
        self.get_logger().info(f"The page is at {self.page.url}")

    def _declare(self, parameter: Declaration) -> Any:
        descriptor = ParameterDescriptor(
            description=parameter.description, read_only=True, dynamic_typing=True
        )
        return self.declare_parameter(parameter.name, parameter.default, descriptor).value

    def _is_lost(self) -> bool:
        return time.monotonic() > max(self._heard_s, self._parcels.answered_s) + SILENCE_S

    def _redraw(self) -> None:
        self._plan_has_changed = True

    def _on_mission(self, mission: Mission) -> None:
        self._mission, self._planned, self._site_has_changed = mission, None, True
        self._parcels.refresh_queued()
        self._redraw()

    def _on_fleet(self, fleet: Fleet) -> None:
        self._drones, self._batteries = list(fleet.drones), list(fleet.batteries)
        self._vehicles.follow(self._drones)
        self._redraw()

    def _on_zones(self, zones: Zones) -> None:
        self._zones, self._site_has_changed = list(zones.zones), True

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if status.name.startswith(tuple(self._prefix + name for name in _BRIDGES)):
                self._vehicles.on_health(status)
            elif status.name == f"{self._prefix}planner":
                if self._is_lost():
                    self._parcels.repeat_question()
                self._heard_s = time.monotonic()
                self._planner_alerts = health_alerts("planner", status)

    def _tick(self) -> None:
        self._parcels.tick()
        mission, now_s, is_lost = self._mission, self._parcels.now_s, self._is_lost()
        alerts = self._vehicles.alerts() + ([] if is_lost else self._planner_alerts)
        alerts += [alert("mission", text) for text in mission.warnings]
        live = {"now_s": now_s, "is_lost": is_lost, "vehicles": self._vehicles.trees()}
        parts: dict[str, object] = {"alerts": alerts, "live": live}
        if now_s is not None:  # Until then, an open page keeps what an earlier node sent.
            parts |= {"clock": clock_tree(now_s)} | self._changed_parts()
        self._board.show(**parts)

    def _changed_parts(self) -> Tree:
        parts: Tree = {}
        mission, began_s = self._mission, time.monotonic()
        if self._site_has_changed:
            parts["site"], self._site_has_changed = site_tree(mission, self._zones), False
        if self._plan_has_changed and began_s >= self._next_drawing_s:
            if self._planned is None:
                self._planned = [trip_of(trip) for trip in mission.trips]
            began_cpu_s = time.thread_time()
            parts["plan"] = plan_tree(mission, self._planned, self._drones, self._parcels)
            parts["batteries"] = [battery_tree(each) for each in self._batteries]
            self._next_drawing_s = began_s + (time.thread_time() - began_cpu_s) / _DRAWING_SHARE
            self._plan_has_changed = False
        return parts


def main() -> NoReturn:
    run_node(Dashboard, on_signal=lambda node: node.page.close())
