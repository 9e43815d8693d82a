"""The MAVLink connection to one autopilot, through MAVSDK."""

from __future__ import annotations

import atexit
import json
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import mavsdk
from mavsdk.plugins.action import Action
from mavsdk.plugins.events import Events, LogLevel
from mavsdk.plugins.mavlink_direct import MavlinkDirect, MavlinkMessage
from mavsdk.plugins.mission_raw import MissionRaw
from mavsdk.plugins.param import Param
from mavsdk.plugins.telemetry import LandedState, StatusTextType, Telemetry

from fstsp_planner.flight.errors import (
    FlightError,
    LinkError,
    NotStartedError,
    RefusedError,
    RejectedError,
)
from fstsp_planner.flight.items import DEGREE_SCALE, Item
from fstsp_planner.flight.telemetry import PATIENCE_S, Fix, Report
from fstsp_planner.flight.wire import FENCE, MISSION, from_wire, to_wire
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint

_log = logging.getLogger(__name__)

_AUTOPILOT_COMPONENT = 1
_MISSION_START, _ACCEPTED = 300, 0
_SILENCE = ("TIMEOUT", "NO_SYSTEM", "CONNECTION_ERROR")
_PASSING = ("TIMEOUT", "BUSY", "PROTOCOL_ERROR")
_REPEATS, _REPEAT_AFTER_S = 2, 3.0  # Both pauses together outlast the 5 s that PX4 stays busy.
_STATUS = frozenset(("position", "arming state", "landed state"))
_POLL_S = 0.02


class Link:
    """Listens from its creation, finds the autopilot whenever it appears, and outlives outages.

    `patience_s` is how long to wait for a silent vehicle.
    `on_report` is called from MAVSDK's thread and must not call back into the link.
    """

    def __init__(self, url: str, patience_s: float = PATIENCE_S) -> None:
        self.url = url
        self.patience_s = patience_s
        self.fix: Fix | None = None
        self.report: Report | None = None
        self.on_report: Callable[[Report], None] = lambda report: None
        self._news: dict[str, int] | None = None
        self._warnings: deque[str] = deque(maxlen=10)
        self._heard: set[str] = set()
        self._system: Any = None
        self._closing = threading.Event()

        mavsdk.log_subscribe(_keep_off_stdout)
        # PX4 tells only ground stations why it will not arm.
        role = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
        self._sdk = mavsdk.Mavsdk(role)
        result = self._sdk.add_any_connection(url)
        if result != mavsdk.ConnectionResult.SUCCESS:
            self._sdk.destroy()
            mend = (
                "another program may be using that port"
                if result == mavsdk.ConnectionResult.BIND_ERROR
                else "a URL looks like udpin://127.0.0.1:14540 or serial:///dev/ttyACM0:57600"
            )
            raise InputError(f"Cannot open {url!r} ({_words(result)}); {mend}.")
        self._finder = threading.Thread(target=self._find_autopilot, daemon=True)
        self._finder.start()
        # MAVSDK frees itself at exit, and crashes if a thread of ours is still using it.
        atexit.register(self.close)

    def close(self) -> None:
        atexit.unregister(self.close)
        self._closing.set()
        self._finder.join()
        self._system = None
        self._sdk.destroy()

    @property
    def connected(self) -> bool:
        return self._system is not None and self._system.is_connected()

    @property
    def autopilot_count(self) -> int:
        return sum(s.has_autopilot() and s.is_connected() for s in self._sdk.get_systems())

    @property
    def armed(self) -> bool:
        return bool(self._telemetry.armed())

    @property
    def on_ground(self) -> bool:
        return bool(self._telemetry.landed_state() == LandedState.ON_GROUND)

    @property
    def home(self) -> GeoPoint | None:
        if self._system is None:
            return None
        home = self._telemetry.home()
        return _place(home.latitude_deg, home.longitude_deg)

    def wait(self, condition: Callable[[], object], timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() > deadline or self._closing.wait(_POLL_S):
                return False
        return True

    def refresh(self) -> Fix:
        """Wait to hear the vehicle's state anew, so that nothing is decided on old news."""
        self._heard = set()
        fresh = self.wait(lambda: self._heard == _STATUS and self.connected, self.patience_s)
        if fresh and self.fix:
            return self.fix
        if not self.connected or not self._heard:
            raise LinkError(f"No vehicle answers on {self.url}; start PX4, or check the URL.")
        missing = " or ".join(sorted(_STATUS - self._heard))
        raise LinkError(f"The vehicle on {self.url} reports no {missing}; wait until it is ready.")

    def take_warnings(self) -> list[str]:
        """The autopilot's warnings since the last call."""
        return list(dict.fromkeys(self._warnings.popleft() for _ in range(len(self._warnings))))

    def parameter(self, name: str) -> float:
        with self._explained(f"reading {name}", RefusedError):
            return float(self._params.get_param_float(name))

    def upload_mission(self, items: Sequence[Item]) -> None:
        step = f"the upload of {len(items)} mission items"
        self._transfer(step, lambda: self._missions.upload_mission(to_wire(items, MISSION)))

    def upload_fence(self, items: Sequence[Item]) -> None:
        step = f"the upload of {len(items)} geofence points"
        self._transfer(step, lambda: self._missions.upload_geofence(to_wire(items, FENCE)))

    def download_mission(self) -> list[Item]:
        wire = self._transfer("reading the mission", lambda: self._missions.download_mission())
        return [from_wire(item) for item in wire]

    def download_fence(self) -> list[Item]:
        wire = self._transfer("reading the geofence", lambda: self._missions.download_geofence())
        return [from_wire(item) for item in wire]

    def clear_mission(self) -> None:
        with self._explained("clearing the mission", RejectedError):
            self._missions.clear_mission()

    def arm_and_start(self) -> None:
        """One command, with which PX4 arms only if it can fly the mission.

        MAVSDK's own arm() would first leave Mission mode, and the rotors would spin for nothing.
        """
        with self._explained("the command to start", NotStartedError):
            target = self._system.get_system_id(), _AUTOPILOT_COMPONENT
            fields = dict(zip(("target_system", "target_component"), target, strict=True))
            fields |= {f"param{number}": 0 for number in range(1, 8)}
            fields |= {"command": _MISSION_START, "confirmation": 0}
            command = MavlinkMessage("COMMAND_LONG", 0, 0, *target, json.dumps(fields))
            answer = json.loads(self._messages.send_command(command).fields_json)
        if answer["result"] != _ACCEPTED:
            raise NotStartedError("The vehicle would not arm and start the mission.")

    def select_hold_mode(self) -> None:
        with self._explained("the switch to Hold mode", NotStartedError):
            self._actions.hold()

    def _transfer(self, step: str, attempt: Callable[[], Any]) -> Any:
        """A few late packets end a transfer, so one is repeated while the vehicle is heard."""
        with self._explained(step, RejectedError):
            for _ in range(_REPEATS):
                try:
                    return attempt()
                except mavsdk.MavsdkError as error:
                    passing = error.result.name in _PASSING
                    if not passing or self.wait(lambda: not self.connected, _REPEAT_AFTER_S):
                        raise
            return attempt()

    @contextmanager
    def _explained(self, step: str, failure: type[FlightError]) -> Iterator[None]:
        if self._system is None:
            raise LinkError(f"No vehicle is on {self.url} for {step}.")
        try:
            yield
        except mavsdk.MavsdkError as error:
            result = error.result
            if result.name in _SILENCE:
                raise LinkError(f"The vehicle on {self.url} did not answer {step}.") from None
            if result.name == "TOO_MANY_MISSION_ITEMS":
                # The autopilot says so on hearing the count, before any item is sent.
                raise RefusedError(
                    f"The vehicle has no room for {step}; use fewer stops or simpler zones."
                ) from None
            raise failure(f"The vehicle refused {step} ({_words(result)}).") from None

    def _find_autopilot(self) -> None:
        while not self._closing.wait(_POLL_S):
            system = self._sdk.first_autopilot(0.0)
            if system is not None:
                self._attach(system)
                return

    def _attach(self, system: Any) -> None:
        self._missions = MissionRaw(system)
        self._params = Param(system)
        self._actions = Action(system)
        self._telemetry = Telemetry(system)
        self._telemetry.subscribe_status_text(self._on_text)
        self._telemetry.subscribe_armed(lambda *_: self._heard.add("arming state"))
        self._telemetry.subscribe_landed_state(lambda *_: self._heard.add("landed state"))
        # PX4 1.18 gives most reasons for rejecting a mission only as events.
        self._events = Events(system)
        self._events.subscribe_events(self._on_event)
        # The Telemetry plugin gives neither the vehicle's clock nor the mission's state.
        self._messages = MavlinkDirect(system)
        self._messages.subscribe_message("MISSION_CURRENT", self._on_mission_current)
        self._messages.subscribe_message("GLOBAL_POSITION_INT", self._on_position)
        self._system = system

    def _on_text(self, status: Any, _: None) -> None:
        if status.type >= StatusTextType.WARNING:
            self._warn(status.text)

    def _on_event(self, event: Any, _: None) -> None:
        if event.log_level <= LogLevel.WARNING:
            self._warn(event.message)

    def _warn(self, text: str) -> None:
        self._warnings.append("".join(filter(str.isprintable, text)).strip())

    def _on_mission_current(self, message: Any, _: None) -> None:
        if message.component_id == _AUTOPILOT_COMPONENT:
            self._news = json.loads(message.fields_json)

    def _on_position(self, message: Any, _: None) -> None:
        if message.component_id != _AUTOPILOT_COMPONENT or self._closing.is_set():
            return
        fields = json.loads(message.fields_json)
        position = _place(fields["lat"] / DEGREE_SCALE, fields["lon"] / DEGREE_SCALE)
        if position is None:
            return
        self.fix = fix = Fix(
            time_s=fields["time_boot_ms"] / 1000,
            position=position,
            height_m=fields["relative_alt"] / 1000,
            heading_deg=fields["hdg"] / 100,
        )
        self._heard.add("position")
        news, self._news = self._news, None
        if news is not None:
            report = Report(
                fix=fix,
                item=news["seq"],
                mission_state=news.get("mission_state", 0),
                mission_id=news.get("mission_id", 0),
                armed=self.armed,
            )
            self.on_report(report)
            self.report = report


def _place(latitude: float, longitude: float) -> GeoPoint | None:
    """None for the zeros or NaN of a vehicle that does not know where it is."""
    known = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)
    return GeoPoint(latitude, longitude) if known else None


def _words(result: Any) -> str:
    return str(result.name).lower().replace("_", " ")


def _keep_off_stdout(level: int, message: str, file: str | None, line: int) -> bool:
    _log.debug("MAVSDK: %s", message)
    return True
