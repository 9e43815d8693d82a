"""Warnings about the drones that planning cannot keep apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from fstsp_planner.cost.problem import Problem
from fstsp_planner.model.minima import (
    HORIZONTAL_SEPARATION_M,
    VERTICAL_SEPARATION_M,
    must_keep_apart,
)
from fstsp_planner.model.plan import Trip, end_height_m


def separation_warnings(problem: Problem, trips: Sequence[Trip]) -> list[str]:
    site, fleet = problem.site, problem.fleet
    if fleet.size == 1 or not site.flights:
        return []
    if must_keep_apart(site.drones) and not fleet.keeps_apart:
        return ["A distance matrix gives no routes, so the drones are not kept apart."]
    warnings = [
        f"Drone {drone.name!r} has no flight block, so it is not kept apart from the others."
        for drone in site.drones
        if not drone.profile.flight
    ]
    warnings += [
        f"Drone {drone.name!r} cruises lower than {VERTICAL_SEPARATION_M:g} m, so it is not kept "
        "apart from drones that stand on their pads."
        for drone in site.drones
        if drone.profile.flight and drone.profile.flight.cruise_height_m < VERTICAL_SEPARATION_M
    ]
    return [*warnings, *_releases_beside_pads(problem, trips)]


def _releases_beside_pads(problem: Problem, trips: Sequence[Trip]) -> Iterator[str]:
    drones, pads = problem.site.drones, problem.fleet.drones["pad"][: problem.fleet.size]
    xy_m, ground_m = problem.legs.geometry.xy_m, problem.legs.relief.ground_m
    gaps_m = np.linalg.norm(xy_m[1 : len(problem.fleet.times), None] - xy_m[pads], axis=2)
    flown = {leg.to_id: (trip.drone, leg) for trip in trips for leg in trip.legs[:-1]}
    flights = {drone.name: drone.profile.flight for drone in drones}
    for row, owner in np.argwhere(gaps_m < HORIZONTAL_SEPARATION_M).tolist():
        name, leg = flown.get(problem.deliveries[row].id, ("", None))
        if leg and name != drones[owner].name and (flight := flights[name]):
            pad_m = ground_m[pads[owner], 0] if len(ground_m) else 0.0
            if end_height_m(leg, flight) - pad_m < VERTICAL_SEPARATION_M:
                yield (
                    f"Parcel {leg.to_id!r} is released within {HORIZONTAL_SEPARATION_M:g} m of the "
                    f"pad of drone {drones[owner].name!r}, which may be standing there."
                )
