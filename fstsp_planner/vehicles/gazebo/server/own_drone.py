"""A drone that is built from its profile and flown by our own guidance and controller."""

from __future__ import annotations

from fstsp_planner.vehicles.gazebo.airframe import GRAVITY_MPS2, MAX_ROTOR_RAD_PER_S, airframe_of
from fstsp_planner.vehicles.gazebo.messages import STEP_S, DroneSetup, Load
from fstsp_planner.vehicles.gazebo.server.cargo import Cargo
from fstsp_planner.vehicles.gazebo.server.controller import Controller
from fstsp_planner.vehicles.gazebo.server.drone import DeclinedError, Drone
from fstsp_planner.vehicles.gazebo.server.engine import Engine
from fstsp_planner.vehicles.gazebo.server.guidance import Guidance

_CONTROL_STEPS = 2  # The controller runs at 125 Hz.
_PERIOD_S = _CONTROL_STEPS * STEP_S
_IDLE = [0.1 * MAX_ROTOR_RAD_PER_S] * 4
_WEIGHING_S = 4.0  # After the rotors begin to lift. By then the estimate has settled.
_WEIGHING_ERROR = 0.02  # Of the whole weight.
_HIT_M = 0.5  # Between stops, a drone this near the ground has hit it.


class OwnDrone(Drone):
    def __init__(self, engine: Engine, cargo: Cargo, setup: DroneSetup) -> None:
        self._frame = airframe_of(setup.profile)
        super().__init__(engine, cargo, setup, self._frame.stand_m)
        self._set_rotors = engine.rotors(setup.model)
        self._controller = Controller(self._frame, _PERIOD_S)
        self._load: Load | None = None
        self._guidance: Guidance | None = None

    def load(self, load: Load, time_s: float) -> None:
        if self.is_armed:
            raise DeclinedError("The drone is armed, so it cannot be loaded.")
        super().load(load, time_s)
        self._load = load

    def start(self) -> None:
        trip, load = self.trip, self._load
        if not (trip and load and trip.is_loaded) or trip.armed_s is not None or self.is_armed:
            raise DeclinedError("The drone has no trip that waits to start.")
        self._guidance = Guidance(load.steps, load.flight, self.position, self.yaw_rad)
        self._controller.payload_kg = sum(load.masses_kg.values())
        self.is_armed = True

    def fly(self, time_s: float, step: int) -> None:
        guidance, controller = self._guidance, self._controller
        if guidance is None or step % _CONTROL_STEPS:
            return
        self.observe(time_s)
        self._finish_steps(guidance, time_s)
        self._weigh(guidance)
        if guidance.step is None or self._is_wrecked:
            self._guidance, self.is_armed = None, False
            self._set_rotors([0.0] * 4)
        elif setpoint := guidance.setpoint(
            self.position, self._motion.velocity, controller, _PERIOD_S
        ):
            self._set_rotors(controller.rotor_speeds(self._motion, setpoint, guidance.is_airborne))
        else:
            controller.reset()
            self._set_rotors(_IDLE)

    def record(self, time_s: float, ground_m: float) -> None:
        super().record(time_s, ground_m)
        if self._guidance and self._guidance.is_cruising and self.position[2] < ground_m + _HIT_M:
            self._wreck("The drone has hit the ground")

    def _finish_steps(self, guidance: Guidance, time_s: float) -> None:
        assert self.trip is not None and self._load is not None
        while (step := guidance.step) and guidance.is_done(self.position):
            if step.kind == "open":
                parcel = self._aboard[0]
                self._release(parcel, time_s)
                self._controller.payload_kg -= self._load.masses_kg[parcel.id]
            if not self.trip.fault:
                self.trip.step_ends_s.append(time_s)
            guidance.advance()

    def _weigh(self, guidance: Guidance) -> None:
        """Once, at take-off. An overloaded drone lands again."""
        trip, frame = self.trip, self._frame
        assert trip is not None and self._load is not None
        if trip.weighed_kg is not None or guidance.lifting_s < _WEIGHING_S:
            return
        mass_kg = self._controller.weight_n / GRAVITY_MPS2
        trip.weighed_kg = mass_kg - frame.empty_kg
        declared = f"{sum(self._load.masses_kg.values()):.3g} kg was declared"
        if not guidance.is_airborne:
            lifts_kg = frame.thrust_n / GRAVITY_MPS2 - frame.empty_kg
            trip.fault = (
                "The drone did not leave the ground at full thrust. Its load weighs over "
                f"{lifts_kg:.3g} kg, but {declared}. Weigh the parcels."
            )
            guidance.index = len(guidance.steps)
        elif trip.weighed_kg > frame.max_payload_kg + _WEIGHING_ERROR * mass_kg:
            trip.fault = (
                f"The drone is overloaded, so it landed again. Its load weighs "
                f"{trip.weighed_kg:.3g} kg, but {declared} and the limit is "
                f"{frame.max_payload_kg:g} kg. Weigh the parcels."
            )
            guidance.land_at(self._setup.pad)
