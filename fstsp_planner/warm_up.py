"""Compiles or loads every kernel ahead of the first real problem."""

from __future__ import annotations

import math
from functools import cache

from fstsp_planner.model.evaluate import evaluate
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.problem import build_problem
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, NoFlyZone
from fstsp_planner.model.serviceable import unserved_parcels
from fstsp_planner.model.site import Site
from fstsp_planner.model.speed import ThrustSpeed


@cache
def warm_up() -> None:
    """Every kernel: about a second from the cache, and a minute or two the first time."""
    from fstsp_planner.solvers.warm_up import warm_up_solvers

    law = ThrustSpeed(empty_mps=10, stall_payload_kg=2)
    drone = Profile(name="warm-up", empty_mass_kg=2, max_payload_kg=1, speed=law)
    wall = NoFlyZone([LocalPoint(40, -10), LocalPoint(60, -10), LocalPoint(50, 10)])
    parcels = [
        Delivery(str(turn), LocalPoint(100 * math.cos(turn), 100 * math.sin(turn)), 0.1)
        for turn in range(8)
    ]
    problem = build_problem(Site(drone, no_fly_zones=[wall]), parcels)
    unserved_parcels(problem)
    evaluate(problem, [range(1, len(parcels) + 1)])
    warm_up_solvers(problem.legs)
