"""The MAVLink connection to one autopilot, through MAVSDK."""

from __future__ import annotations

import atexit
import json
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import mavsdk
from mavsdk.plugins.action import Action
from mavsdk.plugins.geofence import Geofence
from mavsdk.plugins.mavlink_direct import MavlinkDirect, MavlinkMessage
from mavsdk.plugins.mission_raw import MissionRaw
from mavsdk.plugins.param import Param

from fstsp_planner.formats.missions.items import Item, bays, change_speed
from fstsp_planner.model.errors import InputError
from fstsp_planner.operations.dispatch.errors import (
    FlightError,
    LinkError,
    NotStartedError,
    PreflightError,
    RejectedError,
    StartUnconfirmedError,
)
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.vehicles.px4.listener import AUTOPILOT_COMPONENT, ESSENTIALS, Listener
from fstsp_planner.vehicles.px4.telemetry import PARAMETER_TYPES, PATIENCE_S, Setup
from fstsp_planner.vehicles.px4.wire import FENCE, MISSION, from_wire, to_wire

_log = logging.getLogger(__name__)

_MISSION_START, _REQUEST_MESSAGE = 300, 512
_AUTOPILOT_VERSION = 148
_ACCEPTED = 0
_SILENCE = ("TIMEOUT", "NO_SYSTEM", "CONNECTION_ERROR")
_PASSING = ("TIMEOUT", "BUSY", "PROTOCOL_ERROR")
_NO_ROOM = "TOO_MANY_MISSION_ITEMS"
_REPEATS, _REPEAT_AFTER_S = 2, 3.0  # Both pauses together outlast the 5 s that PX4 stays busy.
_ANSWER_S = 1.0
_SILENCE_S = 3.0
_MOST_SLOWDOWN = 50  # How much slower than real time a simulator may run.
_POLL_S = 0.02


class Link:
    """Listens from its creation, finds the autopilot whenever it appears, and outlives outages.

    `patience_s` is how long to wait for a silent vehicle. `heard` holds what it last said.
    """

    def __init__(self, url: str, patience_s: float = PATIENCE_S) -> None:
        self.url = url
        self.patience_s = patience_s
        self.heard = Listener()
        self.own_fence: Sequence[Item] = ()  # What the last upload added, for the next to replace.
        self._pings = 0
        self._system: Any = None
        self._closing = threading.Event()

        keep_log_off_stdout()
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
        self.heard.deaf = True
        self._finder.join()
        self._system = None
        self._sdk.destroy()

    @property
    def connected(self) -> bool:
        """Any message counts. A slow simulator's heartbeats come too seldom for MAVSDK."""
        return self._system is not None and time.monotonic() < self.heard.heard_s + _SILENCE_S

    @property
    def autopilot_count(self) -> int:
        return sum(s.has_autopilot() and s.is_connected() for s in self._sdk.get_systems())

    def wait(self, condition: Callable[[], object], timeout_s: float) -> bool:
        """The time must have passed on the vehicle's clock too, if that runs slow."""
        start_s, first = time.monotonic(), self.heard.fix
        while not condition():
            waited_s, fix = time.monotonic() - start_s, self.heard.fix
            is_slow = first and fix and 0 < fix.time_s - first.time_s < timeout_s and self.connected
            if waited_s > timeout_s * (_MOST_SLOWDOWN if is_slow else 1):
                return False
            if self._closing.wait(_POLL_S):
                return False
        return True

    def refresh(self) -> Fix:
        """Wait to hear the vehicle's state anew, so that nothing is decided on old news."""
        renewed = self.heard.renewed = set()
        fresh = self.wait(lambda: renewed >= ESSENTIALS and self.connected, self.patience_s)
        if fresh and self.heard.fix:
            return self.heard.fix
        if not self.connected or not renewed:
            raise LinkError(f"No vehicle answers on {self.url}; start PX4, or check the URL.")
        missing = " or ".join(sorted(ESSENTIALS - renewed))
        raise LinkError(f"The vehicle on {self.url} reports no {missing}; wait until it is ready.")

    def read_setup(self) -> Setup:
        values = {name: self._parameter(name, kind) for name, kind in PARAMETER_TYPES.items()}
        renewed = self.heard.renewed = set()
        for _ in range(1 + _REPEATS):
            self._send(self._command(_REQUEST_MESSAGE, _AUTOPILOT_VERSION))
            if self.wait(lambda: "version" in renewed, _ANSWER_S):
                break
        known = {name: value for name, value in values.items() if value is not None}
        return Setup(self.heard.version, known)

    def read_integer(self, name: str) -> float | None:
        """A parameter's value, or None if the vehicle lacks it."""
        return self._parameter(name, int)

    def upload_mission(self, items: Sequence[Item]) -> None:
        step = f"the upload of {len(items)} mission items"
        self._transfer(step, lambda: self._missions.upload_mission(to_wire(items, MISSION)))

    def upload_fence(self, items: Sequence[Item]) -> None:
        step = f"the upload of {len(items)} geofence points"
        if items:
            self._transfer(step, lambda: self._missions.upload_geofence(to_wire(items, FENCE)))
        else:
            self._transfer("clearing the geofence", lambda: self._fences.clear_geofence())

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
        Its commands also repeat themselves and give up while copies are still under way. This one
        is sent again, or said to have failed, only once the vehicle has answered a later message.
        """
        heard = self.heard

        def is_decided() -> bool:
            return heard.armed or _MISSION_START in heard.results

        for _ in range(1 + _REPEATS):
            heard.results.pop(_MISSION_START, None)
            self._send(self._command(_MISSION_START))
            if not self.wait(is_decided, _ANSWER_S) and not self._catch_up(is_decided):
                raise StartUnconfirmedError(
                    f"The vehicle on {self.url} fell silent after the command to start. "
                    "It may be taking off: stand clear."
                )
            if heard.armed or heard.results.get(_MISSION_START) == _ACCEPTED:
                return
            if is_decided():
                raise NotStartedError("The vehicle would not arm and start the mission.")
        raise NotStartedError("The vehicle did not take up the command to start, and is not armed.")

    def select_hold_mode(self) -> None:
        with self._explained("the switch to Hold mode", NotStartedError):
            self._actions.hold()

    def close_bays(self, count: int) -> None:
        with self._explained("closing the bays", RejectedError):
            item = bays(count)
            self._messages.send_command(self._command(item.command, *item.params))

    def set_speed(self, ground_speed_mps: float) -> None:
        item = change_speed(ground_speed_mps)
        with self._explained("the change of speed", RejectedError):
            self._messages.send_command(self._command(item.command, *item.params))

    def _catch_up(self, is_decided: Callable[[], bool]) -> bool:
        """Wait until the vehicle has dealt with all that was sent, and its status shows that."""
        self._pings += 1
        deadline = time.monotonic() + self.patience_s
        while self.heard.echo != self._pings and not is_decided():
            if time.monotonic() > deadline:
                return False
            self._send(self._message("TIMESYNC", tc1=0, ts1=self._pings))
            self.wait(lambda: self.heard.echo == self._pings, _ANSWER_S / 2)
        goal = self.heard.heartbeats + 2  # The first may be older than the command's effect.
        return self.wait(lambda: is_decided() or self.heard.heartbeats >= goal, self.patience_s)

    def _parameter(self, name: str, kind: type) -> float | None:
        with self._explained(f"reading {name}", PreflightError):
            read = self._params.get_param_int if kind is int else self._params.get_param_float
            try:
                return float(read(name))
            except mavsdk.MavsdkError:
                if self.connected:  # Older firmware is silent on a parameter that it lacks.
                    return None
                raise

    def _command(self, number: int, *params: float) -> Any:
        padded = (None if math.isnan(value) else value for value in (*params, *[0] * 7)[:7])
        values = {f"param{n}": value for n, value in enumerate(padded, 1)}  # JSON's null is NaN.
        return self._message("COMMAND_LONG", command=int(number), confirmation=0, **values)

    def _message(self, name: str, **fields: float | None) -> Any:
        target = self._system.get_system_id(), AUTOPILOT_COMPONENT
        fields |= dict(zip(("target_system", "target_component"), target, strict=True))
        return MavlinkMessage(name, 0, 0, *target, json.dumps(fields))

    def _send(self, message: Any) -> None:
        """Once. A message that cannot be sent is as one that is lost."""
        with suppress(mavsdk.MavsdkError):
            self._messages.send_message(message)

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
            if result.name == _NO_ROOM:
                # The autopilot says so on hearing the count, before any item is sent.
                raise PreflightError(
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
        self._fences = Geofence(system)
        self._params = Param(system)
        self._actions = Action(system)
        self._messages = MavlinkDirect(system)
        self.heard.attach(system)
        self._system = system


def _words(result: Any) -> str:
    return str(result.name).lower().replace("_", " ")


@cache
def keep_log_off_stdout() -> None:
    """Once: a second subscription frees the first one's callback, which a thread may be calling."""
    mavsdk.log_subscribe(_to_our_log)


def _to_our_log(level: int, message: str, file: str | None, line: int) -> bool:
    _log.debug("MAVSDK: %s", message)
    return True
