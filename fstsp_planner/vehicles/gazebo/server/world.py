"""The running world: its drones, its pace, and the calls that clients may make."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from fstsp_planner.vehicles.gazebo.airframe import airframe_of
from fstsp_planner.vehicles.gazebo.messages import (
    STEP_S,
    TRACK_PERIOD_S,
    Load,
    Sample,
    Tile,
    TripTruth,
    WorldSetup,
    WorldState,
)
from fstsp_planner.vehicles.gazebo.server.cargo import Cargo
from fstsp_planner.vehicles.gazebo.server.drone import DeclinedError, Drone
from fstsp_planner.vehicles.gazebo.server.engine import Engine
from fstsp_planner.vehicles.gazebo.server.ground import Terrain
from fstsp_planner.vehicles.gazebo.server.own_drone import OwnDrone
from fstsp_planner.vehicles.gazebo.server.px4_drone import Px4Drone

_CARGO_STEPS = 10
_TRACK_STEPS = round(TRACK_PERIOD_S / STEP_S)
_MAX_CATCH_UP_S = 0.1  # Time that a busy machine has lost is not made up by racing.
_LOADING_PATIENCE_S = 5.0
_CAMERA_ORDERS = 100  # A window listens before it has a scene. Afterwards the camera is the user's.


class World:
    """Its public methods, but for `step` and `wait_s`, are the calls of `client.Client`."""

    def __init__(self, engine: Engine, setup: WorldSetup) -> None:
        self._engine, self._setup = engine, setup
        self._cargo = Cargo(engine, setup.true_masses_kg)
        kind = Px4Drone if setup.has_px4 else OwnDrone
        self._drones: dict[str, Drone] = {
            each.name: kind(engine, self._cargo, each) for each in setup.drones
        }
        self._terrain = Terrain(engine) if setup.terrain_files else None
        self._set_wind = engine.wind()
        # From the side, where the view does not swing as the drone tilts.
        first = setup.drones[0]
        away_m = 6 * airframe_of(first.profile).arm_m if not setup.has_px4 else 2.0
        self._aim_camera = engine.camera(first.model, (-0.5 * away_m, -away_m, 0.25 * away_m))
        self._camera_orders = 0
        self._time_s = self._paced_s = self._fast_until_s = 0.0
        self._due_s = self._loading_due_s = time.monotonic()
        self._stop_s = math.inf

    def step(self, time_s: float) -> None:
        if time_s < self._time_s:
            raise RuntimeError("The world was reset, which the planner cannot follow.")
        self._time_s, step = time_s, round(time_s / STEP_S)
        for drone in self._drones.values():
            drone.fly(time_s, step)
        if step % _CARGO_STEPS == 0:
            self._cargo.update(time_s)
        if step % _TRACK_STEPS == 0:
            self._survey()

    def wait_s(self) -> float:
        """How long the next step must wait, unless a client calls."""
        now_s = time.monotonic()
        speed = self._setup.speed
        speed = speed if self._time_s < self._fast_until_s else min(speed, 1.0)
        self._due_s += (self._time_s - self._paced_s) / speed
        self._due_s, self._paced_s = max(self._due_s, now_s - _MAX_CATCH_UP_S), self._time_s
        if not any(
            isinstance(each, Px4Drone) and each.awaits_load for each in self._drones.values()
        ):
            self._loading_due_s = now_s + _LOADING_PATIENCE_S
        elif now_s < self._loading_due_s:
            return math.inf
        is_stopped = self._time_s >= self._stop_s or (self._terrain and self._terrain.missing)
        return math.inf if is_stopped else self._due_s - now_s

    def describe(self) -> WorldSetup:
        return self._setup

    def state(self) -> WorldState:
        if self._camera_orders < _CAMERA_ORDERS:
            self._camera_orders += self._aim_camera()
        drones = {name: drone.truth() for name, drone in self._drones.items()}
        missing = tuple(self._terrain.missing) if self._terrain else ()
        return WorldState(self._time_s, drones, missing, self._stop_s)

    def track(self, drone: str) -> list[Sample]:
        return self._drones[drone].track

    def flight(self, drone: str, trip_id: str) -> tuple[TripTruth, list[Sample]] | None:
        return self._drones[drone].flight(trip_id)

    def load(self, drone: str, load: Load) -> None:
        self._drones[drone].load(load, self._time_s)

    def unload(self, drone: str) -> None:
        if self._drones[drone].is_armed:
            raise DeclinedError("The drone is armed, so it cannot be unloaded.")
        self._drones[drone].unload()

    def start(self, drone: str) -> None:
        flown = self._drones[drone]
        if not isinstance(flown, OwnDrone):
            raise DeclinedError("PX4 flies this drone; use px4_bridge.")
        flown.start()
        flown.observe(self._time_s)

    def stop_at(self, time_s: float) -> None:
        """The clock stands still from then on, until a later time is given."""
        self._stop_s = time_s

    def run_fast_until(self, time_s: float) -> None:
        """After that, simulated time runs no faster than real time."""
        self._fast_until_s = time_s

    def set_wind(self, east_mps: float, north_mps: float) -> None:
        self._set_wind(east_mps, north_mps)

    def add_model(self, sdf: str) -> None:
        self._engine.create(sdf)

    def remove_model(self, name: str) -> None:
        self._engine.remove(name)

    def add_tile(self, tile: Tile, heights_m: Sequence[Sequence[float]], sdf: str) -> None:
        assert self._terrain is not None
        self._terrain.add(tile, heights_m, sdf)

    def _survey(self) -> None:
        bodies = self._cargo.falling_places
        for drone, setup in zip(self._drones.values(), self._setup.drones, strict=True):
            drone.observe(self._time_s)
            x_m, y_m, _ = drone.position
            drone.record(self._time_s, self._terrain.height_m(x_m, y_m) if self._terrain else 0.0)
            if drone.is_armed or math.dist(drone.position, setup.pad) > 1:  # A pad is solid itself.
                bodies.append(drone.position)
        if self._terrain:
            self._terrain.update(bodies)
