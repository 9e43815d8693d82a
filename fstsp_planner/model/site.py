"""The place and conditions of a mission: all that is fixed while parcels come and go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position, to_local
from fstsp_planner.model.limits import MAX_NO_FLY_VERTICES, MAX_STOP_DISTANCE_M
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, NoFlyZone, Wind
from fstsp_planner.model.settings import Settings

if TYPE_CHECKING:
    from fstsp_planner.model.airspace import Airspace


class Site:
    """A drone, its depot, the wind and the zones, in one local frame.

    The origin defaults to a geographic depot, and the depot to the origin.
    """

    def __init__(
        self,
        profile: Profile,
        *,
        depot: Position | None = None,
        origin: GeoPoint | None = None,
        wind: Wind | None = None,
        no_fly_zones: Sequence[NoFlyZone] = (),
        no_fly_margin_m: float = Settings.no_fly_margin_m,
    ) -> None:
        _check_kind("depot", depot, LocalPoint, GeoPoint)
        _check_kind("origin", origin, GeoPoint)
        _check_kind("wind", wind, Wind)
        for zone in no_fly_zones:
            _check_kind("Each no-fly zone", zone, NoFlyZone)
        self.profile = profile
        self.wind = wind or Wind()
        self.origin = depot if origin is None and isinstance(depot, GeoPoint) else origin
        self.depot = self._local(depot or LocalPoint(0, 0), "The depot")
        offset_m = math.hypot(self.depot.x_m, self.depot.y_m)
        if self.origin and offset_m > MAX_STOP_DISTANCE_M:
            raise InputError(_too_far("The depot", offset_m, "the origin"))
        self.no_fly_margin_m = no_fly_margin_m
        self.no_fly_zones = self._local_zones(no_fly_zones)
        self.airspace: Airspace | None = None
        if self.no_fly_zones:
            from fstsp_planner.model import airspace

            self.airspace = airspace.Airspace(self.no_fly_zones, no_fly_margin_m)

    def locate(self, delivery: Delivery, *, any_distance: bool = False) -> LocalPoint:
        """A parcel's local position. Raises InputError where it has none or is too far."""
        name = f"Parcel {delivery.id!r}"
        if delivery.position is None:
            raise InputError(f"{name} has no position; give one, or a distance matrix.")
        point = self._local(delivery.position, name)
        distance_m = math.hypot(point.x_m - self.depot.x_m, point.y_m - self.depot.y_m)
        if distance_m > MAX_STOP_DISTANCE_M and not any_distance:
            raise InputError(_too_far(name, distance_m, "the depot"))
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

    def _local_zones(self, zones: Sequence[NoFlyZone]) -> tuple[NoFlyZone, ...]:
        vertices = sum(len(ring) for zone in zones for ring in (zone.boundary, *zone.holes))
        if vertices > MAX_NO_FLY_VERTICES:
            raise InputError(
                f"The no-fly zones have {vertices:,} vertices; "
                f"the limit is {MAX_NO_FLY_VERTICES:,}."
            )

        def local_ring(ring: Sequence[Position]) -> list[LocalPoint]:
            return [self._local(corner, "A no-fly zone") for corner in ring]

        return tuple(
            replace(
                zone,
                boundary=local_ring(zone.boundary),
                holes=[local_ring(hole) for hole in zone.holes],
            )
            for zone in zones
        )


def _check_kind(name: str, value: object, *kinds: type) -> None:
    if value is not None and not isinstance(value, kinds):
        expected = " or a ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name} must be a {expected}, not {value!r:.60}.")


def _too_far(name: str, distance_m: float, anchor: str) -> str:
    return (
        f"{name} is {distance_m / 1000:,.1f} km from {anchor}; the limit is "
        f"{MAX_STOP_DISTANCE_M / 1000:g} km. Check the units and the order of the coordinates."
    )
