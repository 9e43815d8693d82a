"""What a file's coordinates mean: local metres, degrees, or a named coordinate system."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import shapely

from fstsp_planner.formats.parsing.text import naming, shown
from fstsp_planner.formats.zones.features import Feature, Layer, Ring
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.limits import MAX_NO_FLY_VERTICES, MAX_STOP_DISTANCE_M
from fstsp_planner.world.airspace.mending import unwrapped

_WIDEST_ZONE_DEG = 3.0
_TINY = 0.5  # No zone is this small in metres, and nearly all are in degrees.
_NEAR_DEG = 2.0  # A stop's reach from the depot, and the depot's offset.
_SWAPPED_DEG = 0.9
_PROJECTED_STEP = 1_000.0
_SAY_UNITS = 'add "units": "m" or "units": "degrees" at the top level of the file.'
_ADD_PRJ = "put the shapefile's .prj beside it, or export it as WGS 84 (EPSG:4326)."
_SWAPPED = "look swapped. GeoJSON and KML put the longitude first, and QGroundControl the latitude."


def convert_coordinates(layer: Layer, near: GeoPoint | None, *, geographic: bool) -> bool:
    """Whether they are degrees. If so, they are checked and made WGS 84 in place.

    `near` is the depot, if it is on Earth, and `geographic` says that the requests are in degrees.
    """
    features = [feature for feature in layer.features if feature.parts]
    if sum(len(ring) for feature in features for ring in feature.rings()) > MAX_NO_FLY_VERTICES:
        raise InputError(
            f"The zones have more vertices than the limit of {MAX_NO_FLY_VERTICES:,}; "
            "export a smaller region."
        )
    if not features:
        return False
    if layer.units == "m" and not layer.crs:
        if _cannot_be_metres(features, near):
            raise InputError(
                'The coordinates look like degrees, but "units": "m" at the top of the file says '
                'that they are metres; write "degrees", and give any radius as radius_m.'
            )
        return False
    is_sure = bool(layer.units or layer.crs) or any(_shows_degrees(f, near) for f in features)
    if not is_sure and layer.lacks_prj:
        if not all(
            _is_in_range_of_degrees(ring) for feature in features for ring in feature.rings()
        ):
            raise InputError(f"The coordinates look like a map projection; {_ADD_PRJ}")
    elif not is_sure and _are_metres(features, near, geographic):
        if near:
            layer.warnings.append(f"The zones were read as metres from the origin; {_SAY_UNITS}")
        return False
    if near is None:
        raise InputError(
            "The zones are in degrees, but the requests are in metres with no origin; give an "
            'origin (--origin LAT,LON). Zones that are in metres can say "units": "m".'
        )
    to_wgs84 = _transformation(layer.crs, features) if layer.crs else None
    for feature in features:
        with naming(feature.place):
            for part in feature.parts:
                part.shapes = [
                    _checked([to_wgs84(ring) for ring in rings] if to_wgs84 else rings)
                    for rings in part.shapes
                ]
    _check_near_the_depot(layer, features, near, is_sure)
    return True


def _shows_degrees(feature: Feature, near: GeoPoint | None) -> bool:
    """Judged by most of its corners, so that one mistyped number cannot turn a file to metres."""
    ring = next(feature.rings())
    if len(ring) == 1:
        offsets = abs(ring[0] - (near.longitude, near.latitude)) if near else np.ones(2)
        return bool(((offsets < _TINY) & (ring[0] % 0.5 != 0)).any())
    corners = np.unique(ring, axis=0)
    middle = np.median(corners, axis=0)
    return abs(middle).max() <= 360 and (abs(corners - middle).max(axis=1) < _TINY).mean() > 0.5


def _is_in_range_of_degrees(ring: Ring) -> bool:
    return bool((abs(ring) <= (360, 90)).all(axis=1).mean() > 0.5)


def _cannot_be_metres(features: list[Feature], near: GeoPoint | None) -> bool:
    """Whether the zones would be tiny in metres, or one lies at the depot in degrees."""
    rings = [next(feature.rings()) for feature in features]
    if not all(map(_is_in_range_of_degrees, rings)):
        return False
    if near and any(
        abs(ring - (near.longitude, near.latitude)).max() < _NEAR_DEG and (ring % 0.5).any()
        for ring in rings
    ):
        return True
    is_small = all(np.ptp(ring, axis=0).max() <= _WIDEST_ZONE_DEG for ring in rings)
    return is_small and any(_shows_degrees(feature, None) for feature in features)


def _are_metres(features: list[Feature], near: GeoPoint | None, geographic: bool) -> bool:
    """GeoJSON is in degrees by its standard, but zones for local requests are drawn in metres."""
    rings = [ring for feature in features for ring in feature.rings()]
    furthest = max(abs(ring).max() for ring in rings)
    if furthest <= 180:
        if geographic or max(np.ptp(ring, axis=0).max() for ring in rings) <= _WIDEST_ZONE_DEG:
            return False
        if near:
            raise InputError(f"The coordinates could be metres or degrees; {_SAY_UNITS}")
    if near and furthest > 2 * MAX_STOP_DISTANCE_M:
        raise InputError(
            "The coordinates look like a map projection; export as WGS 84, or name the projection "
            "in the file's crs or .prj."
        )
    return not (geographic and all(map(_is_in_range_of_degrees, rings)))


def _transformation(name: str, features: list[Feature]) -> Callable[[Ring], Ring] | None:
    if re.search(r"(CRS:?84|:4326|:4979|:4258)$", name, re.IGNORECASE):
        return None
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        crs = CRS(name).to_2d()
        if not (crs.is_projected or crs.is_geographic):
            raise ProjError(name)
        # PROJ lists no shift for China's datum, which is WGS 84 to a metre or so.
        is_wgs84 = crs.ellipsoid is not None and crs.ellipsoid.name == "CGCS2000"
        transformer = Transformer.from_crs(
            crs, "OGC:CRS84", always_xy=True, allow_ballpark=is_wgs84
        )
    except (ProjError, UnicodeError):
        raise InputError(
            f"The coordinate system {shown(name)} is not known; export as WGS 84 (EPSG:4326)."
        ) from None
    is_projected = crs.is_projected
    if is_projected and all(abs(ring).max() <= 180 for f in features for ring in f.rings()):
        raise InputError(
            f"The coordinates look like degrees, but the file names {shown(crs.name)}; correct it."
        )

    def to_wgs84(ring: Ring) -> Ring:
        if is_projected and len(ring) > 1:  # Its edges are straight on its own map.
            line = shapely.LineString(np.vstack((ring, ring[-1:])))
            step = max(_PROJECTED_STEP, line.length / 2_000)
            ring = shapely.get_coordinates(line.segmentize(step)) if line.length else ring
        degrees = np.column_stack(transformer.transform(*ring.T.tolist()))
        if not np.isfinite(degrees).all():
            raise InputError(f"A corner lies outside {shown(crs.name)}; check its coordinates.")
        return degrees

    return to_wgs84


def _checked(rings: list[Ring]) -> list[Ring]:
    if all(abs(ring).max() <= 90 for ring in rings):
        return rings
    for ring in rings:
        furthest_east, furthest_north = abs(ring).max(axis=0)
        if furthest_east <= 180 and furthest_north <= 90:
            continue
        # A small zone may run past 180, and so may a mask of the whole Earth.
        width, height = np.ptp(unwrapped([ring])[0], axis=0)
        limit = 360 if width < 90 or height > 90 else 180
        for east, north in ring[(abs(ring) > (limit, 90)).any(axis=1)][:1]:
            is_swapped = (abs(ring[:, 1]) > 90).all() and abs(east) <= 90 and abs(north) <= 180
            raise InputError(
                f"Latitude {north:.10g} and longitude {east:.10g} "
                + (_SWAPPED if is_swapped else "are no place on Earth; correct that corner.")
            )
    return unwrapped(rings)


def _check_near_the_depot(
    layer: Layer, features: list[Feature], near: GeoPoint, is_sure: bool
) -> None:
    """A zone with its coordinates swapped would pass for one that is far away."""
    corners = [np.concatenate(list(feature.rings())) for feature in features]
    starts = np.cumsum([0, *map(len, corners[:-1])])
    low, high = (end.reduceat(np.concatenate(corners), starts) for end in (np.minimum, np.maximum))

    def gaps_deg(low: Ring, high: Ring) -> Ring:
        offsets = (low + high) / 2 - (near.longitude, near.latitude)
        offsets[:, 0] = (offsets[:, 0] + 180) % 360 - 180
        east, north = np.maximum(abs(offsets) - (high - low) / 2, 0).T
        return np.hypot(east * np.cos(np.radians(near.latitude)), north)

    gaps = gaps_deg(low, high)
    swapped = (gaps > _SWAPPED_DEG) & (gaps_deg(low[:, ::-1], high[:, ::-1]) < _SWAPPED_DEG)
    if swapped.any():
        place = features[swapped.argmax()].place
        # In a country's file, some zone may well lie where the swapped depot would.
        if (gaps[~swapped] <= _NEAR_DEG).all() or (gaps > _NEAR_DEG).all():
            raise InputError(f"{place}: Its latitude and longitude {_SWAPPED}")
        layer.warnings.append(f"{place} is far away, but would be near if its axes were swapped.")
    if (gaps > _NEAR_DEG).all():
        if not is_sure:
            advice = _ADD_PRJ if layer.lacks_prj else _SAY_UNITS
            raise InputError(f"Read as degrees, no zone is near the origin; {advice}")
        layer.warnings.append("No zone is near the depot; is this the right file?")
