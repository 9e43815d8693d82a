"""What passes between the Gazebo server and its clients. Positions are in the plan's frame."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.profile import Profile

Vector = tuple[float, float, float]
Tile = tuple[int, int]  # Counted east and north from the frame's zero.

WORLD_NAME = "delivery"
STEP_S = 0.004  # PX4's sensors need 250 Hz.
TRACK_PERIOD_S = 0.2
SOLID_TILE_M, CELL_M = 160.0, 10.0


class DroneSetup(NamedTuple):
    """`name` is the planner's and `model` is Gazebo's. `pad` is on the surface of its pad."""

    name: str
    model: str
    profile: Profile
    pad: Vector


@dataclass(frozen=True, kw_only=True)
class WorldSetup:
    """What stays the same for as long as the world runs.

    `speed` is the most simulated seconds a second. `true_masses_kg` replace declared masses.
    """

    drones: tuple[DroneSetup, ...]
    origin: GeoPoint
    terrain_files: tuple[str, ...]
    has_px4: bool
    speed: float
    true_masses_kg: dict[str, float]


class Step(NamedTuple):
    """One item of a mission. `value` is a waypoint's radius, a delay's time or a speed."""

    kind: Literal["takeoff", "waypoint", "land", "delay", "speed", "open", "close"]
    place: Vector = (0.0, 0.0, 0.0)
    value: float = 0.0


class Load(NamedTuple):
    """A trip for one drone. `masses_kg` are as declared, in the order of release."""

    trip_id: str
    masses_kg: dict[str, float]
    flight: Flight
    steps: tuple[Step, ...] = ()  # PX4 has its own.


@dataclass
class Release:
    """Where Gazebo had a parcel when it was let go, and where it came to rest."""

    time_s: float
    place: Vector
    has_left: bool = False  # Gazebo shows it apart from the drone.
    rest: Vector | None = None


@dataclass
class TripTruth:
    """What Gazebo shows of a drone's last trip. Times are simulated seconds.

    `step_ends_s` has one time for each finished step. `fault` says why the flight was broken off.
    """

    trip_id: str
    is_loaded: bool = True
    armed_s: float | None = None
    touchdown_s: float | None = None
    step_ends_s: list[float] = field(default_factory=list)
    releases: dict[str, Release] = field(default_factory=dict)
    weighed_kg: float | None = None  # The payload at take-off, from the thrust that it needed.
    fault: str = ""


class DroneTruth(NamedTuple):
    """`position` is that of the drone's feet. `is_controlled`: its autopilot is running."""

    position: Vector
    yaw_rad: float
    is_armed: bool
    is_controlled: bool
    is_wrecked: bool
    trip: TripTruth | None


class WorldState(NamedTuple):
    """The server stands still until it is given its `missing_tiles`, and from `stop_s` on."""

    time_s: float
    drones: dict[str, DroneTruth]
    missing_tiles: tuple[Tile, ...]
    stop_s: float


class Sample(NamedTuple):
    """One point of the track of an armed drone. `ground_m` is NaN where there is no ground."""

    time_s: float
    position: Vector
    velocity: Vector
    ground_m: float
