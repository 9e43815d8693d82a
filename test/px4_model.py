"""A simple PX4 in simulated time, behind the link's methods, that knows which parcels have left.

As in PX4, a release happens when its item becomes current in Mission mode, the heartbeat lags,
Return modes move the mission, and a restart forgets progress that was made while armed.
"""

import math
from dataclasses import astuple

from trips_to_fly import HOME, MECHANISM, PX4_DEFAULTS

from fstsp_planner import LocalPoint
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.missions.items import Command
from fstsp_planner.model.geo import to_geographic, to_local
from fstsp_planner.operations.dispatch.errors import LinkError
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.vehicles.px4.listener import Listener
from fstsp_planner.vehicles.px4.telemetry import Heartbeat, MissionState, Report, Setup

STEP_S = 0.5


class Px4Model:
    url, autopilot_count, patience_s, own_fence = "model", 1, 0, ()

    def __init__(self, plan, **parameters):
        self.mission = build_mission(plan, 0, HOME)
        self.parameters = PX4_DEFAULTS | parameters
        self.aboard = list(self.mission.parcels)
        self.dropped_at = {}  # By parcel: the stop that it was dropped at, or None.
        self.connected, self.loses = True, lambda: False
        self.heard, self.slowdown, self._wall_s = Listener(), 1, 100.0
        self.items, self.fence, self.speeds_mps = [], [], []
        self.armed, self.mode, self.item, self.is_complete = False, "Hold", 0, False
        self.place, self.now_s, self.boot_s = (0.0, 0.0, 0.0), 100.0, 0.0
        self._saved_item, self._direction, self._has_grabbed = 0, 1, True
        self._status = Heartbeat(False, self.mode)
        self._move = None
        points = (
            to_local(HOME, i.position) if i.has_position else None for i in self.mission.items
        )
        self._targets = [
            point and (point.x_m, point.y_m, item.height_m)
            for point, item in zip(points, self.mission.items, strict=True)
        ]
        self.run(2)

    # What a pilot, or bad luck, does.

    def set_mode(self, mode):
        if not self.armed or mode == self.mode:
            return
        self.mode, self._move, self._direction = mode, None, 1
        kind = self.parameters["RTL_TYPE"]
        if mode == "Mission":
            self._begin(self.item)
        elif mode == "Return" and kind in (1, 3):
            self._begin(len(self._targets) - 1)
        elif mode == "Return" and kind in (2, 4):
            self._direction = -1 if kind == 4 and 2 * self.item < len(self._targets) else 1
            self._begin(self._next_position(self.item - (self._direction > 0)) or 0)

    def jump(self, item):
        if self.items:
            self._begin(item)

    def reboot(self):
        self.armed, self.mode, self.item, self.is_complete = False, "Hold", self._saved_item, False
        self.place, self._move, self._status = (
            (*self.place[:2], 0.0),
            None,
            Heartbeat(False, "Hold"),
        )
        self.boot_s = self.now_s

    def run(self, duration_s, each_step=lambda: None):
        for _ in range(round(duration_s / STEP_S)):
            self.now_s += STEP_S
            self._wall_s += STEP_S * self.slowdown
            if self.armed and self.mode != "Hold":
                self._fly()
            if self.now_s % 1 == 0:
                self._status = Heartbeat(self.armed, self.mode)
                self._tell()
            each_step()

    # The flight.

    def _fly(self):
        follows = self.mode == "Mission" or (
            self.mode == "Return" and self.parameters["RTL_TYPE"] in (1, 2, 3, 4)
        )
        if self._move is None:
            self._move = self._move_to_item() if follows else self._move_to_ground()
        start, end, start_s, duration_s = self._move
        share = min((self.now_s - start_s) / duration_s, 1) if duration_s else 1
        self.place = tuple(a + share * (b - a) for a, b in zip(start, end, strict=True))
        if share < 1:
            return
        self._move = None
        following = self.item + 1 if self.mode == "Mission" else self._next_position(self.item)
        if follows and following is not None and following < len(self._targets):
            self._begin(following)
        elif self.place[2] == 0:
            self.armed, self._saved_item = False, self.item
            self.is_complete = follows and self._direction > 0
        else:
            self.mode = "Land"

    def _move_to_item(self):
        item, target = self.mission.items[self.item], self._targets[self.item]
        if target is None:
            return self._moving(self.place, item.params[0] * (item.command == Command.DELAY))
        return self._moving(target, self._time_to(target, item.command))

    def _move_to_ground(self):
        x_m, y_m, height_m = self.place
        if self.mode == "Return" and (x_m or y_m):
            return self._moving((0, 0, 30), self._time_to((0, 0, 30), Command.WAYPOINT))
        return self._moving((x_m, y_m, 0), height_m)

    def _moving(self, end, duration_s):
        return self.place, end, self.now_s - STEP_S, duration_s

    def _time_to(self, target, command):
        flight, rise_m = self.mission.flight, target[2] - self.place[2]
        length_m = math.dist(target[:2], self.place[:2])
        speed_mps = self.mission.speed_at(self.item) or 5
        cruise_s = flight.segment_time_s(length_m, speed_mps) if length_m > 0.01 else 0
        depth_m = flight.cruise_height_m - flight.drop_height_m
        if command in (Command.TAKEOFF, Command.LAND):
            whole_s = flight.takeoff_time_s if rise_m > 0 else flight.landing_time_s
            return cruise_s + whole_s * abs(rise_m) / flight.cruise_height_m
        whole_s = flight.stop_climb_time_s if rise_m > 0 else flight.stop_descent_time_s
        return max(cruise_s, whole_s * abs(rise_m) / depth_m)

    def _next_position(self, index):
        ahead = range(
            index + self._direction,
            len(self._targets) if self._direction > 0 else -1,
            self._direction,
        )
        return next((each for each in ahead if self._targets[each]), None)

    def _begin(self, index):
        self.item, self._move = index, None
        item = self.mission.items[index]
        if self.armed and self.mode == "Mission":
            if item.command == Command.GRIPPER:
                releases = not item.params[1]
                if releases and self._has_grabbed and self.aboard:
                    self._drop(self.aboard[0])
                self._has_grabbed = not releases
            elif item.command == Command.SET_ACTUATOR and 1 in item.params:
                self._drop(self.mission.parcels[item.params.index(1)])
        self._tell()

    def _drop(self, parcel):
        if parcel in self.aboard:
            self.aboard.remove(parcel)
            near = (
                stage.leg.to_id
                for stage in self.mission.stages[:-1]
                if math.dist(self.place[:2], astuple(to_local(HOME, stage.end))) < 10
                and self.place[2] < stage.height_m + 5
            )
            self.dropped_at[parcel] = next(near, None)

    def _tell(self):
        if not self.connected or self.loses():
            return
        heard, (x_m, y_m, height_m) = self.heard, self.place
        position = to_geographic(HOME, LocalPoint(x_m, y_m))
        heard.fix = Fix(self.now_s - self.boot_s, position, height_m, 0, self._wall_s)
        heard.status, heard.home, heard.charge = self._status, HOME, 1.0
        heard.on_ground = height_m == 0
        state = MissionState.COMPLETE if self.is_complete else MissionState.ACTIVE
        heard.report = Report(heard.fix, self.item, state, len(self.items), self._status)
        heard.reports.append(heard.report)

    # The link.

    def _reach(self, answer=None):
        if not self.connected:
            raise LinkError("No vehicle answers.")
        return answer

    def refresh(self):
        return self._reach(self.heard.fix)

    def wait(self, condition, timeout_s):
        for _ in range(round(timeout_s / STEP_S)):
            self.run(0 if condition() else STEP_S)
        return bool(condition())

    def read_setup(self):
        return self._reach(Setup((1, 18), self.parameters))

    def read_integer(self, name):
        return self._reach(MECHANISM.get(name))

    def select_hold_mode(self):
        self.mode = self._reach("Hold")

    def close_bays(self, count):
        self._reach()

    def download_fence(self):
        return self._reach(self.fence)

    def download_mission(self):
        return self._reach(self.items)

    def upload_mission(self, items):
        self.items, self.item = self._reach(list(items)), 0

    def clear_mission(self):
        self.upload_mission([])

    def arm_and_start(self):
        self.armed, self.mode = self._reach(True), "Mission"
        self._begin(0)

    def set_speed(self, speed_mps):
        self.speeds_mps.append(self._reach(speed_mps))
