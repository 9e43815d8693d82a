"""`Legs`: all that the cost of one drone's legs depends on, as arrays and numbers."""

from __future__ import annotations

import math
from typing import NamedTuple

from fstsp_planner.world.geometry import Floats, Geometry, Relief

TIME, FITTED_TIME, DISTANCE, CHARGE = range(4)


class WindVector(NamedTuple):
    east_mps: float
    north_mps: float
    speed_mps: float


class Phases(NamedTuple):
    """The parts of a leg other than cruise. The defaults are for a profile with no flight block.

    The times are for level ground. Hills never make them shorter.
    """

    hovers: bool = False
    takeoff_s: float = 0.0
    climb_s: float = 0.0
    descent_s: float = 0.0
    landing_s: float = 0.0
    release_s: float = 0.0
    acceleration_mps2: float = math.inf
    settle_s: float = 0.0
    climb_mps: float = math.inf
    descent_mps: float = math.inf
    lowering_m: float = math.inf  # From cruise to a drop; infinite for a drone that lands.
    turn_radius_m: float = 0.0  # The largest acceptance radius at a corner. At 0 the drone stops.
    straight_radius_m: float = 0.0  # The same where only the height changes.
    typical_mps: float = 1.0  # A fixed speed, for small terms that must not depend on the airspeed.
    thrust_mps: float = math.inf  # `Profile.thrust_mps`; infinite where the load slows no climb.
    cruise_m: float = 0.0
    takeoff_mps: float = math.inf


class Speed(NamedTuple):
    """The speed law."""

    points: Floats  # Rows of payload and airspeed; empty for the thrust law.
    empty_mps: float
    empty_kg: float
    stall_kg: float
    max_mps: float


class Discharge(NamedTuple):
    """The share of a full battery that a second takes is base + slope * mass^1.5."""

    drain_base: float = 0.0
    drain_slope: float = 0.0


class Objective(NamedTuple):
    kind: int
    separable: bool  # The fast path: cost = distance * pace(load).
    reload_cost: float  # Of each trip after the first.
    fit_constant: float = 0.0
    fit_linear: float = 0.0
    fit_square: float = 0.0


class Limits(NamedTuple):
    """The limits of one trip, with the tolerance for rounding included."""

    capacity_kg: float
    max_parcels: int
    usable_charge: float  # Infinite with no battery.


class Legs(NamedTuple):
    """One drone's problem as arrays and numbers."""

    mass_kg: Floats  # By node.
    geometry: Geometry
    relief: Relief
    speed: Speed
    wind: WindVector
    phases: Phases
    battery: Discharge
    objective: Objective
    limits: Limits
