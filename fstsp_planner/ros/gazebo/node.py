"""The node `gazebo_world`: runs Gazebo for the planner's site, and publishes its clock."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from rcl_interfaces.srv import GetParameters
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rosgraph_msgs.msg import Clock as ClockMessage

from fstsp_planner.formats.parsing.clock import mission_start
from fstsp_planner.model.errors import InputError, PlannerError
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import NoFlyZone, Wind
from fstsp_planner.msg import DeliveryStatus, Fleet, Mission, Zones
from fstsp_planner.operations.dispatch.errors import LinkError, PreflightError
from fstsp_planner.ros import qos
from fstsp_planner.ros.conditions import read_conditions
from fstsp_planner.ros.gazebo import parameters
from fstsp_planner.ros.gazebo.pacing import fast_for_s, next_events_s
from fstsp_planner.ros.messages import time_message, trip_of
from fstsp_planner.ros.parameters import PARAMETERS, ros_name
from fstsp_planner.ros.process import declare_fixed, run_node
from fstsp_planner.vehicles.gazebo.airframe import climb_warning
from fstsp_planner.vehicles.gazebo.client import world_key
from fstsp_planner.vehicles.gazebo.installation import find_gazebo
from fstsp_planner.vehicles.gazebo.loads import masses_kg_of
from fstsp_planner.vehicles.gazebo.messages import WORLD_NAME, Load, WorldState
from fstsp_planner.vehicles.gazebo.simulator import Simulator

_TICK_S = 0.04
_ASKING_TICKS = 50  # A question that a starting planner has lost is asked again.


class GazeboWorld(Node):
    """The site comes from the planner's parameters, so the two cannot differ."""

    def __init__(self) -> None:
        self._simulator: Simulator | None = None
        super().__init__("gazebo_world")
        values = {each: declare_fixed(self, each) for each in parameters.PARAMETERS}
        self._has_window = parameters.wants_window(values[parameters.GUI])
        self._speed = parameters.checked_speed(values[parameters.SPEED])
        self._true_masses_kg = parameters.true_masses_kg(values[parameters.TRUE_MASSES])
        models = str(values[parameters.PX4_MODELS])
        self._px4_models = Path(models).expanduser() if models else None
        self._zero_s = round(mission_start(str(values[parameters.START]) or None).timestamp())
        self._gazebo = find_gazebo()
        self._mission, self._fleet, self._revision = Mission(), Fleet(), 0
        self._ticks, self._answer = 0, None
        self._clock_topic = self.create_publisher(ClockMessage, "/clock", 1)
        self._planner = self.create_client(GetParameters, "planner/get_parameters")
        self.create_timer(_TICK_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info("Waiting for the planner, whose parameters describe the world.")

    def destroy_node(self) -> None:
        if self._simulator:
            self._simulator.close()
        super().destroy_node()

    def _tick(self) -> None:
        simulator, time_s = self._simulator, 0.0
        if simulator is None:
            self._start_when_answered()
        else:
            try:
                time_s = self._follow(simulator)
            except PlannerError as error:
                simulator.close()
                raise InputError(str(error)) from None  # A respawn would set the clock back.
        time_ns = self._zero_s * 10**9 + round(time_s * 1e9)
        self._clock_topic.publish(ClockMessage(clock=time_message(time_ns)))

    def _start_when_answered(self) -> None:
        names = [each.name for each in PARAMETERS]
        self._ticks += 1
        if self._answer and self._answer.done() and len(self._answer.result().values) == len(names):
            values = map(parameter_value_to_python, self._answer.result().values)
            self._start(dict(zip(names, values, strict=True)))
        elif self._planner.service_is_ready() and (not self._answer or self._ticks > _ASKING_TICKS):
            self._ticks = 0
            self._answer = self._planner.call_async(GetParameters.Request(names=names))

    def _start(self, values: dict[str, Any]) -> None:
        site = read_conditions(values | {"no_fly": ""}).site(self._zero_s)
        try:
            simulator = self._simulator = Simulator(
                self._gazebo,
                site,
                world_key(self.get_namespace()),
                models={drone.name: ros_name(drone.name) for drone in site.drones},
                speed=self._speed,
                has_window=self._has_window,
                true_masses_kg=self._true_masses_kg,
                px4_models=self._px4_models,
            )
        except PlannerError as error:
            raise InputError(str(error)) from None
        self.create_subscription(Mission, "mission", self._on_mission, qos.LATCHED)
        self.create_subscription(Fleet, "fleet", self._on_fleet, qos.LATCHED)
        self.create_subscription(Zones, "zones", self._on_zones, qos.LATCHED)
        self.create_subscription(DeliveryStatus, "delivery_status", self._on_status, 1)
        self.get_logger().info(f"Gazebo runs, with GZ_PARTITION={simulator.partition}.")
        if self._px4_models:
            self._tell_how_to_start_px4(simulator)
        else:
            self._warn_of_climbs({drone.profile for drone in site.flying})

    def _tell_how_to_start_px4(self, simulator: Simulator) -> None:
        for instance, drone in enumerate(simulator.setup.drones):
            self.get_logger().info(
                f"Start PX4 for {drone.model}: GZ_IP=127.0.0.1 GZ_PARTITION={simulator.partition} "
                f"PX4_GZ_STANDALONE=1 PX4_GZ_WORLD={WORLD_NAME} PX4_GZ_MODEL_NAME={drone.model} "
                "PX4_SYS_AUTOSTART=4001 PX4_PARAM_SIM_GZ_SV_FUNC1=430 "
                f"PX4_PARAM_SIM_BAT_MIN_PCT=100 px4 -i {instance}"
            )

    def _warn_of_climbs(self, profiles: set[Profile]) -> None:
        for text in filter(None, map(climb_warning, profiles)):
            self.get_logger().warning(text)

    def _follow(self, simulator: Simulator) -> float:
        state, mission = simulator.tick(), self._mission
        if fault := simulator.take_window_fault():
            self.get_logger().warning(fault)
        now_s = self._zero_s + state.time_s
        flying = [name for name, drone in state.drones.items() if drone.is_armed]
        is_planning = mission.provisional or mission.revision < self._revision
        events_s = next_events_s(mission, self._fleet, flying, now_s)
        fast_s = fast_for_s(events_s, now_s, has_work=bool(flying) or state.stop_s < math.inf)
        with suppress(LinkError):  # The next tick says why Gazebo has stopped.
            simulator.client.run_fast_until(0.0 if is_planning else state.time_s + fast_s)
            if simulator.setup.has_px4:
                self._load_for_px4(simulator, state)
        return state.time_s

    def _load_for_px4(self, simulator: Simulator, state: WorldState) -> None:
        """What a ground crew does. gazebo_bridge loads its own drone."""
        out = {drone.name: drone for drone in self._fleet.drones if drone.trip_id}
        for setup in simulator.setup.drones:
            drone, aboard = out.get(setup.name), state.drones[setup.name].trip
            try:
                if drone and (aboard is None or aboard.trip_id != drone.trip_id):
                    masses_kg, flight = masses_kg_of(trip_of(drone.trip)), setup.profile.flight
                    load = Load(drone.trip_id, masses_kg, flight or Flight())
                    simulator.client.load(setup.name, load)
                elif drone is None and aboard and aboard.is_loaded:
                    simulator.client.unload(setup.name)
            except PreflightError as error:
                self.get_logger().error(f"{setup.model}: {error}", throttle_duration_sec=10)

    def _on_mission(self, mission: Mission) -> None:
        assert self._simulator is not None
        self._mission = mission
        wind = Wind(mission.wind.speed_mps, mission.wind.from_deg)
        with suppress(LinkError):
            self._simulator.client.set_wind(*wind.velocity_mps)
        self._show_stops()

    def _on_fleet(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._show_stops()

    def _on_status(self, status: DeliveryStatus) -> None:
        if status.state == status.QUEUED:
            self._revision = status.revision

    def _show_stops(self) -> None:
        assert self._simulator is not None
        trips = [*(drone.trip for drone in self._fleet.drones), *self._mission.trips]
        places = (w.position for trip in trips for w in trip.waypoints if w.kind == w.STOP)
        with suppress(LinkError):
            self._simulator.stage.show_stops((at.x, at.y, at.z) for at in places)

    def _on_zones(self, message: Zones) -> None:
        assert self._simulator is not None

        def ring(polygon: Any) -> list[LocalPoint]:
            return [LocalPoint(point.x, point.y) for point in polygon.points]

        zones = [
            NoFlyZone(ring(z.boundary), holes=list(map(ring, z.holes)), keep_inside=z.keep_inside)
            for z in message.zones
        ]
        with suppress(LinkError):
            self._simulator.stage.show_zones(zones)


def main() -> NoReturn:
    run_node(GazeboWorld)
