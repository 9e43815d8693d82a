"""PX4's own x500 model, flown by a PX4 SITL in another process."""

from __future__ import annotations

import threading
from functools import partial

from fstsp_planner.vehicles.gazebo.messages import DroneSetup, Load
from fstsp_planner.vehicles.gazebo.scene.drones import PX4_STAND_M
from fstsp_planner.vehicles.gazebo.server.cargo import Cargo
from fstsp_planner.vehicles.gazebo.server.drone import Drone
from fstsp_planner.vehicles.gazebo.server.engine import Engine

_MAX_LEAD_STEPS = 3  # If Gazebo gets further ahead, PX4 loses its sensors and the vehicle tumbles.
_STEADY_COMMANDS = 250  # While PX4 boots, it sends commands only now and then.
_BOOTING_PATIENCE_S, _PATIENCE_S = 0.05, 20.0
_GONE_STEPS = 50  # After so many unanswered steps, it no longer waits.
_OBSERVED_STEPS = 5
_SERVOS = 6
_SERVO_RAD = 0.4  # A servo goes from -0.785 to 0.785.


class Px4Drone(Drone):
    """The gripper is servo 0, and lets go of one parcel each time it opens. Bay n is servo n."""

    def __init__(self, engine: Engine, cargo: Cargo, setup: DroneSetup) -> None:
        super().__init__(engine, cargo, setup, PX4_STAND_M)
        self._commanded = threading.Condition()
        self._allowed_steps, self._unanswered_steps, self._steady_commands = 0, _GONE_STEPS, 0
        self._servos_rad = [0.0] * _SERVOS
        self._has_bays = self._is_gripping = False
        engine.watch_rotors(setup.model, self._on_rotors)
        for number in range(_SERVOS):
            engine.watch_servo(setup.model, number, partial(self._servos_rad.__setitem__, number))

    @property
    def is_controlled(self) -> bool:
        return self._steady_commands >= _STEADY_COMMANDS

    @property
    def awaits_load(self) -> bool:
        """Whether it has armed on its pad before its trip's parcels were put aboard."""
        has_load = self.trip is not None and self.trip.is_loaded
        return self.is_armed and not has_load and self.position[2] < self._setup.pad[2] + 0.05

    def load(self, load: Load, time_s: float) -> None:
        super().load(load, time_s)
        self._has_bays, self._is_gripping = load.flight.mechanism == "actuators", True

    def fly(self, time_s: float, step: int) -> None:
        self._wait_for_px4()
        if self.is_armed and step % _OBSERVED_STEPS == 0:
            self.observe(time_s)
            self._follow_servos(time_s)

    def _on_rotors(self, fastest_rad_per_s: float) -> None:
        with self._commanded:
            self._allowed_steps = min(self._allowed_steps + 1, _MAX_LEAD_STEPS)
            self._unanswered_steps, self.is_armed = 0, fastest_rad_per_s > 0
            self._steady_commands += 1
            self._commanded.notify()

    def _wait_for_px4(self) -> None:
        """PX4 answers each step's sensors with one motor command, which allows one more step.

        Gazebo does not wait by itself, and on a busy machine it would leave PX4 behind.
        """
        with self._commanded:
            if self._unanswered_steps >= _GONE_STEPS:
                return
            patience_s = _PATIENCE_S if self.is_controlled else _BOOTING_PATIENCE_S
            if self._commanded.wait_for(lambda: self._allowed_steps, patience_s):
                self._allowed_steps -= 1
            else:
                self._unanswered_steps, self._steady_commands = self._unanswered_steps + 1, 0

    def _follow_servos(self, time_s: float) -> None:
        if self._has_bays:
            for parcel in list(self._aboard):
                if self._servos_rad[parcel.number] > -_SERVO_RAD:  # Half open is enough.
                    self._release(parcel, time_s)
        elif self._servos_rad[0] > _SERVO_RAD:
            self._is_gripping = True
        elif self._servos_rad[0] < -_SERVO_RAD and self._is_gripping:
            self._is_gripping = False
            if self._aboard:
                self._release(self._aboard[0], time_s)
