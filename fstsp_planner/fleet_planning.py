"""What planning adds for times or several drones: refusing lateness, and why there is no plan."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import count

import numpy as np

from fstsp_planner.model.errors import InfeasibleError, Unserved
from fstsp_planner.model.evaluate import evaluate_fleet
from fstsp_planner.model.plan import Leg, Trip, lateness_of
from fstsp_planner.model.problem import Problem
from fstsp_planner.model.schedule.minima import (
    HORIZONTAL_SEPARATION_M,
    VERTICAL_SEPARATION_M,
    must_keep_apart,
)
from fstsp_planner.model.serviceable import lateness_alone
from fstsp_planner.model.settings import Settings
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.reload import Backend
from fstsp_planner.solvers.solution import Solution

_CAREFUL_ROUNDS = 8  # Of leaving out late parcels: in these, only each drone's first goes.


def late_even_alone(problem: Problem) -> dict[int, Unserved]:
    """By node."""
    alone_s = zip(problem.deliveries, lateness_alone(problem)[1:].tolist(), strict=True)
    return {
        node: Unserved(
            parcel.id,
            "late",
            f"Parcel {parcel.id!r} cannot be on time: even alone it is {late_s:.1f} s late.",
        )
        for node, (parcel, late_s) in enumerate(alone_s, start=1)
        if 0 < late_s < math.inf
    }


def fleet_trips(
    problem: Problem, backend: Backend, settings: Settings, skip_unserved: bool, budget: Budget
) -> tuple[Solution, tuple[Trip, ...], list[Unserved]]:
    """With the parcels that were left out for being late."""
    assert problem.fleet
    if not problem.deliveries:
        return Solution(cost=0.0, proven=True), (), []
    _check_room(problem)
    solution, flown = backend.fleet(problem.legs, problem.fleet, budget)
    if flown is None:
        raise InfeasibleError(_why_no_plan(problem, solution))
    trips = evaluate_fleet(problem, flown.departures)
    late = [Unserved(leg.to_id, "late", lateness_of(leg)) for leg in _late_legs(trips)]
    if settings.late == "allow" or not late:
        return solution, trips, []
    if not skip_unserved:
        verdict = "No plan keeps" if solution.proven else "No plan was found in time that keeps"
        summary = f"{verdict} every window. In the least late one:"
        raise InfeasibleError("\n".join([summary, *(parcel.reason for parcel in late)]), late)
    return _without_late(problem, trips, budget)


def _late_legs(trips: tuple[Trip, ...]) -> list[Leg]:
    return [leg for trip in trips for leg in trip.legs if leg.late_s]


def _without_late(
    problem: Problem, trips: tuple[Trip, ...], budget: Budget
) -> tuple[Solution, tuple[Trip, ...], list[Unserved]]:
    """Leave out late parcels until none is. Each that goes may let later ones be on time."""
    from fstsp_planner.solvers.deconfliction import schedule
    from fstsp_planner.solvers.solution import fleet_price

    left_out: list[Unserved] = []
    index_of = {drone.name: index for index, drone in enumerate(problem.site.drones)}
    for round_ in count():
        late = [(trip.drone, leg.to_id) for trip in trips for leg in trip.legs if leg.late_s]
        if not late:
            break
        ids = dict(late[::-1]).values() if round_ < _CAREFUL_ROUNDS else [id_ for _, id_ in late]
        gone = set(ids)
        left_out += [
            Unserved(
                id_, "late", f"Parcel {id_!r} would be late among the others; alone it would not."
            )
            for id_ in ids
        ]
        parcels = enumerate(problem.deliveries, start=1)
        problem = problem.without({node for node, parcel in parcels if parcel.id in gone})
        assert problem.fleet
        nodes = {parcel.id: node for node, parcel in enumerate(problem.deliveries, start=1)}
        kept = [trip for trip in trips if not gone.issuperset(trip.stops)]
        orders = tuple(
            np.array([nodes[s] for s in trip.stops if s in nodes], np.int64) for trip in kept
        )
        drones = tuple(index_of.get(trip.drone, 0) for trip in kept)
        lateness, cost, _ = fleet_price(problem.legs, problem.fleet, orders, drones)
        rest = Solution(orders, cost, drones=drones, lateness=lateness)
        flown = schedule(problem.legs, problem.fleet, rest, budget) if rest.found else None
        if flown is None or flown.overtime_s:  # In wind, a trip may need the stop that went.
            message = "The parcels that would be late cannot be left out of this plan; allow them."
            raise InfeasibleError(message, left_out)
        trips = evaluate_fleet(problem, flown.departures)
        solution = replace(rest, separation_delay_s=flown.separation_delay_s)
    return solution, trips, left_out


def _check_room(problem: Problem) -> None:
    fleet = problem.fleet
    assert fleet
    drones, mass_kg = fleet.drones[: fleet.size], problem.legs.mass_kg.sum()
    mend = "Allow reloads (reload: if-needed), or plan fewer parcels."
    if fleet.one_trip and mass_kg > drones["capacity_kg"].sum():
        raise InfeasibleError(
            f"The parcels weigh {mass_kg:.10g} kg, more than the {drones['capacity_kg'].sum():g} "
            f"kg that one trip a drone lifts. {mend}"
        )
    if fleet.one_trip and len(problem.deliveries) > drones["max_parcels"].sum():
        bays = drones["max_parcels"].sum()
        raise InfeasibleError(f"There are {bays} bays, too few for one trip a drone. {mend}")


def _why_no_plan(problem: Problem, solution: Solution) -> str:
    fleet = problem.fleet
    assert fleet
    limits = ["one trip a drone"] * fleet.one_trip
    limits += ["the hours"] * bool(np.isfinite(fleet.drones["until_s"]).any())
    within = f"within {' and '.join(limits) or 'the limits'}"
    if solution.found:
        return f"No plan was found that keeps the drones apart {within}. Allow more hours or time."
    if solution.proven:
        return f"No plan can serve every parcel {within}. Add a drone, or plan fewer parcels."
    return (
        f"No plan that serves every parcel {within} was found in time. Allow more time, add a "
        "drone, or plan fewer parcels."
    )


def separation_warnings(problem: Problem) -> list[str]:
    """What planning cannot keep apart."""
    site, fleet = problem.site, problem.fleet
    if not (fleet and any(drone.profile.flight for drone in site.drones) and fleet.size > 1):
        return []
    if must_keep_apart(site.drones) and not fleet.keeps_apart:
        return ["A distance matrix gives no routes, so the drones are not kept apart."]
    warnings = [
        f"Drone {drone.name!r} has no flight block, so it is not kept apart from the others."
        for drone in site.drones
        if not drone.profile.flight
    ]
    drones = fleet.drones[: fleet.size]
    drops_m = (each.drop_height_m * (each.release == "lowered") for each in site.flights)
    if fleet.keeps_apart and min(drops_m) < VERTICAL_SEPARATION_M:
        xy_m = problem.legs.geometry.xy_m
        gaps_m = np.linalg.norm(xy_m[1 : len(fleet.times), None] - xy_m[drones["pad"]], axis=2)
        warnings += [
            f"Parcel {problem.deliveries[row].id!r} is released within "
            f"{HORIZONTAL_SEPARATION_M:g} m of the pad of drone {site.drones[drone].name!r}, "
            "which may be standing there."
            for row, drone in np.argwhere(gaps_m < HORIZONTAL_SEPARATION_M).tolist()
        ]
    return warnings
