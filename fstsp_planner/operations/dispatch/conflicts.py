"""What has changed at a site since a trip was planned."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np
import shapely

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_DEPOT_DISTANCE_M
from fstsp_planner.model.plan import Leg, Plan, position_of
from fstsp_planner.model.requests import NoFlyZone
from fstsp_planner.world.airspace.outlines import area_of
from fstsp_planner.world.site import Site

_SAME_GROUND_M = 0.2  # A plan has the ground to a tenth of a metre.


def conflicts(plan: Plan, site: Site, now_s: float, delivered: Collection[str] = ()) -> list[str]:
    """The reasons why the rest of the plan's first trip, if flown now, does not suit the site."""
    trip, found = plan.trips[0], []
    drone = next((each for each in site.flying if trip.drone in ("", each.name)), None)
    if drone is None:
        found.append(f"Drone {trip.drone!r} is no longer in the fleet.")
    elif drone.profile.raised(trip.raised_m) != plan.profile_of(trip):
        found.append(f"The profile has changed since the trip was planned: {drone.profile.name}.")
    if site.origin != plan.origin or (drone and site.pad_of(drone) != trip.waypoints[0].position):
        place = "pad" if trip.drone else "depot"
        found.append(f"The origin or the {place} has moved since the trip was planned.")
    if plan.no_fly_zones and site.no_fly_margin_m > plan.no_fly_margin_m:
        found.append(f"The zones' margin has grown to {site.no_fly_margin_m:g} m.")
    if site.origin != plan.origin:
        return found
    flown = max((n for n, stop in enumerate(trip.stops, 1) if stop in delivered), default=0)
    legs = trip.legs[flown:]
    found += _new_terrain(plan, legs, site)
    start = trip.legs[flown - 1].segments[-1].end
    points = map(position_of, (start, *(each.end for leg in legs for each in leg.segments)))
    route = shapely.LineString([(point.x_m, point.y_m) for point in points])
    envelope = site.envelope
    if plan.terrain and site.elevation_m is not None:
        grounds_m = [plan.terrain.depot_elevation_m + each.ground_m for each in trip.waypoints]
        envelope = envelope.visiting(min(grounds_m), max(grounds_m))
    if math.isfinite(envelope.start_s):
        envelope = replace(envelope, start_s=now_s, end_s=now_s)
    envelope = envelope.lasting(sum(leg.time_s for leg in legs))
    try:
        zones = site.within(envelope.reaching(trip.distance_m / 4)).no_fly_zones
    except InputError as error:
        return [*found, str(error)]
    return [*found, *_new_zones(zones, plan, route)]


def _new_terrain(plan: Plan, legs: Sequence[Leg], site: Site) -> Iterator[str]:
    """A file may hold other heights under the same name."""
    planned, ground = plan.terrain, site.ground
    is_same = (ground.names if ground else ()) == (planned.files if planned else ())
    if is_same and planned and ground:
        if ground.error_m > planned.error_m:
            yield f"The terrain's error has grown to {ground.error_m:g} m."
        sea_m = planned.depot_elevation_m
        try:
            offs_m = [
                ground.at(_samples(leg)) - sea_m - leg.ground_m for leg in legs if leg.ground_m
            ]
        except InputError as error:
            yield str(error)
            return
        off_m = np.concatenate([[(site.elevation_m or 0.0) - sea_m], *offs_m])
        is_same = bool((abs(off_m) <= _SAME_GROUND_M).all())  # A void is NaN, and fails too.
    if not is_same:
        yield "The terrain has changed since the trip was planned."


def _samples(leg: Leg) -> Any:
    """The places of `leg.ground_m`, at even steps. Over terrain, its first segment is the climb."""
    xy_m = np.array([astuple(position_of(each.end)) for each in leg.segments])
    ends_m = np.append(0.0, np.hypot(*np.diff(xy_m, axis=0).T).cumsum())
    along_m = np.linspace(0.0, ends_m[-1], len(leg.ground_m))
    return np.column_stack([np.interp(along_m, ends_m, axis) for axis in xy_m.T])


def _new_zones(zones: Sequence[NoFlyZone], plan: Plan, route: Any) -> Iterator[str]:
    """Those beside the route count too: the vehicle may stand there, and its fence lacks them."""
    corridor = route.buffer(MAX_DEPOT_DISTANCE_M + plan.no_fly_margin_m)

    def forbidden(zone: NoFlyZone) -> Any:
        return corridor - area_of(zone) if zone.keep_inside else corridor & area_of(zone)

    # The same zone may be simplified a little differently among other neighbours.
    planned = shapely.union_all([forbidden(zone) for zone in plan.no_fly_zones])
    known = planned.buffer(max(plan.no_fly_margin_m / 2, 0.001))
    for zone in zones:
        if not (new := forbidden(zone) - known).is_empty:
            kind, gap_m = "fence" if zone.keep_inside else "no-fly zone", new.distance(route)
            name = f", {zone.name!r}," if zone.name else ""
            where = f"{gap_m:.0f} m from" if gap_m else "across"
            yield f"A new {kind}{name} lies {where} the route."
