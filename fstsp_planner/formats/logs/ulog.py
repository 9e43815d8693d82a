"""PX4's ULog."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from fstsp_planner.fit.log import Autopilot, Floats, Log, held, interpolated
from fstsp_planner.formats.missions.items import Command
from fstsp_planner.model.errors import InputError

MAGIC = b"ULog\x01\x125"
_MOST_RETURNS = 10
_ARMED, _FIXED_WING = 2, 2
_MISSION, _TAKEOFF, _LAND = 3, 17, 18  # Of nav_state.
_FAILURES = (
    ("vehicle_land_detected", "freefall", "a free fall"),
    ("failure_detector_status", "fd_motor", "a motor failure"),
    ("failure_detector_status", "fd_roll", "too much roll"),
    ("failure_detector_status", "fd_pitch", "too much pitch"),
    ("failure_detector_status", "fd_arm_escs", "an ESC failure"),
    ("vehicle_status", "engine_failure", "a motor failure"),
    ("actuator_armed", "kill", "the kill switch"),
    ("actuator_armed", "manual_lockdown", "the kill switch"),
    ("actuator_armed", "termination", "flight termination"),
    ("actuator_armed", "force_failsafe", "flight termination"),
)
_TOPICS = [
    "vehicle_local_position",
    "battery_status",
    "position_setpoint_triplet",
    "vehicle_command",
    *{topic for topic, _, _ in _FAILURES},
]


def read_ulog(path: Path, name: str, notes: list[str]) -> Log:
    topics = _Topics(path)
    if topics.is_damaged:
        notes.append(f"{name}: The file is damaged in places; the rest is read.")
    if (topics.series("vehicle_status", "vehicle_type")[1] == _FIXED_WING).any():
        raise InputError("It flies on wings, and only multirotors can be fitted; leave it out.")
    time_s, position_m = _positions(topics)

    def state(topic: str, field: str) -> Floats:
        return held(time_s, *topics.series(topic, field))

    arming = state("vehicle_status", "arming_state")
    landed = state("vehicle_land_detected", "landed")
    if np.isnan(arming + landed).any():
        raise InputError(
            "It lacks vehicle_status or vehicle_land_detected; log with the default SDLOG_PROFILE."
        )
    parameters = topics.parameters
    commanded_mps = state("position_setpoint_triplet", "current.cruising_speed")
    commanded_mps[commanded_mps <= 0] = parameters.get("MPC_XY_CRUISE", np.nan)
    radius_m = state("position_setpoint_triplet", "current.acceptance_radius")
    # home_position is missing from a log that begins at arming.
    ground_m = state("vehicle_local_position", "ref_alt")[0] + position_m[0, 2]
    releases_s, delays = _mission_actions(topics)
    return Log(
        name=name,
        time_s=time_s,
        position_m=position_m,
        power_w=_power_w(topics, time_s),
        charge=_charge(topics, time_s),
        commanded_mps=np.minimum(commanded_mps, parameters.get("MPC_XY_VEL_MAX", np.inf)),
        commanded_height_m=state("position_setpoint_triplet", "current.alt") - ground_m,
        payload_kg=np.full(len(time_s), np.nan),
        autopilot=Autopilot(
            parameters=parameters,
            armed=arming == _ARMED,
            landed=landed > 0,
            in_mission=np.isin(state("vehicle_status", "nav_state"), (_MISSION, _TAKEOFF, _LAND)),
            acceptance_radius_m=np.where(radius_m > 0.01, radius_m, np.nan),
            releases_s=releases_s,
            delays=delays,
            failures=tuple(sorted(_failures(topics))),
        ),
    )


class _File(io.BufferedReader):
    """Stops pyulog, which loops for ever if a damaged header reaches past the file's end."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size, self._returns = path.stat().st_size, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._returns += self.tell() >= self._size
        if self._returns > _MOST_RETURNS:
            raise OSError("its definitions never end")
        return super().seek(offset, whence)


class _Topics:
    """Times count from the first position."""

    def __init__(self, path: Path) -> None:
        from pyulog import ULog

        try:
            with redirect_stdout(io.StringIO()), _File(path) as file:  # It prints warnings.
                log = ULog(file, _TOPICS)
        except Exception as error:  # A damaged file makes pyulog raise errors of every kind.
            raise InputError(f"The ULog is too damaged to read ({error!s:.80}).") from None
        self.is_damaged = log.file_corruption
        self._data: dict[tuple[str, int], Any] = {
            (topic.name, topic.multi_id): topic.data
            for topic in log.data_list
            if "timestamp" in topic.data
        }
        if ("vehicle_local_position", 0) not in self._data:
            raise InputError("It has no vehicle_local_position; it may end before the flight.")
        self._start_us = float(self._data["vehicle_local_position", 0]["timestamp"][0])
        settings = dict(log.initial_parameters)
        # A parameter that is changed before take-off holds for the flight.
        time_s, landed = self.series("vehicle_land_detected", "landed")
        aloft_us = self._start_us + 1e6 * time_s[landed == 0].min(initial=np.inf)
        settings |= {key: value for at, key, value in log.changed_parameters if at < aloft_us}
        self.parameters = {
            key: float(f"{value:.6g}")
            for key, value in settings.items()
            if key.startswith("MPC_") and isinstance(value, float) and 0 < value < np.inf
        }

    def instances(self, topic: str) -> list[int]:
        return [instance for name, instance in self._data if name == topic]

    def series(self, topic: str, field: str, instance: int = 0) -> tuple[Floats, Floats]:
        """Times and values; empty where this version of PX4 has no such field."""
        data = self._data.get((topic, instance), {})
        if field not in data:
            return np.empty(0), np.empty(0)
        with np.errstate(invalid="ignore"):  # Unused fields hold any bits.
            time_s = (data["timestamp"].astype(float) - self._start_us) / 1e6
            return time_s, data[field].astype(float)


def _positions(topics: _Topics) -> tuple[Floats, Floats]:
    def column(field: str) -> Floats:
        return topics.series("vehicle_local_position", field)[1]

    time_s = topics.series("vehicle_local_position", "x")[0]
    axes = []
    for axis, delta, counter in (
        ("y", "delta_xy[1]", "xy_reset_counter"),
        ("x", "delta_xy[0]", "xy_reset_counter"),
        ("z", "delta_z", "z_reset_counter"),
    ):
        values, resets = column(axis), column(counter)
        if len(resets) and len(column(delta)):  # The estimator's resets are no motion.
            values -= np.cumsum(np.where(np.diff(resets, prepend=resets[0]), column(delta), 0))
        axes.append(values)
    position_m = np.column_stack(axes) * (1, 1, -1)
    # A damaged timestamp lies before its predecessor, or after its successor.
    valid = np.isfinite(position_m).all(axis=1) & (np.diff(time_s, append=np.inf) > 0)
    valid &= time_s > np.maximum.accumulate(np.where(valid, time_s, -1), axis=0) - 1e-9
    if len(flags := column("xy_valid")):
        valid &= flags > 0
    if valid.sum() < 2:
        raise InputError("It has no valid position, as when flown without GPS; leave it out.")
    return time_s[valid], position_m[valid]


def _power_w(topics: _Topics, time_s: Floats) -> Floats:
    """Of all batteries together. PX4 logs a current of -1 where it has no sensor."""
    powers_w = []
    for instance in topics.instances("battery_status"):
        at_s, current_a = topics.series("battery_status", "current_a", instance)
        voltage_v = topics.series("battery_status", "voltage_v", instance)[1]
        if len(current_a) == len(voltage_v) and (current_a * voltage_v > 0).any():
            power_w = np.where(current_a >= 0, current_a * voltage_v, np.nan)
            powers_w.append(interpolated(time_s, at_s, power_w))
    return np.sum(powers_w, axis=0) if powers_w else np.full(len(time_s), np.nan)


def _charge(topics: _Topics, time_s: Floats) -> Floats:
    at_s, remaining = topics.series("battery_status", "remaining")
    return held(time_s, at_s, np.where(remaining >= 0, remaining, np.nan))


def _mission_actions(topics: _Topics) -> tuple[tuple[float, ...], tuple[tuple[float, float], ...]]:
    time_s, command = topics.series("vehicle_command", "command")
    columns = [topics.series("vehicle_command", f"param{n}")[1] for n in range(1, 7)]
    if any(len(column) != len(command) for column in columns):
        return (), ()
    params = np.array(columns)
    opens = (command == Command.GRIPPER) & (params[1] == 0)
    opens |= (command == Command.SET_ACTUATOR) & (params == 1).any(axis=0)
    waits = (command == Command.DELAY) & (params[0] >= 0)
    delays = zip(time_s[waits].tolist(), params[0][waits].tolist(), strict=True)
    return tuple(time_s[opens].tolist()), tuple(delays)


def _failures(topics: _Topics) -> Iterator[tuple[float, str]]:
    for topic, field, failure in _FAILURES:
        time_s, flags = topics.series(topic, field)
        for at_s in time_s[np.diff(flags, prepend=0) > 0].tolist():
            yield at_s, failure
