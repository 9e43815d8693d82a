"""A checked plan: trips, their legs, and the waypoints to fly."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from fstsp_planner.model.depot import Charging
from fstsp_planner.model.errors import InputError, Unserved
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import NoFlyZone, Wind


@dataclass(frozen=True, kw_only=True)
class Waypoint:
    """A point of the route. At a corner, whose id is empty, it turns or changes height.

    `position` is None where only a distance matrix was given, `geographic` where the plan has
    no origin. `ground_m` and `height_m`, at which the drone flies there, are above the depot's
    ground; on level ground `height_m` is None, for the profile's cruise height. Within `radius_m`
    of a corner the drone heads for the next point; at 0 it stops first.
    """

    id: str
    kind: Literal["depot", "stop", "corner"]
    position: LocalPoint | None
    geographic: GeoPoint | None
    ground_m: float = 0.0
    height_m: float | None = None
    radius_m: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A straight part of a leg, flown to `end` at the ground speed `speed_mps`.

    `time_s` includes accelerating and any wait for the height; a plan of version 1 has 0.
    """

    end: Waypoint
    distance_m: float
    speed_mps: float
    time_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Leg:
    """From one stop to the next, up to and including the release there.

    `time_s` is the sum of the five times before it and of `wait_s`, a hover before the descent
    until the window opens. `cruise_time_s` is distance over speed, and `release_time_s` includes
    the parcel's service. `speed_mps` is the ground speed to command, or the mean of the segments'
    on a detour in wind. `arrival_s` is the leg's end, counted from the mission's start.
    `battery_fraction` is the charge left then, or None for a drone with no battery block.

    The release begins `late_s` after `latest_s`. With this parcel alone to deliver, it would be
    `late_alone_s` late.

    Where the ground is not level, the first segment has no length and ends at the top of the
    climb. `release_height_m` is then the height of the release or the landing, and `ground_m` the
    terrain at even steps along the leg, both above the depot's ground.
    """

    from_id: str
    to_id: str
    distance_m: float
    payload_kg: float
    speed_mps: float
    airspeed_mps: float
    climb_time_s: float
    cruise_time_s: float
    acceleration_time_s: float
    descent_time_s: float
    release_time_s: float
    time_s: float
    arrival_s: float
    battery_fraction: float | None
    segments: tuple[Segment, ...]
    wait_s: float = 0.0
    late_s: float = 0.0
    late_alone_s: float = 0.0
    earliest_s: float = 0.0
    latest_s: float | None = None
    release_height_m: float | None = None
    ground_m: tuple[float, ...] = ()

    @property
    def release_start_s(self) -> float:
        """When the release begins, which is the time that a window applies to."""
        return self.arrival_s - self.release_time_s


@dataclass(frozen=True, kw_only=True)
class Trip:
    """One flight from the depot and back. `start_s` counts from the mission's start.

    In a fleet, `drone` names who flies it, from its own pad. To keep apart from the others it
    cruises `raised_m` above its profile's height.

    `depot` is the name that the fleet gives its depot. Loading starts at `load_start_s`, which is
    None in plans of earlier releases. Where the depot counts its packs, `battery` names the one
    that flies, which takes off with the share `start_charge` of its charge.
    """

    start_s: float
    legs: tuple[Leg, ...]
    drone: str = ""
    raised_m: float = 0.0
    depot: str = ""
    load_start_s: float | None = None
    battery: str = ""
    start_charge: float = 1.0

    @property
    def stops(self) -> tuple[str, ...]:
        """The parcels' ids in delivery order."""
        return tuple(leg.to_id for leg in self.legs[:-1])

    @property
    def waypoints(self) -> tuple[Waypoint, ...]:
        """The depot, every corner and stop in order, and the depot again."""
        ends = tuple(segment.end for leg in self.legs for segment in leg.segments)
        return (ends[-1], *ends)

    @property
    def time_s(self) -> float:
        return sum(leg.time_s for leg in self.legs)

    @property
    def distance_m(self) -> float:
        return sum(leg.distance_m for leg in self.legs)


@dataclass(frozen=True, kw_only=True)
class ZoneReport:
    """What became of the zones: each of those `read` is in one of the six counts after it.

    `tolerance_m` is the most by which simplifying moved an edge outwards. `notes` name zones
    within reach that were set aside.
    """

    read: int = 0
    applied: int = 0
    out_of_reach: int = 0
    other_heights: int = 0
    inactive: int = 0
    unrestricted: int = 0
    permitted: int = 0
    tolerance_m: float = 0.0
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        reasons = {
            "out of reach": self.out_of_reach,
            "at other heights": self.other_heights,
            "not active": self.inactive,
            "without restriction": self.unrestricted,
            "by permit": self.permitted,
        }
        why = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
        return (
            f"Zones: {self.read:,} read, {self.applied:,} applied"
            + f", {self.read - self.applied:,} set aside ({why})" * bool(why)
            + f"; simplified outwards by up to {self.tolerance_m:g} m" * bool(self.tolerance_m)
            + "."
        )


@dataclass(frozen=True, kw_only=True)
class TerrainReport:
    """Where a plan's heights come from. With no `files`, from the stops' elevations alone.

    `error_m` is added to each drop at a stop that has no surveyed elevation.
    """

    depot_elevation_m: float
    files: tuple[str, ...] = ()
    error_m: float = 0.0

    def __str__(self) -> str:
        source = ", ".join(self.files) or "the stops' elevations"
        return (
            f"Ground: from {source}; the depot is {self.depot_elevation_m:.0f} m above sea level."
        )


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The result of `plan`.

    `status` is "optimal" only when proven for `objective`. `lower_bound_s` is a true bound on the
    total time, or None. `no_fly_zones` are those that apply, in the plan's local frame.

    `drones` is the fleet, if there is one, and `profile` then the first's. Trips are in the order
    of their take-offs. Keeping the drones apart delayed the last landing by `separation_delay_s`.
    `start` is time zero in ISO 8601, for a mission with times or a fleet. `terrain` is None on
    level ground. Releases keep `margin_s` before the end of their windows wherever they can.
    `charging` says when the depot's packs are on a charger.
    """

    profile: Profile
    backend: str
    objective: str
    reload: str
    status: Literal["optimal", "feasible"]
    lower_bound_s: float | None
    solve_time_s: float
    trips: tuple[Trip, ...]
    origin: GeoPoint | None
    wind: Wind
    no_fly_zones: tuple[NoFlyZone, ...]
    no_fly_margin_m: float
    unserved: tuple[Unserved, ...] = ()
    warnings: tuple[str, ...] = ()
    zone_report: ZoneReport = ZoneReport()
    drones: tuple[Drone, ...] = ()
    weighted_lateness_s: float = 0.0
    separation_delay_s: float = 0.0
    start: str = ""
    terrain: TerrainReport | None = None
    margin_s: float = 0.0
    charging: tuple[Charging, ...] = ()
    # What was minimised, as a `Price`. Never stored.
    _price: tuple[float, ...] = field(default=(), compare=False, repr=False)
    # The files that it was planned from, which saving must not overwrite. Never stored.
    _inputs: tuple[str, ...] = field(default=(), compare=False, repr=False)
    # In POSIX time: a mission that starts later may meet other zones. Never stored.
    _stands_until_s: float = field(default=math.inf, compare=False, repr=False)

    @property
    def total_time_s(self) -> float:
        """From the mission's start to the last landing, reloads and waits included."""
        return max((trip.legs[-1].arrival_s for trip in self.trips), default=0.0)

    @property
    def total_distance_m(self) -> float:
        return sum((trip.distance_m for trip in self.trips), 0.0)

    @property
    def reload_time_s(self) -> float:
        """The time on the ground between two trips; in a fleet, the first drone's."""
        return self.profile.flight.reload_time_s if self.profile.flight else 0.0

    def profile_of(self, trip: Trip) -> Profile:
        """The drone that flies a trip, with that trip's cruise height."""
        profiles = (drone.profile for drone in self.drones if drone.name == trip.drone)
        return next(profiles, self.profile).raised(trip.raised_m)

    def __str__(self) -> str:
        routes = [
            f"{trip.drone}: " * bool(trip.drone) + " -> ".join(("depot", *trip.stops, "depot"))
            for trip in self.trips
        ]
        summary = f"{self.total_time_s:.1f} s, {self.total_distance_m:.0f} m, {self.status}"
        late = [lateness_of(leg) for trip in self.trips for leg in trip.legs if leg.late_s]
        return "\n".join([summary, *routes, *late, *(parcel.reason for parcel in self.unserved)])


def depot_and_pads(plan: Plan) -> tuple[LocalPoint, dict[str, LocalPoint]]:
    """In the plan's frame, with the pads by drone. Only a trip tells where the depot is."""
    offsets = {drone.name: drone.pad for drone in plan.drones}
    x_m = y_m = 0.0
    if plan.trips and (start := plan.trips[0].waypoints[0].position):
        own = offsets.get(plan.trips[0].drone) or LocalPoint(0, 0)
        x_m, y_m = start.x_m - own.x_m, start.y_m - own.y_m
    pads = {name: LocalPoint(x_m + at.x_m, y_m + at.y_m) for name, at in offsets.items() if at}
    return LocalPoint(x_m, y_m), pads


def position_of(waypoint: Waypoint) -> LocalPoint:
    if waypoint.position is None:
        raise InputError("A distance matrix alone cannot be flown; give each stop a position.")
    return waypoint.position


def cruise_height_m(waypoint: Waypoint, flight: Flight) -> float:
    """Above the depot's ground, as all heights are. `flight` is that of `Plan.profile_of`."""
    return flight.cruise_height_m if waypoint.height_m is None else waypoint.height_m


def end_height_m(leg: Leg, flight: Flight) -> float:
    """Of the release, or the landing."""
    if leg.release_height_m is not None:
        return leg.release_height_m
    lands = leg.segments[-1].end.kind == "depot" or flight.release == "landing"
    return 0.0 if lands else flight.drop_height_m


def ground_profile(leg: Leg) -> list[tuple[float, float]]:
    """Metres along the leg, and the terrain there."""
    step_m = leg.distance_m / max(len(leg.ground_m) - 1, 1)
    return [(index * step_m, ground_m) for index, ground_m in enumerate(leg.ground_m)]


def hover_of(leg: Leg) -> tuple[float, float]:
    """When the wait above the stop begins and ends."""
    end_s = leg.release_start_s - leg.descent_time_s
    return end_s - leg.wait_s, end_s


def lateness_of(leg: Leg) -> str:
    """A sentence on a late parcel."""
    alone = "alone it could be on time"
    if leg.late_alone_s:
        even = "even " * (leg.late_alone_s <= leg.late_s + 0.05)  # Not so over every hill.
        alone = f"{even}alone it is {leg.late_alone_s:.1f} s late"
    return f"Parcel {leg.to_id!r} is {leg.late_s:.1f} s late; {alone}."


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a running solve, in the objective's unit: metres for distance, else seconds."""

    elapsed_s: float
    best: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        """The most by which `best` can be off the optimum, as a fraction of it."""
        if self.best is None or self.bound is None:
            return None
        return max(0.0, 1 - self.bound / self.best) if self.best > 0 else 0.0
