"""How far drones keep apart."""

from __future__ import annotations

from collections.abc import Sequence

from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.flight import Flight

# Two drones keep one of these distances, even with either so far off its time.
HORIZONTAL_SEPARATION_M = 10.0
VERTICAL_SEPARATION_M = 5.0
TIME_MARGIN_S = 10.0

# To keep apart, a trip may cruise up to so many layers above its profile's height.
LAYER_M = 6.0
MAX_LAYERS = 3
MAX_RAISED_HEIGHT_M = 120.0


def must_keep_apart(drones: Sequence[Drone]) -> bool:
    """Only a flight block gives a drone heights."""
    return sum(drone.profile.flight is not None for drone in drones) > 1


def raised_m(flight: Flight | None, layer: int = MAX_LAYERS) -> float:
    """How far above the profile's height a layer is; the highest allowed stands in for the rest."""
    room_m = max(MAX_RAISED_HEIGHT_M - flight.cruise_height_m, 0.0) if flight else 0.0
    return LAYER_M * min(layer, room_m // LAYER_M)
