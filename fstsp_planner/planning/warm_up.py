"""Compiles or loads every kernel ahead of the first real problem."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache

import numpy as np

from fstsp_planner.cost.evaluate import evaluate
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.serviceable import unserved_parcels
from fstsp_planner.cost.solution import Departure
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, NoFlyZone
from fstsp_planner.model.speed import ThrustSpeed
from fstsp_planner.world.site import Site
from fstsp_planner.world.terrain.elevations import Terrain
from fstsp_planner.world.terrain.ground import Raster


@cache
def warm_up() -> None:
    """Every kernel: about a second from the cache, and a minute or two the first time."""
    from fstsp_planner.solvers.warm_up import warm_up_fleet, warm_up_solvers

    law = ThrustSpeed(empty_mps=10, stall_payload_kg=2)
    drone = Profile(name="warm-up", empty_mass_kg=2, max_payload_kg=1, speed=law)
    wall = NoFlyZone([LocalPoint(40, -10), LocalPoint(60, -10), LocalPoint(50, 10)])
    parcels = [
        Delivery(str(turn), LocalPoint(100 * math.cos(turn), 100 * math.sin(turn)), 0.1)
        for turn in range(8)
    ]
    problem = build_problem(Site(drone, no_fly_zones=[wall]), parcels)
    unserved_parcels(problem)
    evaluate(problem, [Departure(np.arange(1, len(parcels) + 1), 0, 0.0)])
    warm_up_solvers(problem.legs)

    flying = replace(drone, flight=Flight())
    drones = [Drone(name=name, profile=flying) for name in "ab"]
    timed = [replace(parcel, latest_s=0) for parcel in parcels[:3]]
    problem = build_problem(Site(flying, no_fly_zones=[wall], drones=drones), timed)
    evaluate(problem, warm_up_fleet(problem))

    hills = Raster("warm-up", (2, 2), 1000.0, lambda degrees: degrees, lambda *_: np.ones((2, 2)))
    site = Site(flying, origin=GeoPoint(0.5, 0.5), terrain=Terrain(lambda: [hills]))
    evaluate(build_problem(site, parcels[:1]), [Departure(np.arange(1, 2), 0, 0.0)])
