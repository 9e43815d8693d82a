"""Finds the ground height at the depot and the stops, and the heights at which legs are flown."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.flight import braking_distance
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.limits import FAR_OFF_M
from fstsp_planner.model.minima import most_raised_m
from fstsp_planner.model.plan import TerrainReport
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.wording import first_few
from fstsp_planner.world.geometry import IMPASSABLE, LEVEL, POINT, Floats, Geometry, Relief
from fstsp_planner.world.terrain import heights
from fstsp_planner.world.terrain.elevations import likely_unit, mistaken_unit
from fstsp_planner.world.terrain.heights import Rules, Work, lay_legs

if TYPE_CHECKING:
    from fstsp_planner.world.site import Site

_MOST_POINTS = 50_000_000  # Waypoints of all legs together, which take 0.8 GB.
_WIDEST_RADIUS_M = 100.0  # The largest acceptance radius of a waypoint.
_LOWEST_LAND_M = -10.0  # Lower ground may be the sea floor, unless the depot is that low too.
_FAR_FROM_HOME_M = 5.0  # Landing this far above or below the depot needs a distance sensor.
_LEAST_OFF_M = 2.0  # A stop that is less far below the terrain gets no warning.


@dataclass(frozen=True)
class Survey:
    """`faults` say, by parcel id, why the terrain blocks the path to it from some pad."""

    relief: Relief = LEVEL
    report: TerrainReport | None = None
    warnings: tuple[str, ...] = ()
    faults: dict[str, str] = field(default_factory=dict)


def why_level(site: Site, by_matrix: bool) -> str:
    """Why the stops' elevations cannot be used. Empty if they can."""
    if by_matrix:
        return "a distance matrix has no routes"
    if len(site.flights) < len(site.flying):
        return "a profile with no flight block has no heights"
    if site.elevation_m is None:
        return "give the depot's elevation_m too, or the origin's altitude (LAT,LON,ALT)"
    return ""


def survey_of(
    site: Site, geometry: Geometry, deliveries: Sequence[Delivery], *, by_matrix: bool
) -> Survey:
    if not site.ground and all(parcel.elevation_m is None for parcel in deliveries):
        return Survey()
    given_m = np.array([parcel.elevation_m for parcel in deliveries], np.float64)
    if site.ground:
        return _over_terrain(site, geometry, deliveries, given_m)
    if remedy := why_level(site, by_matrix):
        text = "The requests give elevations, but the plan takes the ground as level with the depot"
        return Survey(warnings=(f"{text}: {remedy}.",))
    assert site.elevation_m is not None
    ground_m = np.zeros((len(geometry.xy_m), 2))
    ground_m[1 : len(given_m) + 1, 0] = np.nan_to_num(given_m - site.elevation_m)
    warnings = [
        "With no terrain file, the ground between two stops is taken as no higher than the "
        "higher of them."
    ]
    if missing := np.isnan(given_m).sum():
        warnings.append(
            f"Stops with no elevation_m are taken as level with the depot: {missing:,}."
        )
    span_m = float(np.ptp(ground_m[:, 0]))
    if any(f.cruise_height_m + span_m > f.max_height_m for f in site.flights):
        warnings.append(
            f"The stops differ by {span_m:.0f} m in height, so a leg may pass "
            "flight.max_height_m; give a terrain file."
        )
    own_m, depot_m = float(np.nanmedian(given_m)), site.elevation_m
    if "feet" in (likely_unit(own_m, depot_m), likely_unit(depot_m, own_m)):
        warnings.append(
            f"The stops lie at about {own_m:.0f} m and the depot at {depot_m:.0f} m; is one of "
            "those in feet?"
        )
    report = TerrainReport(depot_elevation_m=depot_m)
    return Survey(LEVEL._replace(ground_m=ground_m), report, (*warnings, *_landing(site, ground_m)))


def _over_terrain(
    site: Site, geometry: Geometry, deliveries: Sequence[Delivery], given_m: Floats
) -> Survey:
    assert site.ground and site.elevation_m is not None
    stops, error_m = slice(1, len(deliveries) + 1), site.ground.error_m
    read_m = site.ground.at(np.vstack((geometry.xy_m, [site.depot.x_m, site.depot.y_m])))
    ground_m = np.zeros((len(geometry.xy_m), 2))
    ground_m[:, 0] = read_m[:-1] - read_m[-1]  # A pad shares the survey of its depot.
    is_given = ~np.isnan(given_m)
    ground_m[stops, 0] = np.where(is_given, given_m, read_m[stops]) - site.elevation_m
    ground_m[stops, 1] = error_m * is_given
    faults, far_off = {}, {}
    above_m = given_m - read_m[stops]
    # Too low is the dangerous way to be wrong: the drone would descend into the ground.
    is_far_off = (above_m > FAR_OFF_M) | (above_m < -min(max(error_m, _LEAST_OFF_M), FAR_OFF_M))
    for node in (1 + np.flatnonzero(is_far_off)).tolist():
        id_, own_m = deliveries[node - 1].id, given_m[node - 1]
        if mistake := mistaken_unit(own_m, read_m[node]):
            faults[id_], ground_m[node, 0] = f"has an elevation_m of {mistake}", math.nan
        else:
            far_off[id_] = f"{own_m:g} m, not {read_m[node]:.0f} m"

    ways = _LegHeights(site, geometry, ground_m)
    pads = [0, *range(stops.stop, len(ground_m))]
    for pad in pads:
        if fault := ways.fault(pad, pad):
            refusal = f"{_name_of_pad(site, geometry, pad)} cannot be left: the way {fault}."
            raise InputError("\n".join([refusal, *site.terrain_warnings]))
    relief = ways.lay_all()
    is_cut = relief.first_point == IMPASSABLE
    if len(geometry.distance_m):
        is_cut &= np.isfinite(geometry.distance_m)
    for pad, stop in np.argwhere(is_cut[pads, stops]).tolist():
        if (id_ := deliveries[stop].id) not in faults:
            faults[id_] = f"cannot be reached: the way {ways.fault(pads[pad], stop + 1)}"
            if id_ in far_off:
                faults[id_] += f"; its elevation_m is far from the terrain's ({far_off.pop(id_)})"

    warnings, served = [*site.terrain_warnings], 1 + np.flatnonzero(~is_cut[0, stops])
    if cut := np.count_nonzero(among := np.triu(is_cut[np.ix_(served, served)])):
        one, other = served[list(np.unravel_index(among.argmax(), among.shape))].tolist()
        warnings.append(
            f"Legs between stops that the ground rules out: {cut:,}. The one from "
            f"{deliveries[one - 1].id!r} to {deliveries[other - 1].id!r} {ways.fault(one, other)}."
        )
    if far_off:
        names = first_few([f"{id_!r} ({text})" for id_, text in far_off.items()], 5)
        warnings.append(f"An elevation_m far from the terrain's is trusted: {names}.")
    if error_m and not is_given.all() and any(f.release == "lowered" for f in site.flights):
        warnings.append(
            f"Stops with no surveyed elevation_m get their parcels from {error_m:g} m above the "
            f"drop height, for the terrain's error: {np.count_nonzero(~is_given):,} of "
            f"{len(is_given):,}."
        )
    if is_given.any() and not site.is_surveyed:
        warnings.append(
            "The depot has no surveyed elevation, so the terrain's error there is in the height of "
            "every drop, also at a surveyed stop."
        )
    report = TerrainReport(
        depot_elevation_m=site.elevation_m, files=site.ground.names, error_m=error_m
    )
    return Survey(relief, report, (*warnings, *_landing(site, ground_m)), faults)


def _name_of_pad(site: Site, geometry: Geometry, node: int) -> str:
    place = LocalPoint(*geometry.xy_m[node].tolist())
    names = (drone.name for drone in site.drones if site.pad_of(drone) == place != site.depot)
    return next((f"The pad of drone {name!r}" for name in names), "The depot")


def _landing(site: Site, ground_m: Floats) -> list[str]:
    lands = any(flight.release == "landing" for flight in site.flights)
    if not (lands and (abs(ground_m[:, 0]) > _FAR_FROM_HOME_M).any()):
        return []
    return [
        "Landing at stops above or below the depot needs a distance sensor: without one, PX4 "
        "slows for the ground at the depot's height."
    ]


class _LegHeights:
    """Finds the heights of each leg, and reads the ground that it crosses."""

    def __init__(self, site: Site, geometry: Geometry, ground_m: Floats) -> None:
        assert site.ground
        self._ground, self._geometry, self._rules = site.ground, geometry, _rules(site)
        self._ground.make_room()
        nodes, (xy_m, distance_m) = len(ground_m), geometry[:2]
        if len(distance_m):
            longest_m = distance_m.max(where=np.isfinite(distance_m), initial=0.0)
        else:
            longest_m = np.hypot(*np.ptp(xy_m, axis=0))
        most = longest_m / self._ground.grid.cell_m
        samples = np.empty((2, int(most) + len(geometry.corner_xy_m) + 4), heights.SAMPLE)
        self._work = Work(samples[0], samples[1], np.zeros(2), np.zeros(1, np.int64))
        first_point = np.full((nodes, nodes), IMPASSABLE, np.int32)
        self._relief = Relief(ground_m, first_point, np.empty(samples.shape[1], POINT))

    def lay_all(self) -> Relief:
        nodes, used = len(self._relief.ground_m), self._work.used
        self._lay(0, 0, nodes)
        # The legs from the depot tell how many points a leg takes.
        self._reserve(int(used[0]) * (nodes + 3) // 2)
        for node in range(1, nodes):
            self._lay(node, node, nodes)
        return self._relief._replace(points=self._relief.points[: used[0]])

    def fault(self, one: int, other: int) -> str:
        """Why the path between two nodes cannot be flown. Empty if it can."""
        fate = self._lay(one, other, other + 1)
        place = self._work.place.tolist()
        if fate == heights.UNKNOWN_GROUND:
            return f"leads {self._ground.gap_at(*place)}"
        if fate == heights.TOO_STEEP:
            return (
                f"is too steep at {self._ground.degrees(*place)} to stay between "
                "flight.cruise_height_m and flight.max_height_m above the ground"
            )
        if fate == heights.UNDER_THE_SEA:
            return (
                f"leads over ground far below sea level at {self._ground.degrees(*place)}, which "
                "may be the floor of the sea; use a terrain file of the water's surface"
            )
        return ""

    def _lay(self, node: int, first: int, end: int) -> int:
        while True:
            ground = self._geometry, self._relief, self._ground.grid
            first, fate = lay_legs(*ground, self._rules, self._work, node, first, end)
            if fate == heights.NEEDS_BLOCK:
                self._ground.read_block(*self._work.place.tolist())
            elif fate == heights.NEEDS_ROOM:
                self._reserve(len(self._relief.points) * 5 // 4 + len(self._work.samples))
            else:
                return fate

    def _reserve(self, count: int) -> None:
        if count > _MOST_POINTS:
            raise InputError(
                f"The legs between {len(self._relief.ground_m) - 1:,} stops take more than "
                f"{_MOST_POINTS:,} waypoints over this terrain; plan the parcels in parts."
            )
        if count > len(self._relief.points):
            points, used = np.empty(count, POINT), self._work.used[0]
            points[:used] = self._relief.points[:used]
            self._relief = self._relief._replace(points=points)


def _rules(site: Site) -> Rules:
    """All drones share one path, so it must suit the narrowest band and the slowest climb."""
    assert site.ground and site.elevation_m is not None
    flights = site.flights
    raised_m = [most_raised_m(site.flying, flight, over_hills=True) for flight in flights]
    speed_mps = max(drone.profile.airspeed_mps(0.0) for drone in site.flying)
    braking_m = braking_distance(speed_mps, min(flight.acceleration_mps2 for flight in flights))
    passes = any(flight.corner_radius_m for flight in flights)
    return Rules(
        datum_m=site.elevation_m,
        lowest_m=_LOWEST_LAND_M if site.elevation_m >= _LOWEST_LAND_M else -math.inf,
        band_m=min(
            flight.max_height_m - flight.cruise_height_m - more_m
            for flight, more_m in zip(flights, raised_m, strict=True)
        ),
        corridor_m=site.ground.corridor_m,
        radius_m=min(float(math.ceil(braking_m)), _WIDEST_RADIUS_M) if passes else 0.0,
        speed_mps=speed_mps,
        climb_mps=min(flight.climb_mps for flight in flights),
        descent_mps=min(flight.descent_mps for flight in flights),
    )
