"""All that a running planner plans with, apart from the parcels."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import TYPE_CHECKING

from fstsp_planner.formats.parsing.clock import LOCAL_ZONE
from fstsp_planner.model.fleet import Drone, depot_of
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Wind
from fstsp_planner.model.settings import Settings
from fstsp_planner.operations.parcel import DATED_S
from fstsp_planner.world.site import Site
from fstsp_planner.world.terrain.elevations import Terrain

if TYPE_CHECKING:
    from fstsp_planner.world.airspace.selection import ZoneSet

_CLOCK_STEP_S = 1.0  # A clock that goes back by more than this has jumped.


@dataclass(frozen=True)
class Conditions:
    """Everything but the parcels. The files are read already, so it can go to another process."""

    profile: Profile
    settings: Settings
    origin: GeoPoint | None
    depot: LocalPoint
    wind: Wind
    wind_change_mps: float
    zones: ZoneSet | None
    permits: tuple[str, ...]
    frame_id: str
    drones: tuple[Drone, ...]
    terrain: Terrain | None = None
    depot_elevation_m: float | None = None
    time_zone: tzinfo = field(default=LOCAL_ZONE, compare=False)  # Of the drones' shifts.

    def profile_of(self, name: str) -> Profile:
        return self._drone(name).profile

    def reload_time_s(self, name: str) -> float:
        flight = self.profile_of(name).flight
        return flight.reload_time_s if flight else 0.0

    @property
    def packs(self) -> dict[str, Profile]:
        """The packs that the depot counts, by name, each with the profile that it fits."""
        home = depot_of(self.drones)
        profiles = {drone.profile.name: drone.profile for drone in self.drones}
        return {pack: each for name, each in profiles.items() if home for pack in home.packs(name)}

    def pad_of(self, name: str) -> LocalPoint:
        pad = self._drone(name).pad or LocalPoint(0, 0)
        return LocalPoint(self.depot.x_m + pad.x_m, self.depot.y_m + pad.y_m)

    def _drone(self, name: str) -> Drone:
        """The first stands in for a name that the fleet does not have."""
        drones = self.drones or (Drone(name="drone", profile=self.profile),)
        return next((drone for drone in drones if drone.name == name), drones[0])

    @property
    def doubts(self) -> tuple[str, ...]:
        """Warnings about values that are allowed but look like mistakes."""
        if self.frame_id.strip():
            return ()
        return ("frame_id is empty, so RViz and tf cannot place the mission.",)

    def site(self, now_s: float) -> Site:
        """On a clock that gives no date, as in most simulations, zones apply whatever theirs."""
        return Site(
            self.profile,
            depot=self.depot,
            origin=self.origin,
            wind=self.wind,
            no_fly_zones=self.zones or (),
            no_fly_margin_m=self.settings.no_fly_margin_m,
            permits=self.permits,
            start_s=now_s if now_s >= DATED_S else None,
            drones=self.drones,
            terrain=self.terrain,
            terrain_error_m=self.settings.terrain_error_m,
            depot_elevation_m=self.depot_elevation_m,
        )

    def zones_stand(self, chosen_s: float, until_s: float, now_s: float) -> bool:
        """Whether zones that were chosen at one time, to stand until another, still do."""
        has_jumped = now_s < chosen_s - _CLOCK_STEP_S or chosen_s < DATED_S <= now_s
        return self.zones is None or (now_s < until_s and not has_jumped)

    def wind_changed_enough(self, wind: Wind) -> bool:
        """Whether this wind differs enough from the one planned with, as a vector."""
        change_mps = math.dist(wind.velocity_mps, self.wind.velocity_mps)
        return change_mps > 0 and change_mps >= self.wind_change_mps
