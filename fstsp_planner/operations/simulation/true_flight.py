"""How long a planned trip really takes, where it was planned with the wrong speed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.evaluate import measure
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.solution import Departure
from fstsp_planner.model.errors import InfeasibleError
from fstsp_planner.model.plan import Plan
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.speed import ConstantSpeed
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.packs import charge_left_to_use
from fstsp_planner.world.site import Site


class TrueFlight(NamedTuple):
    """`moving_s` has each leg's time without its hover and its release. `charge` is used."""

    moving_s: list[float]
    charge: float


def as_planned(plan: Plan) -> TrueFlight:
    trip = plan.trips[0]
    moving_s = [leg.time_s - leg.wait_s - leg.release_time_s for leg in trip.legs]
    return TrueFlight(moving_s, charge_left_to_use(trip))


def at_true_speed(plan: Plan, site: Site, parcels: Sequence[Delivery]) -> TrueFlight:
    """`site` has the true profiles, and `parcels` are in the order of the stops."""
    trip = plan.trips[0]
    # Each planned hover stands in as service time, so that it drains the battery.
    stops = [
        Delivery(
            parcel.id,
            parcel.position,
            parcel.mass_kg,
            service_s=parcel.service_s + leg.wait_s,
            elevation_m=parcel.elevation_m,
        )
        for parcel, leg in zip(parcels, trip.legs, strict=False)
    ]
    problem = build_problem(site, stops)
    row = next(
        row
        for row, each in enumerate(problem.aircraft)
        if (each.name, each.raised_m) == (trip.drone, trip.raised_m)
    )
    problem.fleet.drones["usable_charge"] = math.inf  # It is flown to its end all the same.
    measured, figures = measure(problem, [Departure(np.arange(1, len(stops) + 1), row, 0.0)])
    if not math.isfinite(measured["charge"][0] + measured["landing_s"][0]):
        raise InfeasibleError(
            f"A plan that ignores the load has the trip {' -> '.join(trip.stops)}, which the "
            "loaded drone cannot fly in this wind."
        )
    legs = zip(figures[:, 0].tolist(), trip.legs, strict=True)
    return TrueFlight(
        [time_s - leg.wait_s - leg.release_time_s for time_s, leg in legs],
        float(measured["charge"][0]),
    )


def ignoring_load(conditions: Conditions) -> Conditions:
    """Each drone is taken to fly at its empty speed, whatever it carries."""
    drones = (replace(each, profile=_at_empty_speed(each.profile)) for each in conditions.drones)
    return replace(conditions, profile=_at_empty_speed(conditions.profile), drones=tuple(drones))


def _at_empty_speed(profile: Profile) -> Profile:
    return replace(
        profile,
        speed=ConstantSpeed(mps=profile.airspeed_mps(0.0), max_mps=profile.speed.max_mps),
        flight=profile.flight and replace(profile.flight, climb_model="constant"),
    )
