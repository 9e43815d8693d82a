"""A profile as a physical quadrotor: the mass, thrust and drag that give its speed law."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.speed import ThrustSpeed

GRAVITY_MPS2 = 9.8
MAX_ROTOR_RAD_PER_S = 1000.0
# Each rotor's place in units of the arm, and 1 where it turns anticlockwise.
ROTORS = ((1, -1, 1), (-1, 1, 1), (1, 1, -1), (-1, -1, -1))

# The ranges in which the flight controller and the physics step have been tried.
_MASSES_KG = 0.1, 1000.0
_MAX_TILT_DEG = 75.0
_MAX_DRAG_PER_S = 10.0  # Drag over mass: the rate at which a coasting drone slows down.


@dataclass(frozen=True, kw_only=True)
class Airframe:
    """`thrust_n` is that of all four rotors. Steady flight uses at most `usable_thrust_n`.

    A profile gives no size, so the size follows from the thrust.
    """

    empty_kg: float
    max_payload_kg: float
    thrust_n: float
    usable_thrust_n: float
    drag_n_per_mps: float

    @property
    def arm_m(self) -> float:
        """How far each rotor is from the centre, along x and along y."""
        return 0.04 * math.sqrt(self.thrust_n) + 0.06

    @property
    def stand_m(self) -> float:
        """The height of the centre of mass while the drone stands on the ground."""
        return 0.3 * self.arm_m + 0.05

    @property
    def inertia_kg_m2(self) -> float:
        """About x and y. About z it is half as much again."""
        return self.empty_kg * (0.45 * self.arm_m) ** 2

    @property
    def yaw_arm_m(self) -> float:
        """A rotor's torque for each newton of its thrust."""
        return 0.2 * self.arm_m


def airframe_of(profile: Profile) -> Airframe:
    """Raises InputError for a profile that cannot be simulated, and says what to write instead.

    At full thrust T, weight W and linear drag k, the top speed is sqrt(T² - W²) / k. That is the
    speed law, if T is the weight at the stall and k gives the empty speed.
    """
    law, empty_kg = profile.speed, profile.empty_mass_kg
    cannot = f"The profile {profile.name!r} cannot be simulated"
    if not isinstance(law, ThrustSpeed):
        raise InputError(
            f"{cannot}: Gazebo needs the drone's thrust, and only speed.model: thrust gives it. "
            f"A law close to this profile's is\n  speed: {_nearest_thrust_law(profile)}"
        )
    if not _MASSES_KG[0] <= empty_kg <= _MASSES_KG[1]:
        low_kg, high_kg = _MASSES_KG
        raise InputError(f"{cannot}: set empty_mass_kg between {low_kg:g} and {high_kg:g}.")
    most_kg = empty_kg / math.cos(math.radians(_MAX_TILT_DEG)) - empty_kg
    if law.stall_payload_kg > most_kg:
        raise InputError(
            f"{cannot}: at its top speed it would tilt by more than {_MAX_TILT_DEG:g}°. "
            f"Set speed.stall_payload_kg to less than {most_kg:.3g}."
        )
    thrust_n = (empty_kg + law.stall_payload_kg) * GRAVITY_MPS2
    forward_n = math.sqrt(thrust_n**2 - (empty_kg * GRAVITY_MPS2) ** 2)
    if law.empty_mps < (least_mps := forward_n / empty_kg / _MAX_DRAG_PER_S):
        raise InputError(
            f"{cannot}: so slow a drone would need more drag than air can give. "
            f"Set speed.empty_mps to more than {least_mps:.3g}."
        )
    return Airframe(
        empty_kg=empty_kg,
        max_payload_kg=profile.max_payload_kg,
        thrust_n=thrust_n,
        usable_thrust_n=thrust_n * (1 - law.thrust_reserve_fraction),
        drag_n_per_mps=forward_n / law.empty_mps,
    )


def _nearest_thrust_law(profile: Profile) -> str:
    """The law through the profile's speeds when empty and when full, capped if they are equal."""
    empty_kg, full_kg = profile.empty_mass_kg, profile.empty_mass_kg + profile.max_payload_kg
    empty_mps, full_mps = map(profile.airspeed_mps, (0.0, profile.max_payload_kg))
    cap = ""
    if full_mps > 0.9 * empty_mps:
        cap, empty_mps = f", max_mps: {empty_mps:.4g}", full_mps / 0.7
    ratio = (full_mps / empty_mps) ** 2
    stall_kg = math.sqrt((full_kg**2 - ratio * empty_kg**2) / (1 - ratio)) - empty_kg
    return f"{{model: thrust, empty_mps: {empty_mps:.4g}, stall_payload_kg: {stall_kg:.4g}{cap}}}"


def climb_warning(profile: Profile) -> str:
    """Empty unless the profile plans climbs that its own thrust cannot give."""
    flight = profile.flight
    if flight is None or flight.climb_model == "thrust":
        return ""
    if profile.airspeed_mps(profile.max_payload_kg) == profile.speed.max_mps:
        return ""  # It has thrust to spare.
    return (
        f"The profile {profile.name} plans climbs that cost no speed, whatever the load. Gazebo's "
        "drone has only the thrust of its speed law, so over hills it will be late. To plan for "
        "that, add `climb_model: thrust` to the profile's flight block."
    )
