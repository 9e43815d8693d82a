"""A PX4 SITL: its process, and what a relay sees of it."""

import os
import shlex
import signal
import statistics
import subprocess
import time
from contextlib import suppress
from itertools import pairwise

from pymavlink.dialects.v20 import common as mavlink
from vehicle import until

from fstsp_planner import GeoPoint
from fstsp_planner.model.geo import to_local

RUN_UP_M = 45  # Enough to reach 12 m/s, or to stop from it.
# At several times real time, PX4's full streams would swamp the relay.
_UNUSED = (
    "ALTITUDE ATTITUDE ATTITUDE_QUATERNION ATTITUDE_TARGET HIGHRES_IMU LOCAL_POSITION_NED ODOMETRY "
    "POSITION_TARGET_GLOBAL_INT POSITION_TARGET_LOCAL_NED SERVO_OUTPUT_RAW TIMESYNC VFR_HUD"
)
_INTERVALS_US = dict.fromkeys(_UNUSED.split(), -1) | {"GLOBAL_POSITION_INT": 200_000}


class Px4Process:
    """FSTSP_SITL_COMMAND, run in a folder that keeps its parameters, mission and logs."""

    def __init__(self, folder, command=None, **parameters):
        self._command = command or os.environ["FSTSP_SITL_COMMAND"]
        folder.mkdir()
        self._folder = folder
        self._settings = {f"PX4_PARAM_{name}": str(value) for name, value in parameters.items()}
        self.start()

    def start(self):
        with (self._folder / "console.txt").open("a") as console:
            self._popen = subprocess.Popen(
                shlex.split(self._command),
                cwd=self._folder,
                env=os.environ | self._settings,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                start_new_session=True,
            )

    def close(self):
        """As by a loss of power."""
        os.killpg(self._popen.pid, signal.SIGKILL)
        self._popen.wait()

    def pause(self, is_paused):
        with suppress(ProcessLookupError):
            os.killpg(self._popen.pid, signal.SIGSTOP if is_paused else signal.SIGCONT)

    def count_releases(self):
        """In PX4's own logs."""
        from pyulog import ULog

        logs = [ULog(str(path), ["gripper"]) for path in self._folder.rglob("*.ulg")]
        assert logs, "PX4 wrote no log"
        rows = (
            zip(t.data["timestamp"], t.data["command"], strict=True)
            for log in logs
            for t in log.data_list
        )
        return len({time_us for topic in rows for time_us, command in topic if command == 1})


class Simulator:
    """What the relay sees of the simulated vehicle."""

    def __init__(self, relay):
        self.relay, self.armed = relay, False
        self.address, self.home, self.item = None, None, 0
        self.uploaded, self.track = {}, []
        relay.watch("HEARTBEAT", self._on_heartbeat)
        relay.watch("HOME_POSITION", self._on_home)
        relay.watch("MISSION_ITEM_INT", self._on_item)
        relay.watch("MISSION_ITEM_REACHED", self._on_reached)
        relay.watch("HIL_STATE_QUATERNION", self._on_truth)

    def command(self, number, *params):
        fields = (*self.address, number, 0, *params, *[0] * (7 - len(params)))
        self.relay.tell_vehicle(mavlink.MAVLink_command_long_message(*fields))

    def await_truth(self):
        """Only a simulator knows the truth, so these tests never arm a real vehicle."""
        until(lambda: self.home)
        for name, interval_us in _INTERVALS_US.items():
            number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
            self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, interval_us)
        stream = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION
        until(lambda: self.command(*stream, 100_000) or time.sleep(0.1) or self.track)

    def set_mode(self, mode):
        self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, mode >> 16 & 0xFF, mode >> 24)

    def _on_heartbeat(self, message, to_vehicle):
        if not to_vehicle:
            self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    def _on_home(self, message, _):
        self.address = message.get_srcSystem(), message.get_srcComponent()
        if not self.uploaded:
            self.home = GeoPoint(message.latitude / 1e7, message.longitude / 1e7)

    def _on_item(self, message, to_vehicle):
        if to_vehicle and message.mission_type == mavlink.MAV_MISSION_TYPE_MISSION:
            self.uploaded[message.seq], self.item = message.command, 0

    def _on_reached(self, message, _):
        self.item = message.seq + 1

    def _on_truth(self, message, _):
        if self.home:
            point = to_local(self.home, GeoPoint(message.lat / 1e7, message.lon / 1e7))
            velocity = complex(message.vy, message.vx) / 100
            self.track.append((self.item, complex(point.x_m, point.y_m), velocity))

    def release_errors_m(self, trip):
        """For each parcel, the farthest from its stop while the gripper or bay stood open."""
        moves = [seq for seq, command in sorted(self.uploaded.items()) if command in (187, 211)]
        stops = [place(w) for w in trip.waypoints if w.id in trip.stops]
        return [
            max(abs(at - stop) for item, at, _ in self.track if opens <= item <= closes)
            for stop, opens, closes in zip(stops, moves[::2], moves[1::2], strict=True)
        ]

    def speed_errors(self, trip):
        """For each segment that is long enough to cruise, the share by which its speed was off."""
        errors = []
        for start, end in pairwise(trip.waypoints):
            step = place(end) - place(start)
            if abs(step) > 2 * RUN_UP_M + 10:
                turn = abs(step) / step
                speeds = [
                    abs(velocity)
                    for _, at, velocity in self.track
                    if RUN_UP_M < ((at - place(start)) * turn).real < abs(step) - RUN_UP_M
                    and abs(((at - place(start)) * turn).imag) < 3
                    and (velocity * turn).real > 0.9 * abs(velocity)
                ]
                errors.append(abs(statistics.median(speeds) / end.speed_mps - 1))
        return errors


def place(waypoint):
    return complex(waypoint.position.x, waypoint.position.y)
