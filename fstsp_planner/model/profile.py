"""A drone: what it weighs and lifts, how fast it flies, and for how long."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from fstsp_planner.model.errors import InputError, check_field
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.speed import (
    SpeedLaw,
    TableSpeed,
    ThrustSpeed,
    spare_climb_speed,
    table_speed,
    thrust_speed,
)


@dataclass(frozen=True, kw_only=True)
class Battery:
    """Hover endurance with no payload and with `max_payload_kg`, and the share kept in hand.

    `charge_time_s` is from empty to full, at an even rate.
    """

    endurance_empty_s: float
    endurance_full_s: float
    reserve_fraction: float = 0.2
    charge_time_s: float | None = None

    def __post_init__(self) -> None:
        check_field(self, "endurance_empty_s", "battery.", at_least=1e-3)
        check_field(self, "endurance_full_s", "battery.", at_least=1e-3)
        check_field(self, "reserve_fraction", "battery.", at_least=0, below=1)
        if self.charge_time_s is not None:
            check_field(self, "charge_time_s", "battery.", at_least=1, at_most=1e6)
        if self.endurance_full_s > self.endurance_empty_s:
            raise InputError(
                "battery.endurance_full_s must not be more than battery.endurance_empty_s; "
                "are they swapped?"
            )


@dataclass(frozen=True, kw_only=True)
class Profile:
    """A drone, as `load_profile` reads it."""

    name: str
    empty_mass_kg: float
    max_payload_kg: float
    speed: SpeedLaw
    flight: Flight | None = None
    battery: Battery | None = None
    description: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"name must be text that is not empty, not {self.name!r:.60}.")
        check_field(self, "empty_mass_kg", at_least=1e-6, at_most=1e12)
        check_field(self, "max_payload_kg", at_least=1e-6, at_most=1e12)
        law = self.speed
        if isinstance(law, ThrustSpeed) and self.max_payload_kg * (1 + 1e-6) > law.stall_payload_kg:
            raise InputError(
                f"max_payload_kg ({self.max_payload_kg:g}) must be less than "
                f"speed.stall_payload_kg ({law.stall_payload_kg:g}), where the drone only hovers."
            )
        if isinstance(law, ThrustSpeed):
            _, usable_kg = law.usable(self.empty_mass_kg)
            if self.max_payload_kg * (1 + 1e-6) > usable_kg:
                raise InputError(
                    f"max_payload_kg ({self.max_payload_kg:g}) must be less than {usable_kg:.4g}, "
                    "the most that the drone can carry without speed.thrust_reserve_fraction."
                )
        elif self.flight and self.flight.climb_model == "thrust":
            raise InputError("flight.climb_model: thrust needs speed.model: thrust.")
        if isinstance(law, TableSpeed):
            lightest_kg, heaviest_kg = law.points[0][0], law.points[-1][0]
            if lightest_kg > 0 or heaviest_kg < self.max_payload_kg:
                raise InputError(
                    f"speed.points covers {lightest_kg:g} to {heaviest_kg:g} kg; it must cover "
                    f"0 to max_payload_kg ({self.max_payload_kg:g})."
                )

    def raised(self, more_m: float) -> Profile:
        """The same drone, cruising so much higher."""
        if not (more_m and self.flight):
            return self
        height_m = self.flight.cruise_height_m + more_m
        return replace(self, flight=replace(self.flight, cruise_height_m=height_m))

    def airspeed_mps(self, payload_kg: float) -> float:
        """The speed through still air with this payload."""
        law = self.speed
        if isinstance(law, ThrustSpeed):
            empty_mps, stall_kg = law.usable(self.empty_mass_kg)
            speed = thrust_speed(empty_mps, self.empty_mass_kg, stall_kg, payload_kg)
        elif isinstance(law, TableSpeed):
            speed = table_speed(law.points, payload_kg)
        else:
            speed = law.mps
        return min(speed, law.max_mps or math.inf)

    @property
    def thrust_mps(self) -> float:
        """The airspeed at which drag would take all the usable thrust; infinite if unknown."""
        if not isinstance(self.speed, ThrustSpeed):
            return math.inf
        empty_mps, stall_kg = self.speed.usable(self.empty_mass_kg)
        hover_share = self.empty_mass_kg / (self.empty_mass_kg + stall_kg)
        return empty_mps / math.sqrt(1 - hover_share**2)

    def spare_climb_mps(self, payload_kg: float, wind_mps: float = 0.0) -> float:
        """The fastest climb that the thrust allows, whatever the flight block says."""
        if not isinstance(self.speed, ThrustSpeed):
            return math.inf
        _, stall_kg = self.speed.usable(self.empty_mass_kg)
        hover_share = (self.empty_mass_kg + payload_kg) / (self.empty_mass_kg + stall_kg)
        return spare_climb_speed(self.thrust_mps, hover_share, wind_mps)
