"""The one builder: a trip as the mission items that every export and upload uses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fstsp_planner.flight import items
from fstsp_planner.flight.items import Item
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.model.legs import SAME_ADDRESS_M
from fstsp_planner.model.plan import Leg, Plan, Waypoint

# Any hold makes PX4 stop at a waypoint, where it would otherwise cut the corner toward a zone.
_CORNER_HOLD_S = 0.01


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Where a leg lies among the items. The leg home has no `release_item`."""

    leg: Leg
    end: GeoPoint
    release_item: int | None
    last_item: int


@dataclass(frozen=True, kw_only=True)
class Mission:
    """A trip placed on the Earth."""

    origin: GeoPoint
    flight: Flight
    items: tuple[Item, ...]
    stages: tuple[Stage, ...]

    @property
    def depot(self) -> GeoPoint:
        return self.stages[-1].end

    @property
    def speeds_mps(self) -> list[float]:
        return _speeds_mps(self.items)

    @property
    def parcels(self) -> list[str]:
        return [stage.leg.to_id for stage in self.stages[:-1]]

    def speed_at(self, item: int) -> float | None:
        """The ground speed in force at this item, or None before the first is set."""
        return next(reversed(_speeds_mps(self.items[: item + 1])), None)


def _speeds_mps(some: Sequence[Item]) -> list[float]:
    return [item.params[1] for item in some if item.command == items.Command.CHANGE_SPEED]


def position_of(waypoint: Waypoint) -> LocalPoint:
    if waypoint.position is None:
        raise InputError("A distance matrix alone cannot be flown; give each stop a position.")
    return waypoint.position


def build_mission(plan: Plan, trip_index: int = 0, home: GeoPoint | None = None) -> Mission:
    """`home` anchors a plan that has no origin. With no flight block, PX4's defaults apply."""
    if not plan.trips:
        raise InputError("The plan has no parcels, so there is no mission to fly.")
    trip = plan.trips[trip_index]
    points = [position_of(waypoint) for waypoint in trip.waypoints]
    origin = plan.origin or home
    if origin is None:
        raise InputError(
            "A mission needs latitudes and longitudes: say where x, y = 0, 0 is with "
            "--origin LAT,LON. PX4's SIH simulator starts at --origin 47.397742,8.545594."
        )
    flight = plan.profile_of(trip).flight or Flight()
    builder = _Builder(origin, flight, points[0], len(trip.stops))
    for index, leg in enumerate(trip.legs[:-1]):
        following = trip.legs[index + 1]
        builder.deliver(leg, another_here=following is not trip.legs[-1] and _stays(leg, following))
    builder.return_home(trip.legs[-1])
    return Mission(
        origin=origin, flight=flight, items=tuple(builder.items), stages=tuple(builder.stages)
    )


def _stays(leg: Leg, following: Leg) -> bool:
    here, there = position_of(leg.segments[-1].end), position_of(following.segments[-1].end)
    return math.hypot(there.x_m - here.x_m, there.y_m - here.y_m) < SAME_ADDRESS_M


class _Builder:
    def __init__(self, origin: GeoPoint, flight: Flight, depot: LocalPoint, parcels: int) -> None:
        self._origin, self._flight, self._parcels = origin, flight, parcels
        self._here = to_geographic(origin, depot)
        self._lowered = False
        # PX4 allows one take-off item; after landing at a stop, a waypoint overhead lifts off.
        self.items = [items.takeoff(self._here, flight.cruise_height_m)]
        self.stages: list[Stage] = []

    def deliver(self, leg: Leg, *, another_here: bool) -> None:
        if not self._lowered:
            self._cruise(leg)
        if leg.wait_s:
            self.items.append(items.delay(leg.wait_s))
        if not self._lowered:
            if self._flight.release == "landing":
                self.items.append(items.land(self._here))
            else:
                self._move(self._flight.drop_height_m)
        release_item = len(self.items)
        self._release(max(leg.release_time_s, self._flight.release_time_s), another_here)
        self._end_stage(leg, release_item)
        self._lowered = another_here
        if not another_here:
            self._move(self._flight.cruise_height_m)

    def return_home(self, leg: Leg) -> None:
        """Never by return-to-launch, which ignores zones and does not lift off from a stop."""
        self._cruise(leg)
        self.items.append(items.land(self._here))
        self._end_stage(leg, None)

    def _cruise(self, leg: Leg) -> None:
        speed_mps = None
        for segment in leg.segments:
            if segment.speed_mps != speed_mps:
                speed_mps = segment.speed_mps
                self.items.append(items.change_speed(speed_mps))
            self._here = to_geographic(self._origin, position_of(segment.end))
            hold_s = _CORNER_HOLD_S if segment.end.kind == "corner" else 0
            self._move(self._flight.cruise_height_m, hold_s)

    def _release(self, time_s: float, another_here: bool) -> None:
        """PX4 does not wait for a gripper, which releases again only after it has grabbed."""
        if self._flight.mechanism == "actuators":
            opening = items.bays(self._parcels, opened=len(self.stages))
            self.items += [opening, items.delay(time_s), items.bays(self._parcels)]
            return
        opening, closing = items.gripper(release=True), items.gripper(release=False)
        if another_here:
            self.items += [opening, items.delay(time_s / 2), closing, items.delay(time_s / 2)]
        else:
            self.items += [opening, items.delay(time_s), closing]

    def _move(self, height_m: float, hold_s: float = 0) -> None:
        radius_m = self._flight.acceptance_radius_m
        self.items.append(items.waypoint(self._here, height_m, radius_m, hold_s))

    def _end_stage(self, leg: Leg, release_item: int | None) -> None:
        last_item = len(self.items) - 1
        self.stages.append(
            Stage(leg=leg, end=self._here, release_item=release_item, last_item=last_item)
        )
