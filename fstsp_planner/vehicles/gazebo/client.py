"""A connection to the Gazebo server, over a socket that only this user can reach."""

from __future__ import annotations

import hashlib
import os
import stat
import tempfile
import time
from collections.abc import Sequence
from multiprocessing import connection
from pathlib import Path
from typing import Any

from fstsp_planner.model.errors import InputError
from fstsp_planner.operations.dispatch.errors import LinkError, PreflightError
from fstsp_planner.vehicles.gazebo.messages import (
    Load,
    Sample,
    Tile,
    TripTruth,
    WorldSetup,
    WorldState,
)

_PATIENCE_S = 60.0  # Loading a world, or waiting for PX4, holds the answers up.


def world_key(namespace: str) -> str:
    """Tells the world of one ROS namespace and domain from others on this machine."""
    place = f"{os.environ.get('ROS_DOMAIN_ID') or 0} {namespace}"
    return hashlib.sha256(place.encode()).hexdigest()[:12]


def socket_path(key: str) -> Path:
    folder = Path(tempfile.gettempdir(), f"fstsp_gazebo-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The messages are pickles, so nobody else may be able to send one.
    if status.st_uid != os.getuid() or status.st_mode & 0o077 or not stat.S_ISDIR(status.st_mode):
        raise InputError(f"{folder} is open to other users; remove it, and start again.")
    return folder / key


class Client:
    """For one thread. It connects when it is first used, and again after the world restarts.

    Each call raises LinkError if no world answers, and PreflightError if the world declines.
    """

    def __init__(self, key: str) -> None:
        self._path = socket_path(key)
        self._connection: connection.Connection | None = None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def describe(self) -> WorldSetup:
        return self._call("describe")

    def state(self) -> WorldState:
        return self._call("state")

    def track(self, drone: str) -> list[Sample]:
        return self._call("track", drone)

    def flight(self, drone: str, trip_id: str) -> tuple[TripTruth, list[Sample]] | None:
        return self._call("flight", drone, trip_id)

    def load(self, drone: str, load: Load) -> None:
        self._call("load", drone, load)

    def unload(self, drone: str) -> None:
        self._call("unload", drone)

    def start(self, drone: str) -> None:
        self._call("start", drone)

    def stop_at(self, time_s: float) -> None:
        self._call("stop_at", time_s)

    def run_fast_until(self, time_s: float) -> None:
        self._call("run_fast_until", time_s)

    def set_wind(self, east_mps: float, north_mps: float) -> None:
        self._call("set_wind", east_mps, north_mps)

    def add_model(self, sdf: str) -> None:
        self._call("add_model", sdf)

    def remove_model(self, name: str) -> None:
        self._call("remove_model", name)

    def add_tile(self, tile: Tile, heights_m: Sequence[Sequence[float]], sdf: str) -> None:
        self._call("add_tile", tile, heights_m, sdf)

    def _call(self, name: str, *arguments: Any) -> Any:
        try:
            self._connection = self._connection or connection.Client(str(self._path), "AF_UNIX")
            self._connection.send((time.monotonic() + _PATIENCE_S, name, arguments))
            if not self._connection.poll(_PATIENCE_S + 1):
                raise TimeoutError
            result, refusal = self._connection.recv()
        except (OSError, EOFError):
            self.close()
            raise LinkError(
                "No Gazebo world answers in this namespace. Start one with "
                "`ros2 launch fstsp_planner gazebo.launch.py`."
            ) from None
        if refusal:
            raise PreflightError(refusal)
        return result
