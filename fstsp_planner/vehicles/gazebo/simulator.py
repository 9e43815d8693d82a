"""Starts Gazebo for a site, keeps its world supplied, and ends it. It needs no ROS."""

from __future__ import annotations

import fcntl
import math
import os
import pickle
import re
import signal
import socket
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from fstsp_planner.formats.missions.sdf_elements import GAZEBO_HOME
from fstsp_planner.model.errors import InputError, PlannerError
from fstsp_planner.model.fleet import Drone
from fstsp_planner.operations.dispatch.errors import LinkError
from fstsp_planner.vehicles.gazebo.airframe import airframe_of
from fstsp_planner.vehicles.gazebo.client import Client, socket_path
from fstsp_planner.vehicles.gazebo.installation import Installation
from fstsp_planner.vehicles.gazebo.messages import DroneSetup, WorldSetup, WorldState
from fstsp_planner.vehicles.gazebo.scene.landscape import Landscape
from fstsp_planner.vehicles.gazebo.scene.places import PAD_RADIUS_M
from fstsp_planner.vehicles.gazebo.scene.world import window_config, world_sdf
from fstsp_planner.vehicles.gazebo.stage import Stage
from fstsp_planner.world.site import Site

_KERB_M = 0.03  # A pad stands this much above the highest ground under it.
_PX4_MASS_KG = 2.064
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


class Simulator:
    """Call `tick` often. `models` gives Gazebo's name for each drone, by the planner's name.

    With `px4_models`, the folder of PX4's Gazebo models, the drones are PX4's x500 and PX4 flies
    them. `key` is how clients find this world.
    """

    def __init__(
        self,
        gazebo: Installation,
        site: Site,
        key: str,
        *,
        models: Mapping[str, str] | None = None,
        speed: float = math.inf,
        has_window: bool = False,
        true_masses_kg: Mapping[str, float] | None = None,
        px4_models: Path | None = None,
    ) -> None:
        check_drones(site, px4_models)
        with ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fstsp_world-")))
            landscape = Landscape(site, folder)
            self.setup = WorldSetup(
                drones=tuple(_setup_of(d, site, landscape, models or {}) for d in site.flying),
                origin=replace(site.origin or GAZEBO_HOME, altitude_m=site.elevation_m or 0.0),
                terrain_files=site.ground.names if site.ground else (),
                has_px4=px4_models is not None,
                speed=speed,
                true_masses_kg=dict(true_masses_kg or {}),
            )
            x500 = px4_models and px4_models.absolute() / "x500"
            (folder / "world.sdf").write_text(world_sdf(self.setup, x500, has_window))
            (folder / "setup.pickle").write_bytes(pickle.dumps(self.setup))
            self._environment = {"GZ_PARTITION": f"fstsp_{key}"} | gazebo.environment()
            if x500:
                paths = str(x500.parent), self._environment.get("GZ_SIM_RESOURCE_PATH")
                self._environment["GZ_SIM_RESOURCE_PATH"] = os.pathsep.join(filter(None, paths))
            self._log = folder / "gazebo.log"
            with _listen(key, cleanup) as listener:
                command = gazebo.server_command(str(folder), str(listener.fileno()))
                self._server = self._start(command, cleanup, listener.fileno())
            self._window = None
            if has_window:
                config = folder / "window.config"
                config.write_text(window_config(self.setup.drones[0]))
                command = gazebo.command("gz", "sim", "-g", "--gui-config", str(config))
                self._window = self._start(["bash", "-c", _UNTIL_EOF, "bash", *command], cleanup)
            self.client = Client(key)
            cleanup.callback(self.client.close)
            pads = [drone.pad for drone in self.setup.drones]
            self.stage = Stage(self.client, landscape, pads, has_window or self.setup.has_px4)
            self.tick()
            self.client.set_wind(*site.wind.velocity_mps)
            self._cleanup = cleanup.pop_all()

    @property
    def partition(self) -> str:
        """The value of GZ_PARTITION with which other Gazebo programs see this world."""
        return self._environment["GZ_PARTITION"]

    def close(self) -> None:
        self._cleanup.close()

    def tick(self) -> WorldState:
        """Raises PlannerError, with Gazebo's last words, if Gazebo has ended."""
        try:
            state = self.client.state()
            self.stage.follow(state)
        except LinkError:
            raise PlannerError(f"Gazebo has stopped. It said:\n{self.last_words()}") from None
        return state

    def take_window_fault(self) -> str:
        """Once, after the window has failed. The world runs on without it."""
        if self._window is None or not self._window.poll():
            return ""
        self._window = None
        return f"Gazebo's window has failed, and the flight goes on. It said:\n{self.last_words()}"

    def last_words(self) -> str:
        lines = _COLOUR.sub("", self._log.read_text(errors="replace")).splitlines()
        return "\n".join([line for line in lines if not line.startswith("Msg [")][-12:])

    def _start(
        self, command: list[str], cleanup: ExitStack, *files: int
    ) -> subprocess.Popen[bytes]:
        """It ends when its standard input closes, so it cannot outlive this process."""
        with self._log.open("ab") as log:
            process = subprocess.Popen(
                command,
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=files,
                start_new_session=True,
            )
        cleanup.enter_context(process)
        cleanup.callback(_kill, process)
        return process


# Runs a command, and ends it and its children when standard input closes.
_UNTIL_EOF = 'exec 3<&0; { read -r <&3; kill -9 0; } & exec "$@" </dev/null'


def check_drones(site: Site, px4_models: Path | None) -> None:
    """Raises InputError if the site's drones cannot be simulated."""
    if px4_models and not (px4_models / "x500" / "model.sdf").is_file():
        raise InputError(
            f"{px4_models} has no model x500. Name the folder of PX4's Gazebo models, which is "
            "Tools/simulation/gz/models in PX4's source."
        )
    for profile in (drone.profile for drone in site.flying):
        if px4_models is None:
            airframe_of(profile)
        elif not math.isclose(profile.empty_mass_kg, _PX4_MASS_KG, rel_tol=0.1):
            raise InputError(
                f"PX4 flies its own x500 of {_PX4_MASS_KG} kg, which the profile "
                f"{profile.name!r} does not describe. Use the profile gz_x500."
            )


def _setup_of(drone: Drone, site: Site, land: Landscape, models: Mapping[str, str]) -> DroneSetup:
    name, pad, reach_m = drone.name if site.drones else "", site.pad_of(drone), PAD_RADIUS_M
    corners = [(pad.x_m + x * reach_m, pad.y_m + y * reach_m) for x in (-1, 1) for y in (-1, 1)]
    top_m = float(land.heights_m(corners).max()) + _KERB_M
    if math.isnan(top_m):
        raise InputError(f"The terrain has no ground under the pad of {drone.name!r}.")
    return DroneSetup(name, models.get(name, drone.name), drone.profile, (pad.x_m, pad.y_m, top_m))


def _listen(key: str, cleanup: ExitStack) -> socket.socket:
    """The lock tells a world that runs from the socket that a crashed one has left."""
    path = socket_path(key)
    lock = cleanup.enter_context(path.with_suffix(".lock").open("w"))
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            "A Gazebo world already runs in this namespace. End it, or choose another namespace."
        ) from None
    path.unlink(missing_ok=True)
    for file in (path.with_suffix(".lock"), path):
        cleanup.callback(file.unlink, missing_ok=True)
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(str(path))
    listener.listen(128)
    return listener


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
