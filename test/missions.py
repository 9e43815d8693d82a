"""Seeded problems that need several trips, and checks of their solutions."""

import math
import random
from dataclasses import replace

import numpy as np
from problems import OBJECTIVES, SHAPES, bumpy_profile, legs_of, random_deliveries, real_day

from fstsp_planner import Delivery, Wind, load_profile
from fstsp_planner.cost.legs import parcel_count, restricted, trip_cost, with_limits
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.model.profile import Battery
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.subset_partition import cheapest_partition
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import best_trip_by_subset
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.routing import mission_price
from fstsp_planner.world.site import Site

KINDS = ("real day", "still air", "bumpy speeds", "one-way matrix", "gale", "bays", "short battery")
AMPLE_S = 120


def awkward_legs(seed, count):
    """Successive seeds take turns through the kinds, shapes and objectives."""
    rng = random.Random(seed)
    kind, objective = KINDS[seed % len(KINDS)], OBJECTIVES[seed % len(OBJECTIVES)]
    loads = rng.uniform(0.7, count / 3)

    def parcels(capacity_kg):
        return random_deliveries(seed, count, loads * capacity_kg, rng.choice(SHAPES))

    if kind == "real day":
        site, deliveries = real_day(seed, count, loads)
        legs = build_problem(site, deliveries, objective=objective).legs
    elif kind == "still air":
        legs = legs_of("skylift", parcels(27), objective)
    elif kind == "bumpy speeds":
        battery = Battery(endurance_empty_s=500, endurance_full_s=250)
        legs = legs_of(replace(bumpy_profile(), battery=battery), parcels(27), objective)
    elif kind == "one-way matrix":
        drone = replace(
            load_profile("skylift"), battery=Battery(endurance_empty_s=400, endurance_full_s=150)
        )
        matrix = np.random.default_rng(seed).uniform(1, 800, (count + 1, count + 1))
        deliveries = [Delivery(parcel.id, None, parcel.mass_kg) for parcel in parcels(27)]
        legs = build_problem(Site(drone), deliveries, objective=objective, distances_m=matrix).legs
    elif kind == "gale":  # A heavy drone can only fly downwind.
        legs = legs_of("skylift", parcels(27), objective, wind=Wind(7, rng.uniform(0, 360)))
    elif kind == "bays":
        legs = with_limits(legs_of("x500", parcels(1.5), objective), max_parcels=rng.randint(2, 4))
    else:
        legs = with_limits(
            legs_of("x500", parcels(0.5), objective), usable_charge=rng.uniform(0.3, 0.5)
        )
    nodes = np.arange(1, parcel_count(legs) + 1)
    return restricted(legs, nodes[[trip_cost(legs, node) < math.inf for node in nodes[:, None]]])


def dense_optimum(legs):
    """With no bound and no search; itself tested against brute force."""
    table = best_trip_by_subset(legs, Budget(AMPLE_S))
    costs = table.costs + legs.objective.reload_cost
    chosen = cheapest_partition(parcel_count(legs), table.masks, costs, Budget(AMPLE_S))
    return mission_price(legs, [table.order(index) for index in chosen])[0]


def incumbent_of(legs, trips):
    best = Incumbent(legs, Budget(AMPLE_S))
    best.offer(trips)
    return best


def assert_valid(legs, solution):
    assert sorted(np.concatenate(solution.trips)) == list(range(1, parcel_count(legs) + 1))
    assert solution.cost < math.inf
    assert math.isclose(solution.cost, mission_price(legs, solution.trips)[0])
    if parcel_count(legs) <= 14:
        assert solution.lower_bound <= dense_optimum(legs) * (1 + 1e-9)
