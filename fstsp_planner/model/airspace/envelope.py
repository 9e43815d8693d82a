"""The space and time that a mission may use. A zone is set aside only if it lies outside them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.schedule.minima import must_keep_apart, raised_m
from fstsp_planner.model.speed import TableSpeed

FIRST_REACH_M = 15_000.0
_MAX_REACH_M = 1e6
_LATE_FRACTION, _LATE_S = 0.05, 60.0  # A flight may start and end a little later than planned.


@dataclass(frozen=True, kw_only=True)
class Envelope:
    """Each default claims nothing, so that it proves no zone irrelevant.

    Zones are looked at up to `reach_m` from the depot, which grows with the routes up to the
    battery's `range_m`. The drone stays between the ground and `highest_agl_m`. Times are POSIX
    seconds. `permits` name the zones that may be entered.
    """

    reach_m: float = FIRST_REACH_M
    range_m: float = math.inf
    highest_agl_m: float = math.inf
    lowest_amsl_m: float = -math.inf
    highest_amsl_m: float = math.inf
    start_s: float = -math.inf
    end_s: float = math.inf
    permits: tuple[str, ...] = ()

    def reaching(self, longest_way_m: float) -> Envelope:
        """With room for all ways between stops that are at most this far from the depot.

        The way between two of them is no longer than by the depot, so it stays within twice that.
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
        """With room for a mission of this length."""
        end_s = self.start_s + duration_s * (1 + _LATE_FRACTION) + _LATE_S
        return replace(self, end_s=max(self.end_s, end_s))


def envelope_of(
    drones: Sequence[Drone], origin: GeoPoint | None, start_s: float | None
) -> Envelope:
    """Over level ground. An origin's altitude of 0 means that none was given."""
    range_m = highest_m = 0.0
    for drone in drones:
        flight, pad = drone.profile.flight, drone.pad or LocalPoint(0, 0)
        range_m = max(range_m, battery_range_m(drone.profile) + math.hypot(pad.x_m, pad.y_m))
        more_m = raised_m(flight) if must_keep_apart(drones) else 0.0
        highest_m = max(highest_m, flight.cruise_height_m + more_m if flight else math.inf)
    envelope = Envelope(
        reach_m=min(range_m, FIRST_REACH_M), range_m=range_m, highest_agl_m=highest_m
    )
    if origin and origin.altitude_m:
        ground_m = origin.altitude_m
        envelope = replace(envelope, lowest_amsl_m=ground_m, highest_amsl_m=ground_m + highest_m)
    if start_s is None:
        return envelope
    return replace(envelope, start_s=start_s, end_s=start_s).lasting(0)


def battery_range_m(profile: Profile) -> float:
    """No trip gets further from its pad. Wind only slows the way there and back."""
    battery, law = profile.battery, profile.speed
    if battery is None:
        return math.inf
    loads_kg = [point[0] for point in law.points] if isinstance(law, TableSpeed) else [0.0]
    fastest_mps = max(map(profile.airspeed_mps, loads_kg))
    return fastest_mps * battery.endurance_empty_s * (1 - battery.reserve_fraction) / 2
