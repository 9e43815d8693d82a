"""The node `px4_bridge`: flies the planner's trips in PX4."""

from __future__ import annotations

from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.ros.bridge.node import Bridge, VehicleState
from fstsp_planner.ros.bridge.parameters import CONNECT, CONNECT_TIMEOUT
from fstsp_planner.ros.process import declare_fixed, run_node
from fstsp_planner.vehicles.px4.link import Link
from fstsp_planner.vehicles.px4.vehicle import Px4Vehicle


class Px4Bridge(Bridge):
    def __init__(self) -> None:
        super().__init__("px4_bridge")
        url, patience_s = declare_fixed(self, CONNECT), declare_fixed(self, CONNECT_TIMEOUT)
        if not isinstance(url, str):
            raise InputError(f"{CONNECT.name} must be a URL, not {url!r}.")
        self._link = Link(url, checked_number(CONNECT_TIMEOUT.name, patience_s, above=0))
        self._serve(Px4Vehicle(self._link), url)

    def _vehicle_state(self) -> VehicleState:
        heard = self._link.heard
        mode = heard.status.mode if heard.status else ""
        return VehicleState(self._link.connected, mode, heard.charge)

    def _place(self) -> tuple[Fix, GeoPoint] | None:
        fix = self._link.heard.fix
        home = None if self._drone else self._link.heard.home  # A pad is not the frame's zero.
        origin = self._origin or self._planner.anchor or home
        return (fix, origin) if fix and origin else None


def main() -> None:
    run_node(Px4Bridge)
