"""Converts the API's `NoFlyZone` to a `Zone` that applies at every height and time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, Position, distance_m, to_local
from fstsp_planner.model.requests import NoFlyZone
from fstsp_planner.world.airspace.mending import area_of, unwrapped
from fstsp_planner.world.airspace.zone import Volume, Zone
from fstsp_planner.world.geometry import Floats

_OUTLINE_SHARE = 1.02  # A polygon that only outlines a circle stays within so many radii.


def zone_of(drawn: object, origin: GeoPoint | None) -> Zone:
    if not isinstance(drawn, NoFlyZone):
        raise InputError(f"Each no-fly zone must be a NoFlyZone, not {drawn!r:.60}.")
    outline = (drawn.boundary, *drawn.holes)
    centres = [drawn.centre] if drawn.centre and not drawn.keep_inside else []
    kinds = {type(corner) for ring in (*outline, centres) for corner in ring}
    in_degrees = kinds == {GeoPoint}
    if len(kinds) > 1 and origin is None:
        raise InputError("A no-fly zone mixes degrees and metres, so it needs an origin.")

    def coordinates(ring: Sequence[Position]) -> Floats:
        if origin and not in_degrees:
            ring = [to_local(origin, p) if isinstance(p, GeoPoint) else p for p in ring]
        return np.array(
            [(p.longitude, p.latitude) if isinstance(p, GeoPoint) else (p.x_m, p.y_m) for p in ring]
        )

    rings = [coordinates(ring) for ring in outline]
    area, fault = area_of(
        [unwrapped(rings) if in_degrees else rings],
        keep_inside=drawn.keep_inside,
        in_degrees=in_degrees,
    )
    circles = [Volume(shapely.Point(coordinates([p])[0]), drawn.radius_m) for p in centres]
    # If the boundary reaches beyond the circle, the zone is both of them.
    corners_m = [distance_m(centre, corner) for centre in centres for corner in drawn.boundary]
    is_circle = max(corners_m, default=math.inf) <= _OUTLINE_SHARE * drawn.radius_m
    return Zone(
        volumes=tuple(circles) if is_circle else (Volume(area), *circles),
        in_degrees=in_degrees,
        name=drawn.name,
        keep_inside=drawn.keep_inside,
        doubts=(fault,) if fault else (),
    )
