"""The place and conditions of a mission: all that is fixed while parcels come and go."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone, checked_fleet
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position, distance_m, to_local
from fstsp_planner.model.limits import MAX_STOP_DISTANCE_M
from fstsp_planner.model.plan import Plan
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, NoFlyZone, Wind
from fstsp_planner.model.settings import Settings
from fstsp_planner.world.airspace.envelope import Envelope, envelope_of
from fstsp_planner.world.terrain.elevations import Terrain, depot_elevation

if TYPE_CHECKING:
    from fstsp_planner.world.airspace.detours import Airspace
    from fstsp_planner.world.airspace.selection import Selection, ZoneSet
    from fstsp_planner.world.geometry import Floats, Geometry


class Site:
    """A drone or a fleet, its depot, the wind and the zones, in one local frame.

    The origin defaults to a geographic depot, and the depot to the origin. `no_fly_zones` and
    `airspace` hold the zones that touch `envelope`. `start_s` is the mission's start in POSIX
    time; without it, a zone applies whatever its dates. With `drones`, `profile` is the first's.
    `elevation_m` is the depot's ground above sea level, if that is known. `ground` is the
    terrain in the local frame.
    """

    def __init__(
        self,
        profile: Profile,
        *,
        depot: Position | None = None,
        origin: GeoPoint | None = None,
        wind: Wind | None = None,
        no_fly_zones: Sequence[NoFlyZone] | ZoneSet = (),
        no_fly_margin_m: float = Settings.no_fly_margin_m,
        permits: Sequence[str] = (),
        start_s: float | None = None,
        drones: Sequence[Drone] = (),
        terrain: Terrain | None = None,
        terrain_error_m: float = Settings.terrain_error_m,
        depot_elevation_m: float | None = None,
    ) -> None:
        _check_kind("depot", depot, LocalPoint, GeoPoint)
        _check_kind("origin", origin, GeoPoint)
        _check_kind("wind", wind, Wind)
        for permit in permits:
            _check_kind("Each permit", permit, str)
        self.drones = checked_fleet(drones) if drones else ()
        self.profile = self.drones[0].profile if drones else profile
        self.wind = wind or Wind()
        self.origin = depot if origin is None and isinstance(depot, GeoPoint) else origin
        self.depot = self._local(depot or LocalPoint(0, 0), "The depot")
        offset_m = math.hypot(self.depot.x_m, self.depot.y_m)
        if self.origin and offset_m > MAX_STOP_DISTANCE_M:
            raise InputError(_too_far("The depot", offset_m, "the origin"))
        self.ground = terrain.ground(self.flying, self.origin, terrain_error_m) if terrain else None
        altitude_m = self.origin.altitude_m if self.origin else 0.0  # Where 0, none was given.
        self.elevation_m = (altitude_m or None) if depot_elevation_m is None else depot_elevation_m
        self.is_surveyed = self.elevation_m is not None
        self.terrain_warnings: tuple[str, ...] = ()
        if self.ground:
            self.elevation_m, self.is_surveyed, self.terrain_warnings = depot_elevation(
                self.ground, self.depot, depot_elevation_m, altitude_m
            )
        self.no_fly_margin_m = no_fly_margin_m
        self._all_zones = _zone_set(no_fly_zones, self.origin)
        self.zones: Selection | None = None
        self.no_fly_zones: tuple[NoFlyZone, ...] = ()
        self.airspace: Airspace | None = None
        envelope = envelope_of(self.flying, self.elevation_m, start_s, self.ground)
        self._select(replace(envelope, permits=tuple(permits)) if permits else envelope)

    @property
    def flying(self) -> tuple[Drone, ...]:
        """The fleet, or else the one drone of `profile`, at the depot."""
        return self.drones or (Drone(name="drone", profile=self.profile),)

    @property
    def flights(self) -> list[Flight]:
        """The flight blocks of the drones that have one."""
        return [drone.profile.flight for drone in self.flying if drone.profile.flight]

    def pad_of(self, drone: Drone) -> LocalPoint:
        pad = drone.pad or LocalPoint(0, 0)
        return LocalPoint(self.depot.x_m + pad.x_m, self.depot.y_m + pad.y_m)

    def is_clear(self, offset: LocalPoint) -> bool:
        """Whether a point, given from the depot, is outside the zones and their margin."""
        import numpy as np

        xy_m = np.array([[self.depot.x_m + offset.x_m, self.depot.y_m + offset.y_m]])
        return not (self.airspace and self.airspace.zones_near(xy_m))

    def within(self, envelope: Envelope) -> Site:
        """A copy of the site, with the zones that touch another envelope."""
        site = copy.copy(self)
        site._select(envelope)
        return site

    def _select(self, envelope: Envelope) -> None:
        self.envelope = envelope
        if self._all_zones:
            margin_m = self.no_fly_margin_m
            self.zones = self._all_zones.select(envelope, self.origin, self.depot, margin_m)
            self.no_fly_zones, self.airspace, _ = self.zones.shapes

    def routes(self, xy_m: Floats) -> tuple[Site, Geometry | None]:
        """The paths between these points, the depot first, and a site that covers them all.

        Only zones within the site's reach are used, so the reach grows until it covers every path.
        """
        if self.zones is None:
            return self, None
        site, longest_m = self, max(math.dist(xy, xy_m[0]) for xy in xy_m.tolist())
        while True:
            if (envelope := site.envelope.reaching(longest_m)) != site.envelope:
                site = site.within(envelope)
            if site.airspace is None:
                return site, None
            routes = site.airspace.routes(xy_m)
            longest_m = max(way_m for way_m in routes.distance_m[0].tolist() if way_m < math.inf)
            if site.envelope.reaching(longest_m) == site.envelope:
                return site, routes

    def until_landing(self, plan: Plan) -> tuple[Site, Plan | None]:
        """The site for as long as the plan lasts, and the plan with its report on the zones.

        The plan is None if a further zone becomes active in that time, so it must be made again.
        """
        if not self.zones:
            return self, plan
        site = self.within(self.envelope.lasting(plan.total_time_s))
        assert site.zones
        if site.zones.applied != self.zones.applied:
            return site, None
        return site, replace(
            plan,
            warnings=(*plan.warnings, *site.zones.warnings),
            zone_report=site.zones.report,
            _stands_until_s=site.zones.stands_until_s,
        )

    def locate(self, delivery: Delivery, *, any_distance: bool = False) -> LocalPoint:
        """A parcel's local position. Raises InputError where it has none or is too far."""
        name = f"Parcel {delivery.id!r}"
        if delivery.position is None:
            raise InputError(f"{name} has no position; give one, or a distance matrix.")
        point = self._local(delivery.position, name)
        away_m = distance_m(point, self.depot)
        if away_m > MAX_STOP_DISTANCE_M and not any_distance:
            raise InputError(_too_far(name, away_m, "the depot"))
        return point

    def locate_all(
        self, deliveries: Sequence[Delivery], *, any_distance: bool = False
    ) -> list[LocalPoint]:
        """As `locate`, with one error that names every parcel at fault."""
        points, faults = [], []
        for delivery in deliveries:
            try:
                points.append(self.locate(delivery, any_distance=any_distance))
            except InputError as fault:
                faults.append(str(fault))
        if faults:
            raise InputError("\n".join(faults))
        return points

    def _local(self, position: Position, name: str) -> LocalPoint:
        if isinstance(position, LocalPoint):
            return position
        if self.origin is None:
            raise InputError(
                f"{name} has a latitude and longitude, but the depot has none; "
                "give the depot's latitude and longitude, or an origin."
            )
        return to_local(self.origin, position)


def _zone_set(zones: Sequence[NoFlyZone] | ZoneSet, origin: GeoPoint | None) -> ZoneSet | None:
    if not zones:
        return None
    from fstsp_planner.world.airspace.drawn import zone_of
    from fstsp_planner.world.airspace.selection import ZoneSet

    return zones if isinstance(zones, ZoneSet) else ZoneSet(zone_of(z, origin) for z in zones)


def _check_kind(name: str, value: object, *kinds: type) -> None:
    if value is not None and not isinstance(value, kinds):
        expected = " or a ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name} must be a {expected}, not {value!r:.60}.")


def _too_far(name: str, away_m: float, anchor: str) -> str:
    return (
        f"{name} is {away_m / 1000:,.1f} km from {anchor}; the limit is "
        f"{MAX_STOP_DISTANCE_M / 1000:g} km. Check the units and the order of the coordinates."
    )
