"""An autopilot's end of real MAVLink: MAVSDK's mission and parameter servers, with set telemetry.

It does not fly and checks nothing. A test says what it reports. One thread notes and answers
each command, so `commands` is complete and in order by the time that the link has its answer.
"""

import math
import select
import threading
import time

import mavsdk
from mavsdk.plugins.mission_raw_server import MissionRawServer
from mavsdk.plugins.param_server import ParamServer
from pymavlink.dialects.v20 import common as mavlink
from relay import HOST, bound_socket
from trips_to_fly import HOME, MECHANISM, PX4_DEFAULTS

from fstsp_planner.formats.missions.items import Command
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.vehicles.px4.link import keep_log_off_stdout
from fstsp_planner.vehicles.px4.telemetry import MissionState

MISSION_START, SET_MODE, ARM = 300, 176, 400
HOLD, MISSION, RETURN, LAND = (sub << 24 | 4 << 16 for sub in (3, 4, 5, 6))
_TICK_S, _CLOCK_STEP_MS = 0.03, 500


def until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result


class Vehicle:
    def __init__(self, port, mechanism=MECHANISM):
        self.position, self.height_m, self.item, self.home = HOME, 0.0, 0, HOME
        self.armed = self.in_air = self.failsafe = False
        self.mode, self.percent, self.version = HOLD, 100, (1, 18)
        self.mission, self.fence, self.commands, self.speeds_mps = [], [], [], []
        self.verdict = MissionState.NOT_STARTED
        self.complaint = None  # Said after each upload and each refusal to start.
        self.will_start, self.autopilot = True, mavlink.MAV_AUTOPILOT_PX4
        self.bays = [0.0] * 6
        self.start_lag_s = 0.0  # It reads nothing meanwhile, like an overloaded autopilot.
        self.ticks = self._boot_ticks = 0
        self._state = MissionState.NO_MISSION
        self._lock = threading.Lock()
        self._socket, self._peer = bound_socket(), (HOST, port)
        self._codec = mavlink.MAVLink(None, srcSystem=1, srcComponent=1)

        keep_log_off_stdout()
        role = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.AUTOPILOT)
        self._sdk = mavsdk.Mavsdk(role)
        self._component = self._sdk.server_component()
        self._missions = MissionRawServer(self._component)
        self._missions.subscribe_incoming_mission(self._on_upload)
        self._params = ParamServer(self._component)
        self.set_parameters(**PX4_DEFAULTS, **mechanism)
        self._sdk.add_any_connection("raw://")
        self._sdk.subscribe_raw_bytes_to_be_sent(self._pass_on)
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=f, daemon=True) for f in (self._stream, self._read)
        ]
        for thread in self._threads:
            thread.start()

    def close(self):
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._sdk.destroy()
        self._socket.close()

    def set_parameters(self, **values):
        for name, value in values.items():
            if isinstance(value, int):
                self._params.provide_param_int(name, value)
            else:
                self._params.provide_param_float(name, value)

    def pause(self, ticks=3):
        """Let this many reports go out."""
        goal = self.ticks + ticks
        until(lambda: self.ticks >= goal)

    def fly_to(self, item):
        """Report each item up to this one, from where the items before it lead."""
        with self._lock:
            self.armed, self.in_air, self.mode = True, True, MISSION
        while self.item < item:
            with self._lock:
                done = self.mission[self.item]
                if done.frame != 2:
                    self.position, self.height_m = GeoPoint(done.x / 1e7, done.y / 1e7), done.z
                self.item += 1
            self.pause(1)

    def pass_release(self, number):
        """Until it has climbed from that stop again."""
        releases = [i.seq for i in self.mission if i.command == Command.GRIPPER and i.param2 == 0]
        self.fly_to(releases[number] + 4)

    def land(self, place=HOME):
        with self._lock:
            self.position, self.home, self.height_m = place, place, 0.0
            self.armed = self.in_air = False

    def finish(self):
        self.fly_to(len(self.mission) - 1)
        self._state = MissionState.COMPLETE
        self.land()

    def reboot(self):
        """PX4 saves its progress only when disarmed."""
        with self._lock:
            self.position, self.height_m, self.item, self.mode = HOME, 0.0, 0, HOLD
            self.armed, self.in_air, self._boot_ticks = False, False, self.ticks

    def _on_upload(self, result, upload, _):
        items = upload.mission_items
        if result.name != "SUCCESS" or not items:
            return
        if items[0].mission_type:
            self.fence = items
        else:
            self.mission, self.item, self._state = items, 0, self.verdict
            self._complain()

    def _read(self):
        while not self._closing.is_set():
            if select.select([self._socket], [], [], 0.05)[0]:
                packet = self._socket.recv(65535)
                self._on_message(self._codec.decode(bytearray(packet)), packet)

    def _on_message(self, message, packet):
        kind = message.get_type()
        if kind == "COMMAND_LONG":
            self._on_command(message)
        elif kind == "TIMESYNC":
            self._send("timesync", tc1=1, ts1=message.ts1)
        else:
            if kind == "MISSION_CLEAR_ALL" and not message.mission_type:
                self.mission, self.item, self._state = [], 0, MissionState.NO_MISSION
            elif kind in ("MISSION_CLEAR_ALL", "MISSION_COUNT") and message.mission_type:
                self.fence = self.fence if getattr(message, "count", 0) else []
            self._sdk.pass_received_raw_bytes(packet)

    def _on_command(self, message):
        command, result = message.command, mavlink.MAV_RESULT_ACCEPTED
        if command == MISSION_START:
            self._closing.wait(self.start_lag_s)
            self.mode, self.armed = MISSION, self.will_start
            if not self.will_start:
                result = mavlink.MAV_RESULT_TEMPORARILY_REJECTED
                self._complain()
        elif command == SET_MODE:
            self.mode = round(message.param3) << 24 | round(message.param2) << 16
        elif command == Command.SET_ACTUATOR:
            values = (getattr(message, f"param{number}") for number in range(1, 7))
            self.bays = [
                old if math.isnan(new) else new for old, new in zip(self.bays, values, strict=True)
            ]
        elif command == Command.CHANGE_SPEED:
            self.speeds_mps.append(message.param2)
        elif message.param1 == mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
            version = self.version[0] << 24 | self.version[1] << 16
            as_integers = mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_INT
            self._send("autopilot_version", flight_sw_version=version, capabilities=as_integers)
        else:
            result = mavlink.MAV_RESULT_UNSUPPORTED
        if command in (MISSION_START, SET_MODE, ARM):
            self.commands.append(command)
        sender = {
            "target_system": message.get_srcSystem(),
            "target_component": message.get_srcComponent(),
        }
        self._send("command_ack", command=command, result=result, **sender)

    def _complain(self):
        if self.complaint:
            self._send("statustext", severity=2, text=self.complaint.encode())

    def _pass_on(self, packet):
        own = (mavlink.MAVLINK_MSG_ID_HEARTBEAT, mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)
        if int.from_bytes(packet[7:10], "little") not in own:
            self._socket.sendto(packet, self._peer)

    def _send(self, name, **fields):
        kind = getattr(mavlink, f"MAVLink_{name}_message")
        lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
        zeros = {field: [0] * length if length else 0 for field, length in lengths.items()}
        self._socket.sendto(kind(**zeros | fields).pack(self._codec), self._peer)

    def _stream(self):
        while not self._closing.wait(_TICK_S):
            with self._lock:
                self._report()
                self.ticks += 1

    def _report(self):
        self._send(
            "heartbeat",
            type=mavlink.MAV_TYPE_QUADROTOR,
            autopilot=self.autopilot,
            base_mode=1 + 128 * self.armed,
            custom_mode=self.mode,
            system_status=mavlink.MAV_STATE_CRITICAL if self.failsafe else mavlink.MAV_STATE_ACTIVE,
            mavlink_version=3,
        )
        self._send("extended_sys_state", landed_state=2 if self.in_air else 1)
        self._send("sys_status", battery_remaining=self.percent)
        home = self.home
        self._send(
            "home_position",
            latitude=round(home.latitude * 1e7),
            longitude=round(home.longitude * 1e7),
        )
        self._send("mission_current", seq=self.item, mission_state=int(self._state))
        self._send(
            "global_position_int",
            time_boot_ms=(self.ticks - self._boot_ticks) * _CLOCK_STEP_MS,
            lat=round(self.position.latitude * 1e7),
            lon=round(self.position.longitude * 1e7),
            relative_alt=round(self.height_m * 1000),
        )
