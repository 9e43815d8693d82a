"""The node `gazebo_bridge`: flies the planner's trips in Gazebo, with no autopilot."""

from __future__ import annotations

from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.ros.bridge.node import Bridge, VehicleState
from fstsp_planner.ros.process import run_node
from fstsp_planner.vehicles.gazebo.client import Client, world_key
from fstsp_planner.vehicles.gazebo.vehicle import GazeboVehicle


class GazeboBridge(Bridge):
    def __init__(self) -> None:
        super().__init__("gazebo_bridge")
        self._vehicle = GazeboVehicle(Client(world_key(self.get_namespace())), self._drone)
        self._serve(self._vehicle, "gazebo")

    def _vehicle_state(self) -> VehicleState:
        vehicle = self._vehicle
        mode = "Mission" if vehicle.is_armed else "Hold"
        return VehicleState(vehicle.seen is not None, mode, notices=vehicle.notices)

    def _place(self) -> tuple[Fix, GeoPoint] | None:
        seen = self._vehicle.seen
        return (seen.fix, seen.world.origin) if seen else None


def main() -> None:
    run_node(GazeboBridge)
