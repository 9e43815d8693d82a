"""The user's terrain files, and the choice of the depot's elevation. Imports no numba."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.limits import FAR_OFF_M

if TYPE_CHECKING:
    from fstsp_planner.world.terrain.ground import Ground, Raster

_UNITS_PER_METRE = {"feet": 1 / 0.3048, "decimetres": 10, "centimetres": 100, "millimetres": 1000}
_CORRIDOR_M = 6.0  # To each side of the route. It allows for cut corners and GPS error.
_LEAST_BAND_M = 5.0  # The least room between the cruise height and the maximum height.
_AT_ZERO = (
    "The terrain has exactly 0 m at the depot, which may be a void that the file does not declare; "
    "if it is the true ground, give the depot's elevation_m."
)


class Terrain:
    """Files of heights. It keeps what it has read, so that a replan finds it ready.

    `opener(*arguments)` gives the rasters. Another process gets those two and opens them too.
    """

    def __init__(self, opener: Callable[..., Sequence[Raster]], *arguments: Hashable) -> None:
        self._opener, self._arguments = opener, arguments
        self._placed = lru_cache(1)(self._place)

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._opener, *self._arguments)

    @cached_property
    def rasters(self) -> Sequence[Raster]:
        return self._opener(*self._arguments)

    def ground(self, drones: Sequence[Drone], origin: GeoPoint | None, error_m: float) -> Ground:
        """Raises InputError where these drones cannot fly over terrain."""
        if origin is None:
            raise InputError(
                "Terrain lies on the Earth, but the depot has no latitude and longitude; "
                "give them, or an origin."
            )
        radii_m = [_checked_radius_m(drone, error_m) for drone in drones]
        return self._placed(origin, max(_CORRIDOR_M, *radii_m), error_m)

    def _place(self, origin: GeoPoint, corridor_m: float, error_m: float) -> Ground:
        from fstsp_planner.world.terrain.ground import Ground

        return Ground(self.rasters, origin, corridor_m, error_m)


@lru_cache(1)
def _received(opener: Callable[..., Sequence[Raster]], *arguments: Hashable) -> Terrain:
    return Terrain(opener, *arguments)


def _checked_radius_m(drone: Drone, error_m: float) -> float:
    flight, name = drone.profile.flight, f"The profile {drone.profile.name}"
    if flight is None:
        raise InputError(
            f"{name} has no flight block, and terrain needs its heights and rates of climb; "
            "`flight: {}` takes the defaults."
        )
    if flight.max_height_m < flight.cruise_height_m + _LEAST_BAND_M:
        raise InputError(
            f"{name} leaves no room to follow the terrain: flight.max_height_m "
            f"({flight.max_height_m:g}) must be at least {_LEAST_BAND_M:g} m above "
            f"flight.cruise_height_m ({flight.cruise_height_m:g})."
        )
    if flight.release == "lowered" and flight.drop_height_m + error_m > flight.cruise_height_m:
        raise InputError(
            f"{name} would drop from above its cruise: flight.drop_height_m "
            f"({flight.drop_height_m:g}) and the terrain's error ({error_m:g}) are more than "
            f"flight.cruise_height_m ({flight.cruise_height_m:g})."
        )
    return flight.acceptance_radius_m


def likely_unit(elevation: float, elevation_m: float) -> str:
    """The unit, if any, in which `elevation` is about the same height as `elevation_m`."""
    excess = elevation - elevation_m
    for unit, factor in _UNITS_PER_METRE.items():
        # A large factor is unlikely to match by chance, so it gets a wider tolerance.
        room_m = min(0.05 * elevation_m + 10, excess / 8) if unit == "feet" else elevation_m / 4
        if excess > FAR_OFF_M and abs(elevation / factor - elevation_m) < room_m:
            return unit
    return ""


def mistaken_unit(given_m: float, terrain_m: float) -> str:
    """The end of a sentence, if either height seems to be in another unit than metres."""
    both = f"{given_m:g} m where the terrain has {terrain_m:.0f} m"
    if unit := likely_unit(given_m, terrain_m):
        return f"{both}: it seems to be in {unit}"
    unit = likely_unit(terrain_m, given_m)
    return f"{both}: the terrain seems to be in {unit}" if unit else ""


def depot_elevation(
    ground: Ground, depot: LocalPoint, surveyed_m: float | None, altitude_m: float
) -> tuple[float, bool, tuple[str, ...]]:
    """The elevation, whether it is surveyed, and warnings. `altitude_m` is the origin's, or 0.

    That is often a GPS height above the ellipsoid, so it is used only if the terrain agrees.
    """
    import numpy as np

    read_m = float(ground.at(np.array([[depot.x_m, depot.y_m]]))[0])
    if math.isnan(read_m):
        raise InputError(f"The depot is {ground.gap_at(depot.x_m, depot.y_m)}.")
    at_origin = altitude_m and math.hypot(depot.x_m, depot.y_m) <= _CORRIDOR_M
    given_m = altitude_m if surveyed_m is None and at_origin else surveyed_m
    if given_m is None:
        return read_m, False, (_AT_ZERO,) * (read_m == 0)
    error_m = ground.error_m
    name = "The origin has an altitude" if surveyed_m is None else "The depot has an elevation"
    if mistake := mistaken_unit(given_m, read_m):
        raise InputError(
            f"{name} of {mistake}. Give metres above sea level, or name the file's unit with "
            "`gdal_edit -units`."
        )
    differs = f"{name} of {given_m:g} m where the terrain has {read_m:.0f} m"
    if surveyed_m is None and abs(given_m - read_m) > error_m:
        return read_m, False, (f"{differs}; the terrain's is used.",)
    trusted = f"{differs}. It is trusted, so an error in it shifts every height."
    return given_m, True, (trusted,) * (abs(given_m - read_m) > error_m)
