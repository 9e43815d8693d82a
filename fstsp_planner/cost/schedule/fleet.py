"""The drones and the parcels' times as arrays, beside the `Legs` that all drones share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Discharge, Legs, Limits, Objective, Phases, Speed
from fstsp_planner.jit import inline_kernel
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.situation import StartState
from fstsp_planner.world.geometry import Floats, Geometry, Ints

TIMES = np.dtype(
    [(name, np.float64) for name in ("earliest_s", "latest_s", "ready_s", "priority", "service_s")]
)
_WHOLE = ("pad", "first_point", "end_point", "max_parcels", "hovers", "separable")
_DRONE = np.dtype(
    [(name, np.int64) for name in _WHOLE]
    + [
        (name, np.float64)
        for name in (
            *Speed._fields[1:],
            *Phases._fields[1:],
            *Discharge._fields,
            *("capacity_kg", "usable_charge", "reload_cost", "reload_s", "from_s", "until_s"),
            *("cruise_height_m", "fit_constant", "fit_linear", "fit_square"),
        )
    ]
)


class Fleet(NamedTuple):
    """Row d of `drones` is drone d. Row d + k * `size` is the same drone, k layers higher."""

    drones: Any
    size: int
    speed_points: Floats  # The tables of all drones, one after another.
    times: Any  # By node.
    has_windows: bool
    one_trip: bool  # No drone may reload.
    keeps_apart: bool
    breaks_s: Floats  # By drone, the start and end of each break. Unused rows are infinite.
    margin_s: float  # Before the end of each window; see `Tardiness`.
    minimises_waiting: bool  # The objective is the parcels' waiting, not the last landing.
    precedences: Ints  # Rows of two nodes: the first is delivered before the second.
    depot_row: int | None = 0  # None if every pad is at row 0; see `Problem.evaluated_fleet`.


class Aircraft(NamedTuple):
    """What one row of `Fleet.drones` is filled from."""

    name: str  # As in `Trip.drone`.
    legs: Legs  # From its home, which is its pad.
    flight: Flight | None
    start: StartState
    until_s: float
    breaks_s: Sequence[tuple[float, float]]
    raised_m: float = 0.0  # By which `flight` is above the drone's own.


def new_fleet(
    rows: Sequence[Aircraft],
    deliveries: Sequence[Delivery],
    *,
    one_trip: bool,
    keeps_apart: bool,
    margin_s: float,
    minimises_waiting: bool,
) -> Fleet:
    drones, end_point = np.zeros(len(rows), _DRONE), 0
    for index, (_, legs, flight, start, until_s, *_) in enumerate(rows):
        first_point, end_point = end_point, end_point + len(legs.speed.points)
        values: dict[str, Any] = {"cruise_height_m": flight.cruise_height_m if flight else 0.0}
        for group in (legs.speed, legs.phases, legs.battery, legs.objective, legs.limits):
            values |= group._asdict()
        values |= {"pad": legs.geometry.pad, "first_point": first_point, "end_point": end_point}
        values |= {"reload_s": flight.reload_time_s if flight else 0.0}
        values |= {"from_s": start.time_s, "until_s": until_s}
        drones[index] = tuple(values[name] for name in _DRONE.names or ())
    times = np.array([(0.0, math.inf, 0.0, 0.0, 0.0), *map(_times, deliveries)], TIMES)
    size = len({row.name for row in rows})
    breaks_s = np.full((size, max(len(row.breaks_s) for row in rows), 2), math.inf)
    for own_s, row in zip(breaks_s, rows, strict=False):
        own_s[: len(row.breaks_s)] = np.reshape(row.breaks_s, (-1, 2))
    return Fleet(
        drones=drones,
        size=size,
        speed_points=np.concatenate([row.legs.speed.points for row in rows]),
        times=times,
        has_windows=has_windows(times),
        one_trip=one_trip,
        keeps_apart=keeps_apart,
        breaks_s=breaks_s,
        margin_s=float(margin_s) if np.isfinite(times["latest_s"]).any() else 0.0,
        minimises_waiting=minimises_waiting,
        precedences=np.zeros((0, 2), np.int64),
    )


def has_windows(times: Any) -> bool:
    return bool(times["earliest_s"].any() or np.isfinite(times["latest_s"]).any())


def _times(parcel: Delivery) -> tuple[float, ...]:
    latest_s = math.inf if parcel.latest_s is None else parcel.latest_s
    ready_s = max(parcel.ready_s, parcel.ordered_s)
    return parcel.earliest_s, latest_s, ready_s, parcel.priority, parcel.service_s


@inline_kernel
def _pad(depot_row: int | None, pad: int) -> int | None:
    if depot_row is None:
        return depot_row
    return pad


@inline_kernel
def drone_legs(legs: Legs, fleet: Fleet, row: int) -> Legs:
    """The legs as one drone flies them. For leaf kernels only: it skips reference counting."""
    drone, shared = fleet.drones[row], legs.geometry
    return Legs(
        legs.mass_kg,
        Geometry(
            shared.xy_m,
            shared.distance_m,
            shared.corner_xy_m,
            shared.first_corner,
            shared.next_corner,
            _pad(fleet.depot_row, drone.pad),
        ),
        legs.relief,
        Speed(
            fleet.speed_points[drone.first_point : drone.end_point],
            drone.empty_mps,
            drone.empty_kg,
            drone.stall_kg,
            drone.max_mps,
        ),
        legs.wind,
        Phases(
            drone.hovers != 0,
            drone.takeoff_s,
            drone.climb_s,
            drone.descent_s,
            drone.landing_s,
            drone.release_s,
            drone.acceleration_mps2,
            drone.settle_s,
            drone.climb_mps,
            drone.descent_mps,
            drone.lowering_m,
            drone.turn_radius_m,
            drone.straight_radius_m,
            drone.typical_mps,
            drone.thrust_mps,
            drone.cruise_m,
            drone.takeoff_mps,
        ),
        Discharge(drone.drain_base, drone.drain_slope),
        Objective(
            legs.objective.kind,
            drone.separable != 0,
            drone.reload_cost,
            drone.fit_constant,
            drone.fit_linear,
            drone.fit_square,
        ),
        Limits(drone.capacity_kg, drone.max_parcels, drone.usable_charge),
    )
