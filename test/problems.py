"""Seeded small problems, and their optima by brute force."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import numpy as np

from fstsp_planner import Delivery, LocalPoint, NoFlyZone, Wind, load_profile
from fstsp_planner.cost.legs import parcel_count, trip_cost
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.serviceable import refusal
from fstsp_planner.model.profile import Battery
from fstsp_planner.model.speed import TableSpeed
from fstsp_planner.world.site import Site

OBJECTIVES = ("time", "linear", "quadratic", "distance")
SHAPES = ("plain", "zero masses", "equal masses", "one heavy", "shared address", "at the depot")

# The paper's Figure 1, flown by ar_drone_2.
FIGURE_1 = [Delivery("1", None, 0.01), Delivery("2", None, 0.06), Delivery("3", None, 0.02)]
FIGURE_1_DISTANCES_M = [[0, 28, 22, 40], [28, 0, 42, 64], [22, 42, 0, 54], [40, 64, 54, 0]]


def random_deliveries(seed, count, total_kg, shape="plain", size_m=1000):
    """Parcels around a depot at the origin that weigh `total_kg` in all, at most."""
    rng = random.Random(seed)
    points = [
        LocalPoint(rng.uniform(-size_m, size_m) / 2, rng.uniform(-size_m, size_m) / 2)
        for _ in range(count)
    ]
    weights = [rng.uniform(0.05, 1) for _ in range(count)]
    if count and shape == "zero masses":
        weights = [weight * (index % 2) for index, weight in enumerate(weights)]
    elif shape == "equal masses":
        weights = [1] * count
    elif count and shape == "one heavy":
        weights[0] = 30 * count
    elif shape == "shared address":
        points = [points[index // 3] for index in range(count)]
    elif count and shape == "at the depot":
        points[0] = LocalPoint(0, 0)
    scale = total_kg / (sum(weights) or 1)
    return [
        Delivery(f"p{index}", point, weight * scale)
        for index, (point, weight) in enumerate(zip(points, weights, strict=True))
    ]


def bumpy_profile():
    """A measured speed table that is neither monotone nor convex."""
    points = [(0, 9), (5, 11), (12, 6), (20, 7), (27, 3)]
    return replace(load_profile("skylift"), name="bumpy", speed=TableSpeed(points=points))


def real_day(seed, count, loads=1.0):
    """A site with flight times, a tight battery, wind and zones, and parcels that it can serve."""
    rng = random.Random(seed)
    endurance_s = rng.uniform(500, 500 + 200 * count)
    profile = replace(
        load_profile("x500"),
        battery=Battery(endurance_empty_s=endurance_s, endurance_full_s=endurance_s / 2),
    )
    zones = []
    for _ in range(3):
        x, y = rng.uniform(30, 250), rng.uniform(-300, 200)
        side = rng.choice((-1, 1))
        ell = [(0, 0), (160, 0), (160, 50), (50, 50), (50, 160), (0, 160)]
        zones.append(NoFlyZone([LocalPoint(side * (x + dx), y + dy) for dx, dy in ell]))
    site = Site(profile, wind=Wind(rng.uniform(1, 6), rng.uniform(0, 360)), no_fly_zones=zones)
    shape = SHAPES[seed % len(SHAPES)]
    parcels = random_deliveries(seed, count, loads * profile.max_payload_kg, shape)
    return site, [parcel for parcel in parcels if refusal(site, parcel) is None]


def legs_of(profile, deliveries, objective="time", **site):
    drone = load_profile(profile) if isinstance(profile, str) else profile
    return build_problem(Site(drone, **site), deliveries, objective=objective).legs


def brute_force(legs, reload="never"):
    """The least cost over every order and split that the rule allows; infinity if there is none."""

    @cache
    def one_trip(parcels):
        return min(trip_cost(legs, np.array(order, np.int64)) for order in permutations(parcels))

    @cache
    def any_trips(parcels):
        first, *others = parcels
        best = one_trip(parcels)
        for size in range(len(others)):
            for company in combinations(others, size):
                rest = tuple(parcel for parcel in others if parcel not in company)
                best = min(
                    best, one_trip((first, *company)) + legs.objective.reload_cost + any_trips(rest)
                )
        return best

    parcels = tuple(range(1, parcel_count(legs) + 1))
    if not parcels:
        return 0.0
    if reload == "never" or (reload == "if-needed" and one_trip(parcels) < math.inf):
        return one_trip(parcels)
    return any_trips(parcels)
