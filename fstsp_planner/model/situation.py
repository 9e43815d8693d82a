"""What is already under way when a plan starts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.plan import Trip


class StartState(NamedTuple):
    """When a drone is free to follow the plan, and its state at that time."""

    time_s: float = 0.0
    position: LocalPoint | None = None  # None means on its pad.
    charge: float = 1.0  # As a share of a full battery.
    cargo: tuple[str, ...] = ()  # The ids of the parcels aboard.


class PackState(NamedTuple):
    """When a pack is back at the depot, and its charge at that time."""

    time_s: float = 0.0
    charge: float = 1.0


class CommittedTrip(NamedTuple):
    """A trip that cannot be changed. `takeoff_s` replaces the trip's own `start_s`."""

    trip: Trip
    flight: Flight  # That of `Plan.profile_of`.
    takeoff_s: float


@dataclass(frozen=True, kw_only=True)
class Situation:
    """By default every drone is ready on its pad, every pack is full, and nothing is planned."""

    starts: Mapping[str, StartState] = field(default_factory=dict)  # By `Trip.drone`.
    committed: tuple[CommittedTrip, ...] = ()  # New trips keep apart from these.
    earlier_trips: tuple[Trip, ...] = ()  # Of an earlier plan, for the solver to start from.
    packs: Mapping[str, PackState] = field(default_factory=dict)  # By name.
    loadings_s: tuple[tuple[float, float], ...] = ()  # Each takes a loader, from start to end.
