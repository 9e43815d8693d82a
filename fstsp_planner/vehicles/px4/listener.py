"""Turns an autopilot's stream of MAVLink messages into its last known state, and into reports."""

from __future__ import annotations

import json
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from mavsdk.plugins.events import Events, LogLevel
from mavsdk.plugins.mavlink_direct import MavlinkDirect
from mavsdk.plugins.telemetry import LandedState, StatusTextType, Telemetry

from fstsp_planner.formats.missions.items import DEGREE_SCALE
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.vehicles.px4.telemetry import MISSION_MODE, Heartbeat, Report

AUTOPILOT_COMPONENT = 1
ESSENTIALS = frozenset(("position", "arming state", "landed state"))

_ARMED_FLAG = 128
_FAILSAFE_STATES = (5, 6, 8)  # MAV_STATE: critical, emergency and flight termination.
_IN_PROGRESS = 5
_AUTO = 4
_MAIN_MODES = {1: "Manual", 2: "Altitude", 3: "Position", 5: "Acro", 6: "Offboard", 7: "Stabilized"}
_AUTO_MODES = {2: "Takeoff", 3: "Hold", 4: MISSION_MODE, 5: "Return", 6: "Land"}
_FRESH_S = 2.5  # On the vehicle's clock; lets one heartbeat go missing.
_REORDERED_S = 1.0
_KEPT_REPORTS = 10_000

_Fields = dict[str, Any]


class Listener:
    """Written by MAVSDK's one callback thread, so in the order of arrival.

    `reports` fills for whoever follows the flight. `results` holds the last answer to each
    command, `echo` the last ping that came back, and `renewed` names what has been heard since
    it was emptied.
    """

    def __init__(self) -> None:
        self.fix: Fix | None = None
        self.status: Heartbeat | None = None
        self.report: Report | None = None
        self.reports: deque[Report] = deque(maxlen=_KEPT_REPORTS)
        self.home: GeoPoint | None = None
        self.on_ground = False
        self.charge: float | None = None
        self.altitude_m: float | None = None  # Above sea level.
        self.autopilot: int | None = None  # MAV_AUTOPILOT.
        self.version: tuple[int, int] | None = None
        self.results: dict[int, int] = {}
        self.echo = 0
        self.heartbeats = 0
        self.renewed: set[str] = set()
        self.deaf = False
        self.heard_s = -math.inf  # When the last message came, on the monotonic clock.
        self._status_s = math.nan
        self._progress: deque[_Fields] = deque(maxlen=20)
        self._warnings: deque[str] = deque(maxlen=10)

    @property
    def armed(self) -> bool:
        return self.status is not None and self.status.armed

    def take_warnings(self) -> list[str]:
        """The autopilot's warnings since the last call."""
        return list(dict.fromkeys(self._warnings.popleft() for _ in range(len(self._warnings))))

    def attach(self, system: Any) -> None:
        self._telemetry = Telemetry(system)
        self._telemetry.subscribe_status_text(self._on_text)
        self._telemetry.subscribe_landed_state(self._on_landed_state)
        # PX4 1.18 gives most reasons for rejecting a mission only as events.
        self._events = Events(system)
        self._events.subscribe_events(self._on_event)
        # The Telemetry plugin gives neither the vehicle's clock nor the mission's state.
        self._messages = MavlinkDirect(system)
        self._subscribe("AUTOPILOT_VERSION", self._on_version)
        self._subscribe("COMMAND_ACK", self._on_result)
        self._subscribe("GLOBAL_POSITION_INT", self._on_position)
        self._subscribe("HEARTBEAT", self._on_heartbeat)
        self._subscribe("HOME_POSITION", self._on_home)
        self._subscribe("MISSION_CURRENT", self._progress.append)
        self._subscribe("SYS_STATUS", self._on_system_status)
        self._subscribe("TIMESYNC", self._on_timesync)

    def _subscribe(self, name: str, handle: Callable[[_Fields], None]) -> None:
        def receive(message: Any, _: None) -> None:
            if message.component_id == AUTOPILOT_COMPONENT and not self.deaf:
                self.heard_s = time.monotonic()
                handle(json.loads(message.fields_json))

        self._messages.subscribe_message(name, receive)

    def _on_text(self, status: Any, _: None) -> None:
        if status.type >= StatusTextType.WARNING:
            self._warn(status.text)

    def _on_event(self, event: Any, _: None) -> None:
        if event.log_level <= LogLevel.WARNING:
            self._warn(event.message)

    def _warn(self, text: str) -> None:
        self._warnings.append(
            " ".join("".join(c if c.isprintable() else " " for c in text).split())
        )

    def _on_landed_state(self, state: Any, _: None) -> None:
        self.on_ground = state == LandedState.ON_GROUND
        self.renewed.add("landed state")

    def _on_version(self, fields: _Fields) -> None:
        major, minor, *_ = fields["flight_sw_version"].to_bytes(4, "big")
        self.version = (major, minor) if major else None
        self.renewed.add("version")

    def _on_result(self, fields: _Fields) -> None:
        if fields["result"] != _IN_PROGRESS:
            self.results[fields["command"]] = fields["result"]

    def _on_timesync(self, fields: _Fields) -> None:
        if fields["tc1"]:
            self.echo = fields["ts1"]

    def _on_home(self, fields: _Fields) -> None:
        self.home = _place(fields["latitude"], fields["longitude"])

    def _on_system_status(self, fields: _Fields) -> None:
        percent = fields["battery_remaining"]
        self.charge = percent / 100 if 0 <= percent <= 100 else None

    def _on_heartbeat(self, fields: _Fields) -> None:
        self.autopilot = fields["autopilot"]
        self.status = Heartbeat(
            armed=bool(fields["base_mode"] & _ARMED_FLAG),
            mode=_mode(fields["custom_mode"]),
            failsafe=fields["system_status"] in _FAILSAFE_STATES,
        )
        self._status_s = self.fix.time_s if self.fix else math.nan
        self.heartbeats += 1
        self.renewed.add("arming state")

    def _on_position(self, fields: _Fields) -> None:
        position, time_s = _place(fields["lat"], fields["lon"]), fields["time_boot_ms"] / 1000
        if position is None or (self.fix and 0 < self.fix.time_s - time_s < _REORDERED_S):
            return
        height_m, heading_deg = fields["relative_alt"] / 1000, fields["hdg"] / 100
        step_s = time_s - self.fix.time_s if self.fix else math.nan
        self.fix = fix = Fix(time_s, position, height_m, heading_deg, time.time())
        self.altitude_m = fields["alt"] / 1000
        self.renewed.add("position")
        # Across an outage, old news would be paired with a new place.
        is_fresh = 0 <= step_s <= _FRESH_S and 0 <= time_s - self._status_s <= _FRESH_S
        while self._progress:
            progress = self._progress.popleft()
            if is_fresh and self.status:
                state, mission_id = progress.get("mission_state", 0), progress.get("mission_id", 0)
                self.report = Report(fix, progress["seq"], state, mission_id, self.status)
                self.reports.append(self.report)


def _mode(custom_mode: int) -> str:
    sub, main, *_ = custom_mode.to_bytes(4, "big")
    name = _AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)
    return name or (f"number {main}.{sub}" if custom_mode else "")


def _place(scaled_latitude: int, scaled_longitude: int) -> GeoPoint | None:
    """None for the zeros of a vehicle that does not know where it is."""
    latitude, longitude = scaled_latitude / DEGREE_SCALE, scaled_longitude / DEGREE_SCALE
    known = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)
    return GeoPoint(latitude, longitude) if known else None
