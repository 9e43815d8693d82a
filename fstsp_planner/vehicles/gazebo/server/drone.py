"""What every simulated drone has, whoever flies it: a body, a load, and a record of the truth."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from fstsp_planner.vehicles.gazebo.messages import (
    DroneSetup,
    DroneTruth,
    Load,
    Sample,
    TripTruth,
    Vector,
)
from fstsp_planner.vehicles.gazebo.server.cargo import Cargo, Parcel
from fstsp_planner.vehicles.gazebo.server.engine import Engine

_MOVING_MPS = 0.2
_WRECKED_TILT_DEG = 100.0


class DeclinedError(Exception):
    """The server will not do what a client asked. The client raises it again as its own."""


class Drone(ABC):
    """`stand_m` is the height of its base link while it stands on the ground."""

    def __init__(self, engine: Engine, cargo: Cargo, setup: DroneSetup, stand_m: float) -> None:
        self._engine, self._cargo, self._setup, self._stand_m = engine, cargo, setup, stand_m
        self._link = engine.link(setup.model, "base_link")
        if self._link is None:
            raise RuntimeError(f"Gazebo could not load the drone {setup.model}.")
        self._motion = engine.motion(self._link)
        self._aboard: list[Parcel] = []
        self._is_wrecked = False
        self.is_armed = False
        self.trip: TripTruth | None = None
        self.track: list[Sample] = []
        self._last_flight: tuple[TripTruth, list[Sample]] | None = None

    @abstractmethod
    def fly(self, time_s: float, step: int) -> None:
        """Called before every physics step."""

    @property
    def is_controlled(self) -> bool:
        return True

    @property
    def position(self) -> Vector:
        x_m, y_m, z_m = self._motion.position
        return x_m, y_m, z_m - self._stand_m

    @property
    def yaw_rad(self) -> float:
        w, x, y, z = self._motion.attitude
        return math.atan2(2 * (x * y + w * z), 1 - 2 * (y * y + z * z))

    def truth(self) -> DroneTruth:
        return DroneTruth(
            self.position,
            self.yaw_rad,
            self.is_armed,
            self.is_controlled,
            self._is_wrecked,
            self.trip,
        )

    def load(self, load: Load, time_s: float) -> None:
        """Whatever an earlier trip left aboard is taken off."""
        self.observe(time_s)
        if math.hypot(*self._motion.velocity) > _MOVING_MPS:
            raise DeclinedError("The drone is moving, so it cannot be loaded.")
        self.unload()
        self._aboard = self._cargo.load(self._setup.model, self._motion, load.masses_kg, time_s)
        if self.trip and self.trip.armed_s is not None:
            self._last_flight = self.trip, self.track
        self.trip, self.track = TripTruth(load.trip_id), []

    def flight(self, trip_id: str) -> tuple[TripTruth, list[Sample]] | None:
        """Of a trip that was started. It is kept while the next one is loaded and flown."""
        if self.trip and self.trip.trip_id == trip_id and self.trip.armed_s is not None:
            return self.trip, self.track
        last = self._last_flight
        return last if last and last[0].trip_id == trip_id else None

    def unload(self) -> None:
        self._cargo.unload(self._aboard)
        self._aboard = []
        if self.trip:
            self.trip.is_loaded = False

    def observe(self, time_s: float) -> None:
        self._motion = motion = self._engine.motion(self._link)
        _, x, y, _ = motion.attitude
        if 1 - 2 * (x * x + y * y) < math.cos(math.radians(_WRECKED_TILT_DEG)):
            self._wreck("The drone has turned over")
        if self.trip and self.is_armed:
            if self.trip.armed_s is None:
                self.trip.armed_s = time_s
            if motion.velocity[2] < -_MOVING_MPS:  # The last moment of sinking is the touchdown.
                self.trip.touchdown_s = time_s

    def record(self, time_s: float, ground_m: float) -> None:
        if self.is_armed:
            self.track.append(Sample(time_s, self.position, self._motion.velocity, ground_m))

    def _release(self, parcel: Parcel, time_s: float) -> None:
        assert self.trip is not None
        self._aboard.remove(parcel)
        self.trip.releases[parcel.id] = self._cargo.release(parcel, self._link, time_s)

    def _wreck(self, what: str) -> None:
        if self.trip and not self._is_wrecked:
            x_m, y_m, _ = self.position
            self.trip.fault = f"{what} at x = {x_m:.0f} m, y = {y_m:.0f} m."
        self._is_wrecked = True
