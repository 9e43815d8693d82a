"""Why a parcel is left out, or why there is no plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fstsp_planner.cost.price import ON_TIME_S
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.serviceable import one_trip_fault
from fstsp_planner.model.errors import InfeasibleError, InputError, PlannerError, Unserved
from fstsp_planner.model.plan import Trip, lateness_of
from fstsp_planner.solvers.budget import Budget


def late_even_alone(problem: Problem) -> dict[int, Unserved]:
    """By node, the parcels that no plan has on time."""
    alone_s = problem.late_alone_s
    is_late = (alone_s > 0) & (alone_s < math.inf)
    if is_late.any() and (problem.by_matrix or problem.site.ground):
        from fstsp_planner.solvers.bounds.fleet import parcel_bounds

        # A way by other stops may be quicker: a leg goes over a hill, never around it.
        release_s = parcel_bounds(problem.legs, problem.fleet, Budget(math.inf))[0]
        is_late &= release_s > problem.fleet.times["latest_s"] + ON_TIME_S
    text = "Parcel {!r} cannot be on time: even alone it is {:.1f} s late."
    return {
        node: Unserved(name, "late", text.format(name, alone_s[node]))
        for name, node in problem.nodes.items()
        if is_late[node]
    }


def unserved_error(unserved: Sequence[Unserved]) -> PlannerError:
    message = "\n".join(parcel.reason for parcel in unserved)
    if any(parcel.code == "too_heavy" for parcel in unserved):
        return InputError(f"{message}\nCheck the unit of mass, or choose another profile.")
    return InfeasibleError(message, unserved)


def check_on_time(trips: Sequence[Trip], *, proven: bool) -> None:
    legs = (leg for trip in trips for leg in trip.legs if leg.late_s)
    if late := [Unserved(leg.to_id, "late", lateness_of(leg)) for leg in legs]:
        verdict = "No plan keeps" if proven else "No plan was found that keeps"
        summary = f"{verdict} every window. In the least late one:"
        raise InfeasibleError("\n".join([summary, *(parcel.reason for parcel in late)]), late)


def no_plan_error(problem: Problem, *, proven: bool, constrained: bool) -> InfeasibleError:
    site, fleet = problem.site, problem.fleet
    allow_reloads = "Allow reloads (reload: if-needed), or plan fewer parcels."
    if fleet.one_trip and (fault := one_trip_fault(site, problem.legs.mass_kg[1:].tolist())):
        return InfeasibleError(f"The parcels {fault[1]}. {allow_reloads}")
    limits = {
        "one trip for each drone": fleet.one_trip and fleet.size > 1,
        "the drones' hours": np.isfinite(fleet.drones["until_s"]).any(),
        "the separation between drones": fleet.keeps_apart and not proven,
        "the depot's packs, chargers and loaders": problem.resources,
        "the battery": any(drone.profile.battery for drone in site.flying),
        "the wind": site.wind.speed_mps,
        "the no-fly zones": site.no_fly_zones,
        "the terrain": site.ground,
        "the constraints": constrained,
    }
    named = ", ".join(name for name, applies in limits.items() if applies)
    given = f" (limits: {named})" if named else ""
    subject = "single trip" if fleet.one_trip and fleet.size == 1 else "plan"
    advice = allow_reloads if fleet.one_trip else "Add a drone, or plan fewer parcels."
    if problem.resources and problem.resources.packs:
        advice = "Add packs or chargers, or plan fewer parcels."
    verdict = f"No {subject} can serve every parcel{given}."
    if not proven:
        verdict = (
            f"No {subject} that serves every parcel was found in time{given}. Allow more time."
        )
    if constrained:
        advice = "Relax a constraint, or plan fewer parcels: skip_unserved cannot choose them."
    return InfeasibleError(f"{verdict} {advice}")
