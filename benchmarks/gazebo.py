"""The paper's claims in Gazebo's physics, and how fast Gazebo runs."""

from __future__ import annotations

import argparse
import math
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import count, islice, pairwise

import numpy as np

from benchmarks.measure import print_head, print_row
from fstsp_planner import Delivery, InputError, LocalPoint, Plan, deliver_before, load_profile, plan
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.profile import Profile
from fstsp_planner.operations.dispatch.trip_source import Taken
from fstsp_planner.vehicles.gazebo.installation import find_gazebo
from fstsp_planner.vehicles.gazebo.messages import Load, Step
from fstsp_planner.vehicles.gazebo.outcome import FlownTrip
from fstsp_planner.vehicles.gazebo.simulator import Simulator
from fstsp_planner.vehicles.gazebo.vehicle import GazeboVehicle
from fstsp_planner.world.site import Site

_POLL_S = 0.04  # As the node gazebo_world does.
_SHARES = (0, 0.25, 0.5, 0.75, 1)  # Of the most payload.
_SPRINT_S = 50.0
_STOPS, _SIDE_M = 6, 900


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has no options of its own."""


def run(args: argparse.Namespace) -> None:
    try:
        find_gazebo()
    except InputError as error:
        print(f"Skipped: {error}")
        return
    print_head("Top speed, law and flown, m/s", *(f"{share:.0%} load" for share in _SHARES))
    for name in ("ar_drone_2", "skylift", "gz_quad")[: 1 if args.quick else None]:
        profile = load_profile(name)
        loads_kg = [share * profile.max_payload_kg for share in _SHARES]
        pairs = ((profile.airspeed_mps(kg), _top_speed_mps(profile, kg)) for kg in loads_kg)
        print_row(f"`{name}`", *(f"{law:.2f}, {flown:.2f}" for law, flown in pairs))

    print_head("Seed", "Route", "Metres", "Predicted, s", "Flown, s", "Longer", "Times real time")
    for seed, routes in islice(_problems(), 1 if args.quick else 3):
        flights = {name: _fly(route) for name, route in routes.items()}
        for name, (flown, speed) in flights.items():
            longer = flown.time_s / flights["Load-aware"][0].time_s - 1
            times = f"{flown.trip.time_s:.1f}", f"{flown.time_s:.1f}"
            print_row(
                seed, name, f"{flown.trip.distance_m:,.0f}", *times, f"{longer:.1%}", f"{speed:.1f}"
            )


@contextmanager
def _world(profile: Profile) -> Iterator[Simulator]:
    with closing(Simulator(find_gazebo(), Site(profile), f"bench{os.getpid()}")) as simulator:
        simulator.client.run_fast_until(math.inf)
        yield simulator


def _top_speed_mps(profile: Profile, load_kg: float) -> float:
    """It is asked for a speed far beyond its reach, so only thrust and drag limit it."""
    steps = Step("takeoff", (0, 0, 5)), Step("speed", value=1e3), Step("waypoint", (1e5, 0, 5))
    with _world(profile) as simulator:
        simulator.client.load("", Load("sprint", {"load": load_kg}, Flight(), steps))
        simulator.client.start("")
        while simulator.tick().time_s < _SPRINT_S:
            time.sleep(_POLL_S)
        return simulator.client.track("")[-1].velocity[0]


def _problems() -> Iterator[tuple[int, dict[str, Plan]]]:
    """Those where the load-aware route is not the shortest tour, since only they can tell."""
    for seed in count():
        random = np.random.default_rng(seed)
        points, masses = _SIDE_M * (random.random((_STOPS, 2)) - 0.5), random.lognormal(size=_STOPS)
        masses_kg = 1.45 * masses / masses.sum()
        parcels = [Delivery(str(n), LocalPoint(*points[n]), masses_kg[n]) for n in range(_STOPS)]
        quickest, shortest = (
            plan(parcels, profile="gz_quad", objective=objective, reload="never")
            for objective in ("time", "distance")
        )
        if quickest.total_distance_m > shortest.total_distance_m + 0.01:
            order = shortest.trips[0].stops
            tours = (_in_order(parcels, way) for way in (order, order[::-1]))
            better, worse = sorted(tours, key=lambda tour: tour.total_time_s)
            yield seed, {"Load-aware": quickest, "Shortest": better, "Shortest, reversed": worse}


def _in_order(parcels: Sequence[Delivery], order: Sequence[str]) -> Plan:
    rules = [deliver_before(first, then) for first, then in pairwise(order)]
    return plan(parcels, profile="gz_quad", backend="cpsat", reload="never", constraints=rules)


def _fly(route: Plan) -> tuple[FlownTrip, float]:
    """With the simulated seconds that each second gave."""
    with _world(route.profile) as simulator:
        vehicle = GazeboVehicle(simulator.client, "")
        trip = vehicle.load(Taken(trip_id="trip", plan=replace(route, trips=route.trips[:1])))
        trip.start()
        started_s = time.perf_counter()
        while (truth := vehicle.look().truth).is_armed:
            time.sleep(_POLL_S)
        assert truth.trip is not None
        flown = FlownTrip(route.trips[0], truth.trip, [])
        return flown, flown.time_s / (time.perf_counter() - started_s)
