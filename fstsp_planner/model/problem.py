"""Turns a site and its parcels into the arrays that the leg cost reads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fits import fit_pace
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.legs import DISTANCE, FITTED_TIME, TIME, Floats, Legs
from fstsp_planner.model.limits import MAX_PARCELS
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.site import Site
from fstsp_planner.model.speed import TableSpeed, ThrustSpeed

ROUNDING = 1e-9  # So that 0.1 kg and 0.2 kg fit a limit of 0.3 kg.
_MAX_TABULATED_NODES = 400  # Past the processor's cache, measuring again is quicker.
_MAX_MATRIX_ENTRY_M = 1e15
_FIT_DEGREES = {"linear": 1, "quadratic": 2}


@dataclass(frozen=True)
class Problem:
    """Node k of `legs` is `deliveries[k - 1]`, at `points[k]`."""

    site: Site
    deliveries: tuple[Delivery, ...]
    points: tuple[LocalPoint | None, ...]
    legs: Legs


def build_problem(
    site: Site,
    deliveries: Sequence[Delivery],
    *,
    objective: str = "time",
    distances_m: ArrayLike | None = None,
) -> Problem:
    """Raises InputError, naming every parcel that cannot be placed."""
    points = _node_points(site, deliveries, by_matrix=distances_m is not None)
    xy_m = np.array([(point.x_m, point.y_m) if point else (0.0, 0.0) for point in points])
    wind_east_mps, wind_north_mps = site.wind.velocity_mps
    legs = Legs(
        mass_kg=np.array([0.0] + [delivery.mass_kg for delivery in deliveries]),
        xy_m=xy_m,
        wind_east_mps=wind_east_mps,
        wind_north_mps=wind_north_mps,
        wind_mps=site.wind.speed_mps,
        separable=site.wind.speed_mps == 0 and (not site.profile.flight or objective == "distance"),
        capacity_kg=site.profile.max_payload_kg * (1 + ROUNDING),
        **_route_fields(site, xy_m, distances_m),
        **_speed_fields(site.profile),
        **_flight_fields(site.profile),
        **_battery_fields(site.profile),
        **_objective_fields(site.profile, objective),
    )
    if site.profile.flight and site.profile.battery:  # Climbs drain the battery too.
        legs = legs._replace(separable=False)
    return Problem(site, tuple(deliveries), tuple(points), legs)


def _node_points(
    site: Site, deliveries: Sequence[Delivery], *, by_matrix: bool
) -> list[LocalPoint | None]:
    if by_matrix and any(delivery.position is None for delivery in deliveries):
        return [None] * (len(deliveries) + 1)
    return [site.depot, *site.locate_all(deliveries, any_distance=by_matrix)]


def _route_fields(site: Site, xy_m: Floats, distances_m: ArrayLike | None) -> dict[str, Any]:
    fields = {
        "distance_m": np.zeros((0, 0)),
        "corner_xy_m": np.zeros((0, 2)),
        "first_corner": np.zeros((0, 0), np.int16),
        "next_corner": np.zeros((0, 0), np.int16),
    }
    if distances_m is not None:
        if site.airspace or site.wind.speed_mps:
            raise InputError(
                "Wind and no-fly zones need straight lines between positions; they cannot be "
                "combined with a distance matrix or a TSPLIB distance rule."
            )
        fields["distance_m"] = _checked_matrix(distances_m, len(xy_m))
    elif site.airspace:
        fields["distance_m"], fields["first_corner"] = site.airspace.routes(xy_m)
        fields["corner_xy_m"] = site.airspace.corner_xy_m
        fields["next_corner"] = site.airspace.next_corner
    elif len(xy_m) <= _MAX_TABULATED_NODES:
        east, north = (axis[:, None] - axis for axis in xy_m.T)
        fields["distance_m"] = np.sqrt(east * east + north * north)
    return fields


def _checked_matrix(distances_m: ArrayLike, nodes: int) -> Floats:
    try:
        matrix = np.require(distances_m, np.float64, ["C", "W", "E", "A"])
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError("distances_m must be a square table of numbers.") from error
    if matrix.shape != (nodes, nodes):
        raise InputError(
            f"distances_m must be {nodes} by {nodes}, the depot first, not of shape {matrix.shape}."
        )
    if matrix.diagonal().any():  # Matrix files often hold a huge number there.
        matrix = matrix.copy()
        np.fill_diagonal(matrix, 0.0)
    if not (matrix.min() >= 0 and matrix.max() <= _MAX_MATRIX_ENTRY_M):
        row, column = np.argwhere(~((matrix >= 0) & (matrix <= _MAX_MATRIX_ENTRY_M)))[0]
        raise InputError(
            f"distances_m[{row}][{column}] must be between 0 and {_MAX_MATRIX_ENTRY_M:g}, "
            f"not {matrix[row, column]:g}."
        )
    return matrix


def _speed_fields(profile: Profile) -> dict[str, Any]:
    law = profile.speed
    if isinstance(law, ThrustSpeed):
        points, empty_mps, stall_kg = np.zeros((0, 2)), law.empty_mps, law.stall_payload_kg
    else:
        points = np.array(law.points if isinstance(law, TableSpeed) else [(0.0, law.mps)])
        empty_mps, stall_kg = float(points[0, 1]), math.inf
    return {
        "speed_points": points,
        "empty_mps": empty_mps,
        "empty_kg": profile.empty_mass_kg,
        "stall_kg": stall_kg,
        "max_mps": law.max_mps or math.inf,
    }


def _flight_fields(profile: Profile) -> dict[str, Any]:
    flight = profile.flight
    return {
        "hovers": flight is not None,
        "takeoff_s": flight.takeoff_time_s if flight else 0.0,
        "climb_s": flight.stop_climb_time_s if flight else 0.0,
        "descent_s": flight.stop_descent_time_s if flight else 0.0,
        "landing_s": flight.landing_time_s if flight else 0.0,
        "release_s": flight.release_time_s if flight else 0.0,
        "acceleration_mps2": flight.acceleration_mps2 if flight else math.inf,
        "settle_s": flight.settle_time_s if flight else 0.0,
        "max_parcels": (flight and flight.max_parcels) or MAX_PARCELS,
    }


def _battery_fields(profile: Profile) -> dict[str, Any]:
    battery = profile.battery
    if battery is None:
        return {"drain_base": 0.0, "drain_slope": 0.0, "usable_charge": math.inf}
    empty = profile.empty_mass_kg**1.5
    full = (profile.empty_mass_kg + profile.max_payload_kg) ** 1.5
    extra_drain = 1 / battery.endurance_full_s - 1 / battery.endurance_empty_s
    slope = extra_drain / (full - empty) if full > empty else 0.0
    return {
        "drain_base": 1 / battery.endurance_empty_s - slope * empty,
        "drain_slope": slope,
        "usable_charge": 1 - battery.reserve_fraction,
    }


def _objective_fields(profile: Profile, objective: str) -> dict[str, Any]:
    terms: tuple[float, ...] = ()
    code = DISTANCE if objective == "distance" else TIME
    if objective in _FIT_DEGREES:
        code, terms = FITTED_TIME, fit_pace(profile, _FIT_DEGREES[objective]).coefficients
    constant, linear, square = (*terms, 0.0, 0.0, 0.0)[:3]
    return {
        "objective": code,
        "fit_constant": constant,
        "fit_linear": linear,
        "fit_square": square,
        "reload_cost": profile.flight.reload_time_s if profile.flight and code != DISTANCE else 0.0,
    }
