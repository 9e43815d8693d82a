"""Seeded single-trip problems of four kinds, in a 1 km square with the drone nearly full."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fstsp_planner import Delivery, LocalPoint, Plan, Profile, load_profile, plan
from fstsp_planner.cost.problem import Problem, build_problem
from fstsp_planner.world.site import Site

KINDS = ("uniform", "clustered", "corner", "skewed")
_DRONES = ("ar_drone_2", "skylift")


@dataclass(frozen=True)
class Case:
    kind: str
    profile: Profile
    depot: LocalPoint
    deliveries: tuple[Delivery, ...]

    def plan(self, **options: object) -> Plan:
        return plan(
            self.deliveries, profile=self.profile, depot=self.depot, reload="never", **options
        )

    def points(self) -> list[LocalPoint]:
        return [self.depot, *(parcel.position for parcel in self.deliveries)]

    def problem(self) -> Problem:
        return build_problem(Site(self.profile, depot=self.depot), self.deliveries)


def generate(stops: int, index: int) -> Case:
    """Successive indices take turns through the kinds, and through the paper's two drones."""
    kind = KINDS[index % len(KINDS)]
    profile = load_profile(_DRONES[(index + index // len(KINDS)) % len(_DRONES)])
    random = np.random.default_rng((stops, index))
    xy_m = random.uniform(0, 1000, (stops + 1, 2))
    if kind == "clustered":
        centres = random.uniform(100, 900, (5, 2))
        xy_m[1:] = centres[random.integers(5, size=stops)] + random.normal(0, 60, (stops, 2))
    elif kind == "corner":
        xy_m[0] = 0
    weights = random.lognormal(0, 1, stops) if kind == "skewed" else random.uniform(0.05, 1, stops)
    masses_kg = weights / weights.sum() * profile.max_payload_kg * random.uniform(0.8, 1)
    depot, *points = (LocalPoint(x, y) for x, y in xy_m)
    deliveries = tuple(
        Delivery(f"s{number}", point, mass_kg)
        for number, (point, mass_kg) in enumerate(zip(points, masses_kg, strict=True), start=1)
    )
    return Case(kind, profile, depot, deliveries)
