"""What planning adds for times or several drones: refusing lateness, and why there is no plan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from fstsp_planner.cost.evaluate import evaluate_fleet
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.schedule.timing import ON_TIME_S
from fstsp_planner.cost.serviceable import lateness_alone
from fstsp_planner.model.errors import InfeasibleError, Unserved
from fstsp_planner.model.minima import (
    HORIZONTAL_SEPARATION_M,
    VERTICAL_SEPARATION_M,
    must_keep_apart,
)
from fstsp_planner.model.plan import Leg, Trip, end_height_m, lateness_of
from fstsp_planner.model.settings import Settings
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.reload import Backend
from fstsp_planner.solvers.routing import Routing

_CAREFUL_ROUNDS = 8  # Of leaving out late parcels: in these, only each drone's first goes.


def late_even_alone(problem: Problem, *, by_matrix: bool) -> dict[int, Unserved]:
    """By node, the parcels that no plan has on time."""
    assert problem.fleet
    alone_s = lateness_alone(problem)
    is_late = (alone_s > 0) & (alone_s < math.inf)
    if is_late.any() and (by_matrix or problem.site.ground):
        from fstsp_planner.solvers.bounds.fleet import parcel_bounds

        # A way by other stops may be quicker: a leg goes over a hill, never around it.
        is_late &= parcel_bounds(problem.legs, problem.fleet, Budget(math.inf))[0] > ON_TIME_S
    return {
        node: Unserved(
            parcel.id,
            "late",
            f"Parcel {parcel.id!r} cannot be on time: even alone it is {alone_s[node]:.1f} s late.",
        )
        for node, parcel in enumerate(problem.deliveries, start=1)
        if is_late[node]
    }


def fleet_trips(
    problem: Problem, backend: Backend, settings: Settings, skip_unserved: bool, budget: Budget
) -> tuple[Routing, tuple[Trip, ...], list[Unserved]]:
    """With the parcels that were left out for being late."""
    assert problem.fleet
    if not problem.deliveries:
        return Routing(cost=0.0, proven=True), (), []
    _check_room(problem)
    solution, flown = backend.fleet(problem.legs, problem.fleet, budget)
    if flown is None:
        raise InfeasibleError(_why_no_plan(problem, solution))
    trips = evaluate_fleet(problem, flown.departures)
    late = [Unserved(leg.to_id, "late", lateness_of(leg)) for leg in _late_legs(trips)]
    if settings.late == "allow" or not late:
        return solution, trips, []
    if not skip_unserved:
        verdict = "No plan keeps" if solution.proven else "No plan was found that keeps"
        summary = f"{verdict} every window. In the least late one:"
        raise InfeasibleError("\n".join([summary, *(parcel.reason for parcel in late)]), late)
    return _without_late(problem, trips, budget)


def _late_legs(trips: tuple[Trip, ...]) -> list[Leg]:
    return [leg for trip in trips for leg in trip.legs if leg.late_s]


def _without_late(
    problem: Problem, trips: tuple[Trip, ...], budget: Budget
) -> tuple[Routing, tuple[Trip, ...], list[Unserved]]:
    """Leave out late parcels until none is. Each that goes may let later ones be on time."""
    from fstsp_planner.solvers.deconfliction import schedule, separation_delay_s
    from fstsp_planner.solvers.routing import fleet_price

    left_out: list[Unserved] = []
    index_of = {drone.name: index for index, drone in enumerate(problem.site.drones)}
    for round_ in count():
        late = [(trip.drone, leg) for trip in trips for leg in trip.legs if leg.late_s]
        if not late:
            break
        legs = dict(late[::-1]).values() if round_ < _CAREFUL_ROUNDS else [leg for _, leg in late]
        gone = {leg.to_id for leg in legs}
        for leg in legs:
            alone = "and alone too" if leg.late_alone_s else "but not alone"
            reason = f"Parcel {leg.to_id!r} would be late among the others, {alone}."
            left_out.append(Unserved(leg.to_id, "late", reason))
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
        rest = Routing(orders, cost, drones=drones, lateness=lateness)
        flown = schedule(problem.legs, problem.fleet, rest, budget) if rest.found else None
        if flown is None or flown.overtime_s:  # In wind, a trip may need the stop that went.
            message = "The parcels that would be late cannot be left out of this plan; allow them."
            raise InfeasibleError(message, left_out)
        trips = evaluate_fleet(problem, flown.departures)
        solution = replace(
            rest, separation_delay_s=separation_delay_s(problem.legs, problem.fleet, rest, flown)
        )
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


def _why_no_plan(problem: Problem, solution: Routing) -> str:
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


def separation_warnings(problem: Problem, trips: Sequence[Trip]) -> list[str]:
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
    warnings += [
        f"Drone {drone.name!r} cruises lower than {VERTICAL_SEPARATION_M:g} m, so it is not kept "
        "apart from drones that stand on their pads."
        for drone in site.drones
        if drone.profile.flight and drone.profile.flight.cruise_height_m < VERTICAL_SEPARATION_M
    ]
    return [*warnings, *_releases_beside_pads(problem, trips)]


def _releases_beside_pads(problem: Problem, trips: Sequence[Trip]) -> Iterator[str]:
    assert problem.fleet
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
