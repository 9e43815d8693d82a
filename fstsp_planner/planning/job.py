"""A job is all that one plan is made from. The API and the command line read it from files."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fstsp_planner.formats.parsing.clock import mission_start
from fstsp_planner.formats.parsing.text import FilePath
from fstsp_planner.model.depot import agreed_position
from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.model.fleet import Drone, checked_with_depot, depot_of, with_clear_pads
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position, distance_m
from fstsp_planner.model.limits import MAX_DRONES, SAME_PLACE_M
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, NoFlyZone, Requests, Wind, has_times
from fstsp_planner.model.settings import DEFAULT_PROFILE, Settings
from fstsp_planner.model.situation import Situation
from fstsp_planner.world.site import Site

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fstsp_planner.solvers.cpsat.constraints import Constraint
    from fstsp_planner.world.airspace.selection import ZoneSet
    from fstsp_planner.world.terrain.elevations import Terrain


@dataclass(frozen=True)
class Job:
    """Everything read and checked, ready to solve. `inputs` starts with the requests' file.

    `start` is time zero, in the zone that clock times are read in.
    """

    site: Site
    requests: Requests
    settings: Settings
    inputs: tuple[Path, ...] = ()
    start: datetime | None = None
    skip_unserved: bool = False
    constraints: Sequence[Constraint] = ()
    situation: Situation = field(default_factory=Situation)
    # All that was read, to make the site anew for a later time.
    zones: ZoneSet | None = None
    terrain: Terrain | None = None

    @property
    def is_dated(self) -> bool:
        """Whether time zero is a fixed moment, rather than whenever the drone takes off."""
        has_hours = self.requests.depot_hours_s != (0.0, math.inf)
        has_fleet = bool(self.site.drones or self.situation.starts)
        return has_fleet or has_hours or any(map(has_times, self.requests.deliveries))

    def within(self, time_limit_s: float) -> Job:
        return replace(self, settings=replace(self.settings, time_limit_s=max(time_limit_s, 0.001)))


def read_job(
    requests: FilePath | Iterable[Delivery] | Iterable[Mapping[str, Any]],
    settings: Settings,
    *,
    profile: FilePath | Profile,
    drones: int = 1,
    fleet: FilePath | Iterable[Drone] | None = None,
    depot: Position | Callable[[Requests], Position] | None = None,
    origin: GeoPoint | None = None,
    default_origin: GeoPoint | None = None,
    wind: Wind | None = None,
    no_fly: Iterable[FilePath | NoFlyZone] = (),
    permits: Sequence[str] = (),
    terrain: Iterable[FilePath] = (),
    distances_m: ArrayLike | None = None,
    start: datetime | str | None = None,
    skip_unserved: bool = False,
    on_warning: Callable[[str], None] = lambda _: None,
) -> Job:
    """`depot` may depend on the requests, and local requests fall back on `default_origin`."""
    from fstsp_planner.formats.profile import load_profile, profile_path

    start = mission_start(start)
    inputs, warnings = [], []
    if fleet is not None and profile != DEFAULT_PROFILE:
        warnings.append("The profile is not used: each drone of a fleet has its own.")
    if not isinstance(profile, Profile):
        inputs.append(profile_path(profile))
        profile = load_profile(profile)
    named, fleet_files = _drones(profile, drones, fleet)
    inputs += fleet_files
    # Masses with no unit are judged by the drone that lifts most.
    profile = max(
        (each.profile for each in named), key=lambda own: own.max_payload_kg, default=profile
    )
    home = depot_of(named)
    batch = _batch(requests, profile, _anchor(depot or (home and home.position), origin), start)
    if isinstance(requests, str | PathLike):
        inputs.insert(0, Path(requests))
    if distances_m is not None:
        batch = replace(batch, distances_m=distances_m)
    depot = depot(batch) if callable(depot) else depot or batch.depot
    depot = agreed_position(home, depot, origin) if home else depot
    depot_elevation_m = batch.depot_elevation_m
    is_moved = depot and batch.depot and distance_m(depot, batch.depot) > SAME_PLACE_M
    if depot_elevation_m is not None and is_moved:
        depot_elevation_m = None
        warnings.append("The elevation of the file's depot is not used, as another depot is given.")
    batch = replace(batch, warnings=(*batch.warnings, *warnings))
    for warning in batch.warnings:
        on_warning(warning)

    if origin is None:
        origin = depot if isinstance(depot, GeoPoint) else default_origin
    if origin is None and batch.is_geographic and isinstance(requests, str | PathLike):
        raise InputError(
            f"{requests}: There is no depot; add a row with the id 'depot', "
            "or give --depot LAT,LON."
        )

    zones: ZoneSet | tuple[()] = ()
    if sources := tuple(no_fly):
        from fstsp_planner.formats.zones.read import read_zones

        zones = read_zones(sources, origin, geographic=batch.is_geographic)
        inputs += [Path(source) for source in sources if isinstance(source, str | PathLike)]
    ground = None
    if files := tuple(terrain):
        from fstsp_planner.formats.terrain import read_terrain

        ground = read_terrain(files)
        inputs += map(Path, files)
    site_for = partial(
        Site,
        profile,
        depot=depot,
        origin=origin,
        wind=wind,
        no_fly_zones=zones,
        no_fly_margin_m=settings.no_fly_margin_m,
        permits=permits,
        start_s=start.timestamp(),
        terrain=ground,
        terrain_error_m=settings.terrain_error_m,
        depot_elevation_m=depot_elevation_m,
    )
    site = site_for(drones=named)
    if named and site.airspace and site.is_clear(LocalPoint(0, 0)):
        moved = with_clear_pads(site.drones, site.is_clear)
        site = site if moved == site.drones else site_for(drones=moved)
    for warning in site.zones.warnings if site.zones else ():
        on_warning(warning)
    return Job(
        site,
        batch,
        settings,
        tuple(inputs),
        start,
        skip_unserved,
        zones=zones or None,
        terrain=ground,
    )


def _drones(
    profile: Profile, count: int, fleet: FilePath | Iterable[Drone] | None
) -> tuple[tuple[Drone, ...], tuple[Path, ...]]:
    """The fleet and its files; none for one drone."""
    if not checked_number("drones", count, at_least=1, at_most=MAX_DRONES).is_integer():
        raise InputError(f"drones must be a whole number, not {count:g}.")
    if fleet is None:
        numbers = range(1, int(count) + 1) if count > 1 else ()
        return tuple(Drone(name=f"drone-{number}", profile=profile) for number in numbers), ()
    if count != 1:
        raise InputError("Give a number of drones or a fleet, not both.")
    if isinstance(fleet, str | PathLike):
        from fstsp_planner.formats.fleet import read_fleet

        return read_fleet(fleet)
    if not isinstance(fleet, Iterable):
        raise InputError(f"fleet must be a file or a list of Drone, not {fleet!r:.60}.")
    return checked_with_depot(fleet), ()


def _batch(
    requests: FilePath | Iterable[Any], profile: Profile, near: GeoPoint | None, start: datetime
) -> Requests:
    if isinstance(requests, str | PathLike):
        from fstsp_planner.formats.requests.read import read_requests

        return read_requests(requests, profile, near=near, start=start)
    entries: tuple[Any, ...] = tuple(requests)
    if entries and all(isinstance(entry, Mapping) for entry in entries):
        from fstsp_planner.formats.requests.read import requests_from
        from fstsp_planner.formats.requests.validation import Context

        return requests_from(entries, Context(start, profile, near))
    return Requests(entries)


def _anchor(depot: object, origin: GeoPoint | None) -> GeoPoint | None:
    """A place on Earth that the coordinates in a file should be near."""
    return depot if isinstance(depot, GeoPoint) else origin
