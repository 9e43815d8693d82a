"""Logs of a made-up drone, flown by plain kinematics, as CSV and as ULog."""

import math
import struct

import numpy as np

from fstsp_planner.fit.flights import flights_in
from fstsp_planner.formats.logs.read import LogFiles

CLIMB_MPS, DESCENT_MPS, ACCELERATION_MPS2 = 2.5, 2.0, 2.0
SPOOL_S, SETTLE_S, RELEASE_S = 4.0, 1.5, 3.0
EMPTY_KG, EMPTY_W = 3.0, 400.0
TRIANGLE = (120, 120 + 90j, 0)
HEADER = "time_s,x_m,y_m,z_m,power_w"
_STEP_S = 0.2


def watts(payload_kg):
    return EMPTY_W * (1 + payload_kg / EMPTY_KG) ** 1.5


class Pilot:
    """Each method flies on, and `rows` grows: time, east, north, up, power and payload."""

    def __init__(self, payload_kg=0.0):
        self.payload_kg, self.rows, self.releases_s = payload_kg, [], []
        self._place, self._height_m = 0j, 0.0
        self.wait(5, running=False)

    @property
    def time_s(self):
        return len(self.rows) * _STEP_S

    @property
    def flown_s(self):
        return sum(row[4] > 0 for row in self.rows) * _STEP_S

    def wait(self, seconds, running=True):
        for _ in range(round(seconds / _STEP_S)):
            self._note(self._place, self._height_m, running)
        return self

    def move(self, place, height_m, speed_mps, acceleration_mps2=ACCELERATION_MPS2):
        across, up_m = place - self._place, height_m - self._height_m
        length_m = math.hypot(abs(across), up_m)
        ramp_s = min(speed_mps / acceleration_mps2, math.sqrt(length_m / acceleration_mps2))
        end_s = length_m / (ramp_s * acceleration_mps2) + ramp_s
        at_s = np.arange(_STEP_S / 2, end_s, _STEP_S)
        done = np.cumsum(np.minimum(np.minimum(at_s, end_s - at_s), ramp_s))
        for share in done / done[-1]:
            self._note(self._place + share * across, self._height_m + share * up_m, True)
        self._place, self._height_m = place, height_m
        return self

    def to_height(self, height_m):
        rate_mps = CLIMB_MPS if height_m > self._height_m else DESCENT_MPS
        return self.move(self._place, height_m, rate_mps, 1.0)

    def take_off(self, height_m=30):
        return self.wait(SPOOL_S).to_height(height_m)

    def cruise(self, places=TRIANGLE, speed_mps=8):
        for place in places:
            self.move(place, self._height_m, speed_mps).wait(SETTLE_S)
        return self

    def deliver(self, parcel_kg, height_m=5):
        cruise_m = self._height_m
        self.to_height(height_m).releases_s.append(self.time_s)
        self.wait(RELEASE_S).payload_kg -= parcel_kg
        return self.to_height(cruise_m)

    def land(self):
        return self.to_height(0).wait(1).wait(5, running=False)

    def _note(self, place, height_m, running):
        power_w = watts(self.payload_kg) * running
        self.rows.append((self.time_s, place.real, place.imag, height_m, power_w, self.payload_kg))


def round_trip(payload_kg=0.0, height_m=30, speed_mps=8):
    return Pilot(payload_kg).take_off(height_m).cruise(TRIANGLE, speed_mps).land()


def delivery(height_m=30, drop_m=5):
    """Of 0.8 kg and then 0.4 kg."""
    pilot = Pilot(1.2).take_off(height_m).cruise([150]).deliver(0.8, drop_m)
    return pilot.cruise([150 + 100j]).deliver(0.4, drop_m).cruise([0]).land()


def as_csv(rows, header=HEADER):
    width = header.count(",") + 1
    lines = (",".join(c if isinstance(c, str) else f"{c:.12g}" for c in r[:width]) for r in rows)
    return "\n".join([header, *lines, ""])


def write_csv(path, rows, header=HEADER):
    path.write_text(as_csv(rows, header))
    return path


def write_ulog(path, pilot, parameters=(), *, commanded_mps=8, has_current=True, **topics):
    """Each of `topics` is a mapping of fields to columns, `timestamp` in seconds among them."""
    time_s, east, north, up, power_w, _ = np.array(pilot.rows).T
    stamp, each = {"timestamp": time_s}, np.ones(len(time_s))
    actions = [(at_s, *item) for at_s in pilot.releases_s for item in ((211, 1), (93, RELEASE_S))]
    at_s, command, first = np.reshape([(0, 400, 1), *actions], (-1, 3)).T
    topics = {
        "vehicle_local_position": stamp | {"x": north, "y": east, "z": -up, "ref_alt": 500 * each},
        "vehicle_status": stamp | {"arming_state": 1 + (power_w > 0), "nav_state": 3 * each},
        "vehicle_land_detected": stamp | {"landed": up < 0.01},
        "battery_status": stamp
        | {"voltage_v": 20 * each, "current_a": power_w / 20 if has_current else -each},
        "position_setpoint_triplet": stamp | {"current.cruising_speed": commanded_mps * each},
        "vehicle_command": {"timestamp": at_s, "command": command, "param1": first}
        | {f"param{n}": 0 * first for n in range(2, 7)},
    } | topics

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    parts = [b"ULog\x01\x125\x01", bytes(8)]
    for name, fields in topics.items():
        kinds = "".join(f"float {field};" for field in list(fields)[1:])
        parts.append(message("F", f"{name}:uint64_t timestamp;{kinds}".encode()))
    for name, value in dict(parameters).items():
        key = f"float {name}".encode()
        parts.append(message("P", bytes([len(key)]) + key + struct.pack("<f", value)))
    rows = []
    for number, (name, fields) in enumerate(topics.items()):
        parts.append(message("A", struct.pack("<BH", 0, number) + name.encode()))
        rows += [(row[0], number, row[1:]) for row in zip(*fields.values(), strict=True)]
    for seconds, number, values in sorted(rows):
        body = struct.pack(f"<HQ{len(values)}f", number, round(1e6 * (100 + seconds)), *values)
        parts.append(message("D", body))
    path.write_bytes(b"".join(parts))
    return path


def read(*paths, payload=(), notes=None):
    words = [(str(path), False) for path in paths] + [(str(word), True) for word in payload]
    return LogFiles(words).read([] if notes is None else notes)


def flights(*paths, payload=(), notes=None):
    notes = [] if notes is None else notes
    logs = read(*paths, payload=payload, notes=notes)
    return [flown for log in logs for flown in flights_in(log, notes)]
