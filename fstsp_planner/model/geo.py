"""Local and geographic positions, and the frame that joins them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from fstsp_planner.model.errors import check_field

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pyproj import Geod

_MAX_COORDINATE_M = 1e12  # Keeps squared distances finite.


@dataclass(frozen=True)
class LocalPoint:
    """ENU metres from the origin: x east, y north."""

    x_m: float
    y_m: float

    def __post_init__(self) -> None:
        for axis in ("x_m", "y_m"):
            check_field(self, axis, at_least=-_MAX_COORDINATE_M, at_most=_MAX_COORDINATE_M)


@dataclass(frozen=True)
class GeoPoint:
    """WGS 84 degrees. Only an origin uses `altitude_m`, its height above mean sea level."""

    latitude: float
    longitude: float
    altitude_m: float = 0.0

    def __post_init__(self) -> None:
        check_field(self, "latitude", at_least=-90, at_most=90)
        check_field(self, "longitude", at_least=-180, at_most=180)
        check_field(self, "altitude_m")


Position = LocalPoint | GeoPoint


@cache
def _wgs84() -> Geod:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def to_local(origin: GeoPoint, point: GeoPoint) -> LocalPoint:
    """Project so that range and bearing from the origin are exact (azimuthal equidistant)."""
    bearing_deg, _, range_m = _wgs84().inv(
        origin.longitude, origin.latitude, point.longitude, point.latitude
    )
    bearing = math.radians(bearing_deg)
    return LocalPoint(range_m * math.sin(bearing), range_m * math.cos(bearing))


def to_geographic(origin: GeoPoint, point: LocalPoint) -> GeoPoint:
    """Undo `to_local`. The ground is taken as level with the origin."""
    bearing_deg = math.degrees(math.atan2(point.x_m, point.y_m))
    longitude, latitude, _ = _wgs84().fwd(
        origin.longitude, origin.latitude, bearing_deg, math.hypot(point.x_m, point.y_m)
    )
    return GeoPoint(latitude, longitude, origin.altitude_m)


def to_local_array(origin: GeoPoint, degrees: NDArray[Any]) -> NDArray[Any]:
    """As `to_local`, from rows of longitude, latitude to rows of x, y."""
    import numpy as np

    east, north = ([value] * len(degrees) for value in (origin.longitude, origin.latitude))
    longitudes, latitudes = degrees.T.tolist()
    bearing_deg, _, range_m = _wgs84().inv(east, north, longitudes, latitudes)
    bearing = np.radians(bearing_deg)
    return np.column_stack((range_m * np.sin(bearing), range_m * np.cos(bearing)))


def to_geographic_array(origin: GeoPoint, xy_m: NDArray[Any]) -> NDArray[Any]:
    """Undo `to_local_array`."""
    import numpy as np

    east, north = ([value] * len(xy_m) for value in (origin.longitude, origin.latitude))
    bearing_deg, range_m = np.degrees(np.arctan2(*xy_m.T)).tolist(), np.hypot(*xy_m.T).tolist()
    return np.column_stack(_wgs84().fwd(east, north, bearing_deg, range_m)[:2])


def bend_per_m(latitude: float) -> float:
    """A line that is straight in degrees bends by at most this times length² in the frame.

    Its curvature is at most 1.09 tan(latitude) / R, and the projection adds a little.
    """
    return (1.2 * math.tan(math.radians(min(abs(latitude), 89.9))) + 0.1) / (8 * 6_371_000)


def distance_m(one: Position, other: Position) -> float:
    """Along the ground. Infinite if one is local and the other geographic."""
    if isinstance(one, GeoPoint) and isinstance(other, GeoPoint):
        return _wgs84().inv(one.longitude, one.latitude, other.longitude, other.latitude)[2]
    if isinstance(one, LocalPoint) and isinstance(other, LocalPoint):
        return math.hypot(one.x_m - other.x_m, one.y_m - other.y_m)
    return math.inf
