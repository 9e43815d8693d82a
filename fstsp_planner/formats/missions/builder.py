"""The one builder: a trip as the mission items that every export and upload uses."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from fstsp_planner.formats.missions import items
from fstsp_planner.formats.missions.items import Item
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import GeoPoint, distance_m, to_geographic
from fstsp_planner.model.plan import (
    Leg,
    Plan,
    Trip,
    cruise_height_m,
    end_height_m,
    position_of,
)
from fstsp_planner.world.geometry import SAME_ADDRESS_M

# Any hold makes PX4 brake for a waypoint, though it still turns away within the radius. With none
# it swings about the height, and flies on for ever past a waypoint that it then misses.
# Up to 1.16 it also paces to and fro during a delay that follows a waypoint with no hold.
_HOLD_S = 0.01
_SAME_SPEED_MPS = 0.005
_BOARD_ITEMS = 500


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Where a leg lies among the items. The leg home has no `release_item`."""

    leg: Leg
    end: GeoPoint
    height_m: float  # Of the release or the landing, above the pad.
    release_item: int | None
    last_item: int
    most_climb_mps: float = math.inf  # Where the profile lets the load slow the climbs.


@dataclass(frozen=True, kw_only=True)
class MavlinkMission:
    """A trip placed on the Earth."""

    origin: GeoPoint
    flight: Flight
    items: tuple[Item, ...]
    stages: tuple[Stage, ...]
    segment_times_s: Mapping[int, float]  # The plan's, by the item that ends each segment.
    start_charge: float  # From which the legs' `battery_fraction` falls.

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


def build_mission(plan: Plan, trip_index: int = 0, home: GeoPoint | None = None) -> MavlinkMission:
    """`home` anchors a plan that has no origin. With no flight block, PX4's defaults apply."""
    if not plan.trips:
        raise InputError("The plan has no parcels, so there is no mission to fly.")
    trip = plan.trips[trip_index]
    position_of(trip.waypoints[0])  # An origin would not mend this, so it is said first.
    origin = plan.origin or home
    if origin is None:
        raise InputError(
            "A mission needs latitudes and longitudes: say where x, y = 0, 0 is with "
            "--origin LAT,LON. PX4's SIH simulator starts at --origin 47.397742,8.545594."
        )
    profile = plan.profile_of(trip)
    flight = profile.flight or Flight()
    builder = _Builder(origin, flight, trip)
    for index, leg in enumerate(trip.legs[:-1]):
        following = trip.legs[index + 1]
        builder.deliver(leg, another_here=following is not trip.legs[-1] and _stays(leg, following))
    builder.return_home(trip.legs[-1])
    stages = builder.stages
    if flight.climb_model == "thrust":
        wind_mps = plan.wind.speed_mps
        stages = [
            replace(each, most_climb_mps=profile.spare_climb_mps(each.leg.payload_kg, wind_mps))
            for each in stages
        ]
    return MavlinkMission(
        origin=origin,
        flight=flight,
        items=tuple(builder.items),
        stages=tuple(stages),
        segment_times_s=builder.segment_times_s,
        start_charge=trip.start_charge,
    )


def exported_mission(plan: Plan, trip_index: int) -> MavlinkMission:
    """Warns if it may be too long. An upload need not: the vehicle says what it can hold."""
    mission = build_mission(plan, trip_index)
    if len(mission.items) > _BOARD_ITEMS:
        text = "Trip %d has %d mission items; most boards hold %d."
        logging.getLogger(__name__).warning(text, trip_index + 1, len(mission.items), _BOARD_ITEMS)
    return mission


def _stays(leg: Leg, following: Leg) -> bool:
    here, there = position_of(leg.segments[-1].end), position_of(following.segments[-1].end)
    is_level = leg.release_height_m == following.release_height_m and not following.descent_time_s
    return is_level and distance_m(here, there) < SAME_ADDRESS_M


class _Builder:
    """Items are relative to home, which is the ground that the vehicle armed on."""

    def __init__(self, origin: GeoPoint, flight: Flight, trip: Trip) -> None:
        self._origin, self._flight, self._parcels = origin, flight, len(trip.stops)
        self._here = to_geographic(origin, position_of(trip.waypoints[0]))
        self._home_m = trip.waypoints[0].ground_m
        self._lowered = False
        self.items: list[Item] = []
        self.stages: list[Stage] = []
        self.segment_times_s: dict[int, float] = {}

    def deliver(self, leg: Leg, *, another_here: bool) -> None:
        if not self._lowered:
            self._cruise(leg)
        if leg.wait_s:
            self.items.append(items.delay(leg.wait_s))
        if not self._lowered:
            if self._flight.release == "landing":
                self._land(leg)
            else:
                self._move(end_height_m(leg, self._flight), _HOLD_S)
        release_item = len(self.items)
        self._release(max(leg.release_time_s, self._flight.release_time_s), another_here)
        self._end_stage(leg, release_item)
        self._lowered = another_here

    def return_home(self, leg: Leg) -> None:
        """Never by return-to-launch, which ignores zones and does not lift off from a stop."""
        self._cruise(leg)
        self._land(leg)
        self._end_stage(leg, None)

    def _cruise(self, leg: Leg) -> None:
        top_m = cruise_height_m(leg.segments[0].end, self._flight)
        if self.items:  # PX4 allows one take-off item; a waypoint overhead lifts off from a stop.
            self._move(top_m)
        else:
            self.items.append(items.takeoff(self._here, top_m - self._home_m))
        is_level, speed_mps = leg.release_height_m is None, -math.inf
        for segment in leg.segments if is_level else leg.segments[1:]:
            if abs(segment.speed_mps - speed_mps) > (0 if is_level else _SAME_SPEED_MPS):
                speed_mps = segment.speed_mps
                self.items.append(items.change_speed(speed_mps))
            end = segment.end
            self._here = to_geographic(self._origin, position_of(end))
            hold_s = 0 if is_level and end.kind != "corner" and not leg.wait_s else _HOLD_S
            self.segment_times_s[len(self.items)] = segment.time_s
            self._move(cruise_height_m(end, self._flight), hold_s, end.radius_m)

    def _land(self, leg: Leg) -> None:
        self.items.append(items.land(self._here, end_height_m(leg, self._flight) - self._home_m))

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

    def _move(self, height_m: float, hold_s: float = 0, radius_m: float = 0) -> None:
        radius_m = max(radius_m, self._flight.acceptance_radius_m)
        self.items.append(items.waypoint(self._here, height_m - self._home_m, radius_m, hold_s))

    def _end_stage(self, leg: Leg, release_item: int | None) -> None:
        self.stages.append(
            Stage(
                leg=leg,
                end=self._here,
                height_m=end_height_m(leg, self._flight) - self._home_m,
                release_item=release_item,
                last_item=len(self.items) - 1,
            )
        )
