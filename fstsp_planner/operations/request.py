"""A request as it arrives on the topic or in a goal."""

from __future__ import annotations

from typing import NamedTuple

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.status import RefusedError


class Request(NamedTuple):
    """A DeliveryRequest's fields, not yet checked."""

    id: str
    x_m: float
    y_m: float
    latitude: float
    longitude: float
    mass_kg: float
    earliest_ns: int
    latest_ns: int
    ready_ns: int
    priority: float
    service_s: float
    elevation_m: float | None
    ordered_ns: int = 0

    def checked(self) -> Parcel:
        try:
            return Parcel(
                self.id,
                self._position(),
                self.mass_kg,
                priority=self.priority or 1.0,
                service_s=self.service_s,
                elevation_m=self.elevation_m,
                earliest_ns=self.earliest_ns,
                latest_ns=self.latest_ns,
                ready_ns=self.ready_ns,
                ordered_ns=self.ordered_ns,
            )
        except InputError as error:
            raise RefusedError("invalid", str(error)) from error

    def _position(self) -> Position:
        try:
            if not (self.latitude or self.longitude):
                return LocalPoint(self.x_m, self.y_m)
            if self.x_m or self.y_m:
                raise InputError("give a position or a latitude and longitude, not both.")
            return GeoPoint(self.latitude, self.longitude)
        except InputError as error:
            raise InputError(f"Parcel {self.id!r:.300}: {error}") from error
