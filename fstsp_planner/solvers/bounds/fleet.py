"""Quick lower bounds for a fleet, at any size: from each parcel alone, and from the total work."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.leg_data import (
    DISTANCE,
    FITTED_TIME,
    Discharge,
    Legs,
    Limits,
    Phases,
    Speed,
)
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import best_laden, with_objective
from fstsp_planner.cost.price import Tardiness
from fstsp_planner.cost.schedule.fleet import Fleet, drone_legs
from fstsp_planner.jit import leaf_kernel, plain_int
from fstsp_planner.solvers.bounds.spanning_tree import least_distances, simple_bound
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.world.geometry import Floats


def fleet_bound(legs: Legs, fleet: Fleet, budget: Budget) -> tuple[float, Tardiness]:
    """Lower bounds on the objective and on the tardiness."""
    drones, times = fleet.drones[: fleet.size], fleet.times
    airspeed_mps, drain, pad_m = at_best = np.empty((3, fleet.size))
    _at_best(legs, fleet, at_best)
    release_s, landing_s = parcel_bounds(legs, fleet, budget)

    def weighted_after(due_s: Floats) -> float:
        after_s = np.subtract(release_s, due_s, where=release_s > due_s, out=np.zeros(len(due_s)))
        return float(times["priority"][1:] @ after_s[1:])

    latest_s = times["latest_s"]
    tardiness = Tardiness(weighted_after(latest_s), weighted_after(latest_s - fleet.margin_s))
    if fleet.minimises_waiting:
        return weighted_after(np.maximum(times["earliest_s"], times["ready_s"])), tardiness
    if legs.objective.kind == FITTED_TIME:  # The bounds below are for true speeds.
        return 0.0, tardiness

    ideal = _ideal_drone(legs, fleet, airspeed_mps.max(), drain.min())
    pads_m = float(pad_m[np.isfinite(pad_m)].max(initial=0.0))
    work = simple_bound(ideal, budget, pads_m=pads_m)[0]
    if legs.objective.kind == DISTANCE:
        return work, tardiness
    work += times["service_s"].sum() - (fleet.size - 1) * ideal.objective.reload_cost
    shared_s = drones["from_s"].min() + work / fleet.size
    return float(max(shared_s, landing_s[1:].max())), tardiness


def parcel_bounds(legs: Legs, fleet: Fleet, budget: Budget) -> tuple[Floats, Floats]:
    """By node: the earliest release, and the earliest landing after it, in any mission."""
    drones, times = fleet.drones[: fleet.size, None], fleet.times
    airspeed_mps, _, pad_m = at_best = np.empty((3, fleet.size))
    _at_best(legs, fleet, at_best)
    # By drone and node.
    out_m = np.maximum(least_distances(legs, budget) - pad_m[:, None], 0.0)
    cruise_s = out_m / np.minimum(airspeed_mps[:, None] + legs.wind.speed_mps, drones["max_mps"])
    cruise_s[legs.mass_kg > drones["capacity_kg"]] = math.inf
    takeoff_s = np.maximum(drones["from_s"], times["ready_s"])
    release_s = takeoff_s + drones["takeoff_s"] + cruise_s + drones["descent_s"]
    release_s = np.maximum(release_s, times["earliest_s"])
    landing_s = release_s + times["service_s"] + cruise_s
    landing_s += drones["release_s"] + drones["climb_s"] + drones["landing_s"]
    return release_s.min(axis=0), landing_s.min(axis=0)


@leaf_kernel
def _at_best(shared: Legs, fleet: Fleet, at_best: Floats) -> None:
    """By drone: its highest airspeed, its least drain, and the way from the depot to its pad."""
    for drone in range(fleet.size):
        legs = drone_legs(shared, fleet, drone)
        load = best_laden(legs, 0.0, legs.limits.capacity_kg)
        at_best[0, drone], at_best[1, drone] = load.airspeed_mps, load.drain
        at_best[2, drone] = distance(shared, plain_int(0), fleet.drones[drone].pad)


def _ideal_drone(legs: Legs, fleet: Fleet, airspeed_mps: float, drain: float) -> Legs:
    """A drone that has the best value of the fleet in every respect."""
    drones = fleet.drones[: fleet.size]
    least = {name: float(drones[name].min()) for name in Phases._fields[1:]}
    least["thrust_mps"] = math.inf
    return with_objective(legs, reload_cost=float(drones["reload_cost"].min()))._replace(
        speed=Speed(np.array([[0.0, airspeed_mps]]), airspeed_mps, 1.0, math.inf, math.inf),
        phases=Phases(**least, hovers=False),
        battery=Discharge(drain, 0.0),
        limits=Limits(*(drones[name].max().item() for name in Limits._fields)),
    )
