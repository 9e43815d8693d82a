import random

import numpy as np
import pytest
from hills import at_sample
from trips_to_fly import WALL, x500

from fstsp_planner import Delivery, Drone, LocalPoint, Wind, plan
from fstsp_planner.cost.evaluate import evaluate
from fstsp_planner.cost.pieces import pieces_of
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.schedule.timing import new_timed_legs, time_trip
from fstsp_planner.cost.separation import new_traffic, takeoff_delay_s, trace_trip
from fstsp_planner.cost.solution import Departure
from fstsp_planner.formats.terrain import read_terrain
from fstsp_planner.model.situation import CommittedTrip
from fstsp_planner.world.site import Site


@pytest.mark.parametrize("release", ["lowered", "landing"])
@pytest.mark.parametrize("is_hilly", [False, True])
def test_a_finished_trip_has_the_pieces_that_it_was_planned_with(release, is_hilly, real_hills):
    drones = [Drone(name=name, profile=x500(release=release)) for name in "ab"]
    parcels = [
        Delivery("behind the wall", LocalPoint(100, 0), 0.2, service_s=7),
        Delivery("same address", LocalPoint(100, 0), 0.2, earliest_s=200),
        Delivery("hovered over", LocalPoint(0, 900), 0.2, earliest_s=600),
    ]
    hills = (
        {"origin": at_sample(200, 200), "terrain": read_terrain([real_hills])} if is_hilly else {}
    )
    site = Site(drones[0].profile, drones=drones, no_fly_zones=[WALL], wind=Wind(2, 40), **hills)
    problem, stops, row = build_problem(site, parcels), np.arange(1, 4), 3  # b, a layer up.
    legs, fleet, timed = problem.legs, problem.fleet, new_timed_legs(problem.legs)
    traffic = new_traffic(problem, [stops], [row])
    time_trip(legs, fleet, row, stops, 20.0, timed)
    trace_trip(legs, fleet, row, stops, 20.0, timed, traffic)
    (trip,) = evaluate(problem, [Departure(stops, row, 20.0)])
    assert trip.raised_m and trip.legs[1].wait_s and trip.legs[2].wait_s
    flight = drones[1].profile.raised(trip.raised_m).flight
    traced = traffic.pieces[: traffic.flights[0]["end"]].tolist()
    np.testing.assert_allclose(
        list(pieces_of(CommittedTrip(trip, flight, 20.0))), traced, atol=1e-6
    )


def track(airborne, times_s):
    """Where it is, at an even speed along each piece; NaN on the ground."""
    rows = np.array(list(pieces_of(airborne)))
    knots_s = [*rows[:, 6], airborne.takeoff_s + airborne.trip.time_s]
    points = np.vstack([rows[:, :3], rows[-1, :3] + rows[-1, 3:6]])
    return np.array([np.interp(times_s, knots_s, axis, np.nan, np.nan) for axis in points.T])


def come_near(one, other):
    times_s = np.arange(0, 1500, 0.25)
    gaps = (track(one, times_s) - track(other, times_s + off_s) for off_s in range(-10, 11))
    return any(((np.hypot(x, y) < 10) & (abs(z) < 5)).any() for x, y, z in gaps)


def test_after_the_delay_trips_of_different_plans_keep_apart():
    rng, delayed = random.Random(1), 0
    for _ in range(12):
        flights = []
        for name, pad in zip("abc", (0, 15, -15), strict=True):
            places = [LocalPoint(rng.uniform(30, 120), rng.uniform(-30, 30)) for _ in range(2)]
            drone = Drone(name=name, profile=x500(), pad=LocalPoint(pad, 0))
            (trip,) = plan([Delivery(str(at), at, 0.1) for at in places], fleet=[drone]).trips
            flights.append(CommittedTrip(trip, drone.profile.flight, rng.uniform(20, 60)))
        own, *others = flights
        delay_s = takeoff_delay_s(own, others)
        later = own._replace(takeoff_s=own.takeoff_s + delay_s)
        assert not any(come_near(later, other) for other in others)
        assert takeoff_delay_s(later, others) == 0
        delayed += any(come_near(own, other) for other in others)
    assert delayed > 3
