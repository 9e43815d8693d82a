"""The problem that every solver gets: a site, its drones and its parcels, as arrays."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fstsp_planner.cost.depot import Resources, resources_of
from fstsp_planner.cost.fits import fit_pace
from fstsp_planner.cost.leg_data import (
    DISTANCE,
    FITTED_TIME,
    TIME,
    Discharge,
    Legs,
    Limits,
    Objective,
    Phases,
    Speed,
    WindVector,
)
from fstsp_planner.cost.legs import at_pad, restricted
from fstsp_planner.cost.schedule.fleet import Aircraft, Fleet, has_windows, new_fleet
from fstsp_planner.cost.schedule.timing import new_timed_legs, time_alone
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.limits import MAX_PARCELS
from fstsp_planner.model.minima import (
    LAYER_M,
    MAX_LAYERS,
    WIDEST_TURN_M,
    most_raised_m,
    must_keep_apart,
)
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, has_times
from fstsp_planner.model.shifts import shifts_s
from fstsp_planner.model.situation import CommittedTrip, Situation, StartState
from fstsp_planner.model.speed import TableSpeed, ThrustSpeed
from fstsp_planner.world.geometry import Floats, Geometry, Ints
from fstsp_planner.world.site import Site
from fstsp_planner.world.survey import Survey, survey_of, why_level

ROUNDING = 1e-9  # So that 0.1 kg and 0.2 kg fit a limit of 0.3 kg.
_MAX_TABULATED_NODES = 400  # Past the processor's cache, measuring again is quicker.
_MAX_MATRIX_ENTRY_M = 1e15
_ALL_DAY = (0.0, math.inf)
_FIT_DEGREES = {"linear": 1, "quadratic": 2}


@dataclass(frozen=True)
class Problem:
    """Node k of `legs` is `deliveries[k - 1]`, at `points[k]`. The drones' pads follow them.

    `aircraft` has a row for each drone at each cruise height, and `fleet` is the same as arrays.
    """

    site: Site
    deliveries: tuple[Delivery, ...]
    points: tuple[LocalPoint | None, ...]
    legs: Legs
    survey: Survey
    aircraft: tuple[Aircraft, ...]
    fleet: Fleet
    reload: str
    by_matrix: bool
    committed: tuple[CommittedTrip, ...] = ()
    earlier_trips: tuple[tuple[str, tuple[str, ...]], ...] = ()  # Each a drone and parcels' ids.
    resources: Resources | None = None  # None if no trip ever waits for a pack or a loader.

    @property
    def is_untimed(self) -> bool:
        """One drone, with no hours and no parcel times: the order of its trips does not matter."""
        drone = self.aircraft[0]
        is_free = (drone.start.time_s, drone.until_s) == _ALL_DAY and not self.fleet.keeps_apart
        is_timed = self.fleet.minimises_waiting or any(map(has_times, self.deliveries))
        return self.fleet.size == 1 and is_free and not (is_timed or self.resources)

    @property
    def evaluated_fleet(self) -> Fleet:
        """One drone needs no pad. Its legs then have the type of `legs`, and are compiled once."""
        return self.fleet._replace(depot_row=None) if self.fleet.size == 1 else self.fleet

    @cached_property
    def late_alone_s(self) -> Floats:
        """By node, the least lateness on a trip of its own; infinite if no drone can fly that."""
        legs, late_s = self.legs, np.zeros(len(self.legs.mass_kg))
        trip = np.zeros(1, np.int64)
        time_alone(legs, self.evaluated_fleet, trip, new_timed_legs(legs), late_s)
        return late_s

    @cached_property
    def nodes(self) -> dict[str, int]:
        """By the parcel's id."""
        return {parcel.id: node for node, parcel in enumerate(self.deliveries, start=1)}

    def starting_trips(self) -> tuple[list[Ints], list[int]]:
        """What is left of the earlier trips, and their drones. They may lack parcels."""
        rows = {each.name: row for row, each in enumerate(self.aircraft[: self.fleet.size])}
        kept = [
            (np.array(stops, np.int64), rows[drone])
            for drone, ids in self.earlier_trips
            if drone in rows and (stops := [self.nodes[id_] for id_ in ids if id_ in self.nodes])
        ]
        return [stops for stops, _ in kept], [drone for _, drone in kept]

    def without(self, nodes: Collection[int]) -> Problem:
        kept = [node for node in range(1, len(self.deliveries) + 1) if node not in nodes]
        deliveries = tuple(self.deliveries[node - 1] for node in kept)
        points = tuple(point for node, point in enumerate(self.points) if node not in nodes)
        legs, aircraft = restricted(self.legs, np.array(kept, np.int64)), []
        for each in self.aircraft:
            pad = max((each.legs.geometry.pad or 0) - len(nodes), 0)
            own = each.legs._replace(
                mass_kg=legs.mass_kg, geometry=legs.geometry, relief=legs.relief
            )
            aircraft.append(each._replace(legs=at_pad(own, pad)))
        drones, times = self.fleet.drones.copy(), self.fleet.times[[0, *kept]]
        drones["pad"] = [each.legs.geometry.pad for each in aircraft]
        fleet = self.fleet._replace(drones=drones, times=times, has_windows=has_windows(times))
        changed = replace(self, deliveries=deliveries, points=points, legs=legs, fleet=fleet)
        return replace(changed, aircraft=tuple(aircraft))


def build_problem(
    site: Site,
    deliveries: Sequence[Delivery],
    *,
    objective: str = "time",
    reload: str = "if-needed",
    margin_s: float = 0.0,
    distances_m: ArrayLike | None = None,
    depot_hours_s: tuple[float, float] = _ALL_DAY,
    situation: Situation | None = None,
    start: datetime | None = None,
) -> Problem:
    """Raises InputError, naming every parcel that cannot be placed.

    `start` is time zero. Without it, hours that are given as clock times are ignored.
    """
    drones, by_matrix, situation = site.flying, distances_m is not None, situation or Situation()
    points = _node_points(site, deliveries, by_matrix=by_matrix)
    pads = [points[0] if by_matrix else site.pad_of(drone) for drone in drones]
    if len(pads) == 1:
        points[0] = pads[0]
    rows = {points[0]: 0}
    for pad in pads:
        if pad not in rows:
            rows[pad] = len(points)
            points.append(pad)
    xy_m = np.array([(point.x_m, point.y_m) if point else (0.0, 0.0) for point in points])
    elevations_m = [each.elevation_m for each in deliveries if each.elevation_m is not None]
    if elevations_m and not why_level(site, by_matrix):
        site = site.within(site.envelope.visiting(min(elevations_m), max(elevations_m)))
    site, geometry = _geometry(site, xy_m, distances_m)
    survey = survey_of(site, geometry, deliveries, by_matrix=by_matrix)
    mass_kg = np.array([0.0] + [delivery.mass_kg for delivery in deliveries])

    @cache
    def legs_of(profile: Profile) -> Legs:
        return Legs(
            mass_kg=mass_kg,
            geometry=geometry,
            relief=survey.relief,
            speed=_speed(profile),
            wind=WindVector(*site.wind.velocity_mps, site.wind.speed_mps),
            phases=_phases(profile, site),
            battery=_discharge(profile),
            objective=_objective(profile, objective, site),
            limits=_limits(profile),
        )

    aircraft, has_layers = [], must_keep_apart(drones) and not by_matrix
    for layer in range(MAX_LAYERS + 1 if has_layers else 1):
        for drone, pad in zip(drones, pads, strict=True):
            most_m = most_raised_m(drones, drone.profile.flight, over_hills=bool(site.ground))
            more_m = min(LAYER_M * layer, most_m)
            profile, name = drone.profile.raised(more_m), drone.name if site.drones else ""
            hours = _hours(drone, situation.starts.get(name, StartState()), depot_hours_s, start)
            legs = at_pad(legs_of(profile), rows[pad])
            aircraft.append(Aircraft(name, legs, profile.flight, *hours, more_m))
    # A drone's own trip is over by the time that it is free.
    committed = [c for c in situation.committed if {c.trip.drone} != {a.name for a in aircraft}]
    keeps_apart = has_layers or bool(committed)
    fleet = new_fleet(
        aircraft,
        deliveries,
        one_trip=reload == "never",
        keeps_apart=keeps_apart,
        margin_s=margin_s,
        minimises_waiting=objective == "wait",
    )
    return Problem(
        site,
        tuple(deliveries),
        tuple(points),
        legs_of(site.profile),
        survey,
        tuple(aircraft),
        fleet,
        reload,
        by_matrix,
        tuple(committed),
        tuple((trip.drone, trip.stops) for trip in situation.earlier_trips),
        resources_of(site.drones, situation),
    )


def _hours(
    drone: Drone, state: StartState, depot_hours_s: tuple[float, float], start: datetime | None
) -> tuple[StartState, float, list[tuple[float, float]]]:
    """The start state, delayed until the first possible take-off; the last landing; the breaks."""
    from_s = max(state.time_s, drone.available_from_s, depot_hours_s[0])
    if drone.depot and drone.depot.loaders and drone.profile.flight:  # It loads the first trip too.
        from_s = max(from_s, drone.profile.flight.reload_time_s)
    until_s = min(drone.available_until_s or math.inf, depot_hours_s[1])
    shifts = shifts_s(drone.hours, start) if drone.hours and start else [_ALL_DAY]
    until_s = min(until_s, shifts[-1][1])
    shifts = [
        (max(opens_s, from_s), min(closes_s, until_s))
        for opens_s, closes_s in shifts
        if opens_s < until_s and closes_s > from_s
    ] or [(max(from_s, until_s), until_s)]
    breaks_s = [(before[1], after[0]) for before, after in pairwise(shifts)]
    return state._replace(time_s=shifts[0][0]), shifts[-1][1], breaks_s


def _node_points(
    site: Site, deliveries: Sequence[Delivery], *, by_matrix: bool
) -> list[LocalPoint | None]:
    if by_matrix and any(delivery.position is None for delivery in deliveries):
        return [None] * (len(deliveries) + 1)
    return [site.depot, *site.locate_all(deliveries, any_distance=by_matrix)]


def _geometry(site: Site, xy_m: Floats, distances_m: ArrayLike | None) -> tuple[Site, Geometry]:
    """With the site whose zones reach as far as the ways do."""
    no_corners = np.zeros((0, 0), np.int16)
    straight = Geometry(xy_m, np.zeros((0, 0)), np.zeros((0, 2)), no_corners, no_corners)
    if distances_m is not None:
        if (site.zones and site.zones.report.read) or site.wind.speed_mps or site.ground:
            raise InputError(
                "Wind and no-fly zones need straight lines between positions, as does terrain; "
                "they cannot be combined with a distance matrix or a TSPLIB distance rule."
            )
        return site, straight._replace(distance_m=_checked_matrix(distances_m, len(xy_m)))
    site, routes = site.routes(xy_m)
    if routes:
        return site, straight._replace(**routes._asdict())
    if len(xy_m) <= _MAX_TABULATED_NODES:
        east, north = (axis[:, None] - axis for axis in xy_m.T)
        return site, straight._replace(distance_m=np.sqrt(east * east + north * north))
    return site, straight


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


def _speed(profile: Profile) -> Speed:
    law = profile.speed
    if isinstance(law, ThrustSpeed):
        points, (empty_mps, stall_kg) = np.zeros((0, 2)), law.usable(profile.empty_mass_kg)
    else:
        points = np.array(law.points if isinstance(law, TableSpeed) else [(0.0, law.mps)])
        empty_mps, stall_kg = float(points[0, 1]), math.inf
    return Speed(points, empty_mps, profile.empty_mass_kg, stall_kg, law.max_mps or math.inf)


def _phases(profile: Profile, site: Site) -> Phases:
    flight = profile.flight
    if flight is None:
        return Phases()
    lands = flight.release == "landing"
    if site.ground and not lands:
        flight = replace(flight, drop_height_m=flight.drop_height_m + site.ground.error_m)
    # The drone turns away within the radius, so it stays within the margin.
    turn_m = min(flight.corner_radius_m, site.no_fly_margin_m)
    turn_m = min(turn_m, WIDEST_TURN_M) if must_keep_apart(site.flying) else turn_m
    return Phases(
        hovers=True,
        takeoff_s=flight.takeoff_time_s,
        climb_s=flight.stop_climb_time_s,
        descent_s=flight.stop_descent_time_s,
        landing_s=flight.landing_time_s,
        release_s=flight.release_time_s,
        acceleration_mps2=flight.acceleration_mps2,
        settle_s=flight.segment_settle_s,
        climb_mps=flight.climb_mps,
        descent_mps=flight.descent_mps,
        lowering_m=math.inf if lands else flight.cruise_height_m - flight.drop_height_m,
        turn_radius_m=turn_m if turn_m > flight.acceptance_radius_m else 0.0,
        straight_radius_m=math.inf if flight.corner_radius_m else 0.0,
        typical_mps=profile.airspeed_mps(profile.max_payload_kg / 2),
        thrust_mps=profile.thrust_mps if flight.climb_model == "thrust" else math.inf,
        cruise_m=flight.cruise_height_m,
        takeoff_mps=flight.takeoff_mps,
    )


def _discharge(profile: Profile) -> Discharge:
    battery = profile.battery
    if battery is None:
        return Discharge()
    empty = profile.empty_mass_kg**1.5
    full = (profile.empty_mass_kg + profile.max_payload_kg) ** 1.5
    extra_drain = 1 / battery.endurance_full_s - 1 / battery.endurance_empty_s
    slope = extra_drain / (full - empty) if full > empty else 0.0
    return Discharge(1 / battery.endurance_empty_s - slope * empty, slope)


def _objective(profile: Profile, objective: str, site: Site) -> Objective:
    flight = profile.flight
    # Climbs take time and charge whatever the distance.
    separable = not flight or (objective == "distance" and not profile.battery)
    separable &= not (site.wind.speed_mps or site.ground)  # Either may rule a leg out.
    if objective == "distance":
        return Objective(DISTANCE, separable, 0.0)
    reload_s = flight.reload_time_s if flight else 0.0
    if objective in _FIT_DEGREES:
        terms = fit_pace(profile, _FIT_DEGREES[objective]).coefficients
        return Objective(FITTED_TIME, separable, reload_s, *terms)
    return Objective(TIME, separable, reload_s)


def _limits(profile: Profile) -> Limits:
    flight, battery = profile.flight, profile.battery
    return Limits(
        capacity_kg=profile.max_payload_kg * (1 + ROUNDING),
        max_parcels=(flight and flight.max_parcels) or MAX_PARCELS,
        usable_charge=1 - battery.reserve_fraction if battery else math.inf,
    )
