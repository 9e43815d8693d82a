"""The space and time that a mission may use. A zone is set aside only if it lies outside them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.minima import most_raised_m
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.speed import TableSpeed

if TYPE_CHECKING:
    from fstsp_planner.world.terrain.ground import Ground

FIRST_REACH_M = 15_000.0  # Zones are first looked for within this distance of the depot.
_MAX_REACH_M = 1e6  # A longer detour is an error.
_LATE_FRACTION, _LATE_S = 0.05, 60.0  # A flight may start and end a little later than planned.


@dataclass(frozen=True, kw_only=True)
class Envelope:
    """The defaults are unbounded, so no zone is filtered out.

    Zones are looked at up to `reach_m` from the depot, which grows with the routes up to the
    battery's `range_m`. The drone stays between the ground and `highest_agl_m`. Times are POSIX
    seconds. `permits` name the zones that may be entered.

    The drone never flies more than `cruise_m` above the highest ground. With a `ground`, the
    heights above sea level are only those at the stops, and `over` gives those of an area.
    """

    reach_m: float = FIRST_REACH_M
    range_m: float = math.inf
    highest_agl_m: float = math.inf
    lowest_amsl_m: float = -math.inf
    highest_amsl_m: float = math.inf
    start_s: float = -math.inf
    end_s: float = math.inf
    permits: tuple[str, ...] = ()
    cruise_m: float = math.inf
    ground: Ground | None = None

    def visiting(self, lowest_m: float, highest_m: float) -> Envelope:
        """A copy that also covers stops at these elevations."""
        low_m = min(self.lowest_amsl_m, lowest_m)
        high_m = max(self.highest_amsl_m, highest_m + self.cruise_m)
        top_m = self.highest_agl_m if self.ground else high_m - low_m
        return replace(self, lowest_amsl_m=low_m, highest_amsl_m=high_m, highest_agl_m=top_m)

    def over(self, bounds: tuple[float, ...], depot: LocalPoint) -> Envelope:
        """A copy with the heights that the drone may have within a rectangle."""
        if self.ground is None:
            return self
        x_m, y_m, far_m = depot.x_m, depot.y_m, self.reach_m
        _, summit_m = self.ground.extremes(x_m - far_m, y_m - far_m, x_m + far_m, y_m + far_m)
        low_m, high_m = self.ground.extremes(*bounds)
        top_m = min(max(summit_m + self.cruise_m, self.highest_amsl_m), high_m + self.highest_agl_m)
        return replace(
            self,
            highest_agl_m=min(self.highest_agl_m, top_m - low_m),
            lowest_amsl_m=min(low_m - self.ground.error_m, self.lowest_amsl_m),
            highest_amsl_m=top_m + self.ground.error_m,
        )

    def reaching(self, longest_way_m: float) -> Envelope:
        """A copy that covers all paths between stops at most this far from the depot.

        A path between two stops is no longer than via the depot, so it stays within twice that.
        """
        reach_m = self.reach_m
        while reach_m < min(2 * longest_way_m, self.range_m):
            reach_m = min(2 * reach_m, self.range_m)
        if reach_m > _MAX_REACH_M:
            raise InputError(
                f"The way around the no-fly zones is {longest_way_m / 1000:,.0f} km long, "
                "too far to plan; check the zones."
            )
        return replace(self, reach_m=reach_m)

    def lasting(self, duration_s: float) -> Envelope:
        """A copy that covers a mission of this length."""
        end_s = self.start_s + duration_s * (1 + _LATE_FRACTION) + _LATE_S
        return replace(self, end_s=max(self.end_s, end_s))


def envelope_of(
    drones: Sequence[Drone], elevation_m: float | None, start_s: float | None, ground: Ground | None
) -> Envelope:
    """`elevation_m` is the depot's. With no `ground`, the ground is level with the depot."""
    range_m = cruise_m = most_m = 0.0
    for drone in drones:
        flight, pad = drone.profile.flight, drone.pad
        offset_m = math.hypot(pad.x_m, pad.y_m) if pad else 0.0
        range_m = max(range_m, battery_range_m(drone.profile) + offset_m)
        more_m = most_raised_m(drones, flight, over_hills=bool(ground))
        cruise_m = max(cruise_m, flight.cruise_height_m + more_m if flight else math.inf)
        most_m = max(most_m, flight.max_height_m if flight else math.inf)
    return Envelope(
        reach_m=min(range_m, FIRST_REACH_M),
        range_m=range_m,
        highest_agl_m=most_m if ground else cruise_m,
        lowest_amsl_m=-math.inf if elevation_m is None else elevation_m,
        highest_amsl_m=math.inf if elevation_m is None else elevation_m + cruise_m,
        start_s=-math.inf if start_s is None else start_s,
        end_s=math.inf if start_s is None else start_s + _LATE_S,
        cruise_m=cruise_m,
        ground=ground,
    )


def battery_range_m(profile: Profile) -> float:
    """The furthest that a trip can get from its pad. Wind cannot increase that."""
    battery, law = profile.battery, profile.speed
    if battery is None:
        return math.inf
    loads_kg = [point[0] for point in law.points] if isinstance(law, TableSpeed) else [0.0]
    fastest_mps = max(map(profile.airspeed_mps, loads_kg))
    return fastest_mps * battery.endurance_empty_s * (1 - battery.reserve_fraction) / 2
