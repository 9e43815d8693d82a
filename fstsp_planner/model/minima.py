"""How far drones keep apart."""

from __future__ import annotations

from collections.abc import Sequence

from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.flight import Flight

# Two drones keep one of these distances, even with either so far off its time.
HORIZONTAL_SEPARATION_M = 10.0
VERTICAL_SEPARATION_M = 5.0
TIME_MARGIN_S = 10.0
WIDEST_TURN_M = 5.0  # A wider radius would cut a corner by more than a drone strays anyway.

# To keep apart, a trip may cruise up to so many layers above its profile's height.
LAYER_M = 6.0
MAX_LAYERS = 3
_SHARE_OF_THE_BAND = 0.25  # Over hills, the rest is needed to follow the ground.


def must_keep_apart(drones: Sequence[Drone]) -> bool:
    """Only a flight block gives a drone heights."""
    return sum(drone.profile.flight is not None for drone in drones) > 1


def most_raised_m(drones: Sequence[Drone], flight: Flight | None, *, over_hills: bool) -> float:
    """How far above the profile's height the highest layer is."""
    if not (flight and must_keep_apart(drones)):
        return 0.0
    room_m = max(flight.max_height_m - flight.cruise_height_m, 0.0)
    room_m *= _SHARE_OF_THE_BAND if over_hills else 1.0
    return LAYER_M * min(MAX_LAYERS, room_m // LAYER_M)
