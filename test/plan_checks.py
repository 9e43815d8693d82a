"""Checks a Plan against its profile and parcels in plain Python, with none of our kernels."""

import math
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import shapely
from depots import check_depot
from pytest import approx

from fstsp_planner.model.speed import TableSpeed, ThrustSpeed

_SAME_ADDRESS_M = 1e-3


def check_plan(plan, deliveries):
    """Assert that a plan with positions serves `deliveries`, keeps every limit and adds up."""
    parcels = {parcel.id: parcel for parcel in deliveries}
    served = [stop for trip in plan.trips for stop in trip.stops]
    assert sorted(served + [parcel.id for parcel in plan.unserved]) == sorted(parcels), (
        "not every parcel once"
    )
    depot = plan.drones[0].depot if plan.drones else None
    is_timed = (
        len(plan.drones) > 1
        or depot
        or any(drone.hours for drone in plan.drones)
        or any(
            parcel.earliest_s or parcel.ready_s or parcel.latest_s is not None
            for parcel in deliveries
        )
    )
    for drone in plan.drones or [None]:
        free_s = drone.available_from_s if drone else 0.0
        for trip in (trip for trip in plan.trips if trip.drone == (drone.name if drone else "")):
            own = replace(plan, profile=_profile_of(drone or plan, trip))
            assert trip.start_s >= free_s - 1e-6, "too early a start"
            assert is_timed or trip.start_s == approx(free_s), "wrong start"
            landing_s = trip.start_s + _checked_trip_s(own, trip, parcels)
            assert landing_s <= ((drone and drone.available_until_s) or math.inf) + 1e-5, "overtime"
            assert _is_in_a_shift(plan, drone, trip.start_s, landing_s), "flies in a break"
            free_s = landing_s + own.reload_time_s
    legs = [leg for trip in plan.trips for leg in trip.legs[:-1]]
    lateness_s = sum(parcels[leg.to_id].priority * leg.late_s for leg in legs)
    assert plan.weighted_lateness_s == approx(lateness_s), "wrong weighted lateness"
    _check_clearance(plan)
    if depot:
        check_depot(plan, depot)


def _is_in_a_shift(plan, drone, takeoff_s, landing_s):
    if not (drone and drone.hours):
        return True
    start = datetime.fromisoformat(plan.start)
    start_s = start.hour * 3600 + start.minute * 60 + start.second
    shifts_s = [
        [int(clock[:2]) * 3600 + int(clock[3:]) * 60 - start_s for clock in shift.split("-")]
        for shift in drone.hours
    ]
    return any(
        opens_s - 1e-5 <= takeoff_s and landing_s <= closes_s + 1e-5
        for opens_s, closes_s in shifts_s
    )


def _profile_of(owner, trip):
    flight = owner.profile.flight
    higher = flight and replace(flight, cruise_height_m=flight.cruise_height_m + trip.raised_m)
    return replace(owner.profile, flight=higher)


def _checked_trip_s(plan, trip, parcels):
    profile = plan.profile
    masses_kg = [parcels[stop].mass_kg for stop in trip.stops]
    assert math.fsum(masses_kg) <= profile.max_payload_kg * (1 + 1e-8), "overloaded"
    if profile.flight and profile.flight.max_parcels:
        assert len(masses_kg) <= profile.flight.max_parcels, "too many parcels"
    here = trip.waypoints[0]
    assert here.kind == "depot", "does not end at the depot"
    time_s, charge = 0.0, trip.start_charge
    for index, leg in enumerate(trip.legs):
        load_kg = math.fsum(masses_kg[index:])
        assert leg.payload_kg == approx(load_kg, abs=1e-9), "wrong payload"
        end = leg.segments[-1].end
        if end.kind == "stop":
            assert parcels[leg.to_id].position in (end.position, end.geographic), "wrong address"
        leg_s = _leg_time_s(plan, here, leg, _airspeed_mps(profile, load_kg))
        if end.kind == "stop":
            leg_s += _checked_extra_s(profile, trip, leg, parcels[leg.to_id], time_s + leg_s)
        assert leg.time_s == approx(leg_s, abs=1e-6), "wrong leg time"
        time_s += leg_s
        assert leg.arrival_s == approx(trip.start_s + time_s, abs=1e-6), "wrong arrival"
        if profile.battery:
            charge -= leg_s * _drain_a_second(profile, load_kg)
            assert leg.battery_fraction == approx(charge, abs=1e-9), "wrong charge"
            assert charge >= profile.battery.reserve_fraction - 1e-8, "broken reserve"
        here = end
    return time_s


def _checked_extra_s(profile, trip, leg, parcel, released_s):
    """The wait and the service. `released_s` counts from the take-off, and leaves both out."""
    assert trip.start_s >= max(parcel.ready_s, parcel.ordered_s) - 1e-6, "not ready"
    there_s = trip.start_s + released_s - (profile.flight.release_time_s if profile.flight else 0)
    wait_s = max(parcel.earliest_s - there_s, 0)
    assert leg.wait_s == approx(wait_s, abs=1e-5), "wrong wait"
    latest_s = math.inf if parcel.latest_s is None else parcel.latest_s
    assert leg.late_s == approx(max(there_s + wait_s - latest_s, 0), abs=1e-5), "wrong lateness"
    return leg.wait_s + parcel.service_s


def _leg_time_s(plan, start, leg, airspeed_mps):
    flight = plan.profile.flight
    points = [_xy(start), *(_xy(segment.end) for segment in leg.segments)]
    time_s = length_m = 0.0
    radii_m = [0, *(segment.end.radius_m for segment in leg.segments)]
    assert max(radii_m) <= plan.no_fly_margin_m, "a corner is cut by more than the margin"
    for (tail, head), ends_m, segment in zip(
        pairwise(points), pairwise(radii_m), leg.segments, strict=True
    ):
        metres = math.dist(tail, head)
        speed_mps = _ground_speed_mps(plan, tail, head, airspeed_mps)
        assert segment.distance_m == approx(metres, abs=1e-6), "wrong distance"
        assert segment.speed_mps == approx(speed_mps), "wrong speed"
        length_m += metres
        if not flight:
            time_s += metres / speed_mps
        elif metres >= _SAME_ADDRESS_M:
            time_s += _segment_time_s(flight, metres, speed_mps, ends_m)
    if not flight:
        return time_s
    leaves_depot, lands = start.kind == "depot", leg.segments[-1].end.kind == "depot"
    if not (leaves_depot or lands) and length_m < _SAME_ADDRESS_M:
        return flight.release_time_s
    time_s += flight.takeoff_time_s if leaves_depot else flight.stop_climb_time_s
    if lands:
        return time_s + flight.landing_time_s
    return time_s + flight.stop_descent_time_s + flight.release_time_s


def _segment_time_s(flight, metres, speed_mps, radii_m):
    """With the best peak speed, found by trying. At a radius, PX4 has not yet braked to rest."""
    acceleration = flight.acceleration_mps2
    settle_s = max(
        flight.settle_time_s - 1.75 * math.log(np.clip(flight.acceptance_radius_m, 1, 10)), 0
    )
    ends_mps = [max(np.roots([1 / (2 * acceleration), acceleration / 2, -r])) for r in radii_m]
    low_mps, high_mps = 1e-9, speed_mps
    for _ in range(6):
        peaks = np.linspace(low_mps, high_mps, 101)
        times_s = metres / peaks
        for change in (np.maximum(peaks - end_mps, 0) for end_mps in ends_mps):
            times_s += change**2 / (2 * acceleration * peaks) + settle_s / 2 * change / peaks
        best = times_s.argmin()
        low_mps, high_mps = peaks[max(best - 1, 0)], peaks[min(best + 1, 100)]
    return times_s[best]


def _airspeed_mps(profile, load_kg):
    law, empty_kg = profile.speed, profile.empty_mass_kg
    if isinstance(law, ThrustSpeed):
        lift = (empty_kg + law.stall_payload_kg) ** 2
        speed = law.empty_mps * math.sqrt((lift - (empty_kg + load_kg) ** 2) / (lift - empty_kg**2))
    elif isinstance(law, TableSpeed):
        speed = float(np.interp(load_kg, *zip(*law.points, strict=True)))
    else:
        speed = law.mps
    return min(speed, law.max_mps or math.inf)


def _ground_speed_mps(plan, tail, head, airspeed_mps):
    """As a pilot works it out: crab into the crosswind, then take off the headwind."""
    if tail == head:
        return airspeed_mps
    track = math.atan2(head[0] - tail[0], head[1] - tail[1])
    off_nose = math.radians(plan.wind.from_deg) - track
    crosswind_mps = plan.wind.speed_mps * math.sin(off_nose)
    assert abs(crosswind_mps) <= airspeed_mps, "blown off the track"
    crab = math.asin(crosswind_mps / airspeed_mps)
    speed = airspeed_mps * math.cos(crab) - plan.wind.speed_mps * math.cos(off_nose)
    assert speed > 0, "no headway"
    return min(speed, plan.profile.speed.max_mps or math.inf)


def _drain_a_second(profile, load_kg):
    battery, empty_kg = profile.battery, profile.empty_mass_kg
    power = [(empty_kg + kg) ** 1.5 for kg in (0, load_kg, profile.max_payload_kg)]
    share = (power[1] - power[0]) / (power[2] - power[0])
    return (1 - share) / battery.endurance_empty_s + share / battery.endurance_full_s


def _check_clearance(plan):
    routes = [shapely.LineString([_xy(point) for point in trip.waypoints]) for trip in plan.trips]
    for zone in plan.no_fly_zones:
        shell, *holes = (
            [(corner.x_m, corner.y_m) for corner in ring] for ring in (zone.boundary, *zone.holes)
        )
        area = shapely.Polygon(shell, holes)
        for route in routes:
            assert area.intersects(route) == zone.keep_inside, "in a no-fly zone"
            assert area.boundary.distance(route) >= plan.no_fly_margin_m - 1e-6, "within the margin"


def _xy(waypoint):
    return waypoint.position.x_m, waypoint.position.y_m
