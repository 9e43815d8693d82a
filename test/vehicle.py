"""An autopilot's end of real MAVLink: MAVSDK's mission and parameter servers, with set telemetry.

It does not fly and checks nothing. A test says what it reports.
"""

import json
import threading
import time

import mavsdk
from mavsdk.plugins.action_server import ActionServer
from mavsdk.plugins.mavlink_direct_server import MavlinkDirectServer, MavlinkMessage
from mavsdk.plugins.mission_raw_server import MissionRawServer
from mavsdk.plugins.param_server import ParamServer
from relay import HOST
from trips_to_fly import HOME

from fstsp_planner.flight.items import Command
from fstsp_planner.flight.telemetry import MissionState
from fstsp_planner.model.geo import GeoPoint

MISSION_START, SET_MODE, ARM = 300, 176, 400
_TICK_S, _CLOCK_STEP_MS = 0.03, 500


def until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result


class Vehicle:
    def __init__(self, port, max_speed_mps=12.0):
        self.position, self.height_m, self.item = HOME, 0.0, 0
        self.armed = self.in_air = False
        self.mission, self.fence, self.commands = [], [], []
        self.verdict = MissionState.NOT_STARTED
        self.complaint = None  # Said after each upload and each refusal to start.
        self.will_start = True
        self.ticks = 0
        self._state = MissionState.NO_MISSION
        self._lock = threading.Lock()

        mavsdk.log_subscribe(lambda *_: True)
        role = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.AUTOPILOT)
        self._sdk = mavsdk.Mavsdk(role)
        self._component = self._sdk.server_component()
        self._missions = MissionRawServer(self._component)
        self._missions.subscribe_incoming_mission(self._on_upload)
        self._missions.subscribe_clear_all(self._on_clear)
        self._params = ParamServer(self._component)
        self._params.provide_param_float("MPC_XY_VEL_MAX", max_speed_mps)
        self._actions = ActionServer(self._component)
        self._messages = MavlinkDirectServer(self._component)
        for command in (MISSION_START, SET_MODE, ARM):
            self._messages.subscribe_command(command, self._on_command)
        self._sdk.add_any_connection(f"udpout://{HOST}:{port}")
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._stream, daemon=True)
        self._thread.start()

    def close(self):
        self._closing.set()
        self._thread.join()
        self._sdk.destroy()

    def pause(self, ticks=3):
        """Let this many reports go out."""
        goal = self.ticks + ticks
        until(lambda: self.ticks >= goal)

    def fly_to(self, item):
        """Report each item up to this one, from where the items before it lead."""
        self.armed = self.in_air = True
        while self.item < item:
            with self._lock:
                done = self.mission[self.item]
                if done.frame != 2:
                    self.position, self.height_m = GeoPoint(done.x / 1e7, done.y / 1e7), done.z
                self.item += 1
            self.pause(1)

    def pass_release(self, number):
        releases = [i.seq for i in self.mission if i.command == Command.GRIPPER and i.param2 == 0]
        self.fly_to(releases[number] + 3)

    def land_at_home(self):
        with self._lock:
            self.position, self.height_m = HOME, 0.0
            self.armed = self.in_air = False

    def finish(self):
        self.fly_to(len(self.mission) - 1)
        self._state = MissionState.COMPLETE
        self.land_at_home()

    def _on_upload(self, result, upload, _):
        items = upload.mission_items
        if result.name != "SUCCESS" or not items:
            return
        if items[0].mission_type:
            self.fence = items
        else:
            self.mission, self.item, self._state = items, 0, self.verdict
            self._complain()

    def _on_clear(self, *_):
        self.mission, self.item, self._state = [], 0, MissionState.NO_MISSION

    def _on_command(self, message, _):
        command = json.loads(message.fields_json)["command"]
        self.commands.append(command)
        refused = command == MISSION_START and not self.will_start
        if refused:
            self._complain()
        elif command in (MISSION_START, ARM):
            self.armed = True
        sender = message.system_id, message.component_id
        self._send("COMMAND_ACK", *sender, command=command, result=int(refused))

    def _complain(self):
        if self.complaint:
            self._send("STATUSTEXT", severity=2, text=self.complaint)

    def _send(self, name, *target, **fields):
        addressee = target or (0, 0)
        self._messages.send_message(MavlinkMessage(name, 0, 0, *addressee, json.dumps(fields)))

    def _stream(self):
        while not self._closing.wait(_TICK_S):
            with self._lock:
                self._report()
            self.ticks += 1

    def _report(self):
        self._actions.set_armed_state(self.armed)
        self._send("HEARTBEAT", type=2, autopilot=0, base_mode=128 * self.armed, system_status=3)
        self._send("EXTENDED_SYS_STATE", landed_state=2 if self.in_air else 1)
        home = {"latitude": round(HOME.latitude * 1e7), "longitude": round(HOME.longitude * 1e7)}
        self._send("HOME_POSITION", **home)
        self._send("MISSION_CURRENT", seq=self.item, mission_state=int(self._state))
        self._send(
            "GLOBAL_POSITION_INT",
            time_boot_ms=self.ticks * _CLOCK_STEP_MS,
            lat=round(self.position.latitude * 1e7),
            lon=round(self.position.longitude * 1e7),
            relative_alt=round(self.height_m * 1000),
        )
